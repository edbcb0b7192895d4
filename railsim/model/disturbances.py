"""The released name of `railsim.model.stress`."""

from railsim.model.stress import (
    MOST_RUNS,
    Hold,
    Mishap,
    Passengers,
    Sources,
    Stress,
    TemporaryLimit,
)

__all__ = ["MOST_RUNS", "Hold", "Mishap", "Passengers", "Sources", "Stress", "TemporaryLimit"]
