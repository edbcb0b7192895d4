"""What every long study takes alike: a seed, a time limit, and someone to tell how far it is."""

import math
from collections.abc import Callable

from railsim.model.errors import require

Progress = Callable[[float, float, str], None]
"""Called as `progress(done, total, note)`. The note is a few words on the work in hand."""


def check_seed(seed: int) -> None:
    require(seed >= 0, "The seed must be zero or more.")


def check_time_limit(seconds: float | None) -> None:
    """A time limit is for a whole study, however many searches it makes. None is no limit."""
    require(seconds is None or 0 < seconds < math.inf, "The time limit must be above zero.")
