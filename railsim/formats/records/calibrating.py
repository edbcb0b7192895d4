"""`calibrate`: from the files that an operator has to a scenario."""

import os
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import tomlkit

from railsim.formats.files import FilePath, read_bytes
from railsim.formats.records.calibrated import Calibration
from railsim.formats.records.reading import read_records
from railsim.formats.scenario_reader import SCENARIO_FILE, load_scenario
from railsim.formats.tables import TableOptions
from railsim.model import InputError, Records, Scenario
from railsim.model.demand import suggested_informed
from railsim.model.errors import require
from railsim.planning.calibrate.command import learn
from railsim.planning.calibrate.signals import USUAL_BLOCK
from railsim.search.controls import Progress

GUESSES = {
    "line.speed_limit": "120 km/h",
    "signals.block_length": f"{USUAL_BLOCK:g} m",
    "trains.train.length": "150 m",
    "trains.train.max_speed": "120 km/h",
    "trains.train.acceleration": "0.6 m/s2",
    "trains.train.braking": "0.7 m/s2",
    "dwell.minimum": "30 s",
    "service.running_margin": "7 %",
}
"""Where a new scenario starts from. All but the train's length are then learned, if they can be."""


def calibrate(
    records: FilePath | Records,
    *,
    stations: FilePath | None = None,
    scenario: Scenario | FilePath | None = None,
    options: TableOptions | None = None,
    overrides: Sequence[str] = (),
    seed: int = 1,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Calibration:
    """Learn a line from `records` of its real running. The result can `save` it as a scenario.

    Give a table of `stations` for a new scenario, or a `scenario` to refine. `options` say how to
    read the records. Each of `overrides` is `section.key=value`: a fact, which is not learned.
    """
    require(
        (stations is None) != (scenario is None),
        "Give either --stations FILE for a new scenario, or --scenario to refine one.",
    )
    if isinstance(scenario, Scenario):
        require(
            not overrides, "Overrides are for a scenario's file. Change this one before the call."
        )
    elif scenario is not None:
        scenario = load_scenario(scenario, overrides=overrides)
    else:
        scenario = _bare(Path(stations or ""), overrides)
    if not isinstance(records, Records):
        records = read_records(records, scenario.line, options=options)
    learning = learn(scenario, records, seed, workers, progress)
    learned = learning.learned
    if stations is not None and not learned.demand.informed:
        informed = suggested_informed(learned.required_timetable(), learned.line)
        learning.scenario = replace(
            learning.scenario, demand=replace(learned.demand, informed=informed)
        )
        learning.marks["demand.informed"] = f"{informed:.0%}", "suits the timetable's headways"
    return Calibration.of(learning, seed, workers)


def _bare(stations: Path, overrides: Sequence[str]) -> Scenario:
    """A scenario of nothing but `stations`, read as its own file would be."""
    read_bytes(str(stations).partition("#")[0] if not stations.exists() else stations)
    values = {"line.stations": str(stations.absolute())} | GUESSES
    lines = [f"{key} = {tomlkit.string(value).as_string()}" for key, value in values.items()]
    lines += ["[assumed]", *(f'"{key}" = "usual for a passenger line"' for key in GUESSES)]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, SCENARIO_FILE).write_text("\n".join(lines), encoding="utf-8")
        try:
            scenario = load_scenario(folder, overrides=overrides)
        except InputError as error:
            raise InputError(str(error).replace(f"{folder}{os.sep}", "")) from None
    if scenario.name != Path(folder).name:
        return scenario
    return replace(scenario, name=f"{scenario.line.names[0]} to {scenario.line.names[-1]}")
