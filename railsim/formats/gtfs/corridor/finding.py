"""One line of stations from the trips of a day, of which none need call everywhere.

The trips are turned to run one way and laid over each other. The corridor is the longest path
through the result. Where lines part and join again it takes that of the through trains, and it
gains the stations that the map shows to lie along it.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate, groupby, pairwise, takewhile

from railsim.formats.gtfs.corridor.network import Network, Run
from railsim.formats.gtfs.day.stops import Stop
from railsim.formats.gtfs.geometry import (
    Shape,
    detour,
    distance,
    heading,
    lies_between,
    path_length,
    turn,
)

MOST_SEEDS = 12
MOST_WORK = 2000  # seeds times runs, unless there is only one seed
SHARP_TURN = 135.0  # degrees; a train that turns by more is going back
THROUGH = 0.75  # of the longest run along a line, which a through train makes
DETOUR_NEAR = 0.6  # from a leg of a through train, beyond which a station is on another line
DETOUR_WITHIN = 0.3  # allowed to reach a station from which trains rejoin the line
DETOUR_BEYOND = 0.1  # allowed where they do not, and so may be on a branch


def one_way_runs(stops: Sequence[Stop]) -> Iterator[Run]:
    """A trip's stations, split where it turns back. A ring is opened before it closes."""
    start = 0
    seen: dict[Stop, int] = {}
    for number, stop in enumerate(stops):
        earlier = seen.get(stop, -1)
        if earlier >= start:
            apex = max(range(earlier + 1, number), key=lambda at: _turn_at(stops, at))
            turns_back = _turn_at(stops, apex) > SHARP_TURN
            yield tuple(stops[start : apex + 1 if turns_back else number])
            start = apex if turns_back else number
        seen[stop] = number
    if len(stops) - start > 1:
        yield tuple(stops[start:])


def carries_on(one: Run, other: Run) -> bool:
    """Whether `other` starts where `one` ends, and does not turn back."""
    both = (*one, *other[1:])
    whole = one[-1] is other[0] and len(set(both)) == len(both)
    return whole and _turn_at(both, len(one) - 1) <= SHARP_TURN


def _turn_at(stops: Sequence[Stop], at: int) -> float:
    before, here, after = (stop.point for stop in stops[at - 1 : at + 2])
    return turn(heading(before, here), heading(here, after))


def find_corridor(
    trains: Mapping[Run, int],
    shapes: Sequence[Shape],
    *,
    start: Stop | None = None,
    end: Stop | None = None,
    like: Sequence[Run] = (),
) -> Run:
    """The longest corridor from `start` to `end`, either of which may be open; () if none.

    `trains` counts those of each run. With `like`, it runs the way that one of those runs does.
    """
    runs = list(trains)
    traced = [run for shape in shapes if (run := _along(shape, runs))]
    runs = sorted(dict.fromkeys([*runs, *traced]), key=_length, reverse=True)
    ends = [stop for stop in (start, end) if stop]
    best: Run = ()
    near = _near(runs, start, end) if start and end else runs
    for seed in _seeds(like or near, ends)[: max(MOST_WORK // len(runs), 1)]:
        network = Network(seed, sharpest=180.0 if start and end else SHARP_TURN)
        network.grow(near)
        line = _of_through_trains(network, ends, trains)
        line = _with_stations_on_the_way(line, runs, shapes)
        for way in (line,) if like else (line, line[::-1]):
            part = _between(way, start, end)
            if _length(part) > _length(best) + 1 or len(best) < 2 <= len(part):
                best = part
    return best


def _of_through_trains(network: Network, ends: Sequence[Stop], trains: Mapping[Run, int]) -> Run:
    """The network's longest line by way of `ends`, rerouted to where through trains call."""
    line = network.longest_through(ends)
    gaps = (distance(one.point, other.point) for one, other in pairwise(line))
    chainage = dict(zip(line, accumulate(gaps, initial=0.0), strict=True))
    fixed = [stop for stop in line if stop in (line[0], line[-1], *ends)]
    found = line[:1]
    for first, last in pairwise(fixed):
        spans = {}
        for run in trains:
            places = [chainage[stop] for stop in run if stop in chainage] or [0.0]
            spans[run] = min(max(places), chainage[last]) - max(min(places), chainage[first])
        calls, least = Counter[Stop](), THROUGH * max(spans.values())
        for run in (run for run in trains if spans[run] >= least):
            calls.update(dict.fromkeys(run, trains[run]))
        found += network.most_used(first, last, calls)[1:]
    return found


def _length(run: Run) -> float:
    return path_length(stop.point for stop in run)


def _along(shape: Shape, runs: Sequence[Run]) -> Run:
    """The stations of the runs that keep to `shape`, in its order; they need share no station."""
    places: dict[Stop, float] = {}
    for run in runs:
        if all(len(shape.passes(stop.point)) == 1 for stop in run):
            own = {stop: shape.passes(stop.point)[0] for stop in run}
            steps = {(b > a) - (b < a) for a, b in pairwise(own.values())}
            if steps not in ({1}, {-1}):
                return ()
            places |= own
    return tuple(sorted(places, key=places.__getitem__))


def _near(runs: Sequence[Run], start: Stop, end: Stop) -> Sequence[Run]:
    """The parts of `runs` that are near enough the way that trains take from `start` to `end`.

    In a network, the longest path between the two would otherwise wander.
    """
    through = [
        part for run in runs for way in (1, -1) if (part := _between(run[::way], start, end))
    ]
    if not through:
        return runs
    network = Network(through[0], SHARP_TURN)
    network.grow(through)
    legs = list(pairwise(stop.point for stop in network.longest_through((start, end))))
    near = {
        stop
        for stop in {stop for run in runs for stop in run}
        if any(detour(one, stop.point, other) <= DETOUR_NEAR for one, other in legs)
    }
    parts = (tuple(part) for run in runs for kept, part in groupby(run, near.__contains__) if kept)
    return [part for part in dict.fromkeys(parts) if len(part) > 1]


def _seeds(runs: Sequence[Run], ends: Sequence[Stop]) -> list[Run]:
    """The runs to grow a network from. Round a triangle of lines, each gives another corridor."""
    seeds: list[Run] = []
    for run in sorted(runs, key=lambda run: (-sum(end in run for end in ends), -_length(run))):
        if not any(run[0] in seed and run[-1] in seed for seed in seeds):
            seeds.append(run)
        if len(seeds) == MOST_SEEDS:
            break
    return seeds


def _between(line: Run, start: Stop | None, end: Stop | None) -> Run:
    if any(stop and stop not in line for stop in (start, end)):
        return ()
    return line[line.index(start) if start else 0 : line.index(end) + 1 if end else None]


def _with_stations_on_the_way(line: Run, runs: Sequence[Run], shapes: Sequence[Shape]) -> Run:
    """`line` with the stations that lie on it but share no train with their neighbours."""
    tried: set[tuple[Stop | None, Run, Stop | None]] = set()
    for run in runs:
        for excursion in _excursions(run, set(line)):
            if excursion not in tried:
                tried.add(excursion)
                line = _with_excursion(line, *excursion, shapes)
    return line


def _excursions(run: Run, line: set[Stop]) -> Iterator[tuple[Stop | None, Run, Stop | None]]:
    """Each stretch of `run` that is off the line, with the stations at its two ends."""
    for on_line, group in groupby(range(len(run)), key=lambda at: run[at] in line):
        if not on_line:
            rows = list(group)
            first, last = rows[0], rows[-1]
            leaves = run[first - 1] if first else None
            yield leaves, run[first : last + 1], run[last + 1] if last + 1 < len(run) else None


def _with_excursion(
    line: Run, leaves: Stop | None, stops: Run, joins: Stop | None, shapes: Sequence[Shape]
) -> Run:
    """`line` with all of `stops`, if they all lie on it; else as it is."""
    if leaves is None:
        return _with_excursion(line, joins, stops[::-1], None, shapes) if joins else line
    for way in (1, -1):
        longer = list(line[::way])
        at = longer.index(leaves)
        for stop in stops:
            gaps = range(at, longer.index(joins) if joins else len(longer) - 1)
            gap = _gap_for(stop, longer, gaps, shapes, DETOUR_WITHIN if joins else DETOUR_BEYOND)
            if gap is None:
                break
            at = gap + 1
            longer.insert(at, stop)
        else:
            return tuple(longer[::way])
    return line


def _gap_for(
    stop: Stop, line: Sequence[Stop], gaps: range, shapes: Sequence[Shape], allowed: float
) -> int | None:
    """The row of the station after which `stop` lies, if it lies in one of `gaps`."""
    here = line[gaps.start].point
    reach = 2 * distance(here, stop.point)
    close = takewhile(lambda gap: distance(here, line[gap].point) <= reach, gaps)
    ways = {gap: (line[gap].point, stop.point, line[gap + 1].point) for gap in close}
    likeliest = sorted(ways, key=lambda gap: detour(*ways[gap]))[:2]
    return next((gap for gap in likeliest if lies_between(shapes, *ways[gap], allowed)), None)
