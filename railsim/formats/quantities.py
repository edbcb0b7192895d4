"""Quantities with units, such as `70 mph` or `$3.10/gal`, to and from SI.

Money is in US dollars, an angle in degrees, and a share or gradient is a plain ratio.
"""

import math
import re
import unicodedata
from decimal import Decimal
from enum import Enum
from functools import lru_cache
from typing import NamedTuple

from railsim.formats.numbers import exact_number, format_number, leading_number
from railsim.formats.wording import quoted
from railsim.model import units as si
from railsim.model.errors import InputError


class Kind(Enum):
    """What a quantity measures. The value lists usual units, the SI one first."""

    LENGTH = ("m", "km", "ft", "mi")
    AREA = ("m2", "ft2")
    VOLUME = ("m3", "L", "gal")
    TIME = ("s", "min", "h")
    SPEED = ("m/s", "km/h", "mph")
    ACCELERATION = ("m/s2", "km/h/s", "mph/s")
    MASS = ("kg", "t", "lb", "short_ton")
    FORCE = ("N", "kN", "lbf")
    POWER = ("W", "kW", "hp")
    ENERGY = ("J", "MJ", "kWh")
    SHARE = ("%",)
    GRADIENT = ("%", "‰")
    ANGLE = ("deg",)
    MONEY = ("USD",)
    MONEY_PER_LENGTH = ("USD/m", "USD/km", "USD/mi")
    MONEY_PER_VOLUME = ("USD/m3", "USD/L", "USD/gal")
    MONEY_PER_ENERGY = ("USD/J", "USD/kWh")
    VOLUME_PER_TIME = ("m3/s", "L/h", "gal/h")
    VOLUME_PER_ENERGY = ("m3/J", "L/kWh", "gal/hp/h")
    FORCE_PER_SPEED = ("N/(m/s)", "N/(km/h)", "lbf/mph")
    FORCE_PER_SPEED_SQUARED = ("N/(m/s)2", "N/(km/h)2", "lbf/mph2")

    @property
    def noun(self) -> str:
        return self.name.lower().replace("_", " ")


class Unit(NamedTuple):
    """A unit's `size` in SI, and its `powers` of length, time, mass, money and angle."""

    size: float
    powers: tuple[int, ...]
    imperial: bool = False

    def times(self, other: "Unit", power: int) -> "Unit":
        factor = other.size ** abs(power)
        return Unit(
            self.size * factor if power > 0 else self.size / factor,
            tuple(a + power * b for a, b in zip(self.powers, other.powers, strict=True)),
            self.imperial or other.imperial,
        )

    def measures(self, kind: Kind) -> bool:
        return self.powers == _known_unit(kind.value[0]).powers

    def to_si(self, number: Decimal) -> float:
        """Scaling by a power of ten is exact, so that `7 %` is 0.07."""
        if math.log10(self.size).is_integer():
            return float(number * Decimal(repr(self.size)))
        return float(number) * self.size


_RATIO = (0, 0, 0, 0, 0)
_SIZES: dict[tuple[int, ...], dict[str, float]] = {
    _RATIO: {"% percent pct": 0.01, "‰ permille permil promille": 0.001},
    (1, 0, 0, 0, 0): {
        "m metre meter": 1.0,
        "mm": 0.001,
        "cm": 0.01,
        "km kilometre kilometer": si.KILOMETRE,
        "in inch inches": si.INCH,
        "ft foot feet": si.FOOT,
        "yd yard": 3 * si.FOOT,
        "mi mile": si.MILE,
    },
    (3, 0, 0, 0, 0): {"l litre liter": si.LITRE, "gal gallon": si.GALLON},
    (0, 1, 0, 0, 0): {
        "s sec second": 1.0,
        "min minute": si.MINUTE,
        "h hr hour": si.HOUR,
        "day": si.DAY,
    },
    (1, -1, 0, 0, 0): {"mps": 1.0, "kmh kph kmph": si.KMH, "mph": si.MPH},
    (1, -2, 0, 0, 0): {"mphps": si.MPH},
    (0, 0, 1, 0, 0): {
        "kg": 1.0,
        "t tonne metricton": si.TONNE,
        "lb lbs": si.SHORT_TON / 2000,
        "shortton uston": si.SHORT_TON,
    },
    (1, -2, 1, 0, 0): {
        "n newton": 1.0,
        "dan": 10.0,
        "kn": 1e3,
        "lbf": si.POUND_FORCE,
        "kip klbf": 1e3 * si.POUND_FORCE,
    },
    (2, -3, 1, 0, 0): {"w watt": 1.0, "kw": 1e3, "mw": 1e6, "hp horsepower": si.HORSEPOWER},
    (2, -2, 1, 0, 0): {
        "j": 1.0,
        "kj": 1e3,
        "mj": 1e6,
        "wh": si.HOUR,
        "kwh": si.KILOWATT_HOUR,
        "mwh": 1e3 * si.KILOWATT_HOUR,
        "hph": si.HORSEPOWER * si.HOUR,
    },
    (0, 0, 0, 1, 0): {"usd $ dollar": 1.0},
    (0, 0, 0, 0, 1): {"deg degree °": 1.0},
}
_IMPERIAL = {"in", "ft", "yd", "mi", "gal", "mph", "mphps", "lb", "shortton", "lbf", "kip", "hp"}
_SYMBOLS = {
    symbol: Unit(size, powers, symbols.split()[0] in _IMPERIAL)
    for powers, sizes in _SIZES.items()
    for symbols, size in sizes.items()
    for symbol in symbols.split()
}
_SPELLINGS = (
    (r"\b(short|us|metric)[ -]ton", r"\1ton"),
    (r"\bper (cent|mille|mil)\b", r"per\1"),
    (r"\bhp[ -](h|hr|hour)\b", "hph"),
    (r"\b(km|m|ft) (h|s|s2)$", r"\1/\2"),
    (r"\s*(\bper\b|/)\s*", "/"),
    (r"\^|\*\*|\.$", ""),
)
_FACTOR = re.compile(r"([/*· ]?)(?:\(([^()]+)\)|([^/*· ()0-9]+))([23]?)")
_MULTIPLES = {"k": 3, "thousand": 3, "m": 6, "million": 6, "b": 9, "bn": 9, "billion": 9}
_MULTIPLE = re.compile(rf"({'|'.join(_MULTIPLES)})\b\s*", re.IGNORECASE | re.ASCII)
_DOLLARS = re.compile(r"(-?)(?:US\$|\$|USD)\s*", re.IGNORECASE)
_TWO_PARTS = re.compile(r"([0-9]+ ?(?:h|min)) ?([0-9.]+ ?(?:min|s))")
_ONE_IN = re.compile(r"(-?)1 ?(?:in|:) ?([0-9.]+)")


@lru_cache(maxsize=512)
def find_unit(text: str) -> Unit | None:
    """The unit that `text` spells, such as `km/h`, `m/s²` or `usd_per_mi`, in any letter case."""
    text = " ".join(unicodedata.normalize("NFKC", text).casefold().replace("_", " ").split())
    for pattern, spelling in _SPELLINGS:
        text = re.sub(pattern, spelling, text)
    factors = list(_FACTOR.finditer(text))
    if not 0 < len(factors) < 5 or "".join(each.group() for each in factors) != text:
        return None
    unit = Unit(1.0, _RATIO)
    for operator, group, symbol, power in (each.groups() for each in factors):
        factor = find_unit(group) if group else _symbol(symbol)
        if factor is None:
            return None
        unit = unit.times(factor, int(power or 1) * (-1 if operator == "/" else 1))
    return unit if 1e-30 < unit.size < 1e30 else None


def _symbol(symbol: str) -> Unit | None:
    singular = symbol.removesuffix("s") if len(symbol) > 2 else symbol
    return _SYMBOLS.get(symbol) or _SYMBOLS.get(singular)


def _known_unit(text: str) -> Unit:
    unit = find_unit(text)
    if unit is None:
        raise InputError(f"{quoted(text)} is not a unit.")
    return unit


def parse_quantity(
    text: object, kind: Kind, *, unit: str | None = None, decimal: str | None = None
) -> float:
    """The SI value of a number and its unit. A bare number is in `unit`; zero needs none.

    Money may be written `$60M` or `60 million USD`, a time `1 min 30 s` and a gradient `1 in 80`.
    """
    written = " ".join(str(text).split())
    if kind is Kind.TIME and (parts := _TWO_PARTS.fullmatch(written)):
        return sum(parse_quantity(part, kind) for part in parts.groups())
    ratio = _ONE_IN.fullmatch(written) if kind is Kind.GRADIENT else None
    if ratio and (run := float(exact_number(ratio[2]))):
        return (-1 if ratio[1] else 1) / run
    number, spelt = _split(written, kind, decimal)
    if not (spelt or unit):
        if number == 0:
            return 0.0
        raise InputError(f"{quoted(written)} needs a unit: add {_choices(kind)}.")
    spelt = spelt or unit or ""
    found = find_unit("lbf" if kind is Kind.FORCE and spelt in ("lb", "lbs") else spelt)
    if found is None or not found.measures(kind):
        raise InputError(f"{quoted(spelt)} is not a unit of {kind.noun}. Use {_choices(kind)}.")
    return found.to_si(number)


def _split(written: str, kind: Kind, decimal: str | None) -> tuple[Decimal, str]:
    """The number and the spelling of the unit."""
    dollars = _DOLLARS.match(written)
    rest = dollars[1] + written[dollars.end() :] if dollars else written
    digits = leading_number(rest)
    if not digits:
        example = f'"10 {kind.value[-1]}"'
        raise InputError(f"{quoted(written)} is not a number with a unit, such as {example}.")
    is_money = kind.name.startswith("MONEY")
    number = exact_number(digits, decimal or ("." if dollars else None))
    spelt = rest[len(digits) :].strip()
    if is_money and (multiple := _MULTIPLE.match(spelt)):
        number, spelt = number.scaleb(_MULTIPLES[multiple[1].lower()]), spelt[multiple.end() :]
    if dollars and not spelt.upper().startswith("USD"):
        spelt = f"USD {spelt}".strip()
    return number, spelt


def _choices(kind: Kind) -> str:
    *others, last = kind.value
    return f"{', '.join(others)} or {last}" if others else last


def is_imperial(text: str) -> bool:
    """Whether a quantity, or a unit alone, is in US customary units."""
    text = text.strip()
    unit = find_unit(text[len(leading_number(text)) :])
    return unit is not None and unit.imperial


def format_in(value: float, unit: str) -> str | None:
    """The shortest number that, in `unit`, reads back as exactly `value`; None if none does."""
    found = _known_unit(unit)
    scaled = Decimal(repr(float(value))) / Decimal(repr(found.size))
    for digits in range(1, 18):
        number = Decimal(f"{scaled:.{digits}g}")
        if found.to_si(number) == value:
            plain = abs(number.adjusted()) < 16
            return f"{number.normalize() + 0:f}" if plain else f"{number:e}"
    return None


def format_quantity(value: float, kind: Kind, *units: str) -> str:
    """Text that reads back as exactly `value`.

    It is in the first of `units` that gives a round number, else in the kind's SI unit.
    """
    for unit in units:
        number = format_in(value, unit)
        if number is not None and len(number.strip("-0.")) <= 12:
            return f"{number} {unit}"
    return f"{format_in(value, kind.value[0]) or format_number(value)} {kind.value[0]}"
