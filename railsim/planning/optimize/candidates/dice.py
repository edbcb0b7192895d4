"""Random numbers for compiled code that allocates nothing, and so cannot take those of NumPy."""

import numpy as np
from numpy.typing import NDArray

from railsim.physics.compiled import inlined

Dice = NDArray[np.uint64]
"""One number: the state of the generator."""


@inlined
def uniform(dice: Dice) -> float:
    """From 0 to below 1, by SplitMix64."""
    dice[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = dice[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) / 2.0**53


@inlined
def below(dice: Dice, count: int) -> int:
    return int(uniform(dice) * count)


@inlined
def sign(dice: Dice) -> int:
    return 1 if uniform(dice) < 0.5 else -1


@inlined
def on_grid(dice: Dice, seconds: float, grid: int) -> int:
    """`seconds` as whole steps of `grid`, rounded up or down so that it is right on average."""
    return int(np.floor(seconds / grid + uniform(dice))) * grid
