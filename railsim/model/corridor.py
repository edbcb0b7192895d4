"""The track as an asset that can be upgraded."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Corridor:
    """The `[upgrade]` section of a scenario."""
