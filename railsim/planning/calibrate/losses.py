"""The losses at each place that make trains, each alone on the line, run as late as is wanted.

Many days of every train are taken down the line together. At each place the average loss is solved
for that gives the wanted growth of delay, and its size for the wanted spread. Slack needs no
correction, since the trains meet it here just as they did in the records.

Real losses are not independent from place to place, as these are. So three factors for the whole
line then fit the distribution of final delay: on the sizes of everyday losses, on those of
incidents and, as far as those two cannot give the share on time, on the mean itself.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.optimize import lsq_linear

from railsim.analysis.stress.draws import day_factors, tabulate
from railsim.analysis.stress.schedule import Schedule
from railsim.model import Stage, Stress
from railsim.physics.forces import Floats
from railsim.planning.calibrate.incidents import fit_incidents, incident_sizes, show_incidents
from railsim.planning.calibrate.passage import Passage
from railsim.planning.calibrate.places import Place, most_lost, odd_hours, places_of, pooled
from railsim.planning.calibrate.steps import (
    EXCESS,
    GROWTH,
    INCIDENT,
    LIMITS,
    SPREAD,
    Events,
    badness,
    punctuality,
    relative_variance,
)

TRIALS = 300_000
"""About so many events are drawn, as `DAYS` allows."""
DAYS = 40, 600

POOLED_RECORDS = 3.0
"""The whole line's average loss counts as so many records at each place."""
SIZE_RANGE = 0.5
"""How much the logarithm of a size is expected to vary between places."""

SMALLEST = 2.0
FACTORS = np.log([[0.25, 1.0, 0.88], [2.0, 4.0, 1.12]])
FACTOR_RANGES = np.array([SIZE_RANGE, SIZE_RANGE, 0.04])
"""The least and the greatest factors, and how much their logarithms are expected to vary."""
MODEL_ERRORS = np.append(np.full(len(LIMITS), 0.02), 0.004)
"""How far each figure of `punctuality` may be out, beside the chance in the records."""
NUDGE = 0.3
"""The change in the logarithm of a size by which its effect is measured."""
EXPLORING = 3
"""So many fits measure that for the factors. Later ones reuse it and take half steps, to settle."""


class KnockOn(NamedTuple):
    """What trains add to each other's `steps`, by statistic and event, and to their `punctuality`.

    `bunching` is how many times they multiply the relative variance between days.
    """

    steps: Floats | float = 0.0
    punctuality: Floats | float = 0.0
    bunching: float = 1.0


class Losses:
    """Fitted to `recorded` delays, by day and event, which are good to `step` seconds."""

    def __init__(self, schedule: Schedule, recorded: Floats, step: float, seed: int) -> None:
        self.schedule, self.events = schedule, Events.of(schedule)
        self._recorded = self.events.statistics(recorded)
        self.weights = (~np.isnan(self._recorded[GROWTH])).sum(axis=0).astype(np.float64)
        self._means = np.nansum(self._recorded, axis=1, dtype=np.float64) / self.weights.clip(1)
        self._bad_days = badness(recorded, self.weights)
        self._punctuality = punctuality(schedule, recorded, self.weights, step)
        steps = self.events.steps(recorded)
        self._sizes = partial(incident_sizes, steps[steps > INCIDENT], np.nanmax(recorded))
        self.places = places_of(schedule, self.weights)
        for place in self.places:
            at = place.events
            spent = steps[:, at].clip(max=INCIDENT) + self.events.slack[at]
            place.noise = float(np.nanvar(self._recorded[SPREAD][:, at])) if place.records else 0.0
            place.most = most_lost(recorded[:, at - 1], spent, place.stage) + step / 2
        self._stages = {each: [p for p in self.places if p.stage is each] for each in Stage}
        self._usual: dict[Stage, tuple[float, float]] = {}
        self._factors, self._day_spread = np.zeros(3), 0.0
        self._struck: dict[Stage, bool] = {}
        self._fits, self._slopes = 0, np.empty(0)
        rng, days = np.random.default_rng(seed), int(np.clip(TRIALS / len(self.weights), *DAYS))
        ranks = np.tile(np.arange(days), (len(self.weights), 1))
        self._luck = -np.log1p(-(rng.permuted(ranks, axis=1) + rng.random(ranks.shape)) / days)
        self._fate, self._gravity = rng.random((2, *ranks.shape))
        self._normals = special.ndtri((np.arange(days) + 0.5) / days)

    @property
    def level(self) -> float:
        """The factor on the recorded mean delay."""
        return math.exp(self._factors[2])

    def stress(self, stress: Stress) -> Stress:
        """`stress` with these losses. Its general mishaps serve places that have no records."""
        known = [place for place in self.places if place.records]
        incidents = sum(p.incidents * p.records for p in known) / sum(p.records for p in known)
        sizes = self._sizes(math.exp(self._factors[1]))
        return replace(
            stress,
            late_start=pooled(self._stages[Stage.START]),
            dwell_overrun=pooled(self._stages[Stage.DWELL]),
            slow_running=pooled(self._stages[Stage.LEG]),
            places=tuple(row for place in known for row in place.rows()),
            incidents=replace(sizes, share=round(incidents, 5)),
            day_spread=round(self._day_spread, 2),
            margin_used=0.0,
        )

    def fit(self, knock_on: KnockOn, sweeps: int = 1) -> None:
        """Come nearer to the losses that, with `knock_on`, give the records."""

        def sweep(factors: Floats, resize: bool = False) -> Floats:
            wanted = self._means.copy()
            wanted[[GROWTH, EXCESS]] *= math.exp(factors[2])
            return self._sweep(wanted - knock_on.steps, factors, resize)

        for _ in range(sweeps):
            delays = sweep(self._factors * [0, 1, 1], resize=True)
        self._fit_day_spread(badness(delays, self.weights), knock_on.bunching)
        shares = self._punctuality - knock_on.punctuality
        trains = max(self.weights[2 * self.schedule.last].sum(), 1)
        error = np.sqrt(self._punctuality * (1 - self._punctuality) / trains + MODEL_ERRORS**2)

        def misfit(factors: Floats) -> Floats:
            sweep(factors)  # for the number of incidents, which the next one uses
            drawn = punctuality(self.schedule, sweep(factors), self.weights)
            return np.append((drawn - shares) / error, factors / FACTOR_RANGES)

        now, self._fits = misfit(self._factors), self._fits + 1
        if self._fits <= EXPLORING:
            nudges = np.diag([NUDGE, NUDGE, -NUDGE / 3])
            nudged = [misfit(self._factors + each) for each in nudges]
            self._slopes = np.transpose(nudged - now) / nudges.diagonal()
            self._slopes[: len(LIMITS), 2] = 0.0  # the mean gives way only to the share on time
        room = (FACTORS - self._factors).clip(-0.7, 0.7)
        step = lsq_linear(self._slopes, -now, tuple(room)).x
        self._factors += step if self._fits <= EXPLORING else step / 2
        misfit(self._factors)

    def _sweep(self, wanted: Floats, factors: Floats, resize: bool = False) -> Floats:
        """Fit each place in turn. Gives the delays, by day and event.

        What a place cannot give of its wanted growth, its trains owe at the next.
        """
        events, days = self.events, day_factors(self._day_spread, self._normals)
        sizes = tabulate("incidents", self._sizes(math.exp(factors[1]))).sizes
        late, delay, step = np.zeros((3, *self._luck.shape))
        owed, suggested, excesses = np.zeros(len(self.schedule.first)), {}, {}
        for place in self.places:
            at, trains = place.events, self.schedule.train[place.events // 2]
            before = delay[at - 1], step[at - 1], late[at - 1] - events.slack[at, np.newaxis]
            calm = Passage(*before, self._luck[at], events.behind[at, np.newaxis], days)
            incident = sizes[(self._gravity[at] * len(sizes)).astype(int)]
            struck = self._fate[at] < place.incidents * days
            passage = calm._replace(lateness=calm.lateness + struck * incident)
            growth = wanted[GROWTH, at] + owed[trains]
            if place.records:
                if resize:
                    suggested[place] = self._fit_size(place, passage, growth, wanted[SPREAD, at])
                place.size = place.own_size * math.exp(factors[0])
                self._fit_averages(place, passage, growth, resize)
                cases = calm, calm._replace(lateness=calm.lateness + incident)
                excesses[place] = [
                    c.excess(place.average, place.size) @ place.weights for c in cases
                ]
            averages = place.averages
            for average in {place.average, *place.exceptions.values()}:
                ours = averages == average
                late[at[ours]] = passage.part(ours).late(average, place.size)
            steps = passage.steps(late[at])
            delay[at], step[at] = delay[at - 1] + steps, steps.clip(-INCIDENT, INCIDENT)
            if place.records:
                unmet = growth - np.minimum(steps, INCIDENT).mean(axis=1)
                owed[trains] = unmet @ place.weights / place.records
        over = 0.0
        for stage, places in self._stages.items():
            if known := [place for place in places if place.records]:
                theirs = np.array([excesses[place] for place in known])
                if resize:
                    self._pool(stage, known, np.array([suggested[place] for place in known]))
                    self._struck[stage] = show_incidents(known, theirs, wanted)
                over = fit_incidents(known, theirs, wanted * self._struck[stage], over)
                over *= self._struck[stage]
        return delay.T

    def _fit_size(
        self, place: Place, passage: Passage, growth: Floats, spread: Floats
    ) -> tuple[float, float]:
        """A Newton step, drawn toward the line's usual size as far as the records leave it open.

        Gives the logarithm of the size that this place alone suggests, and its precision.
        """
        weights, scale = place.weights / place.records, math.log(place.exposure) / 2
        now, then = (
            passage.spread(passage.solve(growth, size, weights, place.average), size) @ weights
            for size in (place.own_size, place.own_size * math.exp(NUDGE))
        )
        slope, current = max(float(then - now), 1e-6) / NUDGE, math.log(place.own_size) - scale
        noise = (place.noise + 1) / place.records
        precision = slope**2 / (noise + (0.1 * slope) ** 2)
        own = current + float(np.clip((spread @ weights - now) / slope, -1.5, 1.5))
        usual = self._usual.get(place.stage, (0.0, current))[1]
        best = (own * precision + usual / SIZE_RANGE**2) / (precision + 1 / SIZE_RANGE**2)
        size = math.exp(current + np.clip(best - current, -0.6, 0.6) + scale)
        place.own_size = min(max(size, SMALLEST), INCIDENT)
        return own, precision

    def _fit_averages(self, place: Place, passage: Passage, growth: Floats, anew: bool) -> None:
        """With `anew`, look again for the parts of the day that differ."""
        weights, size = place.weights, place.size

        def solve(ours: np.ndarray) -> float:
            part, near = passage.part(ours), place.averages[ours][0]
            return min(part.solve(growth[ours], size, weights[ours], near), place.most)

        parts, seen = list(place.exceptions), weights > 0
        if anew:
            unmet = growth - passage.growth(solve(seen), size)
            parts = odd_hours(place, unmet, self._recorded[GROWTH][:, place.events])
        place.exceptions = {part: solve(seen & (place.hours == part)) for part in parts}
        average = solve(seen & ~np.isin(place.hours, parts) if parts else seen)
        usual = self._usual.get(place.stage, (average / place.exposure,))[0] * place.exposure
        place.average = usual + (average - usual) * place.records / (place.records + POOLED_RECORDS)

    def _pool(self, stage: Stage, places: Sequence[Place], sizes: Floats) -> None:
        total = sum(float(place.averages @ place.weights) for place in places)
        average = total / sum(place.records * place.exposure for place in places)
        say = 1 / (1 / (sizes[:, 1] + 1e-9) + SIZE_RANGE**2)
        now = np.mean([math.log(place.own_size / place.exposure**0.5) for place in places])
        self._usual[stage] = average, float((sizes[:, 0] @ say + now) / (say.sum() + 1))

    def _fit_day_spread(self, drawn: Floats, bunching: float) -> None:
        """Days get a factor only if they differ more than chance makes them nine times in ten."""
        count, seen = len(self._bad_days), relative_variance(self._bad_days) / bunching
        days, slope = day_factors(self._day_spread, self._normals), 1.5
        if self._day_spread and drawn.any():
            slope = max(np.polyfit(days, drawn / drawn.mean(), 1)[0], 0.5)
        chance = max(relative_variance(drawn) - slope**2 * days.var(), 0.0)
        clear = count > 2 and seen > chance * special.chdtri(count - 1, 0.1) / (count - 1)
        self._day_spread = min(math.sqrt(seen - chance) / slope, 1.0) if clear else 0.0
