"""The forces on a train: `m·ξ·dv/dt = F(v) − R(v) − grade − curve`."""

import math
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from railsim.model import TrainType
from railsim.model.units import GRAVITY
from railsim.physics.compiled import compiled

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Indices = NDArray[np.uint32]
"""Unsigned, so that compiled code need not check for an index counted from the end."""
Amount = TypeVar("Amount", float, Floats)


class Dynamics(NamedTuple):
    """A train type as the kernels read it. `acceleration` is 0 for one moved by forces."""

    acceleration: float
    braking: float
    weight: float  # N
    inertia: float  # kg, rotating parts included
    power: float  # W at the rail
    max_effort: float  # N
    effort_speeds: Floats
    effort_forces: Floats
    davis_a: float
    davis_b: float
    davis_c: float


def dynamics(kind: TrainType) -> Dynamics:
    grip = kind.adhesion * (kind.adhesive_mass or kind.moving_mass) * GRAVITY
    return Dynamics(
        acceleration=float(kind.acceleration or 0.0),
        braking=float(kind.braking),
        weight=float(kind.moving_mass * GRAVITY),
        inertia=float(kind.moving_mass * kind.rotating_mass),
        power=float(kind.power * kind.efficiency if kind.power else math.inf),
        max_effort=float(min(kind.max_effort or math.inf, grip)),
        effort_speeds=np.array([speed for speed, _ in kind.effort], dtype=np.float64),
        effort_forces=np.array([force for _, force in kind.effort], dtype=np.float64),
        davis_a=float(kind.resistance.a),
        davis_b=float(kind.resistance.b),
        davis_c=float(kind.resistance.c),
    )


def fuel(kind: TrainType, work: Amount, seconds: Amount) -> Amount:
    """Cubic metres of diesel for `work` joules at the rail over a run; 0 for other trains."""
    if kind.diesel is None:
        return work * 0.0
    return kind.diesel.per_joule * work / kind.efficiency + kind.diesel.idle * seconds


@compiled
def locate(bounds: Floats, value: float) -> int:
    """The interval of the rising `bounds` that holds `value`; the first or last if none does."""
    low, high = 0, len(bounds) - 1
    while high - low > 1:
        middle = (low + high) // 2
        if bounds[middle] <= value:
            low = middle
        else:
            high = middle
    return low


@compiled
def tractive_effort(train: Dynamics, speed: float) -> float:
    """The least of the adhesion limit, power over speed, and the effort curve (ends held)."""
    force = min(train.max_effort, train.power / max(speed, 1e-9))
    speeds, forces = train.effort_speeds, train.effort_forces
    if len(speeds) == 0:
        return force
    if speed <= speeds[0]:
        return min(force, forces[0])
    if speed >= speeds[-1]:
        return min(force, forces[-1])
    at = locate(speeds, speed)
    share = (speed - speeds[at]) / (speeds[at + 1] - speeds[at])
    return min(force, forces[at] + share * (forces[at + 1] - forces[at]))


@compiled
def resistance(train: Dynamics, speed: float, drag: float) -> float:
    """Davis resistance, plus the track's `drag` (grade and curve) as a share of the weight."""
    return train.davis_a + (train.davis_b + train.davis_c * speed) * speed + train.weight * drag


@compiled
def full_power(train: Dynamics, speed: float, drag: float) -> float:
    """The acceleration with the throttle open."""
    if train.acceleration > 0:
        return train.acceleration
    return (tractive_effort(train, speed) - resistance(train, speed, drag)) / train.inertia
