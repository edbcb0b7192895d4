"""Settings of the analytic objectives."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Scoring:
    """The `[scoring]` section of a scenario."""
