import datetime as dt
import random

import pytest

from railsim.formats.numbers import parse_number
from railsim.formats.quantities import Kind, format_quantity, is_imperial, parse_quantity
from railsim.formats.times import format_time, parse_time, parse_window, read_clock, unwrapped
from railsim.model import InputError


@pytest.mark.parametrize(
    ("text", "kind", "si"),
    [
        ("70 mph", Kind.SPEED, 31.2928),
        ("72KM/H", Kind.SPEED, 20),
        ("72 kilometres per hour", Kind.SPEED, 20),
        ("0,88\u00a0mi", Kind.LENGTH, 1416.22272),
        ("1 200 feet", Kind.LENGTH, 365.76),
        ("0.5 m/s²", Kind.ACCELERATION, 0.5),
        ("2 mph/s", Kind.ACCELERATION, 0.89408),
        ("1 min 30 s", Kind.TIME, 90),
        ("2 short tons", Kind.MASS, 1814.36948),
        ("1000 lb", Kind.FORCE, 4448.2216),
        ("1000 hp", Kind.POWER, 745699.87),
        ("2 kWh", Kind.ENERGY, 7.2e6),
        ("−12 ‰", Kind.GRADIENT, -0.012),
        ("1 in 80", Kind.GRADIENT, 0.0125),
        ("52.8 ft/mi", Kind.GRADIENT, 0.01),
        ("7%", Kind.SHARE, 0.07),
        ("$60,000", Kind.MONEY, 6e4),
        ("60 million USD", Kind.MONEY, 6e7),
        ("$250k/km", Kind.MONEY_PER_LENGTH, 250),
        ("$5/m", Kind.MONEY_PER_LENGTH, 5),
        ("3.6 L/h", Kind.VOLUME_PER_TIME, 1e-6),
        ("1 N/(km/h)^2", Kind.FORCE_PER_SPEED_SQUARED, 12.96),
        ("0", Kind.TIME, 0),
    ],
)
def test_a_quantity_is_read_in_si(text, kind, si):
    assert parse_quantity(text, kind) == pytest.approx(si, rel=1e-8)


@pytest.mark.parametrize(
    ("text", "kind", "cause"),
    [
        ("70", Kind.SPEED, "needs a unit"),
        ("5 m", Kind.TIME, "not a unit of time"),
        ("5 ms", Kind.LENGTH, "not a unit of length"),
        ("400 tons", Kind.MASS, "short_ton"),
        ("1,250 km", Kind.LENGTH, "ambiguous"),
        ("nan m", Kind.LENGTH, "not a number"),
        ("1e999 m", Kind.LENGTH, "too large"),
        ("$5", Kind.LENGTH, "not a unit of length"),
    ],
)
def test_a_doubtful_quantity_is_refused(text, kind, cause):
    with pytest.raises(InputError, match=cause):
        parse_quantity(text, kind)


@pytest.mark.parametrize("text", ["1234.5", "1,234.5", "1.234,5", "1 234,5", "1'234.5", "1.2345e3"])
def test_a_number_shows_its_own_decimal_mark(text):
    assert parse_number(text) == 1234.5


@pytest.mark.parametrize("kind", Kind)
def test_any_quantity_reads_back_exactly(kind):
    rng = random.Random(1)
    for _ in range(60):
        value = rng.uniform(-1, 1) * 10 ** rng.randint(-12, 9)
        assert parse_quantity(format_quantity(value, kind, kind.value[-1]), kind) == value


def test_a_quantity_is_written_as_it_was_typed():
    speed = parse_quantity("70 mph", Kind.SPEED)
    assert format_quantity(speed, Kind.SPEED, "mph") == "70 mph"
    assert is_imperial("70 mph")
    assert not is_imperial("km")


@pytest.mark.parametrize(
    ("written", "minutes"),
    [
        *((each, 365) for each in ("6:05", "06:05:00", "6:05 a.m.", "06.05", "6h05", "0.253472")),
        *((each, 1085) for each in ("6:05 PM", "6:05p", "6:05:00\u202fpm", dt.time(18, 5))),
        *((each, 1510) for each in ("25:10", "1:10+1", "1 day, 1:10:00", "1900-01-01 01:10:00")),
        ("12:05 AM", 5),
        ("12:05 PM", 725),
    ],
)
def test_clock_times(written, minutes):
    assert parse_time(written) == minutes * 60


@pytest.mark.parametrize("text", ["6", "605", "6:5", "6:60", "18:05 AM", "0.25", "soon"])
def test_a_doubtful_time_is_refused(text):
    with pytest.raises(InputError, match="not a time"):
        parse_time(text)


@pytest.mark.parametrize("after", ["00:05", "24:05", "12:05 AM"])
def test_midnight_within_a_train(after):
    before, later = unwrapped([read_clock("23:55"), read_clock(after)])
    assert later - before == 600


def test_a_window_may_cross_midnight_but_not_run_backward():
    assert parse_window("23:00", "01:00") == (23 * 3600, 25 * 3600)
    for start, end in (("09:00", "06:00"), ("10:00", "2:00"), ("6:00", "6:00")):
        with pytest.raises(InputError, match="not after its start"):
            parse_window(start, end)


def test_any_time_reads_back_exactly():
    rng = random.Random(2)
    for seconds in (0, 59.5, -300, *(rng.uniform(0, 2e5) for _ in range(200))):
        assert parse_time(format_time(seconds)) == seconds
