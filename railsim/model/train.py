"""Rolling stock."""

import math
from dataclasses import dataclass
from itertools import pairwise

from railsim.model.errors import require
from railsim.model.units import GALLON, HORSEPOWER, HOUR

ASSUMED_MASS_PER_METRE = 2500.0
"""Kilograms per metre of a train given no mass. Only its energy depends on this."""


@dataclass(frozen=True)
class Resistance:
    """Davis running resistance of the whole train, in newtons: `a + b·v + c·v²`, v in m/s."""

    a: float = 0.0
    b: float = 0.0
    c: float = 0.0

    def __post_init__(self) -> None:
        require(min(self.a, self.b, self.c) >= 0, "Resistance terms cannot be negative.")


@dataclass(frozen=True)
class Diesel:
    """Fuel in m³: `per_joule` at the engine, plus `idle` for every second of the run."""

    per_joule: float = 0.048 * GALLON / (HORSEPOWER * HOUR)
    idle: float = 5.5 * (GALLON / HOUR)


@dataclass(frozen=True)
class TrainType:
    """A kind of train, moved either by a constant `acceleration` or by forces.

    With forces, tractive effort is the least of those given among: the `effort` curve of
    (speed, force) points, `efficiency × power / speed`, `max_effort`, and `adhesion` times the
    weight of `adhesive_mass`. `power` is the engine's, and `efficiency` the share of it that
    reaches the rail. `braking` is the service rate, held on any grade. `capacity` is unlimited
    if it is not given.
    """

    name: str
    length: float
    max_speed: float
    braking: float
    acceleration: float | None = None
    capacity: float = math.inf
    mass: float | None = None
    rotating_mass: float = 1.06
    power: float | None = None
    efficiency: float = 1.0
    max_effort: float | None = None
    effort: tuple[tuple[float, float], ...] = ()
    adhesion: float = 0.25
    adhesive_mass: float | None = None
    resistance: Resistance = Resistance()
    diesel: Diesel | None = None

    def __post_init__(self) -> None:
        train = f'Train type "{self.name}"'
        for name in (
            *("length", "max_speed", "braking", "acceleration", "mass", "power"),
            *("max_effort", "adhesion", "adhesive_mass"),
        ):
            value = getattr(self, name)
            require(value is None or 0 < value < math.inf, f"{train}: {name} must be above zero.")
        require(self.capacity >= 1, f"{train}: capacity must be at least 1.")
        require(self.rotating_mass >= 1, f"{train}: rotating_mass is a factor of 1 or more.")
        require(0 < self.efficiency <= 1, f"{train}: efficiency must be above 0 and at most 100 %.")
        powered = bool(self.power or self.effort or self.max_effort)
        require(
            powered != (self.acceleration is not None),
            f"{train} needs either acceleration, or a mass with power or tractive effort.",
        )
        require(not powered or self.mass, f"{train} has power or tractive effort but no mass.")
        require(
            all(slow[0] < fast[0] for slow, fast in pairwise(self.effort))
            and all(speed >= 0 and force >= 0 for speed, force in self.effort),
            f"{train}: the effort curve needs rising speeds and no negative value.",
        )

    @property
    def moving_mass(self) -> float:
        return self.mass or self.length * ASSUMED_MASS_PER_METRE
