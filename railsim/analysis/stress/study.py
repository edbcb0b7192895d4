"""The cases of a stress test, run over and over by a pool of workers."""

from array import array
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from railsim.analysis.spacing import Slots, respaced
from railsim.analysis.stress.delays import Details, Measures, Outcome, measure
from railsim.analysis.stress.draws import Dice, Drawn, Odds, seat_holds, seat_trains
from railsim.analysis.stress.estimates import Estimate, estimate, estimate_share
from railsim.analysis.stress.schedule import Schedule
from railsim.analysis.verify.conflicts import find_conflicts
from railsim.analysis.verify.rosters import check_rosters
from railsim.model import Scenario, Timetable
from railsim.model.collector import no_collection
from railsim.model.stress import Passengers
from railsim.physics.forces import Floats
from railsim.search.cluster import ClusterLost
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
        odds: Mapping[str, Odds],
        seed: int,
    ) -> None:
        railway, stress = Railway(scenario), scenario.stress
        self.as_given = [make_plan(railway, timetable) for timetable in timetables]
        for plan in self.as_given:
            check_rosters(plan)
        spacings: Sequence[float | None] = [*headways] or [None]
        self.cases = [(n, each) for n in range(len(timetables)) for each in spacings]
        self.plans = [
            make_plan(*respaced(self.as_given[n], headway)) if headway else self.as_given[n]
            for n, headway in self.cases
        ]
        seats = seat_trains(scenario.line, timetables)
        holds = seat_holds(stress.holds if stress.scripted else (), timetables, seats)
        self.schedules, self.seed = [Schedule(plan) for plan in self.plans], seed
        self._dice = [
            Dice(schedule, seats[n], odds, holds[n])
            for schedule, (n, _) in zip(self.schedules, self.cases, strict=True)
        ]
        self.individuals = (
            stress.random
            and stress.passengers == Passengers.INDIVIDUAL
            and scenario.demand.total > 0
        )

    @property
    def varies(self) -> bool:
        """Whether one run can differ from another."""
        return self.individuals or any(dice.varies for dice in self._dice)

    def draw(self, run: int, case: int) -> Drawn:
        return self._dice[case].draw((self.seed, run))

    def simulate(self, run: int, case: int, drawn: Drawn | None = None) -> tuple[Run, Disturbances]:
        """One run in full. `drawn` spares drawing its disturbances again."""
        disturbances = self._dice[case].disturbances(drawn or self.draw(run, case))
        seed = (self.seed, run) if self.individuals else None
        return simulate(self.plans[case], seed, disturbances), disturbances

    @no_collection()
    def trial(self, number: int) -> Outcome:
        """Trials go through all the cases for one run, then for the next."""
        run, case = divmod(number, len(self.cases))
        drawn = self.draw(run, case)
        return measure(self.simulate(run, case, drawn)[0], self.schedules[case], drawn.holds)


@dataclass(frozen=True, eq=False)
class Case:
    """One timetable at one headway, over all runs. `timetable` is 0, or 1 for the compared one.

    The arrays after `runs` are means, laid out as in `Details`.
    """

    timetable: int
    plan: Plan
    respaced_to: float | None
    runs: Floats  # [run, measure]
    by_train: Floats
    by_station: Floats
    within: Floats
    stalls: Floats
    turns: Floats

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
        return self.column("delay_s")

    def column(self, name: str) -> Floats:
        """One of the `Measures`, by run."""
        return self.runs[:, Measures._fields.index(name)]

    @cached_property
    def estimates(self) -> dict[str, Estimate]:
        """By the names of `Measures`."""
        return {name: self.estimate(name) for name in Measures._fields}

    def estimate(self, name: str, *samples: int) -> Estimate:
        """The interval allows for the days learned from, and for further `samples` of days."""
        values, samples = self.column(name), (*samples, *self._learned)
        if name == "on_time":
            return estimate_share(values, len(self.plan.trains), samples)
        return estimate(values, 0.0, samples)

    @property
    def _learned(self) -> tuple[int, ...]:
        stress = self.plan.railway.scenario.stress
        return (stress.learned_days,) if stress.learned_days and stress.random else ()

    def against(self, other: "Case") -> dict[str, Estimate]:
        """This case less `other`, run by run, so that the luck they share cancels."""
        changes = zip(Measures._fields, (self.runs - other.runs).T, strict=True)
        return {name: estimate(values, samples=self._learned) for name, values in changes}


def run_study(
    study: Kept[Study], runs: int, workers: Workers, progress: Progress | None
) -> tuple[list[Case], str]:
    """The cases after `runs`, and a sentence on the loss of a cluster if that cut them short.

    After such a loss or Ctrl-C, they hold the runs that every case has finished.
    """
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
    except (KeyboardInterrupt, ClusterLost) as cut:
        if not tally.runs:
            raise
        return list(tally.cases(study().cases)), str(cut) * isinstance(cut, ClusterLost)
    return list(tally.cases(study().cases)), ""


def _trials(study: Kept[Study], numbers: range) -> list[Outcome]:
    return [study().trial(number) for number in numbers]


class _Tally:
    """Keeps each run's measures, and only sums of the rest, added in the order of the runs."""

    def __init__(self, plans: Sequence[Plan]) -> None:
        self._plans, self._rows = plans, array("d")
        self._waiting: list[Outcome] = []
        self._totals: tuple[int, list[Details]] = (0, [])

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
            added = [each.details for each in run]
            for n, sums in enumerate(self._totals[1]):
                added[n] = Details._make(map(np.add, sums, added[n]))
            self._totals = self.runs + 1, added

    def cases(self, labels: Sequence[tuple[int, float | None]]) -> Iterator[Case]:
        shape = self.runs, len(self._plans), len(Measures._fields)
        rows = np.frombuffer(self._rows, count=int(np.prod(shape))).reshape(shape)
        for n, (plan, sums) in enumerate(zip(self._plans, self._totals[1], strict=True)):
            timetable, headway = labels[n]
            yield Case(timetable, plan, headway, rows[:, n], *(each / self.runs for each in sums))
