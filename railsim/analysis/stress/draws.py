"""The disturbances of each run.

They are drawn by run, direction, train and station, so every case meets the same ones.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from railsim.analysis.directions import trains_of
from railsim.analysis.stress.places import local_losses
from railsim.analysis.stress.schedule import Schedule
from railsim.model import Direction, InputError, Line, Timetable
from railsim.model.errors import did_you_mean, require
from railsim.model.records import ARRIVAL, DEPARTURE
from railsim.model.stress import Hold, Mishap, Stage, Stress
from railsim.physics.forces import Floats
from railsim.simulation.stress import Disturbances, SlowZone

QUANTILES = 4096
"""A distribution is held as this many equally likely values, so that a run needs no SciPy."""

STREAM, INCIDENT_STREAM, DAY_STREAM = 7, 8, 9
"""Set these random numbers apart from the passengers', which come from the same seed."""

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
    if not mishap.mean or mishap.distribution == "fixed":
        return Odds(mishap.share, np.array([mishap.mean]))
    ranks = (np.arange(QUANTILES) + 0.5) / QUANTILES
    if mishap.distribution == "expon" and not mishap.shape:  # spares the import of SciPy
        sizes = -np.log1p(-ranks)
    else:
        sizes = _quantiles(key, mishap, ranks)
    if mishap.most is None:
        return Odds(mishap.share, sizes * (mishap.mean / sizes.mean()))
    capped = np.arange(QUANTILES)  # the right scale is the greatest that any number of these gives
    scales = (mishap.mean * QUANTILES - mishap.most * capped) / sizes.cumsum()[::-1].clip(1e-300)
    return Odds(mishap.share, (sizes * scales.max()).clip(max=mishap.most))


def odds_of(stress: Stress) -> dict[str, Odds]:
    """By the keys of the mishaps. Places have their own share of incidents, and need the sizes."""
    needed = {"incidents"} if stress.places else set()
    return {
        key: tabulate(key, mishap if stress.random and (mishap or key in needed) else Mishap(0, 0))
        for key, mishap in stress.mishaps.items()
    }


def _quantiles(key: str, mishap: Mishap, ranks: Floats) -> Floats:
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
        sizes = family.ppf(ranks, *mishap.shape)
    require(
        np.isfinite(sizes).all() and sizes.any(), f'{where}: that shape is not valid for "{name}".'
    )
    require(
        sizes.min() >= 0,
        f'{where}: "{name}" takes values below zero. Try halfnorm, gamma or lognorm.',
    )
    return sizes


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


class Drawn(NamedTuple):
    """The seconds that one run's disturbances add, as laid out in a `Schedule`.

    `added` lengthens each call's leg and dwell, and `holds` keeps it once it is ready to leave.
    """

    added: Floats
    holds: Floats


class Dice:
    """Draws what goes wrong in the runs of one plan. `odds` are by the keys of the mishaps."""

    def __init__(
        self,
        schedule: Schedule,
        seats: Mapping[str, Seat],
        odds: Mapping[str, Odds],
        holds: Sequence[Hold],
    ) -> None:
        self._schedule, self._odds, self._stress = schedule, odds, schedule.scenario.stress
        trains, stations = schedule.plan.trains, len(schedule.scenario.line.stations)
        row = np.array([seats[train.name][1] for train in trains])[schedule.train]
        rows = [int(row[schedule.side == side].max(initial=-1)) + 1 for side in (0, 1)]
        self._sizes = [count * len(Stage) * stations for count in rows]
        start = schedule.side * self._sizes[0] + row * len(Stage) * stations
        self._numbers = (start + schedule.stop)[:, np.newaxis] + [2 * stations, stations]
        self._numbers[schedule.first, DEPARTURE] = start[schedule.first]
        self._open = np.ones((len(schedule), 2), np.bool_)
        self._open[schedule.first, ARRIVAL] = self._open[schedule.last, DEPARTURE] = False
        losses, extras = local_losses(schedule), self._stress.extras
        self._local = ~np.isnan(losses[..., 0]) & self._stress.random
        self._always, self._share, self._mean, incidents = losses[self._local].T
        self._incidents = np.where(self._open, extras.incidents.share, 0.0)
        self._incidents[self._local] = incidents
        self._incidents *= self._stress.random
        self._used = schedule.margins * extras.margin_used * self._stress.random
        self._holds = np.zeros(len(schedule))
        numbered = {train.name: number for number, train in enumerate(trains)}
        for hold in holds:
            number = numbered[hold.train]
            call = trains[number].train.stops.index(hold.station)
            self._holds[schedule.first[number] + call] += hold.duration

    @property
    def varies(self) -> bool:
        general = (each.share and each.sizes.any() for each in self._odds.values())
        return any(general) or bool((self._share * self._mean).any() or self._incidents.any())

    def draw(self, seed: Sequence[int]) -> Drawn:
        schedule, odds = self._schedule, self._odds
        day, chances, first = self._day(seed), self._chances(seed, STREAM), schedule.first
        slow = odds["slow_running"].at(chances[:, ARRIVAL]) * schedule.least[:, ARRIVAL]
        added = np.column_stack([slow, odds["dwell_overrun"].at(chances[:, DEPARTURE])])
        added[first, DEPARTURE] = odds["late_start"].at(chances[first, DEPARTURE])
        added *= day * self._open
        added[:, ARRIVAL] += self._used
        if len(self._share):
            beyond = np.log(np.maximum(self._share / (1 - chances[self._local]), 1))
            added[self._local] = self._always + day * self._mean * beyond
        if self._incidents.any():
            chances, shares = self._chances(seed, INCIDENT_STREAM), day * self._incidents
            struck, sizes = chances < shares, odds["incidents"].sizes
            added[struck] += sizes[(chances[struck] / shares[struck] * len(sizes)).astype(int)]
        holds = self._holds.copy()
        holds[first] += added[first, DEPARTURE]
        added[first, DEPARTURE] = 0.0
        return Drawn(added, holds)

    def disturbances(self, drawn: Drawn) -> Disturbances:
        schedule = self._schedule
        slowness = 1 + drawn.added[:, ARRIVAL] / np.maximum(schedule.least[:, ARRIVAL], 1e-9)
        by_train = map(schedule.by_name, (drawn.added[:, DEPARTURE], drawn.holds, slowness))
        overruns, holds, slow = by_train
        in_order = not (self._stress.places or self._incidents.any())
        return Disturbances(overruns, holds, slow, *_scripted(self._stress), in_order)

    def _chances(self, seed: Sequence[int], stream: int) -> Floats:
        """A uniform number for each leg, start and dwell, by its train's seat and its station."""
        sides = (_generator(seed, stream, side).random(n) for side, n in enumerate(self._sizes))
        return np.concatenate(list(sides))[self._numbers]

    def _day(self, seed: Sequence[int]) -> float:
        if not (spread := self._stress.extras.day_spread):
            return 1.0
        return float(day_factors(spread, _generator(seed, DAY_STREAM).standard_normal(1))[0])


def day_factors(spread: float, normals: Floats) -> Floats:
    """Lognormal numbers with a mean of 1 and a standard deviation of `spread`."""
    variance = math.log1p(spread**2)
    return np.exp(math.sqrt(variance) * normals - variance / 2)


def _generator(seed: Sequence[int], *key: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def _scripted(stress: Stress) -> tuple[list[SlowZone], float]:
    """The scripted speed limits, and the factor on demand."""
    if not stress.scripted:
        return [], 1.0
    always = (-math.inf, math.inf)
    zones = [SlowZone(each.limit, *(each.window or always)) for each in stress.speed_limits]
    return zones, 1 + stress.demand_change
