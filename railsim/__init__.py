"""railsim: a discrete-event train operations simulator.

Names load on first use, so that importing the package stays quick.
"""

from importlib import import_module
from typing import Any

__version__ = "1.0.0"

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
    "import_gtfs": "railsim.formats.gtfs.importing",
    "export_gtfs": "railsim.formats.gtfs.exporting",
    "verify": "railsim.analysis.verification",
    "replay": "railsim.analysis.replaying",
    "runtime": "railsim.analysis.running_times",
    "headway": "railsim.analysis.headways",
    "stress": "railsim.analysis.stressing",
    "score": "railsim.analysis.scores",
    "optimize": "railsim.planning.optimizing",
    "frontier": "railsim.planning.frontiers",
    "repair": "railsim.planning.repairing",
    "upgrade": "railsim.planning.upgrades.selection",
    "figures": "railsim.report.drawing",
    "write_report": "railsim.report.publishing",
}

__all__ = sorted(_EXPORTS)


def __getattr__(name: str) -> Any:
    if name not in _EXPORTS:
        raise AttributeError(f"module 'railsim' has no attribute {name!r}")
    return getattr(import_module(_EXPORTS[name]), name)


def __dir__() -> list[str]:
    return __all__
