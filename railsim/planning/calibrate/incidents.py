"""Rare, large losses: how large, how many, and where."""

import math
from collections.abc import Sequence

import numpy as np

from railsim.model import Mishap
from railsim.model.units import MINUTE
from railsim.physics.forces import Floats
from railsim.planning.calibrate.places import CLEARLY, Place
from railsim.planning.calibrate.steps import EXCESS, LEAPS

USUAL_SIZES = np.array([6, 8, 11, 18]) * MINUTE
"""Assumed. They stand beside the recorded ones, so that a few of those give a sane distribution."""

BEYOND_WORST = 1.25

POOLED = 2.0
"""The whole line's rate counts as so many incidents at each place."""


def incident_sizes(leaps: Floats, worst: float, bunched: float) -> Mishap:
    """Lognormal sizes like the recorded `leaps`, of which one incident causes `bunched` on average.

    A train in trouble loses time at one place after another, which is fewer and larger incidents.
    None is much above the `worst` recorded delay: a long tail would block the line for hours.
    """
    sizes = np.concatenate([leaps, USUAL_SIZES])
    shape = math.sqrt(max(np.log(sizes).var() + math.log(bunched), 0.01))
    most = float(math.ceil(BEYOND_WORST * max(worst, sizes.max()) / MINUTE) * MINUTE)
    mean = float(round(min(sizes.mean() * bunched, most / 3)))
    return Mishap(0.0, mean, "lognorm", (round(shape, 2),), most)


def show_incidents(places: Sequence[Place], excesses: Floats, wanted: Floats) -> bool:
    """Whether the `wanted` excess is clearly more than the tails of everyday losses give."""
    everyday = excesses[:, 0]
    error = math.sqrt(2 * everyday @ [place.size for place in places])
    excess = sum(wanted[EXCESS, place.events] @ place.weights for place in places)
    return bool(excess - everyday.sum() > CLEARLY * error)


def fit_incidents(places: Sequence[Place], excesses: Floats, wanted: Floats, over: float) -> float:
    """As many as give the `wanted` excess, and more of them where more leaps were recorded.

    `excesses` has each place's total if no train met an incident there, and if all did. Other
    places have `over` too much, which these make up for. Gives what is then still over.
    """
    leaps, excess = (
        np.array([wanted[each, p.events] @ p.weights for p in places]) for each in (LEAPS, EXCESS)
    )
    leaps, exposure = leaps.clip(0), np.array([place.exposure for place in places])
    expected = exposure * [place.records for place in places]
    expected *= leaps.sum() / expected.sum()
    pattern = exposure * (leaps + POOLED) / (expected + POOLED)
    everyday, struck = excesses.T
    lacking = float(excess.sum() - everyday.sum()) - over
    rate = max(lacking, 0.0) / max(pattern @ (struck - everyday), 1e-9)
    for place, share in zip(places, (rate * pattern).clip(max=0.5).tolist(), strict=True):
        place.incidents = share
    return max(-lacking, 0.0)
