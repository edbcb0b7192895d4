"""Actual times that cannot be right."""

from itertools import product

import numpy as np

from railsim.formats.records.trips import Calls, Omissions
from railsim.model.units import HOUR, MINUTE
from railsim.physics.forces import Ints

EARLIEST = 30 * MINUTE
LATEST = 6 * HOUR
"""No train is taken to be earlier or later than these."""

ODD = 10 * MINUTE
LEAP = 3 * HOUR
"""A delay so far from those around it is odd, or not believed at all."""

UNCONFIRMED, FEWEST_FALSE = 20 * MINUTE, 2
"""A leap in delay that is doubted at a trip's end, if more than so many were false elsewhere."""

REACH = 2
"""How many times on either side a time is compared with. Both times of one call may be wrong."""


def tame(calls: Calls, trip: Ints, omitted: Omissions) -> None:
    """Clear the times that are odd and also far too early, or out of order with their neighbours.

    So a delay that comes suddenly and could have happened is an incident, and is kept. At a
    trip's last time, nothing can bear it out: it is kept unless most such leaps midway were false.
    """
    delays = (calls.actual - calls.planned).ravel()
    wild = (delays < -EARLIEST) | (delays > LATEST)
    known = np.flatnonzero(~np.isnan(delays) & ~wild)
    delay, own, actual = delays[known], trip[known // 2], calls.actual.ravel()[known]
    first, last = np.searchsorted(own, own), np.searchsorted(own, own, "right") - 1
    places = np.arange(len(known))
    start = np.maximum(np.minimum(places - REACH, last - 2 * REACH), first)
    around = np.empty((len(known), 2 * REACH + 1), np.float32)
    for step in range(2 * REACH + 1):
        around[:, step] = delay[np.minimum(start + step, last)]
    around.sort()
    off = np.abs(delay - around[:, REACH])
    impossible = delay < -ODD
    for times, step in product((actual, actual - delay), range(1, REACH + 1)):
        impossible |= times > times[np.minimum(places + step, last)] + MINUTE
        impossible |= times < times[np.maximum(places - step, first)] - MINUTE
    false = (off > ODD) & impossible | (off > LEAP)
    leaps = (delay - delay[np.maximum(places - 1, first)] > UNCONFIRMED) & ~np.roll(false, 1)
    midway = leaps & (places < last)
    if wild.sum() + (midway & false).sum() > max((midway & ~false).sum(), FEWEST_FALSE):
        false |= leaps & (places == last)
    wild[known] = false
    wild = wild.reshape(-1, 2)
    omitted.rows(calls.number[np.nonzero(wild)[0]], "too wild to be true", "time")
    calls.actual[wild] = np.nan
