"""A score taken apart: by kind of time and by origin and destination."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from railsim.model.units import HOUR
from railsim.physics.forces import Floats


@dataclass(frozen=True, eq=False)
class Evaluation:
    """What one plan costs. Every table is `[origin, destination]`, by station row.

    `seconds` holds the passenger-seconds of each kind (`ride`, `wait`, ...) that the `carried`
    trips spend, and `weights` what a second of each kind counts for. An `unserved` trip costs
    `unserved_penalty` seconds. `extra_hours` are the parts that fall on no one trip. `calls`
    counts the trains that call at each station.
    """

    calls: Floats
    carried: Floats
    unserved: Floats
    seconds: dict[str, Floats]
    weights: dict[str, float]
    unserved_penalty: float
    extra_hours: dict[str, float] = field(default_factory=dict)

    def hours(self, kind: str) -> float:
        """The passenger-hours of one kind, before weighting."""
        return float(self.seconds[kind].sum()) / HOUR if kind in self.seconds else 0.0

    @property
    def parts(self) -> dict[str, float]:
        """The weighted hours of each part. They add up to `total_hours`."""
        weighted = {kind: self.weights[kind] * self.hours(kind) for kind in self.seconds}
        stranded = self.unserved_trips * self.unserved_penalty / HOUR
        return weighted | {"unserved": stranded} | self.extra_hours

    @property
    def total_hours(self) -> float:
        return sum(self.parts.values())

    @property
    def passenger_hours(self) -> float:
        """The weighted time of the trips that are carried."""
        return sum(self.weights[kind] * self.hours(kind) for kind in self.seconds)

    @property
    def penalty_hours(self) -> float:
        """What conflicts and unserved trips add to the score."""
        return self.parts["unserved"] + self.parts.get("conflict", 0.0)

    @property
    def unserved_trips(self) -> float:
        return float(self.unserved.sum())

    @property
    def demand(self) -> Floats:
        return self.carried + self.unserved

    def per_trip(self, only: str | None = None) -> Floats:
        """The weighted seconds of a pair's mean carried trip; NaN where nobody is carried."""
        kinds = [only] if only else self.seconds
        total = sum(self.weights[kind] * self.seconds[kind] for kind in kinds)
        blank = np.full_like(self.carried, np.nan)
        return np.divide(total, self.carried, out=blank, where=self.carried > 0)

    def with_extra(self, part: str, hours: float) -> "Evaluation":
        return replace(self, extra_hours=self.extra_hours | {part: hours})

    def joined(self, other: "Evaluation") -> "Evaluation":
        """These trips together with those of `other`, which go the other way."""
        return replace(
            self,
            calls=self.calls + other.calls,
            carried=self.carried + other.carried,
            unserved=self.unserved + other.unserved,
            seconds={kind: table + other.seconds[kind] for kind, table in self.seconds.items()},
        )

    def summary(self) -> dict[str, Any]:
        """The total, its parts, and the passenger-hours before weighting, as JSON values."""
        return {
            "total_hours": self.total_hours,
            **{f"{part}_hours": hours for part, hours in self.parts.items()},
            "passenger_hours": self.passenger_hours,
            "trips": float(self.demand.sum()),
            "unserved": self.unserved_trips,
            "unweighted": {f"{kind}_hours": self.hours(kind) for kind in self.seconds},
        }
