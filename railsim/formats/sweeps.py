"""The values of a sweep, as typed on a command line."""

import math
import re
from collections.abc import Callable

from railsim.model.errors import require

MOST_VALUES = 200


def parse_sweep(
    text: str, parse: Callable[[str], float], *, thousands: bool = False
) -> list[float]:
    """One value, `A,B,C`, or `FROM:TO:STEP`, which rises or falls and never passes `TO`.

    With `thousands`, a comma between a digit and a group of three stays in its number.
    """
    comma = r"(?<![0-9]),|,(?![0-9]{3}(?![0-9A-Za-z]))" if thousands else ","
    return [value for item in re.split(comma, text) for value in _values(item.strip(), parse)]


def _values(text: str, parse: Callable[[str], float]) -> list[float]:
    if ":" not in text:
        return [parse(text)]
    require(text.count(":") == 2, f'"{text}" is not a range. Write it as FROM:TO:STEP.')
    first, last, step = map(parse, text.split(":"))
    require(step > 0, "The step of a range must be above zero.")
    steps = abs(last - first) / step + 1e-9
    require(steps < MOST_VALUES, f"The range has over {MOST_VALUES} values. Use a larger step.")
    return [first + math.copysign(step, last - first) * n for n in range(int(steps) + 1)]
