"""railtoolkit rolling stock as a train type. The files use t, m, km/h, N and per mille."""

from collections.abc import Sequence
from statistics import fmean
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from railsim.formats.sections.base import Record
from railsim.model import Diesel, InputError, Resistance, TrainType
from railsim.model.errors import did_you_mean, require
from railsim.model.units import GRAVITY, KMH, TONNE

HEAD_WIND = 15 * KMH
REFERENCE_SPEED = 100 * KMH
POWERED_ROTATION, WAGON_ROTATION = 1.09, 1.06
PASSENGER_BRAKING, FREIGHT_BRAKING = 0.375, 0.225

Real = Annotated[float, Field(strict=True, gt=-1e9, lt=1e9)]
Positive = Annotated[Real, Field(gt=0)]
NotNegative = Annotated[Real, Field(ge=0)]
VehicleType = Annotated[
    Literal["traction unit", "multiple unit", "passenger", "freight", "non-revenue"],
    BeforeValidator(lambda word: word.replace("_", " ") if isinstance(word, str) else word),
]


class Entry(Record):
    """A part of a railtoolkit file. The schemas allow keys of any name beside their own."""

    model_config = ConfigDict(coerce_numbers_to_str=True)


class _Point(Entry):
    speed: NotNegative
    force: NotNegative  # kN


class _Traction(Entry):
    rated_power: Positive | None = None  # kW
    initial_tractive_force: Positive | None = None  # kN
    tractive_effort: list[_Point] = Field(default=[])


class Vehicle(Entry):
    """One vehicle. Schema 2024.07 may group its keys under resistance, traction and brakes."""

    id: str
    vehicle_type: VehicleType
    length: Positive
    mass: Positive
    load_limit: NotNegative = 0.0
    mass_traction: NotNegative | None = None
    speed_limit: Positive | None = None
    power_type: str | None = None
    rotation_mass: Annotated[Real, Field(ge=1)] | None = None
    base_resistance: NotNegative = 0.0
    rolling_resistance: NotNegative = 0.0
    air_resistance: NotNegative = 0.0
    a_braking: Real | None = None
    tractive_effort: list[tuple[NotNegative, NotNegative]] = Field(default=[])
    traction: _Traction = Field(default_factory=_Traction)

    @model_validator(mode="before")
    @classmethod
    def _ungroup(cls, data: Any) -> Any:
        if isinstance(data, dict) and isinstance(group := data.get("resistance"), dict):
            require(
                "resistance_effort" not in group or "base_resistance" in group,
                "a resistance_effort table is not read. "
                "Give base_resistance, rolling_resistance and air_resistance.",
            )
            data = group | data
        if isinstance(data, dict) and isinstance(group := data.get("brakes"), dict):
            data = {"a_braking": group.get("deceleration")} | data
        return data

    @property
    def powered(self) -> bool:
        return self.vehicle_type in ("traction unit", "multiple unit")

    @property
    def rotation(self) -> float:
        return self.rotation_mass or (POWERED_ROTATION if self.powered else WAGON_ROTATION)

    def effort(self, top_speed: float) -> list[tuple[float, float]]:
        """Points of (km/h, N) by rising speed; one for each km/h if only a rating is given."""
        group = self.traction
        points = self.tractive_effort or [(p.speed, 1000 * p.force) for p in group.tractive_effort]
        if not points and group.rated_power and group.initial_tractive_force:
            power, most = 1000 * group.rated_power, 1000 * group.initial_tractive_force
            speeds = range(1, min(int(top_speed), 1000) + 2)
            points = [(speed, min(most, power / (speed * KMH))) for speed in speeds]
        require(
            len(dict(points)) == len(points),
            f'Vehicle "{self.id}" gives two tractive efforts at one speed. Remove one.',
        )
        return sorted(points)


class _Simplified(Entry):
    speed_limit: Positive
    length: Positive
    acceleration: Positive
    deceleration: Real


class Formation(Entry):
    """One train: the ids of its vehicles, or constant rates in their place."""

    id: str
    formation: list[str] = Field(default=[])
    loading_factor: list[Annotated[NotNegative, Field(le=1)]] = Field(default=[1.0], min_length=1)
    simplified_characteristics: _Simplified | None = None


class RollingStock(Entry):
    model_fidelity_: str = Field(default="detailed", alias="model_fidelity")
    trains: list[Formation] = Field(min_length=1)
    vehicles: list[Vehicle] = Field(default=[])

    def train_type(self, train: Formation) -> tuple[TrainType, list[str]]:
        """`train` as a train type, and those of its fields for which a default stood in."""
        simple = train.simplified_characteristics
        if simple and (self.model_fidelity_ == "simplified" or not train.formation):
            speed, braking = simple.speed_limit * KMH, abs(simple.deceleration)
            return TrainType(train.id, simple.length, speed, braking, simple.acceleration), []
        vehicles = self._vehicles(train)
        kind = _by_forces(train.id, vehicles, _loaded_masses(train, vehicles))
        return kind, [] if any(vehicle.a_braking for vehicle in vehicles) else ["braking"]

    def _vehicles(self, train: Formation) -> list[Vehicle]:
        known = {vehicle.id: vehicle for vehicle in self.vehicles}
        require(len(known) == len(self.vehicles), "Two vehicles have one id. Rename one.")
        require(train.formation, f'Train "{train.id}" has no formation. List its vehicles.')
        for name in train.formation:
            if name not in known:
                raise InputError(
                    f'Train "{train.id}" has a vehicle "{name}" that is not under "vehicles".'
                    + did_you_mean(name, known)
                )
        return [known[name] for name in train.formation]


def _loaded_masses(train: Formation, vehicles: Sequence[Vehicle]) -> list[float]:
    factors = train.loading_factor * (len(vehicles) if len(train.loading_factor) == 1 else 1)
    require(
        len(factors) == len(vehicles),
        f'Train "{train.id}" needs one loading_factor, or one for each vehicle.',
    )
    return [v.mass + factor * v.load_limit for v, factor in zip(vehicles, factors, strict=True)]


def _by_forces(name: str, vehicles: Sequence[Vehicle], loaded: Sequence[float]) -> TrainType:
    limits = [vehicle.speed_limit for vehicle in vehicles if vehicle.speed_limit]
    require(limits, f'No vehicle of train "{name}" has a speed_limit. Add one.')
    passenger = any(vehicle.vehicle_type in ("passenger", "multiple unit") for vehicle in vehicles)
    rates = [abs(vehicle.a_braking) for vehicle in vehicles if vehicle.a_braking]
    rotation = fmean([v.rotation for v in vehicles], [v.mass for v in vehicles])
    return TrainType(
        name=name,
        length=sum(vehicle.length for vehicle in vehicles),
        max_speed=min(limits) * KMH,
        braking=min(rates, default=PASSENGER_BRAKING if passenger else FREIGHT_BRAKING),
        mass=sum(loaded) * TONNE,
        rotating_mass=max(1.0, rotation),
        effort=_effort(name, vehicles, min(limits)),
        adhesion=1.0,  # the curves already allow for it
        resistance=_resistance(vehicles, loaded),
        diesel=Diesel() if any(v.power_type == "diesel" for v in vehicles) else None,
    )


def _effort(
    name: str, vehicles: Sequence[Vehicle], top_speed: float
) -> tuple[tuple[float, float], ...]:
    """The powered vehicles' curves added up, each held at its ends."""
    curves = [curve for v in vehicles if v.powered and (curve := v.effort(top_speed))]
    require(curves, f'Train "{name}" needs a traction unit or multiple unit with tractive_effort.')
    speeds = sorted({speed for curve in curves for speed, _ in curve})
    forces = np.zeros(len(speeds))
    for curve in curves:
        forces += np.interp(speeds, [speed for speed, _ in curve], [force for _, force in curve])
    return tuple((speed * KMH, float(force)) for speed, force in zip(speeds, forces, strict=True))


def _resistance(vehicles: Sequence[Vehicle], loaded: Sequence[float]) -> Resistance:
    """TrainRuns.jl's formulas for units, coaches and wagons, multiplied out into Davis terms."""
    constant, linear, square = np.eye(3)
    in_wind = np.array([HEAD_WIND**2, 2 * HEAD_WIND, 1]) / REFERENCE_SPEED**2
    terms = np.zeros(3)
    for unit in (vehicle for vehicle in vehicles if vehicle.powered):
        driven = min(unit.mass_traction or unit.mass, unit.mass)
        rolling = unit.base_resistance * driven + unit.rolling_resistance * (unit.mass - driven)
        terms += rolling * constant + unit.air_resistance * unit.mass * in_wind
    for kinds, with_speed, in_air in (
        (("passenger",), linear / REFERENCE_SPEED, in_wind),
        (("freight", "non-revenue"), 0 * linear, square / REFERENCE_SPEED**2),
    ):
        wagons = [(v, m) for v, m in zip(vehicles, loaded, strict=True) if v.vehicle_type in kinds]
        if wagons:
            terms += sum(mass for _, mass in wagons) * (
                fmean(wagon.base_resistance for wagon, _ in wagons) * constant
                + fmean(wagon.rolling_resistance for wagon, _ in wagons) * with_speed
                + fmean(wagon.air_resistance for wagon, _ in wagons) * in_air
            )
    return Resistance(*(terms * TONNE * GRAVITY / 1000).tolist())
