"""railsim: a discrete-event train operations simulator.

Names load on first use, so that importing the package stays quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from railsim.version import __version__ as __version__

if TYPE_CHECKING:
    from railsim.analysis.headway.command import headway
    from railsim.analysis.replay import replay
    from railsim.analysis.runtime import runtime
    from railsim.analysis.score.command import score
    from railsim.analysis.stress.command import stress
    from railsim.analysis.verify.command import verify
    from railsim.formats.gtfs.exporting import export_gtfs
    from railsim.formats.gtfs.importing import import_gtfs
    from railsim.formats.records import read_records
    from railsim.formats.records.calibrating import calibrate
    from railsim.formats.scenario_reader import load_scenario
    from railsim.formats.scenario_writer import save_scenario
    from railsim.formats.starter import init
    from railsim.formats.timetables import read_timetable, write_timetable
    from railsim.model import Call, InputError, Scenario, Timetable, Train
    from railsim.planning.frontier.command import frontier
    from railsim.planning.optimize.command import optimize
    from railsim.planning.repair.command import repair
    from railsim.planning.upgrade.command import upgrade
    from railsim.report.drawing import figures
    from railsim.report.publishing import write_report

_EXPORTS = {
    "InputError": "railsim.model",
    "Scenario": "railsim.model",
    "Timetable": "railsim.model",
    "Train": "railsim.model",
    "Call": "railsim.model",
    "load_scenario": "railsim.formats.scenario_reader",
    "save_scenario": "railsim.formats.scenario_writer",
    "init": "railsim.formats.starter",
    "read_timetable": "railsim.formats.timetables",
    "write_timetable": "railsim.formats.timetables",
    "read_records": "railsim.formats.records",
    "calibrate": "railsim.formats.records.calibrating",
    "import_gtfs": "railsim.formats.gtfs.importing",
    "export_gtfs": "railsim.formats.gtfs.exporting",
    "verify": "railsim.analysis.verify.command",
    "replay": "railsim.analysis.replay",
    "runtime": "railsim.analysis.runtime",
    "headway": "railsim.analysis.headway.command",
    "stress": "railsim.analysis.stress.command",
    "score": "railsim.analysis.score.command",
    "optimize": "railsim.planning.optimize.command",
    "frontier": "railsim.planning.frontier.command",
    "repair": "railsim.planning.repair.command",
    "upgrade": "railsim.planning.upgrade.command",
    "figures": "railsim.report.drawing",
    "write_report": "railsim.report.publishing",
}

__all__ = [
    "Call",
    "InputError",
    "Scenario",
    "Timetable",
    "Train",
    "calibrate",
    "export_gtfs",
    "figures",
    "frontier",
    "headway",
    "import_gtfs",
    "init",
    "load_scenario",
    "optimize",
    "read_records",
    "read_timetable",
    "repair",
    "replay",
    "runtime",
    "save_scenario",
    "score",
    "stress",
    "upgrade",
    "verify",
    "write_report",
    "write_timetable",
]


if not TYPE_CHECKING:  # or a misspelt name would pass for one that loads

    def __getattr__(name: str) -> object:
        if name not in _EXPORTS:
            raise AttributeError(f"module 'railsim' has no attribute {name!r}")
        return getattr(import_module(_EXPORTS[name]), name)


def __dir__() -> list[str]:
    return __all__
