"""The quickest run from one place to a stop, as steps of constant acceleration.

Braking curves and constant acceleration are followed exactly. Motion under forces is integrated
by the midpoint rule.
"""

import math
from typing import NamedTuple

from railsim.physics.compiled import compiled, inlined
from railsim.physics.forces import Dynamics, Floats, full_power, locate, resistance
from railsim.physics.track import Track

SPEED_TOLERANCE = 1e-6
"""A speed within this many metres a second of a limit is at the limit."""

DISTANCE_TOLERANCE = 1e-6
STEP_SPEED = 0.5  # m/s gained or lost in one step, at most
STEP_TIME = 5.0
CRAWL = 0.1  # m/s; a train this slow that cannot gain speed has stalled
LEAST_ACCELERATION = 1e-3
PACE_TOLERANCE = 1e-3  # m/s, to which a driver finds the speed that arrives on time


class Outcome(NamedTuple):
    """`reached` is short of the stop if the train stalled. `work` is in joules at the rail."""

    time: float
    work: float
    reached: float
    points: int


@compiled
def drive(
    track: Track, train: Dynamics, start: float, speed: float, stop: float, cap: float, out: Floats
) -> Outcome:
    """Run from `start` at `speed` to a stand at `stop`, slowing to `cap` if above it.

    The chainage, speed and time of each point go into the three rows of `out`, as far as it has
    columns; give it none to get the totals alone.
    """
    here, time, work, points = start, 0.0, 0.0, 0
    segment = locate(track.bounds, start)
    while True:
        if points < out.shape[1]:
            out[0, points], out[1, points], out[2, points] = here, speed, time
        points += 1
        if here >= stop:
            return Outcome(time, work, here, points)
        while segment + 1 < len(track.limit) and track.bounds[segment + 1] <= here:
            segment += 1
        end = stop if segment + 1 == len(track.limit) else min(track.bounds[segment + 1], stop)
        limit, drag = min(track.limit[segment], cap), track.drag[segment]
        to_halt = min(track.halt[segment], stop) - here
        distance, next_speed = _step(train, drag, limit, speed, end - here, to_halt)
        if distance <= 0:
            return Outcome(time, work, here, points)
        mean = (speed + next_speed) / 2
        kinetic = train.inertia * mean * (next_speed - speed)
        work += max(0.0, kinetic + resistance(train, mean, drag) * distance)
        time += distance / mean if mean > 0 else 0.0
        here = end if distance >= end - here else here + distance
        speed = next_speed


@compiled
def paced(
    track: Track,
    train: Dynamics,
    run: tuple[float, float, float, float],
    due: tuple[float, float],
    out: Floats,
) -> tuple[float, float, int]:
    """`drive` a `run` from a start and speed to a stop under a cap, but not ahead of time.

    The cap is lowered to the speed that would reach the chainage of `due` in its seconds. The work,
    the place reached and the number of points are returned.
    """
    (start, speed, stop, cap), (goal, seconds) = run, due
    searching, trial = seconds > 0, math.inf
    slow, fast = max((goal - start) / max(seconds, 1e-9) / 2, 1.0), speed
    for limit in track.limit:
        fast = max(fast, limit)
    while True:  # one call of `drive` serves both ends, and so is compiled once
        aim = (goal, trial) if searching else (stop, cap)
        outcome = drive(track, train, start, speed, aim[0], aim[1], out)
        if not searching:
            return outcome.work, outcome.reached, outcome.points
        early = outcome.reached >= goal and outcome.time < seconds
        if trial < math.inf:
            slow, fast = (slow, trial) if early else (trial, fast)
        searching = (early or trial < math.inf) and fast - slow > PACE_TOLERANCE
        if not searching and (early or trial < math.inf):
            cap = min(cap, fast)
        trial = (slow + fast) / 2


@inlined
def _step(
    train: Dynamics, drag: float, limit: float, speed: float, room: float, to_halt: float
) -> tuple[float, float]:
    """The length of the next step, at most `room` and 0 on a stall, and the speed at its end."""
    twice = 2 * train.braking
    to_brake = to_halt - speed**2 / twice
    if to_brake <= DISTANCE_TOLERANCE:
        return room, min(speed, math.sqrt(twice * max(to_halt - room, 0.0)))
    if speed > limit + SPEED_TOLERANCE:
        distance = min(room, (speed**2 - limit**2) / twice)
        return distance, math.sqrt(max(speed**2 - twice * distance, 0.0))
    rate, distance = _power_step(train, drag, speed)
    if speed >= limit - SPEED_TOLERANCE and rate >= 0:
        return min(room, to_brake), speed
    distance = min(distance, room)
    if rate > 0:
        distance = min(distance, (limit**2 - speed**2) / (2 * rate))
    if rate > -train.braking:
        distance = min(distance, to_brake / (1 + rate / train.braking))
    return distance, math.sqrt(max(speed**2 + 2 * rate * distance, 0.0))


@inlined
def _power_step(train: Dynamics, drag: float, speed: float) -> tuple[float, float]:
    """The mean acceleration at full power, and the distance over which it can be trusted."""
    rate = full_power(train, speed, drag)
    if train.acceleration > 0:
        return rate, math.inf
    if speed < CRAWL and rate < LEAST_ACCELERATION:
        return -1.0, 0.0
    change = min(STEP_SPEED, speed / 2) if rate < 0 else STEP_SPEED
    seconds = min(STEP_TIME, change / max(abs(rate), 1e-9))
    rate = full_power(train, speed + rate * seconds / 2, drag)
    if rate < 0:
        seconds = min(seconds, speed / -rate / 2)
    return rate, (speed + rate * seconds / 2) * seconds
