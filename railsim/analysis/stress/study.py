"""The cases of a stress test, run over and over by a pool of workers."""

from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from railsim.analysis.spacing import Slots, respaced
from railsim.analysis.stress.delays import Measures, Outcome, measure
from railsim.analysis.stress.draws import Odds, draw_disturbances, seat_holds, seat_trains
from railsim.analysis.stress.estimates import Estimate, estimate, estimate_share
from railsim.analysis.verify.conflicts import find_conflicts
from railsim.model import Direction, Scenario, Timetable
from railsim.model.stress import Passengers
from railsim.physics.forces import Floats
from railsim.search.controls import Progress
from railsim.search.workers import Kept, Workers
from railsim.simulation.engine import simulate
from railsim.simulation.plan import Plan, make_plan
from railsim.simulation.records import Run
from railsim.simulation.stress import Disturbances
from railsim.track.railway import Railway

CALLS_PER_TASK = 2500
"""A worker is sent about this many calls to simulate at a time: a tenth of a second's work."""


class Study:
    """Each of `timetables` at each of `headways`, or as it stands if there are none."""

    def __init__(
        self,
        scenario: Scenario,
        timetables: Sequence[Timetable],
        headways: Sequence[float],
        odds: Sequence[Odds],
        seed: int,
    ) -> None:
        railway, stress = Railway(scenario), scenario.stress
        self.as_given = [make_plan(railway, timetable) for timetable in timetables]
        spacings: Sequence[float | None] = [*headways] or [None]
        self.cases = [(n, each) for n in range(len(timetables)) for each in spacings]
        self.plans = [
            make_plan(*respaced(self.as_given[n], headway)) if headway else self.as_given[n]
            for n, headway in self.cases
        ]
        self._seats = seat_trains(scenario.line, timetables)
        self._holds = seat_holds(stress.holds if stress.scripted else (), timetables, self._seats)
        self._odds, self.seed = odds, seed
        self.individuals = (
            stress.random
            and stress.passengers == Passengers.INDIVIDUAL
            and scenario.demand.total > 0
        )

    @property
    def varies(self) -> bool:
        """Whether one run can differ from another."""
        return self.individuals or any(each.share and each.sizes.any() for each in self._odds)

    def simulate(self, run: int, case: int) -> tuple[Run, Disturbances]:
        plan, timetable, seed = self.plans[case], self.cases[case][0], (self.seed, run)
        disturbances = draw_disturbances(
            plan, self._seats[timetable], self._odds, self._holds[timetable], seed
        )
        return simulate(plan, seed if self.individuals else None, disturbances), disturbances

    def trial(self, number: int) -> Outcome:
        """Trials go through all the cases for one run, then for the next."""
        return measure(*self.simulate(*divmod(number, len(self.cases))))


@dataclass(frozen=True, eq=False)
class Case:
    """One timetable at one headway, over all runs. `timetable` is 0, or 1 for the compared one.

    `by_train` and `by_station` are means, laid out as in `Outcome`; NaN where no train runs.
    """

    timetable: int
    plan: Plan
    respaced_to: float | None
    runs: Floats  # [run, measure]
    by_train: Floats
    by_station: Floats

    @cached_property
    def headway(self) -> float | None:
        """As respaced, or else the mean interval in the direction with the most trains."""
        busiest = max((part.trains for part in self.plan.directions), key=len)
        return self.respaced_to or Slots.of(self.plan.railway, busiest).interval

    @cached_property
    def conflicts(self) -> int:
        """Those that it has even when nothing goes wrong."""
        return len(find_conflicts(self.plan))

    @property
    def delays(self) -> Floats:
        """Each run's mean delay at the last stop."""
        return self.runs[:, Measures._fields.index("delay_s")]

    @cached_property
    def estimates(self) -> dict[str, Estimate]:
        """By the names of `Measures`."""
        columns = dict(zip(Measures._fields, self.runs.T, strict=True))
        on_time = estimate_share(columns["on_time"], len(self.plan.trains))
        return {name: estimate(each, 0.0) for name, each in columns.items()} | {"on_time": on_time}

    def against(self, other: "Case") -> dict[str, Estimate]:
        """This case less `other`, run by run, so that the luck they share cancels."""
        return dict(zip(Measures._fields, map(estimate, (self.runs - other.runs).T), strict=True))


def run_study(
    study: Kept[Study], runs: int, workers: Workers, progress: Progress | None
) -> list[Case]:
    """The cases after `runs`, or on Ctrl-C after the runs that every case has finished."""
    plans = study().plans
    tally, trials = _Tally(plans), runs * len(plans)
    calls = sum(len(train.stops) for train in plans[0].trains)
    size = max(1, CALLS_PER_TASK // calls)
    tasks = (range(first, min(first + size, trials)) for first in range(0, trials, size))
    try:
        with workers:
            for outcomes in workers.map(partial(_trials, study), tasks):
                tally.add(outcomes)
                if progress:
                    progress(tally.runs, runs, f"{tally.runs:,} of {runs:,} runs")
    except KeyboardInterrupt:
        if not tally.runs:
            raise
    return list(tally.cases(study().cases))


def _trials(study: Kept[Study], numbers: range) -> list[Outcome]:
    return [study().trial(number) for number in numbers]


class _Tally:
    """Keeps each run's measures, and only sums of the rest, added in the order of the runs."""

    def __init__(self, plans: Sequence[Plan]) -> None:
        self._plans, self._rows = plans, array("d")
        self._waiting: list[Outcome] = []
        self._totals: tuple[int, list[tuple[Floats, Floats]]] = (0, [])

    @property
    def runs(self) -> int:
        return self._totals[0]

    def add(self, outcomes: list[Outcome]) -> None:
        """A run counts from one assignment on, so that Ctrl-C cannot leave half of one."""
        self._waiting += outcomes
        count = len(self._plans)
        while len(self._waiting) >= count:
            run, self._waiting = self._waiting[:count], self._waiting[count:]
            self._rows.extend(value for each in run for value in each.measures)
            sums = self._totals[1] or [(np.zeros(1), np.zeros(1))] * count
            added = [
                (a + o.by_train, b + o.by_station) for (a, b), o in zip(sums, run, strict=True)
            ]
            self._totals = self.runs + 1, added

    def cases(self, labels: Sequence[tuple[int, float | None]]) -> Iterator[Case]:
        shape = self.runs, len(self._plans), len(Measures._fields)
        rows = np.frombuffer(self._rows, count=int(np.prod(shape))).reshape(shape)
        for n, (plan, (by_train, by_station)) in enumerate(
            zip(self._plans, self._totals[1], strict=True)
        ):
            by_station = by_station / (self.runs * _trains_by_station(plan)[:, :, np.newaxis])
            timetable, headway = labels[n]
            yield Case(timetable, plan, headway, rows[:, n], by_train / self.runs, by_station)


def _trains_by_station(plan: Plan) -> Floats:
    """The trains that call or pass, by direction and station; NaN for none."""
    counts = np.zeros((2, len(plan.railway.scenario.line.stations)))
    for train in plan.trains:
        counts[list(Direction).index(train.direction), train.stops[0] : train.stops[-1] + 1] += 1
    return np.where(counts > 0, counts, np.nan)
