import math
from dataclasses import replace

import numpy as np
import pytest
from builders import DIESEL, UNIT, line, random_railway
from scipy.integrate import solve_ivp

from railsim.model import Curve, Diesel, Direction, Grade, InputError, SpeedLimit, Units
from railsim.model.line import ONE_DEGREE_RADIUS
from railsim.model.units import GALLON, GRAVITY, HORSEPOWER, HOUR, INCH, MPH
from railsim.physics.course import Course
from railsim.physics.forces import fuel
from railsim.physics.profile import state_at


def course(track, kind=UNIT, direction=Direction.FORWARD):
    return Course(track, direction, kind, Units())


def test_a_long_leg_is_cruise_time_plus_half_the_start_and_the_stop():
    assert course(line(0, 5000)).leg(0, 1).duration == pytest.approx(5000 / 20 + 20 + 20)


def test_a_short_leg_never_reaches_top_speed():
    leg = course(line(0, 200)).leg(0, 1)
    assert leg.duration == pytest.approx(2 * math.sqrt(2 * 100 / 0.5))
    assert leg.speed.max() == pytest.approx(10)


def test_times_and_states_between_points_follow_constant_acceleration():
    leg = course(line(0, 5000)).leg(0, 1)
    assert leg.times_at(np.array([100.0, 1000, 4900])) == pytest.approx([20, 70, 270])
    assert state_at(leg.points, 280.0) == pytest.approx((4975, 5))


def test_a_limit_binds_from_the_head_and_holds_until_the_tail_is_out():
    track = line(0, 6000, limits=(SpeedLimit(2000, 3000, 10),))
    leg = course(track, replace(UNIT, length=500)).leg(0, 1)
    assert [leg.speed_at(x) for x in (1700, 2000, 3500, 3800)] == pytest.approx([20, 10, 10, 20])
    assert leg.duration == pytest.approx(340 + 1500 / 20 + 2 * 5)


def test_a_limit_may_raise_the_line_speed_or_bind_one_direction():
    limit = SpeedLimit(1000, 9000, 18, Direction.REVERSE)
    track = line(0, 10000, speed_limit=12, limits=(limit,))
    assert course(track).leg(0, 1).speed.max() == pytest.approx(12)
    assert course(track, direction=Direction.REVERSE).leg(0, 1).speed.max() == pytest.approx(18)


def test_a_curve_caps_speed_by_the_federal_formula():
    track = line(
        0, 20000, speed_limit=60, curves=(Curve(9000, 11000, ONE_DEGREE_RADIUS, 4 * INCH),)
    )
    leg = course(track, replace(UNIT, max_speed=60)).leg(0, 1)
    assert leg.speed_at(10000) == pytest.approx(100 * MPH)


@pytest.mark.parametrize(("direction", "sign"), [(Direction.FORWARD, 1), (Direction.REVERSE, -1)])
def test_motion_under_forces_matches_an_ode_solver(direction, sign):
    track = line(30000, 0, speed_limit=99, grades=(Grade(30000, 0, 0.008),))
    leg = course(track, replace(DIESEL, max_speed=99), direction).leg(0, 1)

    def motion(_, state):
        v = state[1]
        effort = min(0.25 * 125e3 * GRAVITY, 2.4e6 / max(v, 1e-9))
        drag = 6000 + 60 * v + 8 * v * v + sign * 0.008 * 450e3 * GRAVITY
        return v, (effort - drag) / (450e3 * 1.06)

    exact = solve_ivp(motion, (0, 300), (0, 0), rtol=1e-9, atol=1e-9).y[:, -1]
    assert state_at(leg.points, 300.0) == pytest.approx(exact, rel=3e-4)


def test_work_is_kinetic_energy_plus_height_gained():
    kind = replace(UNIT, mass=100e3, rotating_mass=1.1)
    leg = course(line(0, 5000, grades=(Grade(1000, 3000, 0.01),)), kind).leg(0, 1)
    assert leg.work == pytest.approx(110e3 * 20**2 / 2 + 100e3 * GRAVITY * 20)


def test_fuel_is_burnt_for_the_engines_work_and_for_idling():
    kind = replace(DIESEL, efficiency=0.8, diesel=Diesel())
    assert fuel(kind, 800 * HORSEPOWER * HOUR, 2 * HOUR) == pytest.approx((48 + 11) * GALLON)


def test_a_grade_too_steep_names_the_train_the_place_and_the_force():
    weak = replace(DIESEL, max_effort=100e3)
    # 3 % of 450 t is 132.4 kN; with 6 kN of resistance and 0.5 kN to get going, 38.9 are missing
    with pytest.raises(InputError, match=r'"diesel" stalls on the grade at A .* 38\.9 kN'):
        course(line(0, 5000, grades=(Grade(0, 900, 0.03),)), weak).leg(0, 1)


def test_momentum_carries_a_train_over_a_short_steep_grade_but_not_a_long_one():
    weak = replace(DIESEL, max_effort=100e3)
    assert course(line(0, 9000, grades=(Grade(3000, 3500, 0.03),)), weak).leg(0, 1).speed[-1] == 0
    with pytest.raises(InputError, match="stalls on the grade between A and B"):
        course(line(0, 9000, grades=(Grade(3000, 8000, 0.03),)), weak).leg(0, 1)


def test_a_descent_the_brakes_cannot_hold_is_refused():
    # 8 % of 450 t is 353.0 kN, against 286.2 kN of braking and 6 kN of resistance
    with pytest.raises(InputError, match=r'"diesel" cannot hold .* between A and B .* 60\.8 kN'):
        course(line(0, 5000, grades=(Grade(1000, 2000, -0.08),)), DIESEL).leg(0, 1)


@pytest.mark.parametrize("seed", range(30))
def test_no_run_breaks_a_limit_or_the_braking_rate(seed):
    railway = random_railway(np.random.default_rng(seed))
    (slow,) = railway.line.limits
    for kind in railway.train_types:
        leg = course(railway.line, kind).leg(0, len(railway.line.stations) - 1)
        start, end = railway.line.span(slow, Direction.FORWARD)
        for place in np.linspace(start, min(end + kind.length, railway.line.length), 20):
            assert leg.speed_at(place) <= slow.speed + 1e-5
        assert leg.speed.max() <= min(kind.max_speed, railway.line.speed_limit) + 1e-5
        assert (np.diff(leg.speed) >= -kind.braking * np.diff(leg.time) - 1e-5).all()
