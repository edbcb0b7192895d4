"""Records that railsim makes itself, of lines whose disturbances are known."""

import csv
import datetime as dt
from dataclasses import replace

from builders import SIX, UNIT, line, scenario

import railsim
from railsim.model import Call, Loop, Mishap, SingleTrack, Stress, Timetable, Train
from railsim.model.units import clock

HEADER = "date,train,station,planned_arrival,planned_departure,actual_arrival,actual_departure"
KNOWN = Stress(
    late_start=Mishap(0.4, 150),
    dwell_overrun=Mishap(0.3, 40),
    slow_running=Mishap(0.3, 0.1),
    on_time_within=180,
)


def timed(name, stops, start, leg, dwells):
    """A train that is given `leg` seconds for each leg, and `dwells` by station or else 40 s."""
    calls, time = [Call(stops[0], departure=start)], start
    for stop in stops[1:]:
        calls.append(Call(stop, time + leg, time := time + leg + dwells.get(stop, 40)))
    return Train(name, tuple(calls))


def dense_timetable(gap=330, count=16, leg=150):
    """The 2 km legs of `dense_line` take 140 s at best."""
    return Timetable(tuple(timed(f"T{n}", "ABCDEF", SIX + gap * n, leg, {}) for n in range(count)))


def dense_line(stress=KNOWN):
    track = line(*range(0, 12_000, 2000))
    plain = scenario(track, *dense_timetable().trains, stress=stress)
    return replace(plain, signals=replace(plain.signals, block_length=700))


def single_timetable(wait=150, count=6):
    """Trains meet at B, C and D. The 6 km legs of `single_line` take 340 s at best."""
    gap, dwells = 2 * (360 + wait), dict.fromkeys("BCD", wait)
    ways = {"Down": "ABCDE", "Up": "EDCBA"}
    return Timetable(
        tuple(
            timed(f"{way} {n}", stops, SIX + gap * n, 360, dwells)
            for way, stops in ways.items()
            for n in range(count)
        )
    )


def single_line(stress=KNOWN):
    loops = tuple(Loop(at, at) for at in (6000.0, 12_000.0, 18_000.0))
    track = line(*range(0, 30_000, 6000), single_track=(SingleTrack(0, 24_000),), loops=loops)
    return scenario(track, *single_timetable().trains, stress=stress, train_types=(UNIT,))


def recorded_rows(subject, days, seed=99, step=1):
    """`days` runs of a stress test, with actual times rounded to `step` seconds."""
    study = railsim.stress(subject, runs=1, seed=seed, workers=1).study
    for day in range(days):
        date = dt.date(2030, 1, 1) + dt.timedelta(day)
        for run in study.simulate(day, 0)[0].trains:
            for call, *actual in zip(run.plan.train.calls, run.arrival, run.departure, strict=True):
                planned = call.arrival, call.departure
                actual = (
                    p and round(a / step) * step for p, a in zip(planned, actual, strict=True)
                )
                times = ("" if time is None else clock(time) for time in (*planned, *actual))
                yield [date.isoformat(), run.name, call.station, *times]


def write_records(path, rows, header=HEADER):
    with open(path, "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header.split(","), *rows])
    return path


def write_stations(path, track):
    rows = (f"{each.name},{each.position}\n" for each in track.stations)
    path.write_text("station,position_m\n" + "".join(rows))
    return path
