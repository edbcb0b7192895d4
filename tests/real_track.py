"""Random railways with every kind of track, and checks of a run that share no code with it."""

import sys
from collections import Counter, defaultdict
from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np
from builders import DIESEL, SIX, UNIT, line, random_demand, scenario

from railsim.model import (
    Call,
    Direction,
    Dwell,
    Grade,
    InputError,
    Junction,
    Loop,
    PassingTrack,
    Signal,
    Signals,
    SingleTrack,
    SpeedLimit,
    Timetable,
    TimingPoint,
    Train,
)
from railsim.simulation.stress import Disturbances

LONG = replace(UNIT, name="long", length=650, max_speed=16, acceleration=0.25)


def random_line(rng):
    """Single and double track, with loops of all sorts, platforms and perhaps a junction."""
    count = int(rng.integers(3, 9))
    gaps = (
        rng.integers(1, 5, count) * 1000.0 if rng.random() < 0.5 else rng.uniform(600, 4500, count)
    )
    at = np.cumsum(gaps)[:: rng.choice([1, -1])].tolist()
    single = rng.random(count - 1) < rng.choice([0.0, 0.6, 0.8, 1.0], p=[0.15, 0.35, 0.25, 0.25])
    singles = [SingleTrack(at[n], at[n + 1]) for n in np.flatnonzero(single)]
    loops, passing = [], []
    for n, here in enumerate(at):
        speed = float(rng.choice([6, 11])) if rng.random() < 0.2 else None
        if single[max(n - 1, 0) : n + 1].any() and rng.random() < 0.65:
            length = [None, None, 80.0, 250.0, 500.0][rng.integers(5)]
            loops.append(Loop(here, here, int(rng.choice([2, 2, 2, 3])), length, speed))
        elif not single[max(n - 1, 0) : n + 1].any() and rng.random() < 0.4:
            end = at[n + 1] if n + 1 < count and rng.random() < 0.3 else here
            passing.append(PassingTrack(here, end, speed=speed))
        if n + 1 < count and single[n] and abs(at[n + 1] - here) > 2000 and rng.random() < 0.25:
            middle, half = (here + at[n + 1]) / 2, float(rng.choice([40, 200, 450, 700]))
            loops.append(Loop(middle - half, middle + half, speed=speed))
    track = line(*at)
    stations = tuple(
        replace(each, platforms=int(rng.integers(1, 4))) if rng.random() < 0.35 else each
        for each in track.stations
    )
    side = [None, *Direction][rng.integers(3)]
    junctions = (Junction(track.names[rng.integers(count)], side),) * (rng.random() < 0.5)
    parts = {"single_track": singles, "loops": loops, "passing_tracks": passing}
    return replace(
        track, stations=stations, junctions=junctions, **{k: tuple(v) for k, v in parts.items()}
    )


def random_real_scenario(seed):
    """Two to twelve trains, from far apart to all at once, often on whole minutes."""
    rng = np.random.default_rng(seed)
    track = random_line(rng)
    signals = Signals(
        aspects=int(rng.choice([3, 4])),
        block_length=float(rng.choice([1000, 1500, 5000])),
        sight_time=float(rng.choice([0, 10])),
        release_time=float(rng.choice([0, 5])),
        overlap=float(rng.choice([0, 0, 120])),
        passing_wait=float(rng.choice([0, 120, 600])),
    )
    railway = scenario(
        track,
        train_types=(UNIT, LONG),
        signals=signals,
        dwell=Dwell(float(rng.choice([0, 30, 60]))),
        running_margin=float(rng.choice([0, 0.1])),
        turnaround=[None, 0.0, 120.0, 300.0][rng.integers(4)],
        link_trains=bool(rng.random() < 0.4),
    )
    spread, step = rng.choice([0, 600, 3000, 7200, 20000]), rng.choice([1, 60, 60])
    trains, named = [], rng.random() < 0.5
    for unit in range(rng.integers(2, 7)):
        kind, start = rng.choice(["unit", "long"], p=[0.8, 0.2]), SIX + rng.uniform(0, spread)
        origin = _end(rng, track, None)
        for trip in range(rng.integers(1, 4) if named else rng.integers(1, 3)):
            end = _end(rng, track, origin)
            calls, passes, start = _run(rng, track, origin, end, start // step * step, step)
            vehicle = f"V{unit}" if named else None
            trains.append(Train(f"T{unit}.{trip}", calls, str(kind), vehicle, passes))
            origin, start = end, start + rng.choice([0, 60, 300, 900, 4000]) + step
    return railway.with_timetable(Timetable(tuple(trains))), rng


def furnished(study, rng):
    """The same railway, with any of: riders, rounded times, grades and limits, uneven signals."""
    track, parts = study.line, {}
    ends = sorted(each.position for each in (track.stations[0], track.stations[-1]))
    if rng.random() < 0.5:
        rules = {"informed": rng.choice([0, 0.6]), "choice": str(rng.choice(["first", "soonest"]))}
        parts["demand"] = replace(random_demand(rng, track), **rules)
        parts["dwell"] = replace(study.dwell, per_boarding=rng.choice([0, 0.2]), per_alighting=0.1)
    if rng.random() < 0.4:
        parts["rounding"] = 60.0
    if rng.random() < 0.4:
        cuts = np.sort(rng.uniform(*ends, 5)).tolist()
        grades = tuple(Grade(a, b, rng.uniform(-0.012, 0.012)) for a, b in pairwise(cuts))
        parts["line"] = replace(track, grades=grades, limits=(SpeedLimit(*cuts[1:3], 9.0),))
        parts["train_types"] = UNIT, replace(DIESEL, name="long", length=LONG.length)
    if rng.random() < 0.4:
        places = ends[0] + np.cumsum(rng.choice([500, 1000, 1700], 60))
        signals = tuple(Signal(float(at)) for at in places if at < ends[1] - 500)
        parts["signals"] = replace(
            study.signals, aspects=int(rng.integers(3, 6)), positions=signals
        )
    return replace(study, **parts)


def _end(rng, track, other):
    last = len(track.stations) - 1
    usual = [0, last, *(track.index(each.station) for each in track.junctions)]
    while True:
        row = int(rng.choice(usual) if rng.random() < 0.7 else rng.integers(last + 1))
        if row != other:
            return row


def _run(rng, track, origin, end, time, step):
    """Calls and passing times from one row to another, and when they end."""
    way = 1 if end > origin else -1
    calls, passes = [Call(track.names[origin], None, float(time))], []
    timed = rng.random() < 0.6
    for row in range(origin + way, end + way, way):
        metres = abs(track.stations[row].position - track.stations[row - way].position)
        time += np.ceil((metres / rng.uniform(12, 18) + 50) / step) * step
        if row == end or rng.random() < 0.7:
            stand = rng.choice([0, 60, 60, 240, 600]) * (row != end)
            times = (float(time), float(time + stand)) if timed else ()
            calls.append(Call(track.names[row], *times))
            time += stand
        elif timed and rng.random() < 0.3:
            passes.append(TimingPoint(track.names[row], float(time)))
    return tuple(calls), tuple(passes), time


def random_delays(rng, timetable):
    def per_call(high):
        return {
            each.name: (rng.integers(0, high, n) * 60.0 * (rng.random(n) < 0.25)).tolist()
            for each in timetable.trains
            for n in [len(each.calls)]
        }

    return Disturbances(per_call(3), per_call(40))


def verified(scenario, verify):
    """The verdict, or None if the first trains of the day overfill their station."""
    try:
        return verify(scenario)
    except InputError as error:
        assert "start the day" in str(error)
        return None


def faults(run):
    """All that must never happen, read off the trains' trajectories and the scenario alone."""
    study = run.plan.railway.scenario
    tracks = {each.name: _Track(each, study.line) for each in run.trains}
    found = [f"{t.name} never arrived" for t in run.trains if len(t.arrival) < len(t.plan.stops)]
    for one, other in combinations(tracks.values(), 2):
        found += _head_on(one, other, study.line)
    found += _in_one_block(run, tracks)
    found += _overfull(run)
    for before, after in (
        (run.trains[a], run.trains[b])
        for u in run.plan.workings.units
        for a, b in pairwise(u.trips)
    ):
        reverses = before.plan.direction is not after.plan.direction
        if after.departure[0] < before.arrival[-1] + (study.turnaround or 0) * reverses - 1e-4:
            found.append(f"{after.name} left before its unit was ready")
    return found


class _Track:
    def __init__(self, train, track):
        path = train.trajectory.smoothed(0.5)
        self.train, self.time, self.position = train, path.time, path.position
        self.way = train.plan.direction
        self.chainage = track.chainage(path.position, self.way)

    def during(self, low, high):
        """When the head is strictly between two chainages, or None."""
        low, high = max(low, self.chainage[0]) + 0.01, min(high, self.chainage[-1]) - 0.01
        return tuple(np.interp([low, high], self.chainage, self.time)) if low < high else None


def _single_lines(track):
    """The stretches of single track between loops, as positions."""
    edges = sorted((s.low, s.high) for s in track.single_track)
    joined = []
    for low, high in edges:
        joined.append((joined.pop()[0] if joined and joined[-1][1] >= low - 1 else low, high))
    for loop in track.loops:
        cut = loop.extent
        joined = [
            part
            for low, high in joined
            for part in ((low, min(high, cut.low)), (max(low, cut.high), high))
            if part[1] - part[0] > 1
        ]
    return joined


def _head_on(one, other, track):
    """Opposing heads on one single line at once, unless they are drawing apart."""
    if one.way is other.way:
        return []
    found = []
    for low, high in _single_lines(track):
        spans = []
        for each in (one, other):
            start, end = sorted(track.chainage(at, each.way) for at in (low, high))
            spans.append(each.during(start, end - UNIT.length))  # there it is entering a loop
        if None not in spans and (since := max(s[0] for s in spans)) < min(s[1] for s in spans):
            heads = [np.interp(since, each.time, each.position) for each in (one, other)]
            if (heads[1] - heads[0]) * track.sign(one.way) > 0:
                found.append(f"{one.train.name} and {other.train.name} head on")
    return found


def _in_one_block(run, tracks):
    """Heads in the same block at once, beyond the number of its tracks."""
    uses = defaultdict(list)
    for each in tracks.values():
        layout = run.plan.railway.layout(each.way)
        for block, ends in enumerate(pairwise([*layout.signals, np.inf])):
            if span := each.during(*ends):
                zone = layout.place_of(block).zone
                key = zone.number if zone.tracks > 1 else (each.way, block)
                uses[key, each.train.plan.path.track_at(block), zone.tracks].append(span)
    return [f"{key} overfull" for key, spans in uses.items() if _most_at_once(spans) > key[-1]]


def _overfull(run):
    """Units standing between two trips, beyond a station's platforms."""
    track, stands = run.plan.railway.scenario.line, defaultdict(list)
    junctions = {each.station for each in track.junctions}
    for turn in run.plan.workings.turns.values():
        before, after = run.trains[turn.arriving], run.trains[turn.leaving]
        if turn.has <= 3600 and before.plan.train.stops[-1] not in junctions:
            stands[before.plan.train.stops[-1]].append((before.arrival[-1], after.departure[0]))
    return [
        f"too many units at {each.name}"
        for each in track.stations
        if each.platforms and _most_at_once(stands[each.name]) > each.platforms
    ]


def _most_at_once(spans):
    return max((sum(a <= start < b - 1e-3 for a, b in spans) for start, _ in spans), default=0)


def tally(trial):
    """Run a trial on the range of seeds that the command line gives, and count what it saw."""
    seen = Counter()
    for seed in range(*map(int, sys.argv[1:3])):
        try:
            seen.update(trial(seed))
        except Exception as error:
            seen["FAILED"] += 1
            print(seed, repr(error)[:120], flush=True)
    print(dict(seen))
