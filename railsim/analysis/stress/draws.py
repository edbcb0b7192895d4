"""The disturbances of each run.

They are drawn by run, direction, train and station, so every case meets the same ones.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from railsim.analysis.directions import trains_of
from railsim.model import Direction, InputError, Line, Timetable
from railsim.model.errors import did_you_mean, require
from railsim.model.stress import Hold, Mishap, Stress
from railsim.physics.forces import Floats
from railsim.simulation.plan import Plan
from railsim.simulation.stress import Disturbances, SlowZone

QUANTILES = 4096
"""A distribution is held as this many equally likely values, so that a run needs no SciPy."""

STREAM = 7
"""Sets these random numbers apart from the passengers', which come from the same seed."""

Seat = tuple[Direction, int]
"""A train's row among the random numbers of its direction."""


class Odds(NamedTuple):
    """A mishap ready to draw: the `share` of times that it strikes, and its `sizes`, rising."""

    share: float
    sizes: Floats

    def at(self, chances: Floats) -> Floats:
        """The size for each uniform number. The nearer to 1, the worse."""
        if not self.share:
            return np.zeros(chances.shape)
        rank = (chances - (1 - self.share)) / self.share * len(self.sizes)
        return np.where(rank >= 0, self.sizes[rank.clip(0, len(self.sizes) - 1).astype(int)], 0.0)


def tabulate(key: str, mishap: Mishap) -> Odds:
    """The odds of the mishap at `stress.<key>`, scaled to exactly its mean."""
    if not mishap or mishap.distribution == "fixed":
        return Odds(mishap.share, np.array([mishap.mean]))
    from scipy import stats

    name, where = mishap.distribution, f"stress.{key}"
    family = getattr(stats, name, None)
    if not isinstance(family, stats.rv_continuous):
        known = [n for n, each in vars(stats).items() if isinstance(each, stats.rv_continuous)]
        hint = did_you_mean(name, known) or " Try expon, gamma, lognorm, weibull_min or fixed."
        raise InputError(f'{where}: scipy.stats has no continuous distribution "{name}".{hint}')
    wanted = f"shape = [{family.shapes}]" if family.numargs else "no shape"
    require(len(mishap.shape) == family.numargs, f'{where}: "{name}" takes {wanted}.')
    with np.errstate(all="ignore"):
        sizes = family.ppf((np.arange(QUANTILES) + 0.5) / QUANTILES, *mishap.shape)
    require(
        np.isfinite(sizes).all() and sizes.any(), f'{where}: that shape is not valid for "{name}".'
    )
    require(
        sizes.min() >= 0,
        f'{where}: "{name}" takes values below zero. Try halfnorm, gamma or lognorm.',
    )
    return Odds(mishap.share, sizes * (mishap.mean / sizes.mean()))


def seat_trains(line: Line, timetables: Sequence[Timetable]) -> list[dict[str, Seat]]:
    """For each timetable, its trains' seats by name.

    A train that is named like one of the first timetable shares its seat. The others take the
    seats that are left in their direction, in order of departure.
    """
    seated: list[dict[str, Seat]] = []
    for timetable in timetables:
        seats: dict[str, Seat] = {}
        for way in Direction:
            names = [train.name for train in trains_of(timetable, line, way)]
            known = {n: s for n, s in (seated[0] if seated else {}).items() if s[0] is way}
            taken = {known[name] for name in names if name in known}
            free = (seat for n in range(len(names)) if (seat := (way, n)) not in taken)
            seats |= {name: known.get(name) or next(free) for name in names}
        seated.append(seats)
    return seated


def seat_holds(
    holds: Sequence[Hold], timetables: Sequence[Timetable], seated: Sequence[dict[str, Seat]]
) -> list[list[Hold]]:
    """For each timetable, the holds of the trains that sit where the first one's do."""
    found: list[list[Hold]] = [[] for _ in timetables]
    for hold in holds:
        try:
            seat = seated[0][timetables[0].train(hold.train).name]
        except InputError as error:
            raise InputError(f"A hold names no train: {error}") from None
        for ours, timetable, seats in zip(found, timetables, seated, strict=True):
            name = next((name for name in seats if seats[name] == seat), None)
            require(name, f'The compared timetable has no train to hold for "{hold.train}".')
            stops = timetable.train(str(name)).stops
            require(
                hold.station in stops[:-1],
                f'Train "{name}" cannot be held at {hold.station}, since it '
                f"{'ends' if hold.station == stops[-1] else 'does not call'} there. "
                "Choose a station that it leaves from.",
            )
            ours.append(Hold(str(name), hold.station, hold.duration))
    return found


def draw_disturbances(
    plan: Plan,
    seats: dict[str, Seat],
    odds: Sequence[Odds],
    holds: Sequence[Hold],
    seed: Sequence[int],
) -> Disturbances:
    """What goes wrong in one run. `odds` are those of late starts, dwells and slow running."""
    stations = len(plan.railway.scenario.line.stations)
    late, overruns, slowness = {}, {}, {}
    for part in plan.directions:
        rows = [seats[train.name][1] for train in part.trains]
        key = STREAM, list(Direction).index(part.direction)
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
        chances = rng.random((max(rows, default=-1) + 1, len(odds), stations))
        starts, dwells, legs = (each.at(chances[:, n]) for n, each in enumerate(odds))
        for train, row in zip(part.trains, rows, strict=True):
            late[train.name] = [float(starts[row, 0])] + [0.0] * (len(train.stops) - 1)
            overruns[train.name] = dwells[row, train.stops].tolist()
            slowness[train.name] = (1 + legs[row, train.stops]).tolist()
    stops = {train.name: train.train.stops for train in plan.trains} if holds else {}
    for hold in holds:
        late[hold.train][stops[hold.train].index(hold.station)] += hold.duration
    return Disturbances(overruns, late, slowness, *_incidents(plan.railway.scenario.stress))


def _incidents(stress: Stress) -> tuple[list[SlowZone], float]:
    """The scripted speed limits, and the factor on demand."""
    if not stress.scripted:
        return [], 1.0
    always = (-math.inf, math.inf)
    zones = [SlowZone(each.limit, *(each.window or always)) for each in stress.speed_limits]
    return zones, 1 + stress.demand_change
