"""The frozen scenario: every expected value is its file's own, converted to SI."""

import math
import tomllib
from pathlib import Path

import pytest
from pytest import approx

from railsim import load_scenario, save_scenario
from railsim.model import Direction, PassingTrack, Signal, Station, StopRule

FROZEN = Path(__file__).with_name("format-1")
FORWARD = Direction.FORWARD
LBF, MPH = 4.4482216, 0.44704


@pytest.fixture(scope="module")
def frozen():
    return load_scenario(FROZEN)


def test_line(frozen):
    line = frozen.line
    assert (frozen.name, frozen.units.imperial) == ("Every key", True)
    assert line.stations[1] == Station("Birch", 8000, StopRule.OPTIONAL, 45, "BIR", 50.14, 8.5)
    assert (line.speed_limit, line.unbalance) == approx((120 / 3.6, 0.1016))
    assert [(at.start, at.end, at.direction) for at in line.limits] == [
        (1000, 0, FORWARD),
        (12500, 12000, None),
    ]
    assert [at.speed for at in line.limits] == approx([40 / 3.6, 60 / 3.6])
    assert vars(line.grades[0]) == {"start": 8000, "end": 4000, "gradient": -0.012}
    assert [curve.radius for curve in line.curves] == approx([800, 873.2], abs=0.1)
    assert [curve.superelevation for curve in line.curves] == [0.1, 0]
    assert line.passing_tracks == (PassingTrack(8000, 8000, FORWARD), PassingTrack(4000, 2000))


def test_signals_and_dwell(frozen):
    signals = frozen.signals
    assert (signals.aspects, signals.block_length, signals.overlap) == (3, 1500, 50)
    assert (signals.sight_time, signals.release_time, signals.passing_wait) == (10, 5, 300)
    assert signals.caution_speeds == approx((40 / 3.6,))
    assert signals.positions[:2] == (Signal(12500, FORWARD, "A1"), Signal(10000, FORWARD))
    assert vars(frozen.dwell) == {"minimum": 20, "per_boarding": 0.2, "per_alighting": 0.1}


def test_trains(frozen):
    unit, hauled, _, railcar = frozen.train_types
    assert (unit.length, unit.acceleration, unit.braking, unit.capacity) == (80, 0.8, 0.7, 400)
    assert (hauled.mass, hauled.adhesive_mass, hauled.capacity) == (300e3, 80e3, math.inf)
    assert (hauled.power, hauled.efficiency, hauled.max_effort) == (2e6, 0.85, 200e3)
    assert (hauled.rotating_mass, hauled.adhesion) == (1.08, 0.3)
    assert hauled.effort[1] == approx((120 / 3.6, 60e3))
    assert vars(hauled.resistance) == {"a": 3000, "b": 30, "c": 6}
    assert (hauled.diesel.per_joule, hauled.diesel.idle) == approx((0.25e-3 / 3.6e6, 5e-6), 1e-9, 0)
    assert (railcar.name, railcar.mass, railcar.capacity) == ("railcar", 70e3, 150)


def test_vehicles_follow_the_davis_formula(frozen):
    kind = frozen.train_type("bilevel")
    speed, terms = 60 * MPH, kind.resistance
    locomotive = 1.3 * 100 + 29 * 6 + 0.03 * 100 * 60 + 0.0024 * 100 * 60**2
    coach = 1.3 * 50 + 29 * 4 + 0.03 * 50 * 60 + 0.0005 * 100 * 60**2
    assert terms.a + terms.b * speed + terms.c * speed**2 == approx((locomotive + 2 * coach) * LBF)
    assert (kind.length, kind.mass, kind.adhesive_mass) == approx((67.056, 181436.95, 90718.47))


def test_demand_and_service(frozen):
    demand = frozen.demand
    by_trips, by_counts = demand.periods
    assert [(each.start, each.end) for each in demand.periods] == [(21600, 25200), (25200, 28800)]
    assert by_trips.trips.tolist() == [[0, 20, 0, 60], [2, 0, 0, 40], [0] * 4, [4, 6, 0, 0]]
    assert by_counts.trips[:2].ravel() == approx([0, 10, 0, 30, 0, 0, 0, 20])
    assert (demand.window_follows_trains, demand.transfers) == (True, True)
    assert (demand.wait_weight, demand.transfer_penalty) == (1.5, 240)
    assert (demand.unserved_penalty, frozen.running_margin) == (10800, 0.05)
    first, second = frozen.timetable.trains
    assert (first.stops, second.type) == (("Alder", "Birch", "Dale"), "hauled")


def test_assumptions(frozen):
    notes = {each.key: (each.value, each.reason) for each in frozen.assumptions}
    assert notes["signals.block_length"] == ("1500 m", "from a map")
    assert notes["trains.hauled"] == ("every value", "typical")
    assert notes["trains.railcar.braking"][0] == "0.375 m/s2"
    assert notes["demand.left_out"][0] == "7 trips"


def test_it_reads_back_equal(frozen, tmp_path):
    save_scenario(frozen, tmp_path)
    assert load_scenario(tmp_path) == frozen
    assert tomllib.loads((tmp_path / "scenario.toml").read_text("utf-8"))["format"] == 1
