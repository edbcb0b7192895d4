"""Rare, large losses: how large, how many, and where."""

import math
from collections.abc import Sequence

import numpy as np

from railsim.model import Mishap
from railsim.model.units import DAY, MINUTE
from railsim.physics.forces import Floats
from railsim.planning.calibrate.places import Place
from railsim.planning.calibrate.steps import EXCESS, LEAPS

USUAL_SIZES = np.array([6, 8, 11, 18]) * MINUTE
"""Assumed. They stand beside the recorded ones, so that a few of those give a sane distribution."""

POOLED = 2.0
"""The whole line's rate counts as so many incidents at each place."""


def incident_sizes(leaps: Floats, bunched: float) -> Mishap:
    """Lognormal sizes like the recorded `leaps`, of which one incident causes `bunched` on average.

    A train in trouble loses time at one place after another, which is fewer and larger incidents.
    """
    sizes = np.concatenate([leaps, USUAL_SIZES])
    shape = math.sqrt(max(np.log(sizes).var() + math.log(bunched), 0.01))
    return Mishap(
        0.0, min(float(round(sizes.mean() * bunched)), DAY), "lognorm", (round(shape, 2),)
    )


def fit_incidents(places: Sequence[Place], excesses: Floats, wanted: Floats) -> None:
    """As many as give the `wanted` excess, and more of them where more leaps were recorded.

    `excesses` has each place's total if no train met an incident there, and if all did.
    """
    leaps, excess = (
        np.array([wanted[each, p.events] @ p.weights for p in places]) for each in (LEAPS, EXCESS)
    )
    leaps, exposure = leaps.clip(0), np.array([place.exposure for place in places])
    expected = exposure * [place.records for place in places]
    expected *= leaps.sum() / expected.sum()
    pattern = exposure * (leaps + POOLED) / (expected + POOLED)
    everyday, struck = excesses.T
    rate = max(excess.sum() - everyday.sum(), 0.0) / max(pattern @ (struck - everyday), 1e-9)
    for place, share in zip(places, (rate * pattern).clip(max=0.5).tolist(), strict=True):
        place.incidents = share
