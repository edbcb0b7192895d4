"""What may go wrong in a stress test."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Stress:
    """The `[stress]` section of a scenario."""
