"""What the genes of a task mean: its stopping patterns, a slot for each train, and its holds.

In the families `free` and `zonal` the patterns are a bit for each train and station. In `ab` they
are a type for each station. There is a hold for each train at each of the task's `hold_places`.
"""

from typing import NamedTuple

import numpy as np

from railsim.analysis.score.objectives.patterns import Mask, first_calls, last_calls
from railsim.model.units import HOUR
from railsim.passengers.services import Calls
from railsim.physics.forces import Ints
from railsim.planning.optimize.constraints import exclusive_stations
from railsim.planning.optimize.task import Draft, Task
from railsim.search.genetic import Genes

FREE, AB, ZONAL = range(3)

BOTH, A_ONLY, B_ONLY = range(3)
"""A station's type."""

MUST, MAY, START, END, TODAY, FLAGS = range(6)
"""The tables of `Shape.rules`."""

FIRST, LAST, EARLIEST, LATEST, GROUP = range(5)
"""The rows of `Shape.by_train`. A train falls back on its `FIRST` and `LAST` stations."""

LONGEST_HOLD = 3 * HOUR
"""The most that a held train may fall behind an all-stop train that is never held."""


class Shape(NamedTuple):
    """What the genes of a task mean, and which are allowed."""

    family: int
    trains: int
    stations: int
    slots: int  # the first slot's place among the genes
    holds: int  # and the first hold's
    rules: Calls  # [table, train, station]
    by_train: Ints
    implies: Ints  # [pair, (here, there)]
    offset: Ints  # [station]
    places: Ints  # [place] the station of each of a train's holds
    grid: int
    repeats: int
    block: int
    index_limit: int
    index_range: int
    no_twins: bool  # neighbouring stations may not both be A, or both B


def shape_of(task: Task) -> Shape:
    trains, stations = task.today.shape
    ab = task.family == "ab"
    may_end = _or_own(task.may_end & ~task.never, last_calls(task.today))
    last = last_calls(may_end).argmax(axis=1)
    before_end = np.arange(stations) < last[:, None]
    may_start = _or_own(task.may_start & ~task.never & before_end, first_calls(task.today))
    ones = np.ones_like(task.today)
    tables = task.always & ones, ~task.never & ones, may_start, may_end, task.today, task.flags
    ends = may_start.argmax(axis=1), np.maximum(last, last_calls(task.today).argmax(axis=1))
    pairs = [[task.names.index(name) for name in pair] for pair in task.search.implies]
    slots = stations if ab else trains * stations
    return Shape(
        ("free", "ab", "zonal").index(task.family),
        trains,
        stations,
        slots,
        slots + trains,
        np.array(tables, dtype=np.uint8),
        np.array([*ends, task.earliest, task.latest, task.groups], dtype=np.int64),
        np.array(pairs, dtype=np.int64).reshape(-1, 2),
        task.offset,
        task.hold_places,
        task.grid,
        task.repeats,
        task.block,
        *(task.collision_limits if ab else (0, 0)),
        task.search.collision_rule == "II",
    )


def _or_own(allowed: Mask, own: Mask) -> Mask:
    return np.where(allowed.any(axis=1, keepdims=True), allowed, own)


def encode(task: Task, draft: Draft) -> Genes:
    """The genes of a plan, or of the nearest in its family once they are repaired."""
    stops: np.ndarray = draft.pattern
    if task.family == "ab":
        a, b = (draft.pattern[turn::2].any(axis=0) for turn in (0, 1))
        stops = np.select([a & ~b, b & ~a], [A_ONLY, B_ONLY], BOTH)
    holds = draft.holds[:, task.hold_places]
    return np.concatenate([stops.ravel(), draft.slots, holds.ravel()]).astype(np.int32)


def bounds_of(task: Task, timed: bool) -> tuple[Genes, Genes]:
    """The least and the most of each gene. Unless a plan is `timed`, only its stops can change."""
    earliest, latest = (task.earliest, task.latest) if timed else (task.slots, task.slots)
    low, high = _pattern_bounds(task)
    places = task.hold_places
    longest = ((task.offset[places] + LONGEST_HOLD) * task.reach[:, places] * timed).ravel()
    return (
        np.concatenate([low.ravel(), earliest, 0 * longest]).astype(np.int32),
        np.concatenate([high.ravel(), latest, longest]).astype(np.int32),
    )


def _pattern_bounds(task: Task) -> tuple[np.ndarray, np.ndarray]:
    if task.family == "ab":
        exclusive = np.isin(np.arange(len(task.names)), exclusive_stations(task))
        return np.zeros(len(exclusive)), B_ONLY * exclusive
    may = task.reach & ~task.never
    return may & ~task.optional & ~task.choice_of_ends[:, None], may


def parts_of(task: Task) -> Ints:
    """A train's calls, slot and holds are one part. In the family `ab`, so is a station's type."""
    trains, stations = task.today.shape
    own = np.arange(trains) + stations * (task.family == "ab")
    stops = np.arange(stations) if task.family == "ab" else own.repeat(stations)
    return np.concatenate([stops, own, own.repeat(len(task.hold_places))])
