"""The plans next to a plan: one site changed, or a run of neighbouring sites changed together."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from railsim.planning.upgrade.options import SAME_SPEED
from railsim.planning.upgrade.runs import Ints
from railsim.planning.upgrade.sites import Kind, Plan, Site

RUN_LENGTHS = (2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 19, 24, 32)
"""How many changed sites one move may hold. A train needs miles to gain from a higher limit."""

MOST_RUNS = 8000
"""On a corridor with more such moves than this, only every so many is tried."""


class Moves(NamedTuple):
    """Row `n` of `plans` differs only from site `first[n]` to `last[n]`; `last` never falls."""

    plans: Plan
    first: Ints
    last: Ints


def even_plans(sites: Sequence[Site]) -> Plan:
    """Plans that bring every segment to one speed, with no, cheap or enough other works."""
    segments = [site for site in sites if site.kind is Kind.SEGMENT]
    speeds = {0.0} | {option.speed for site in segments for option in site.options[1:]}
    plans = [
        plan
        for speed in speeds
        for plan in zip(*(_options_for(site, speed) for site in sites), strict=True)
    ]
    return np.unique(np.array(plans, dtype=np.uint8), axis=0)


def _options_for(site: Site, speed: float) -> tuple[int, int, int]:
    options = site.options
    if site.kind is Kind.SEGMENT:
        highest = max(0, sum(option.speed <= speed + SAME_SPEED for option in options) - 1)
        return highest, highest, highest
    by_price = sorted(range(len(options)), key=lambda number: options[number].capital)
    enough = next((n for n in by_price if options[n].speed >= speed - SAME_SPEED), len(options) - 1)
    return 0, next((number for number in by_price if number), 0) if enough else 0, enough


def list_moves(plan: Plan, counts: Ints, donors: Plan) -> Moves:
    """Every other option of each site, and every run of sites copied from one of `donors`."""
    changes = {
        (site, site, bytes([option]))
        for site, count in enumerate(counts.tolist())
        for option in range(count)
        if option != plan[site]
    }
    runs = sorted({run for donor in donors for run in _runs_from(plan, donor)} - changes)
    ordered = sorted([*changes, *runs[:: len(runs) // MOST_RUNS + 1]])
    plans = np.tile(plan, (len(ordered), 1))
    for row, (last, first, options) in zip(plans, ordered, strict=True):
        row.data[first : last + 1] = options
    ends = np.array([change[:2] for change in ordered], dtype=np.int64).reshape(-1, 2)
    return Moves(plans, ends[:, 1].copy(), ends[:, 0].copy())


def _runs_from(plan: Plan, donor: Plan) -> Iterator[tuple[int, int, bytes]]:
    differing, options = np.flatnonzero(plan != donor).tolist(), donor.tobytes()
    for length in RUN_LENGTHS:
        for first, last in zip(differing, differing[length - 1 :], strict=False):
            yield last, first, options[first : last + 1]
