"""Which trains a search plans anew, and when they may leave."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress, count, islice

import numpy as np

from railsim.analysis.directions import one_way, opposite, trains_of
from railsim.model import Call, Direction, InputError, Scenario, Search, Timetable, Train
from railsim.model.errors import require
from railsim.model.search import MAX_TRAINS
from railsim.model.units import clock, counted, duration
from railsim.physics.forces import Ints
from railsim.planning.optimize.task import Task
from railsim.simulation.plan import make_plan
from railsim.track.railway import Railway


def plan_tasks(scenario: Scenario, objective: str, family: str) -> list[Task]:
    """A task for each direction that has passengers and trains to plan."""
    _check_settings(scenario, objective, family)
    search, line = scenario.search, scenario.line
    ways = [search.direction] if search.direction else list(Direction)
    wanted = [way for way in ways if _demand_span(scenario, way)]
    require(wanted, f"No passengers travel {line.heading(ways[0])}. Change search.direction.")
    running = [way for way in Direction if trains_of(scenario.timetable, line, way)]
    if objective == "ab":
        wanted = running or [way for way in Direction if _demand_span(scenario, way)]
    elif not (search.trains and search.direction):
        wanted = [way for way in wanted if way in running] or wanted
    tasks = [task for way in wanted if (task := _task(scenario, objective, family, way))]
    require(
        tasks,
        "No train is left to plan: none runs with the passengers, or search.between and "
        "search.keep leave all out. Change those, or set search.trains.",
    )
    _check_fleet(scenario, tasks)
    return tasks


def _check_fleet(scenario: Scenario, tasks: Sequence[Task]) -> None:
    """Where more trains leave a station than come to it, each one more needs a unit."""
    most = scenario.search.max_fleet
    if most is None or any(task.choice_of_ends.any() for task in tasks):
        return
    timetable = scenario.timetable
    for task in tasks:
        timetable = task.merged(timetable, task.build(task.today, task.slots))
    assert timetable is not None
    free = [train.stops for train in timetable.trains if train.vehicle is None]
    surplus = Counter(stops[0] for stops in free) - Counter(stops[-1] for stops in free)
    least = surplus.total() + len({train.vehicle for train in timetable.trains} - {None})
    require(
        least <= most,
        f"These trains need at least {counted(least, 'unit')} at any times, and search.max_fleet "
        f"is {most}: a unit works a second train only from where its first ends, and a named "
        "vehicle only its own. Raise max_fleet, or add the return trips to the timetable.",
    )


def _check_settings(scenario: Scenario, objective: str, family: str) -> None:
    search = scenario.search
    advice = "Set demand.trips or demand.counts."
    if not scenario.timetable and None in (search.first_departure, search.last_departure):
        advice = (
            "Set search.first_departure and search.last_departure to plan for made-up trips, or "
            "give your own in demand.trips or demand.counts."
        )
    require(
        scenario.demand.total > 0,
        f'Scenario "{scenario.name}" has no passengers, so no timetable is better than another. '
        f"{advice}",
    )
    require(
        scenario.timetable or search.trains,
        f'Scenario "{scenario.name}" has no timetable to start from. Set service.timetable, or '
        "say how many trains to plan in search.trains.",
    )
    for key, name in search.stations():
        try:
            scenario.line.index(name)
        except InputError as error:
            raise InputError(f"search.{key}: {error}") from None
    for name in search.keep:
        try:
            scenario.required_timetable().train(name)
        except InputError as error:
            raise InputError(f"search.keep: {error}") from None
    require(
        search.trains or not search.block,
        "search.block needs search.trains, the trains in a block.",
    )
    for key in ("starts", "ends", "min_starts"):
        require(
            family != "ab" or not getattr(search, key),
            f"In the family ab each train keeps its ends, so search.{key} cannot apply. "
            "Remove it, or use another family.",
        )
    for key in ("keep", "between"):
        require(
            objective != "ab" or not getattr(search, key),
            f"Under the ab objective all trains run end to end and take turns, so search.{key} "
            "cannot hold. Remove it, or use the simulated objective with the family ab.",
        )


def _task(scenario: Scenario, objective: str, family: str, way: Direction) -> Task | None:
    search, railway = scenario.search, Railway(scenario)
    offset = np.zeros(len(scenario.line.stations), dtype=np.int64)
    if scenario.line.measured:
        offset = np.ceil(railway.all_stop_times(way)).astype(np.int64)
    everyone = trains_of(scenario.timetable, scenario.line, way)
    picked = _picked(railway, objective, everyone)
    held = [train for train in picked if train.name in search.keep]
    free = [train for train in picked if train.name not in search.keep]
    number = len(free) if search.trains is None else search.trains - len(held) * (not search.block)
    require(number >= 0, f"search.keep holds {len(held)} trains, more than search.trains.")
    if not number:
        return None
    require(
        family != "ab" or (number > 1 and not (search.block and number % 2)),
        "The family ab needs two trains or more, and an even number in a block. Set search.trains.",
    )

    def slot(train: Train) -> int:
        return round(train.start) - int(offset[railway.station(train.stops[0], way)])

    first, last = _window(scenario, way, picked, number)
    repeats = _repeats(first, last, number, search.block)
    today = sorted(free, key=slot)
    if search.block:
        last = first + int(search.block) - 1
        today = [train for train in today if first <= slot(train) <= last]
    known = len(today) == number and (objective != "ab" or _all_stop(railway, way, today))
    kept = tuple(train for train in everyone if train not in free)
    if not known or search.block:
        _check_vehicles(scenario, free)
    if not known:
        _check_nothing_rests_on_today(scenario, number)
        today = _even_trains(railway, way, kept, _spread(first, last, number, search.block, held))
    slots = np.array([slot(train) for train in today])
    bounds = (min(map(slot, picked)), max(map(slot, picked))) if known else None
    earliest, latest = _slot_limits(search, today, slots, (first, last), bounds)
    earliest, latest = _reaching_grid(search, today, slots, earliest, latest)
    _check_patterns(scenario, way, today)
    settings = scenario, objective, family, way
    return Task(
        *settings, tuple(today), known, kept, tuple(held), offset, earliest, latest, repeats
    )


def _slot_limits(
    search: Search,
    today: Sequence[Train],
    slots: Ints,
    window: tuple[int, int],
    bounds: tuple[int, int] | None,
) -> tuple[Ints, Ints]:
    """Each train's earliest and latest slot, for departures within `window`.

    An end of the window that is not set also keeps to the `bounds` of today's slots, if any.
    """
    first, last = window
    lead = np.array([round(train.start) for train in today]) - slots
    lead = lead * (not search.block)
    earliest, latest = first - lead, last - lead
    if bounds and not search.block:
        if search.first_departure is None:
            earliest = np.maximum(earliest, bounds[0])
        if search.last_departure is None:
            latest = np.minimum(latest, bounds[1])
    if search.max_shift is not None:
        shift = int(
            min(search.max_shift, latest.max() - slots.min() + slots.max() - earliest.min())
        )
        earliest, latest = np.maximum(earliest, slots - shift), np.minimum(latest, slots + shift)
    for train in (train for train, room in zip(today, latest - earliest, strict=True) if room < 0):
        raise InputError(
            f'Train "{train.name}" cannot leave between {clock(first)} and {clock(last)} '
            "within search.max_shift of its time. Widen one of them."
        )
    if search.starts or search.min_starts:
        earliest = np.minimum(np.maximum(earliest, 0), latest)
    return earliest, latest


def _reaching_grid(
    search: Search, today: Sequence[Train], slots: Ints, earliest: Ints, latest: Ints
) -> tuple[Ints, Ints]:
    """The limits, widened where they hold no time on the grid and nothing that is set forbids."""
    grid = int(search.grid or 1)
    lead = np.array([round(train.start) for train in today]) - slots
    before = (latest + lead) // grid * grid - lead
    if not (between := before < earliest).any():
        return earliest, latest
    shift = math.inf if search.max_shift is None else search.max_shift
    later = between & (search.last_departure is None) & (before + grid - slots <= shift)
    sooner = between & (search.first_departure is None) & (slots - before <= shift)
    for train in compress(today, between & ~later & ~sooner):
        raise InputError(
            f'Train "{train.name}" may leave at no time on the grid of {duration(grid)}. Widen '
            "search.max_shift or the window for departures, or change search.grid."
        )
    return np.where(sooner, before, earliest), np.where(later, before + grid, latest)


def _check_patterns(scenario: Scenario, way: Direction, today: Sequence[Train]) -> None:
    """Trains that cannot have the same ends cannot have the same pattern."""
    search = scenario.search
    starts = {*search.starts, *(name for name, count in search.min_starts if count)}
    runs = {
        (None if starts else train.stops[0], None if search.ends else train.stops[-1])
        for train in today
    }
    require(
        len(runs) <= (search.max_patterns or len(runs)),
        f"The trains {scenario.line.heading(way)} run between {len(runs)} different pairs of ends, "
        f"and each needs a pattern of its own, but search.max_patterns is {search.max_patterns}. "
        "Raise it, or let trains share their ends through search.starts and search.ends.",
    )


def _picked(railway: Railway, objective: str, trains: list[Train]) -> list[Train]:
    """Those in `search.between`; failing that and a number of trains, those with passengers."""
    search = railway.scenario.search
    if search.between:
        return [t for t in trains if search.between[0] <= t.start <= search.between[1]]
    if search.trains or objective == "ab" or not trains:
        return trains
    first, last = search.first_departure, search.last_departure
    if first is not None or last is not None:
        return [
            t for t in trains if (first or 0) <= t.start <= (math.inf if last is None else last)
        ]
    if objective != "simulated":
        return trains
    plan = make_plan(railway, Timetable(tuple(replace(t, vehicle=None) for t in trains)))
    used = [each.train for each in plan.trains if each.load.any()]
    return [t for t in trains if used and used[0].start <= t.start <= used[-1].start]


def _window(
    scenario: Scenario, way: Direction, picked: list[Train], trains: int
) -> tuple[int, int]:
    """The first and last departures: as set, else today's, else spread over the demand."""
    search = scenario.search
    if len(picked) > 1 or len(picked) == trains:
        first, last = picked[0].start, picked[-1].start
    else:
        opens, last = search.between or _demand_span(scenario, way) or (0.0, 0.0)
        first = opens if search.block or search.between else opens + (last - opens) / trains
    first = first if search.first_departure is None else search.first_departure
    last = last if search.last_departure is None else search.last_departure
    require(
        first <= last,
        f"The first train would leave at {clock(first)}, after the last at {clock(last)}. "
        "Set both search.first_departure and search.last_departure.",
    )
    return round(first), round(last)


def _repeats(first: int, last: int, trains: int, block: float | None) -> int:
    """The blocks that start by `last`: at least two, so that one follows another."""
    repeats = max(int((last - first) // block) + 1, 2) if block else 1
    require(
        repeats * trains <= MAX_TRAINS,
        f"The blocks make {repeats * trains:,} trains, and the most is {MAX_TRAINS:,}. "
        "Lengthen search.block, or bring search.last_departure forward.",
    )
    return repeats


def _demand_span(scenario: Scenario, way: Direction) -> tuple[float, float] | None:
    periods = [p for p in scenario.demand.periods if one_way(p.trips, way).any()]
    return (min(p.start for p in periods), max(p.end for p in periods)) if periods else None


def _all_stop(railway: Railway, way: Direction, trains: Sequence[Train]) -> bool:
    stations = railway.scenario.line.along(way)
    stops = tuple(stations[stop].name for stop in railway.all_stops(way))
    return all(train.stops == stops for train in trains)


def _check_nothing_rests_on_today(scenario: Scenario, number: int) -> None:
    require(
        scenario.search.max_changes is None or scenario.timetable is None,
        f"search.max_changes counts changes to today's trains, and search.trains asks for "
        f"{counted(number, 'train')} that are not today's. Remove one of the two.",
    )


def _check_vehicles(scenario: Scenario, replaced: Sequence[Train]) -> None:
    """New trains cannot take the place of those that bring a vehicle to its other trips."""
    vehicles = {train.vehicle: train for train in replaced if train.vehicle}
    for train in scenario.timetable.trains if vehicles and scenario.timetable else ():
        if train.vehicle in vehicles and train not in replaced:
            raise InputError(
                f'Train "{vehicles[train.vehicle].name}" would give way to new trains, but its '
                f'vehicle "{train.vehicle}" also works "{train.name}". Leave out search.trains and '
                "search.block, or take the vehicles out of the timetable and set "
                "service.link_trains."
            )


def _spread(
    first: int, last: int, number: int, block: float | None, held: Sequence[Train]
) -> list[int]:
    """Evenly spaced departures, less the one nearest to each train that is held."""
    if block:
        return [first + int(n * block / number) for n in range(number)]
    starts = np.linspace(last, first, number + len(held))[::-1].round().astype(int).tolist()
    for train in held:
        del starts[int(np.abs(np.subtract(starts, train.start)).argmin())]
    return starts


def _even_trains(
    railway: Railway, way: Direction, kept: Sequence[Train], starts: Sequence[int]
) -> list[Train]:
    scenario = railway.scenario
    stations = scenario.line.along(way)
    origin, *rest = (stations[stop].name for stop in railway.all_stops(way))
    kind = scenario.search.train_type and scenario.train_type(scenario.search.train_type).name
    names = islice(_new_names(scenario, way, kept), len(starts))
    return [
        Train(name, (Call(origin, departure=float(start)), *map(Call, rest)), kind or None)
        for name, start in zip(names, starts, strict=True)
    ]


def _new_names(scenario: Scenario, way: Direction, kept: Sequence[Train]) -> Iterator[str]:
    """T1, T2... down the station table and R1, R2... up it, less the names in use."""
    staying = [*kept, *trains_of(scenario.timetable, scenario.line, opposite(way))]
    taken = {train.name.partition("-")[0] for train in staying}
    names = (f"{'T' if way is Direction.FORWARD else 'R'}{n}" for n in count(1))
    return (name for name in names if name not in taken)
