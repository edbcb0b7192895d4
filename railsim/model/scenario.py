"""Everything that one study rests on."""

import math
from dataclasses import dataclass, field, replace

from railsim.model.demand import Demand, Dwell
from railsim.model.errors import InputError, did_you_mean, require
from railsim.model.line import Line, Station
from railsim.model.scoring import Scoring
from railsim.model.search import Search
from railsim.model.signals import Signals
from railsim.model.stress import Stress
from railsim.model.timetable import Timetable
from railsim.model.train import TrainType
from railsim.model.units import MINUTE, Units
from railsim.model.upgrade import Corridor

MOST_ROUNDING = 10 * MINUTE


@dataclass(frozen=True)
class Assumption:
    """A value that the planner did not give: a default, or a figure marked as assumed.

    `key` is its place in the scenario file, such as `signals.block_length`.
    """

    key: str
    value: str
    reason: str = "default"

    @property
    def section(self) -> str:
        return self.key.partition(".")[0]

    def __str__(self) -> str:
        return f"{self.key} = {self.value} ({self.reason})"


@dataclass(frozen=True)
class Scenario:
    """A line with its signals, trains, passengers and timetable, in SI units.

    The first of `train_types` is the default. `running_margin` is the share added to a leg that
    ends at a call with no time. A unit needs `turnaround` to reverse; with `link_trains`, trains
    that have no vehicle are linked into units. `rounding` is the step to which the timetable's
    times were rounded for publication; with none they are exact. `findings` say what was guessed,
    left out or doubted in reading its files.
    """

    name: str
    line: Line
    train_types: tuple[TrainType, ...]
    signals: Signals = field(default_factory=Signals)
    dwell: Dwell = field(default_factory=Dwell)
    demand: Demand = field(default_factory=Demand)
    timetable: Timetable | None = None
    running_margin: float = 0.0
    search: Search = field(default_factory=Search)
    scoring: Scoring = field(default_factory=Scoring)
    stress: Stress = field(default_factory=Stress)
    corridor: Corridor | None = None
    units: Units = field(default_factory=Units)
    assumptions: tuple[Assumption, ...] = field(default=(), compare=False)
    turnaround: float | None = None
    link_trains: bool = False
    rounding: float | None = None
    findings: tuple[str, ...] = field(default=(), compare=False)

    def __post_init__(self) -> None:
        names = [kind.name for kind in self.train_types]
        require(names, "A scenario needs at least one train type.")
        require(len(set(names)) == len(names), "Two train types have one name. Rename one.")
        require(0 <= self.running_margin < math.inf, "running_margin must be zero or more.")
        require(
            self.turnaround is None or 0 <= self.turnaround < math.inf,
            "turnaround must be zero or more.",
        )
        require(
            self.rounding is None or 1 <= self.rounding <= MOST_ROUNDING,
            'rounding must be from 1 s to 10 min, such as "1 min".',
        )
        require(
            all(len(period.trips) == len(self.line.stations) for period in self.demand.periods),
            "The demand table must have a row and a column for every station.",
        )
        for train in self.timetable.trains if self.timetable else ():
            train.direction(self.line)
            self.train_type(train.type)

    def train_type(self, name: str | None = None) -> TrainType:
        """The train type called `name`, or the default one."""
        for kind in self.train_types:
            if name in (None, kind.name):
                return kind
        hint = did_you_mean(str(name), (kind.name for kind in self.train_types))
        raise InputError(f'"{name}" is not a train type of the scenario.{hint}')

    @property
    def linking_turnaround(self) -> float:
        """The least time between an arrival and the departure that it is taken to form."""
        return self.scoring.operator.turnaround if self.turnaround is None else self.turnaround

    @property
    def has_later_keys(self) -> bool:
        """Whether it sets anything that shows it was not written for the first release."""
        tracks = self.line.single_track or self.line.junctions
        return bool(tracks or self.turnaround is not None or self.link_trains or self.rounding)

    def min_dwell(self, station: Station) -> float:
        return self.dwell.minimum if station.min_dwell is None else station.min_dwell

    def with_timetable(self, timetable: Timetable) -> "Scenario":
        return replace(self, timetable=timetable)

    def required_timetable(self) -> Timetable:
        if self.timetable is None:
            raise InputError(
                f'Scenario "{self.name}" has no timetable. '
                "Set service.timetable, or pass --timetable FILE."
            )
        return self.timetable

    def assumptions_in(self, *sections: str) -> tuple[Assumption, ...]:
        """The assumptions made in the named sections of the scenario file."""
        return tuple(each for each in self.assumptions if each.section in sections)
