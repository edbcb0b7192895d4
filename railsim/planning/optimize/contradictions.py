"""Find calls that meet every constraint, or name the constraints that contradict each other."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, OptimizeResult, milp
from scipy.sparse import csr_array

from railsim.analysis.score.objectives.patterns import Mask
from railsim.model import InputError
from railsim.model.units import counted
from railsim.planning.optimize.constraints import (
    CALLS,
    ENDS,
    STARTS,
    Constraint,
    Inequality,
    matrix_of,
    running_past,
)
from railsim.planning.optimize.task import Task

INFEASIBLE = 2
"""SciPy's status for a program with no solution."""

NODES = 200
"""The solver's effort. It is a count and not a time, so that a search can be repeated."""

LISTED = 6


def nearest_pattern(task: Task, constraints: Sequence[Constraint]) -> Mask | None:
    """Calls close to today's that meet `constraints`; None if the solver gives up.

    If there are none, the `InputError` names constraints of which any one could be dropped.
    """
    result = _solve(task, constraints, np.where(task.today, -1.0, 1.0))
    if result.status == INFEASIBLE:
        raise InputError(_explain(task, _culprits(task, [], list(constraints))))
    return None if result.x is None else result.x.reshape(3, *task.today.shape)[CALLS] > 0.5


def _culprits(task: Task, held: list[Constraint], suspects: list[Constraint]) -> list[Constraint]:
    """The fewest `suspects` that cannot hold along with `held`, found by halving (QuickXplain)."""
    if held and _solve(task, held, np.zeros(task.today.shape)).status == INFEASIBLE:
        return []
    if len(suspects) <= 1:
        return suspects
    one, other = suspects[: len(suspects) // 2], suspects[len(suspects) // 2 :]
    later = _culprits(task, held + one, other)
    return _culprits(task, held + later, one) + later


def _explain(task: Task, culprits: Sequence[Constraint]) -> str:
    labels = [each.label for each in culprits]
    if len(labels) > LISTED:
        labels[LISTED - 2 : -1] = [f"{len(labels) - LISTED + 1} more"]
    trains = f"{counted(len(task.trains), 'train')} {task.scenario.line.heading(task.direction)}"
    if len(labels) == 1:
        return (
            f"The {trains} cannot meet this constraint: {labels[0]}. Relax it, or change "
            "search.trains, search.starts or search.ends."
        )
    return (
        f"These constraints contradict each other for the {trains}: {'; '.join(labels)}. Relax one."
    )


def _solve(task: Task, constraints: Sequence[Constraint], call_costs: np.ndarray) -> OptimizeResult:
    shape = (3, *task.today.shape)
    rows = matrix_of([*_runs(task), *(row for each in constraints for row in each.rows)])
    columns = np.ravel_multi_index(tuple(rows.places.T), shape)
    places = columns.astype(np.int32), rows.begin.astype(np.int32)  # as SciPy before 1.15 needs
    table = csr_array((rows.weight, *places), shape=(len(rows.low), np.prod(shape)))
    table.sum_duplicates()
    costs = np.zeros(shape)
    costs[CALLS] = call_costs
    return milp(
        costs.ravel(),
        integrality=np.ones(costs.size),
        bounds=Bounds(0, np.array([task.reach, task.may_start, task.may_end], float).ravel()),
        constraints=LinearConstraint(table, rows.low, rows.high),
        options={"node_limit": NODES, "mip_rel_gap": 0.02},
    )


def _runs(task: Task) -> Iterator[Inequality]:
    """Each train starts once, ends once further on, and calls at both ends and only between."""
    for train, stations in enumerate(np.flatnonzero(row).tolist() for row in task.reach):
        for table in (STARTS, ENDS):
            yield Inequality(1, [(table, train, station, 1.0) for station in stations], 1)
        for station in stations:
            call = CALLS, train, station
            yield Inequality(0, [*running_past(task, train, station, 1.0), (*call, -1.0)])
            ends = [(table, train, station, -1.0) for table in (STARTS, ENDS)]
            yield Inequality(0, [(*call, 1.0), *ends])
