"""A task under the `fastest-train` objective, as rules for the integer program."""

import numpy as np

from railsim.analysis.score.objectives import FastestTrain
from railsim.analysis.score.objectives.patterns import Mask, first_calls, last_calls
from railsim.planning.optimize.constraints import Inequality, constraints_of
from railsim.planning.optimize.mip import Row, Rules, Solution, solve
from railsim.planning.optimize.task import Task


def solve_task(task: Task, start: Mask | None, time_limit: float) -> Solution:
    """The best patterns that HiGHS finds in time, or those of `start`. Kept trains come last."""
    kept = task.encode(task.kept) > 0
    sure = (last_calls(task.may_start).cumsum(axis=1) > 0) & (
        first_calls(task.may_end)[:, ::-1].cumsum(axis=1)[:, ::-1] > 0
    )
    only_start = task.may_start & (task.may_start.sum(axis=1, keepdims=True) == 1)
    only_end = task.may_end & (task.may_end.sum(axis=1, keepdims=True) == 1)
    must = np.vstack([task.always & sure | only_start | only_end, kept])
    may = np.vstack([task.reach & ~task.never, kept])
    starts = np.vstack([task.may_start, first_calls(kept)])
    ends = np.vstack([task.may_end, last_calls(kept)])
    rows = [
        _dense(row, must.shape)
        for constraint in constraints_of(task)
        for row in constraint.rows
        if not _follows_from_masks(row, must, may, starts, ends)
    ]
    return solve(
        FastestTrain(task.scenario, task.direction),
        Rules(must, may, starts, ends, rows),
        time_limit=time_limit,
        start=None if start is None else np.vstack([start, kept]).astype(np.uint8),
    )


def _follows_from_masks(row: Inequality, must: Mask, may: Mask, starts: Mask, ends: Mask) -> bool:
    """Such a row is left out: it would make trains that are alike look different to the solver."""
    least = most = 0.0
    for table, train, station, weight in row.terms:
        allowed = (may, starts, ends)[table][train]
        sure = must[train, station] if table == 0 else allowed[station] and allowed.sum() == 1
        values = weight * sure, weight * allowed[station]
        least, most = least + min(values), most + max(values)
    return row.low <= least and most <= row.high


def _dense(row: Inequality, shape: tuple[int, ...]) -> Row:
    tables = np.zeros((3, *shape))
    for table, train, station, weight in row.terms:
        tables[table, train, station] += weight
    return Row(row.low, row.high, *(table if table.any() else None for table in tables))
