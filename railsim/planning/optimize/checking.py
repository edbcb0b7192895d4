"""Judge a finished timetable by the verifier and SimPy, trusting nothing that the search said."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from railsim.analysis.directions import trains_of
from railsim.analysis.replay import Replayed
from railsim.analysis.score.result import Score
from railsim.analysis.score.retiming import waiting_stands
from railsim.analysis.verify.command import Verification
from railsim.analysis.verify.conflicts import Conflict, find_conflicts
from railsim.analysis.verify.overtakes import Overtake
from railsim.model import Scenario, Timetable, Train
from railsim.model.units import counted
from railsim.planning.optimize.promises import Service, broken_promises
from railsim.planning.optimize.task import Task

Fault = Conflict | Overtake

HELD = 2.0
"""A stand this many seconds longer than its passengers need is a hold, and not rounding."""


@dataclass(frozen=True, eq=False)
class Checked:
    """A scored timetable, as far as the trains named in `planned` go.

    `unmet` names the constraints that they break. `clashes` counts their overtakes and conflicts
    of every kind, the buffer included, and `faults` lists them. Those in `untouched` are among
    other trains, and were there before.
    """

    score: Score
    unmet: list[str]
    clashes: int
    faults: Sequence[Fault] = ()
    untouched: Sequence[Fault] = ()
    planned: tuple[str, ...] = ()

    @property
    def clean(self) -> bool:
        return not self.unmet and not self.clashes


def check(
    task: Task, score: Score, trains: Sequence[Train], before: Score | None = None
) -> Checked:
    """`trains` are the task's in the timetable of `score`. The search began at `before`."""
    service = service_of(task, score, {train.name for train in trains})
    return _judged(score, [service], broken_promises(service), before)


def last_check(tasks: Sequence[Task], before: Score, after: Score) -> Checked:
    """The whole of the timetable that is written, against all that the search was asked."""
    services = []
    for number, task in enumerate(tasks):
        # The directions share `max_changes`, and Lee's collision index runs in the first only.
        search = replace(task.search, max_changes=None)
        scenario = replace(task.scenario, search=search)
        if number and task.objective == "ab":
            scenario = replace(
                scenario,
                search=replace(search, collision_rule="IV"),
                scoring=replace(scenario.scoring, skip_saving=0.0),
            )
        names = planned_names([task], after.scenario)
        services.append(service_of(replace(task, scenario=scenario), after, names))
    unmet = [label for service in services for label in broken_promises(service)]
    most = before.scenario.search.max_changes
    if most is not None and sum(service.changed_stops for service in services) > most:
        unmet.append(f"at most {counted(most, 'stop')} changed")
    unmet += _changed_bystanders(tasks, before, after)
    return _judged(after, services, unmet, before)


def planned_names(tasks: Iterable[Task], scenario: Scenario) -> list[str]:
    """The trains of the scenario's timetable that the `tasks` do not leave alone."""
    return [
        train.name
        for task in tasks
        for train in trains_of(scenario.timetable, scenario.line, task.direction)
        if all(train.name != kept.name for kept in task.kept)
    ]


def service_of(task: Task, score: Score, planned: Collection[str]) -> Service:
    """The task's direction in the timetable of `score`, with any missing times filled in."""
    trains = trains_of(timed(score), task.scenario.line, task.direction)
    return Service(
        task,
        [train for train in trains if train.name in planned],
        [train for train in trains if train.name not in planned],
        _holds(score.replayed) if score.replayed and task.search.grid else {},
    )


def timed(score: Score) -> Timetable:
    """The timetable of `score`, with the planned run's times where it gives none."""
    given = score.scenario.required_timetable()
    if score.replayed is None:
        return given
    filled = score.replayed.verification.plan.timetable()
    return Timetable(
        tuple(
            train
            if all(call.time is not None for call in train.calls)
            else filled.train(train.name)
            for train in given.trains
        )
    )


def faults_of(verification: Verification, planned: Collection[str], buffer: float) -> list[Fault]:
    """The overtakes and conflicts, with `buffer`, in which one of the `planned` has a part."""
    conflicts = find_conflicts(verification.plan, buffer) if buffer else verification.conflicts
    found: list[Fault] = [*verification.overtakes, *conflicts]
    return [each for each in found if each.leader in planned or each.follower in planned]


def worst_of(faults: Iterable[Fault]) -> float:
    """The most seconds that any conflict lacks."""
    return max((each.missing for each in faults if isinstance(each, Conflict)), default=0.0)


def _judged(
    score: Score, services: Sequence[Service], unmet: Sequence[str], before: Score | None
) -> Checked:
    """A change of crowds, platforms or vehicles can bring other trains into conflict too."""
    planned = tuple(train.name for service in services for train in service.planned)
    search, unmet = score.scenario.search, list(dict.fromkeys(unmet))
    if search.max_fleet and (score.fleet or 0) > search.max_fleet:
        unmet.append(f"at most {counted(search.max_fleet, 'train set')}")
    if score.replayed is None:
        return Checked(score, unmet, 0, planned=planned)
    hurried = (leg.train for leg in score.replayed.verification.unreachable)
    unmet += [f"{name} can keep its times" for name in dict.fromkeys(hurried) if name in planned]
    faults = faults_of(score.replayed.verification, planned, search.buffer)
    others = _among_others(score, planned)
    known = {_pair(each) for each in (_among_others(before, planned) if before else others)}
    faults += [each for each in others if _pair(each) not in known]
    untouched = [each for each in others if _pair(each) in known]
    return Checked(score, unmet, len(faults), faults, untouched, planned)


def _among_others(score: Score, planned: Collection[str]) -> list[Fault]:
    if score.replayed is None:
        return []
    verification = score.replayed.verification
    found: list[Fault] = [*verification.overtakes, *verification.conflicts]
    return [each for each in found if each.leader not in planned and each.follower not in planned]


def _pair(fault: Fault) -> tuple[object, ...]:
    kind = fault.kind if isinstance(fault, Conflict) else None
    return kind, frozenset((fault.leader, fault.follower))


def _holds(replayed: Replayed) -> dict[str, list[float]]:
    """By train: the departures that wait for another train, and not just for its passengers."""
    scenario, stands = replayed.scenario, waiting_stands(replayed.verification)
    line, dwell = scenario.line, scenario.dwell
    holds = defaultdict(list)
    for run in replayed.run.trains:
        for number, stand in stands[run.name].items():
            call = run.plan.train.calls[number]
            needed = scenario.min_dwell(line.stations[line.index(call.station)])
            needed += dwell.per_boarding * run.boarded[number]
            needed += dwell.per_alighting * run.alighted[number]
            if call.departure is not None and stand >= needed + HELD:
                holds[run.name].append(call.departure)
    return holds


def _changed_bystanders(tasks: Sequence[Task], before: Score, after: Score) -> Iterator[str]:
    old, new = (
        set(each.required_timetable().trains)
        - {each.required_timetable().train(name) for name in planned_names(tasks, each)}
        for each in (before.scenario, after.scenario)
    )
    for name in sorted({train.name for train in old ^ new}):
        yield f"{name} stays as it is"
