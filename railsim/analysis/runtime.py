"""How long each kind of train takes, flat out and empty, and the energy it uses."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, ClassVar

from railsim.model import Assumption, Direction, Scenario, Timetable
from railsim.model.result import Cell, KeyFigure, Result, Table
from railsim.model.train import ASSUMED_MASS_PER_METRE
from railsim.model.units import GALLON, KILOWATT_HOUR, LITRE, TONNE, counted, duration
from railsim.physics.course import Course
from railsim.physics.forces import fuel
from railsim.physics.profile import Profile
from railsim.physics.trajectory import Motion, Trajectory, join
from railsim.track.railway import Railway


@dataclass(frozen=True, eq=False)
class PatternRun:
    """One train type over one stopping pattern, at the minimum dwell. Times start at 0."""

    name: str
    course: Course
    stops: tuple[str, ...]
    motions: list[Motion]

    @property
    def legs(self) -> list[Profile]:
        return [motion.profile for motion in self.motions]

    @property
    def running_time(self) -> float:
        return self.motions[-1].end

    @property
    def work(self) -> float:
        """Joules of traction at the rail."""
        return sum(leg.work for leg in self.legs)

    @property
    def fuel(self) -> float | None:
        """Cubic metres of diesel, for a train that burns it."""
        kind = self.course.kind
        return fuel(kind, self.work, self.running_time) if kind.diesel else None

    @cached_property
    def trajectory(self) -> Trajectory:
        return join(self.motions, self.course)


@dataclass(frozen=True, eq=False, repr=False)
class RunningTimes(Result):
    """The headline is `runs[0]`: the timetable's first train, or an all-stop one."""

    command: ClassVar[str] = "runtime"
    scenario: Scenario
    runs: list[PatternRun]

    @property
    def verdict(self) -> str:
        run = self.runs[0]
        stops = counted(len(run.stops) - 2, "stop") if len(run.stops) > 2 else "no stop"
        return (
            f'A train of type "{run.course.kind.name}" runs from {run.stops[0]} to {run.stops[-1]} '
            f"in {duration(run.running_time)}, with {stops} on the way."
        )

    def key_figures(self) -> list[KeyFigure]:
        run = self.runs[0]
        figures = [
            KeyFigure("Running time", f"{run.running_time:,.1f} s"),
            KeyFigure("Top speed", self.scenario.units.speed(run.trajectory.speed.max())),
            KeyFigure("Energy at the rail", f"{run.work / KILOWATT_HOUR:,.0f} kWh"),
        ]
        if run.fuel is not None:
            name, size = self._fuel_unit
            figures.append(KeyFigure("Diesel", f"{run.fuel / size:,.0f} {name}"))
        return figures

    def summary(self) -> dict[str, Any]:
        def totals(run: PatternRun) -> dict[str, Any]:
            return {
                "running_time_s": run.running_time,
                "energy_kwh": run.work / KILOWATT_HOUR,
                "fuel_l": None if run.fuel is None else run.fuel / LITRE,
            }

        runs = [
            {"name": run.name, "type": run.course.kind.name, "stops": list(run.stops)} | totals(run)
            for run in self.runs
        ]
        return totals(self.runs[0]) | {"runs": runs}

    def tables(self) -> list[Table]:
        name, size = self._fuel_unit
        units = self.scenario.units
        runs = [
            (
                *(run.name, run.course.kind.name, run.stops[0], run.stops[-1], len(run.stops)),
                *(round(run.running_time, 1), round(run.work / KILOWATT_HOUR, 1)),
                None if run.fuel is None else round(run.fuel / size, 1),
            )
            for run in self.runs
        ]
        ends = ("pattern", "type", "from", "to")
        totals = ("calls", "running_time_s", "energy_kwh", f"fuel_{name.lower()}")
        by_leg = (f"length_{units.distance_name}", "running_time_s", "energy_kwh")
        return [
            Table("running_times", "Running times", (*ends, *totals), runs),
            Table("legs", "Legs", (*ends, *by_leg), list(self._legs())),
        ]

    def assumptions(self) -> tuple[Assumption, ...]:
        kinds = dict.fromkeys(run.course.kind for run in self.runs)
        reason = f"{ASSUMED_MASS_PER_METRE / TONNE:g} t a metre, for energy only"
        masses = tuple(
            Assumption(f"trains.{kind.name}.mass", f"{kind.moving_mass / TONNE:g} t", reason)
            for kind in kinds
            if kind.mass is None
        )
        return self.scenario.assumptions_in("line", "trains", "dwell") + masses

    @property
    def _fuel_unit(self) -> tuple[str, float]:
        return ("gal", GALLON) if self.scenario.units.imperial else ("L", LITRE)

    def _legs(self) -> Iterator[tuple[Cell, ...]]:
        for run in self.runs:
            for ends, leg in zip(pairwise(run.stops), run.legs, strict=True):
                length = (leg.chainage[-1] - leg.chainage[0]) / self.scenario.units.distance_size
                numbers = round(float(length), 3), round(leg.duration, 1)
                energy = round(leg.work / KILOWATT_HOUR, 1)
                yield run.name, run.course.kind.name, *ends, *numbers, energy


def runtime(scenario: Scenario, timetable: Timetable | None = None) -> RunningTimes:
    """Time each stopping pattern of the timetable, then all-stop and nonstop for every type.

    The runs have no running margin, and ignore the timetable's times.
    """
    if timetable is not None:
        scenario = scenario.with_timetable(timetable)
    railway = Railway(scenario)
    patterns: dict[tuple[Course, tuple[int, ...]], str] = {}
    for train in scenario.timetable.trains if scenario.timetable else ():
        way = train.direction(scenario.line)
        stops = tuple(railway.station(name, way) for name in train.stops)
        patterns.setdefault((railway.course(way, train.type), stops), train.name)
    for kind in scenario.train_types:
        course = railway.course(Direction.FORWARD, kind.name)
        stops = tuple(railway.all_stops(Direction.FORWARD))
        patterns.setdefault((course, stops), "all-stop" if len(stops) > 2 else "nonstop")
        patterns.setdefault((course, (stops[0], stops[-1])), "nonstop")
    runs = [run_pattern(railway, name, *pattern) for pattern, name in patterns.items()]
    return RunningTimes(scenario, runs)


def run_pattern(railway: Railway, name: str, course: Course, stops: tuple[int, ...]) -> PatternRun:
    """`stops` numbers the stations in the order of travel."""
    stations = course.line.along(course.direction)
    motions, time = [], 0.0
    for origin, stop in pairwise(stops):
        leg = course.leg(origin, stop)
        motions.append(Motion(leg, time, 1.0, time + leg.duration))
        time += leg.duration + railway.scenario.min_dwell(stations[stop])
    return PatternRun(name, course, tuple(stations[stop].name for stop in stops), motions)
