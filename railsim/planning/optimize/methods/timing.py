"""Put stopping patterns that a formula chose into an order and give them departure times."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from railsim.analysis.score.objectives.patterns import Mask
from railsim.physics.forces import Floats, Ints
from railsim.planning.optimize.candidates.problem import StopProblem
from railsim.planning.optimize.candidates.shape import encode
from railsim.planning.optimize.candidates.tied import joined
from railsim.planning.optimize.candidates.trial_runs import TrialRuns
from railsim.planning.optimize.effort import Effort
from railsim.planning.optimize.methods.searcher import Searcher
from railsim.planning.optimize.task import Draft, Task

EFFORT_PER_TRAIN, MOST_EFFORT = 2500, 50_000
"""The candidates that are scored in the search for an order and times."""

PUSHES = 200
"""The most times that one train is moved back before its conflict is left standing."""


def time_patterns(task: Task, pattern: Mask, effort: Effort) -> Searcher:
    """Search for the order and departures that the simulated objective likes best.

    If the trains cannot keep apart within the task's window, it is stretched as far as they need,
    unless they repeat in a block or have a `max_shift`.
    """
    runs = TrialRuns(task)
    starts = [_pushed(task, runs, pattern, slots) for slots in _orders(task, pattern)]
    if not task.block and task.search.max_shift is None:
        overrun = min(int((slots - task.latest).max()) for slots in starts)
        task = replace(task, latest=task.latest + max(overrun, 0))
    genes = np.array([encode(task, Draft.unheld(pattern, slots)) for slots in starts])
    problem = joined([StopProblem(task, "simulated", fixed=genes[0])])
    cost, fault = problem.score(genes, 1.0)
    problem.start = genes[np.lexsort((cost, fault))[0]]
    evaluations = min(EFFORT_PER_TRAIN * len(pattern), MOST_EFFORT)
    effort = replace(effort, evaluations=evaluations, report=None)
    return Searcher(problem, effort).run("anneal")


def _orders(task: Task, pattern: Mask) -> list[Ints]:
    """The slots as they are; and fastest first, which needs least room, spread and bunched."""
    if task.family == "ab":
        return [task.slots]
    slots = task.slots[np.argsort(_fastest_first(task, pattern))]
    orders = [task.slots, slots, task.earliest + task.grid * np.argsort(np.argsort(slots))]
    return [task.on_grid(each) for each in orders]


def _fastest_first(task: Task, pattern: Mask) -> Ints:
    """For each train, the row whose pattern it takes, from a train that it could trade with."""
    rows, stops = np.arange(len(pattern)), pattern.sum(axis=1)
    for group in np.unique(task.groups):
        members = np.flatnonzero(task.groups == group)
        rows[members] = members[np.argsort(stops[members], kind="stable")]
    return rows


def _pushed(task: Task, runs: TrialRuns, pattern: Mask, slots: Ints) -> Ints:
    """`slots`, with each train in turn moved back until it is clear of those before it."""
    if task.block:
        return slots
    trains = [*task.build(pattern, slots), *runs.others]
    calls, starts = task.encode(trains), np.array([train.start for train in trains])
    before, running = starts.copy(), calls.copy()
    running[: len(slots)] = 0
    previous = -np.inf
    for row in np.argsort(slots, kind="stable"):
        starts[row] += _steps_up(max(previous - slots[row], 0), task.grid)
        running[row] = calls[row]
        for _ in range(PUSHES):
            if not (missing := runs.shortfalls(running, starts).max()):
                break
            starts[row] += _steps_up(missing, task.grid)
        previous = slots[row] + starts[row] - before[row]
    return slots + (starts - before)[: len(slots)].astype(np.int64)


def _steps_up(seconds: float, grid: int) -> float:
    return float(np.ceil(seconds / grid) * grid)


def take_turns(task: Task, pattern: Mask) -> Ints:
    """Slots for A and B trains at the scenario's headway, or as near to it as the signals allow.

    One of the two gaps gives way to the other before the whole cycle grows.
    """
    scenario, count, headway = task.scenario, len(pattern), task.headway

    def slots(gaps: Floats) -> Ints:
        times = np.arange(count) // 2 * gaps.sum() + np.arange(count) % 2 * gaps[1]
        return task.slots[0] + (times / task.grid).round().astype(np.int64) * task.grid

    if not scenario.line.measured:
        return slots(headway + _index_lead(task, pattern) * np.array([1, -1]))
    runs = TrialRuns(task)

    def clear(gaps: Floats) -> bool:
        trains = [*task.build(pattern, slots(gaps)), *runs.others]
        return not runs.shortfalls(task.encode(trains), np.array([t.start for t in trains])).any()

    gaps = _turn_gaps(clear, headway)
    return task.slots if task.block and gaps.sum() > 2 * headway + 1 else slots(gaps)


def _turn_gaps(clear: Callable[[Floats], bool], headway: float) -> Floats:
    """The gaps before an A train and before a B train. Each is sought with the other wide."""
    even = np.full(2, float(headway))
    wide = next((even * 1.25**n for n in range(20) if clear(even * 1.25**n)), even)
    if wide[0] == headway:
        return even
    least = np.zeros(2)
    for turn in (0, 1):
        options = np.tile(wide, (int(wide[0]) + 1, 1))
        options[:, turn] = np.arange(len(options))
        least[turn] = bisect_left(list(options), True, key=clear)
    gaps = np.maximum(least, np.minimum(even, 2 * headway - least[::-1]))
    # A crowd lengthens dwells, so the two gaps may not hold together.
    nearer = (np.ceil(gaps + share * (wide - gaps)) for share in np.linspace(0, 1, 30))
    return next(filter(clear, nearer), wide)


def _index_lead(task: Task, pattern: Mask) -> float:
    """The seconds by which the B train must leave early to centre the collision index."""
    if task.search.collision_rule != "IV":
        return 0.0
    index = np.cumsum(pattern[0].astype(int) - pattern[1])
    return -float(index.max() + index.min()) / 2 * task.scenario.scoring.skip_saving


def in_order_of_speed(task: Task, pattern: Mask) -> Mask:
    """For a line that cannot be simulated: fastest first, unless the order is constrained."""
    return (
        pattern
        if task.family == "ab" or task.search.max_gap
        else pattern[_fastest_first(task, pattern)]
    )
