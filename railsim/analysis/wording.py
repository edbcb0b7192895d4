"""Names and numbers as a result shows them."""

import math
from collections.abc import Sequence


def listed(names: Sequence[str], most: int | None = None) -> str:
    """`A`, `A and B`, `A, B and C`; beyond the `most` names, `A, B and 3 more`."""
    if most is not None and len(names) > most:
        names = [*names[:most], f"{len(names) - most:,} more"]
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def rounded(value: float | None, digits: int = 2) -> float | None:
    """For a table or JSON: never a negative zero, and None in place of NaN."""
    return None if value is None or math.isnan(value) else round(float(value), digits) + 0.0


def rounded_up(seconds: float) -> float:
    """A least gap to a hundredth, and never less than is needed."""
    return math.ceil(round(seconds * 100, 4)) / 100
