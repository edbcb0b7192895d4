"""`[scoring]`: settings of the analytic objectives, the operator's cost and ridership."""

from typing import Annotated, Any, Literal

import numpy as np

from railsim.formats.files import csv_text
from railsim.formats.quantities import Kind, format_in
from railsim.formats.sections.base import Section
from railsim.formats.sections.context import Reading, Writing
from railsim.formats.sections.fields import Duration, Number, Share, TableSource, measured, one_of
from railsim.formats.tables import read_matrix
from railsim.model import InputError, Line, Scenario
from railsim.model.errors import require
from railsim.model.scoring import Operator, RunningTimes, Scoring, Split

Money = Annotated[float, *measured(Kind.MONEY)]

_TABLE_KEYS = ("nonstop_times", "all_stop_times", "times_unit", "origins")
_AB_KEYS = ("walk_share", "walk_factor", "drive_factor", "transfer_weight", "access_weight")
_PLAIN_KEYS = (
    *("skip_saving", "period", "beta", "gamma", "split", "logit_scale", "headway"),
    *(*_AB_KEYS, "elasticity"),
)


class OperatorSection(Section):
    per_train_hour: Money | None = None
    per_train_set: Money | None = None
    per_kwh: Money | None = None
    value_of_time: Money | None = None
    turnaround: Duration | None = None


class ScoringSection(Section):
    nonstop_times: TableSource | None = None
    all_stop_times: TableSource | None = None
    times_unit: Literal["s", "min", "h"] | None = None
    origins: Literal["rows", "columns"] | None = None
    skip_saving: Duration | None = None
    period: Duration | None = None
    beta: Number | None = None
    gamma: Duration | None = None
    split: Annotated[Split, *one_of(Split)] | None = None
    logit_scale: Duration | None = None
    headway: Duration | None = None
    walk_share: Share | None = None
    walk_factor: Number | None = None
    drive_factor: Number | None = None
    transfer_weight: Number | None = None
    access_weight: Number | None = None
    elasticity: Number | None = None
    operator: OperatorSection | None = None


def read(reading: Reading) -> Scoring:
    section = reading.section("scoring", ScoringSection)
    scoring = Scoring(
        running_times=_running_times(reading, section),
        operator=Operator(**section.operator.given()) if section.operator else Operator(),
        **section.given(*_PLAIN_KEYS),
    )
    if reading.has("demand"):
        names = ["beta", "split", *_AB_KEYS, "elasticity"]
        names += ["logit_scale"] * (scoring.split is Split.LOGIT)
        names += ["skip_saving"] * (section.all_stop_times is not None)
        reading.defaults("scoring", ScoringSection, scoring, *names)
        names = ["turnaround"] * (reading.scenario.turnaround is None)
        names += ["value_of_time"] * scoring.operator.priced
        reading.defaults("scoring.operator", OperatorSection, scoring.operator, *names)
    return scoring


def _running_times(reading: Reading, section: ScoringSection) -> RunningTimes | None:
    require(
        not (section.nonstop_times and section.all_stop_times),
        "there are both nonstop_times and all_stop_times. Keep one.",
    )
    source = section.nonstop_times or section.all_stop_times
    if source is None:
        stray = ", ".join(section.given(*_TABLE_KEYS))
        require(not stray, f"{stray} applies to a table of times. Set nonstop_times, or remove it.")
        return None
    if section.times_unit is None:
        reading.assume("scoring.times_unit", "min")
    path, unit = reading.path(source.file), section.times_unit or "min"
    options = reading.options(source)
    matrix = read_matrix(path, reading.line, origins=section.origins, unit=unit, options=options)
    seconds = np.nan_to_num(matrix.values)
    np.fill_diagonal(seconds, 0)
    if missing := np.argwhere(np.triu(seconds + seconds.T == 0, 1)).tolist():
        pair = " and ".join(reading.line.names[row] for row in missing[0])
        raise InputError(f"{path} has no time between {pair}. Give one for every pair of stations.")
    return RunningTimes(seconds, all_stop=section.all_stop_times is not None)


def write(scenario: Scenario, writing: Writing) -> dict[str, Any]:
    scoring, table = scenario.scoring, {}
    if times := scoring.running_times:
        unit, text = _times_text(times, scenario.line)
        key = "all_stop_times" if times.all_stop else "nonstop_times"
        table = {key: writing.file(f"{key}.csv", text), "times_unit": unit}
    operator = writing.changed(OperatorSection, scoring.operator, *OperatorSection.model_fields)
    settings = writing.changed(ScoringSection, scoring, *_PLAIN_KEYS)
    return table | settings | ({"operator": operator} if operator else {})


def _times_text(times: RunningTimes, line: Line) -> tuple[str, str]:
    """The unit and the matrix: in minutes if they read back exactly, else in seconds."""
    values = np.unique(times.seconds).tolist()
    for unit in ("min", "s"):
        spelt = {seconds: format_in(seconds, unit) for seconds in values}
        if all(spelt.values()):
            break
    rows = (
        [name, *(spelt[seconds] if seconds else None for seconds in row)]
        for name, row in zip(line.names, times.seconds.tolist(), strict=True)
    )
    return unit, csv_text([["from/to", *line.names], *rows])
