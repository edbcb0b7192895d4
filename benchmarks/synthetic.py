"""Three synthetic scenarios, written as a planner's files. Every number in them is made up.

Nothing here imports railsim, so the files do not depend on the version that is measured.

    python benchmarks/synthetic.py FOLDER
"""

import math
import random
import sys
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, pairwise, permutations
from pathlib import Path
from typing import NamedTuple

HOUR = 3600


class Call(NamedTuple):
    station: int
    arrival: int
    departure: int


class Running(NamedTuple):
    """Times a train of constant acceleration on level track, in SI units."""

    positions: Sequence[float]
    speed: float
    acceleration: float
    braking: float
    dwell: int
    margin: float
    step: int
    """Times fall on multiples of this."""

    def leg(self, start: int, end: int) -> float:
        distance = abs(self.positions[end] - self.positions[start])
        lag = (1 / self.acceleration + 1 / self.braking) / 2
        top = min(self.speed, math.sqrt(distance / lag))
        return (distance / top + top * lag) * (1 + self.margin)

    def calls(self, stops: Sequence[int], start: int) -> list[Call]:
        calls = [Call(stops[0], start, start)]
        for last, stop in pairwise(stops):
            arrival = calls[-1].departure + math.ceil(self.leg(last, stop))
            departure = math.ceil((arrival + self.dwell) / self.step) * self.step
            calls.append(Call(stop, arrival, departure))
        return calls

    def toml(self, length: int, capacity: int) -> str:
        return (
            f'[trains.unit]\nlength = "{length} m"\nmax_speed = "{self.speed} m/s"\n'
            f'acceleration = "{self.acceleration} m/s2"\nbraking = "{self.braking} m/s2"\n'
            f"capacity = {capacity}\n"
        )


def commuter(folder: Path) -> None:
    """A weekday of Caltrain's size: 92 trains, 29 stations and 60,000 trips in five periods.

    Locals run hourly. In the peaks there are five trains an hour, and each express passes a
    limited that waits for it at the middle station.
    """
    rng = random.Random(1)
    running = Running(spaced(rng, 29, 1700, 3700), 34, 0.5, 0.55, 30, 0.04, 30)
    major, middle = {0, 4, 9, 14, 19, 24, 28}, 14
    limiteds = [major | set(range(first, 29, 3)) for first in range(3)]
    trains = {}
    for way, order in (("S", range(29)), ("N", range(28, -1, -1))):

        def timed(stops: Iterable[int], start: int, order: range = order) -> list[Call]:
            return running.calls([stop for stop in order if stop in stops], start)

        quiet = [270, 310, *range(545, 920, 60), *range(1145, 1400, 60), 1440, 1480]
        day = [timed(order, minute * 60) for minute in quiet]
        for start in (hour * HOUR for hour in (6, 7, 8, 16, 17, 18)):
            for stops, minute in zip(limiteds, (0, 26), strict=False):
                express = timed(major, start + (minute + 11) * 60)
                gone = next(call.departure for call in express if call.station == middle) + 180
                day += [held(timed(stops, start + minute * 60), middle, gone), express]
            day.append(timed(limiteds[2], start + 48 * 60))
        day.sort(key=lambda calls: calls[0].departure)
        trains |= {f"{way}{number}": calls for number, calls in enumerate(day, 1)}
    sizes = [rng.uniform(0.5, 1.5) * (5 if n in major else 1) for n in range(29)]
    periods = ((5, 6, 2), (6, 9, 22), (9, 16, 9), (16, 19, 22), (19, 23, 5))
    settings = f"""
[line]
speed_limit = "{running.speed} m/s"
passing_tracks = ["{name(middle)}"]
[signals]
aspects = 4
block_length = "1100 m"
{running.toml(length=200, capacity=900)}
[dwell]
minimum = "25 s"
per_boarding = "0.05 s"
per_alighting = "0.03 s"
"""
    demand = [trips(sizes, start, end, 1000 * count) for start, end, count in periods]
    write(folder, "commuter day", settings, running.positions, trains, demand)


def big(folder: Path) -> None:
    """1,000 trains at 100 stations, with 300,000 trips.

    Four patterns take turns, each skipping one station in twelve. One train in ten is off its
    slot, which leaves conflicts to find and to repair.
    """
    rng = random.Random(2)
    running = Running(spaced(rng, 100, 800, 1400), 22, 1.0, 1.0, 25, 0.04, 1)
    trains = {}
    for way, order in (("E", range(100)), ("W", range(99, -1, -1))):
        for number in range(500):
            stops = [n for n in order if n in (0, 99) or n % 12 != 3 * (number % 4) + 1]
            off = rng.randint(-60, 60) if rng.random() < 0.1 else 0
            trains[f"{way}{number + 1}"] = running.calls(stops, 2 * HOUR + 160 * number + off)
    settings = f"""
[line]
speed_limit = "{running.speed} m/s"
[signals]
aspects = 3
block_length = "400 m"
caution_speeds = ["12 m/s"]
{running.toml(length=120, capacity=1000)}
[dwell]
minimum = "20 s"
per_boarding = "0.1 s"
per_alighting = "0.1 s"
"""
    demand = [trips([rng.uniform(0.5, 1.5) for _ in range(100)], 5, 23, 300_000)]
    write(folder, "day of 1,000 trains", settings, running.positions, trains, demand)


def single(folder: Path) -> None:
    """60 km of single track with a loop at every station, 64 trains and 8,000 trips.

    Trains leave each end every half hour and meet at every second station. Blocks are so long
    that the only signals are those of the loops.
    """
    rng = random.Random(3)
    running = Running(spaced(rng, 9, 7000, 8000), 25, 0.6, 0.6, 30, 0.04, 450)
    trains = {
        f"{way}{number + 1}": running.calls(order, 6 * HOUR + 1800 * number)
        for way, order in (("D", range(9)), ("U", range(8, -1, -1)))
        for number in range(32)
    }
    loops = "".join(f'    {{ station = "{name(n)}", length = "400 m" }},\n' for n in range(9))
    settings = f"""
[line]
speed_limit = "{running.speed} m/s"
single_track = [{{ from = "{name(0)}", to = "{name(8)}" }}]
loops = [\n{loops}]
[signals]
aspects = 3
block_length = "100 km"
{running.toml(length=100, capacity=400)}
[dwell]
minimum = "30 s"
"""
    demand = [trips([rng.uniform(0.5, 1.5) for _ in range(9)], 5.75, 21.5, 8000)]
    write(folder, "single-track line", settings, running.positions, trains, demand)


def spaced(rng: random.Random, stations: int, least: int, most: int) -> list[int]:
    return [0, *accumulate(rng.randint(least, most) for _ in range(stations - 1))]


def held(calls: list[Call], station: int, until: int) -> list[Call]:
    """The train leaves `station` no earlier than `until`, and runs on as before."""
    at = [call.station for call in calls].index(station)
    wait = max(until - calls[at].departure, 0)
    later = [Call(stop, came + wait, left + wait) for stop, came, left in calls[at + 1 :]]
    return [*calls[:at], calls[at]._replace(departure=calls[at].departure + wait), *later]


def trips(sizes: Sequence[float], start: float, end: float, count: int) -> Iterator[str]:
    """Rows that share `count` trips between two hours of the day, by a gravity model."""
    pairs = permutations(range(len(sizes)), 2)
    pull = {(a, b): sizes[a] * sizes[b] / math.sqrt(abs(a - b)) for a, b in pairs}
    scale, window = count / sum(pull.values()), f"{clock(start * HOUR)},{clock(end * HOUR)}"
    return (f"{name(a)},{name(b)},{window},{scale * size:.3f}" for (a, b), size in pull.items())


def write(
    folder: Path,
    title: str,
    settings: str,
    positions: Sequence[float],
    trains: dict[str, list[Call]],
    demand: Iterable[Iterable[str]],
) -> None:
    calls = (
        f"{train},{name(call.station)},{clock(call.arrival) * (call is not calls[0])},"
        f"{clock(call.departure) * (call is not calls[-1])}"
        for train, calls in trains.items()
        for call in calls
    )
    files = {
        "scenario.toml": [
            f'# Every number here is synthetic.\nname = "A synthetic {title}"{settings}'
            '[demand]\ntrips = "demand.csv"\n[service]\ntimetable = "timetable.csv"'
        ],
        "stations.csv": [
            "station,position_m",
            *(f"{name(n)},{x}" for n, x in enumerate(positions)),
        ],
        "timetable.csv": ["train,station,arrival,departure", *calls],
        "demand.csv": ["origin,destination,start,end,trips", *(r for rows in demand for r in rows)],
    }
    folder.mkdir(parents=True, exist_ok=True)
    for file, lines in files.items():
        (folder / file).write_text("\n".join(lines) + "\n")


def name(station: int) -> str:
    return f"Station {station + 1}"


def clock(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{second:02}"


def write_all(folder: Path) -> None:
    for scenario in (commuter, big, single):
        scenario(folder / scenario.__name__)


if __name__ == "__main__":
    write_all(Path(sys.argv[1]))
