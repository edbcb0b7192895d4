"""The part of a day that planned trains can affect, so that a peak is searched without the rest.

Kept trains well before and after the window carry their riders whatever the plan is. They are left
out with those riders, which changes the score of every plan by about the same amount. The result is
scored over the whole day.
"""

from typing import NamedTuple

import numpy as np

from railsim.model import Train
from railsim.model.units import MINUTE
from railsim.passengers.arrivals import Arrivals, build_arrivals
from railsim.passengers.rules import CALL, NO_DROP_OFF, NO_PICKUP
from railsim.physics.forces import Floats
from railsim.planning.optimize.task import Task
from railsim.simulation.plan import make_plan
from railsim.track.railway import Railway

MARGIN = 15 * MINUTE
"""A kept train that comes this near to where a planned one can be, is in the excerpt."""

MOST = 0.98
"""All trains and riders are kept on either side, until this share of the trips has had a train."""


class Excerpt(NamedTuple):
    """`times[train, station]` are when the `kept` trains leave or pass, or NaN."""

    kept: list[Train]
    times: Floats
    arrivals: Arrivals


def excerpt_of(task: Task, railway: Railway) -> Excerpt:
    arrivals = build_arrivals(railway, task.direction)
    if not task.kept:
        return Excerpt([], np.zeros((0, len(task.names))), arrivals)
    times = _passing_times(task, railway)
    slots = times - task.offset
    nonstop = railway.course(task.direction).leg(0, len(task.names) - 1).duration
    gain = task.offset[-1] - nonstop * (1 + task.scenario.running_margin)
    opens = task.earliest.min() - max(gain, 0.0) - MARGIN
    closes = task.latest.max() + (task.repeats - 1) * task.block + MARGIN
    calls = task.encode(task.kept)
    picks, drops = (calls & (CALL | ban) == CALL for ban in (NO_PICKUP, NO_DROP_OFF))
    serves = picks[:, :, None] & drops[:, None] & (task.trips > 0)
    sooner, since, until_first = _beyond(-slots, -opens, serves, task.trips)
    later, until, from_last = _beyond(slots, closes, serves, task.trips)
    near = sooner & later | until_first | from_last
    near_slots = slots[sooner & later]
    core = (
        np.nanmin(near_slots, initial=opens) + task.offset,
        np.nanmax(near_slots, initial=closes) + task.offset,
    )
    core = (-np.inf if sooner.all() else core[0]), (np.inf if later.all() else core[1])
    by_pair = task.offset[:, None] - since, task.offset[:, None] + until
    kept = [train for train, wanted in zip(task.kept, near, strict=True) if wanted]
    return Excerpt(kept, times[near], _cut(arrivals, core, by_pair))


def _passing_times(task: Task, railway: Railway) -> Floats:
    plans = {plan.name: plan for plan in make_plan(railway).trains}
    stations = railway.layout(task.direction).stations
    return np.array(
        [
            np.interp(stations, stations[plan.stops], plan.departure, np.nan, np.nan)
            for plan in (plans[train.name] for train in task.kept)
        ]
    )


def _beyond(
    slots: Floats, edge: float, serves: np.ndarray, trips: Floats
) -> tuple[np.ndarray, Floats, np.ndarray]:
    """After the slot `edge`: the trains up to where most trips have had one, the slot of each
    trip's first, and the trains that are some trip's first."""
    clear = np.nanmin(slots, axis=1) > edge
    offered = np.where(serves & clear[:, None, None], slots[:, :, None], np.inf)
    first = offered.min(axis=0)
    served = np.isfinite(first)
    firsts = np.isin(np.arange(len(slots)), offered.argmin(axis=0)[served])
    if served.any():
        order = first[served].argsort()
        share = trips[served][order].cumsum() / trips[served].sum()
        edge = first[served][order][share.searchsorted(MOST)]
    return np.nanmin(slots, axis=1) <= edge, first, firsts


def _cut(
    arrivals: Arrivals, core: tuple[Floats | float, Floats | float], by_pair: tuple[Floats, Floats]
) -> Arrivals:
    """The riders of the `core`, by origin. On either side, one period holds all who wait longer."""
    rate, opens, closes = arrivals
    parts = [Arrivals(rate, opens.clip(*core), closes.clip(*core))]
    always = np.full(opens.shape[1], np.inf)
    for start, end in ((-always, core[0] + 0 * opens[0]), (core[1] + 0 * opens[0], always)):
        since = np.maximum(np.maximum(opens, start)[:, :, None], by_pair[0])
        until = np.minimum(np.minimum(closes, end)[:, :, None], by_pair[1])
        there = (until > since) & (rate > 0)
        if there.any():
            first, last = since[there].min(), until[there].max()
            first, last = np.maximum(first, start), np.minimum(last, end)
            last = np.maximum(last, first + 1)
            trips = (rate * np.where(there, until - since, 0.0)).sum(axis=0)
            parts.append(Arrivals((trips / (last - first)[:, None])[None], first[None], last[None]))
    joined = Arrivals._make(np.concatenate(tables) for tables in zip(*parts, strict=True))
    wanted = np.flatnonzero(joined.trips.any(axis=(1, 2)))
    wanted = wanted[joined.opens[wanted, 0].argsort(kind="stable")]
    return Arrivals._make(table[wanted] for table in joined)
