"""What `verify` has found, as JSON and as tables."""

from collections.abc import Sequence
from typing import Any

from railsim.analysis.verify.conflict import Conflict
from railsim.analysis.verify.meets import Meet
from railsim.analysis.verify.needs import Needs
from railsim.analysis.verify.overtakes import Overtake
from railsim.analysis.verify.timekeeping import Unreachable
from railsim.model import Call, Direction, Line, Scenario
from railsim.model.result import Cell, Table
from railsim.model.units import clock
from railsim.simulation.plan import Plan

YES = ("no", "yes")


def entry(line: Line, each: Conflict | Overtake | Unreachable | Meet) -> dict[str, Any]:
    if isinstance(each, Unreachable):
        return {
            "train": each.train,
            "from": each.origin,
            "to": each.destination,
            "time": clock(each.time),
            "allowed_s": round(each.allowed, 3),
            "needed_s": round(each.needed, 3),
        }
    way = Direction.FORWARD if isinstance(each, Meet) else each.direction
    behind, ahead = line.around(each.position, way)
    place = {
        "from": behind,
        "to": ahead,
        "position_m": round(each.position, 1),
        "time": clock(each.time),
        "time_s": round(each.time, 3),
    }
    if isinstance(each, Meet):
        station = behind if behind == ahead else None
        return {
            "trains": [each.forward, each.reverse],
            "station": station,
            **place,
            "on": each.on.value,
        }
    pair = {"leader": each.leader, "follower": each.follower, "direction": way.value, **place}
    if isinstance(each, Overtake):
        return pair | {"in_timetable": each.in_timetable}
    return pair | {"missing_s": round(each.missing, 6), "kind": each.kind.value}


def needs_entry(needs: Needs) -> dict[str, Any]:
    names = needs.line.names
    meets = [{"from": names[a], "to": names[b], "meets": n} for (a, b), n in needs.meets.items()]
    return {
        "meeting_places": meets,
        **needs.entries(),
        "platforms": needs.platforms,
        "toml": needs.toml,
    }


def overtakes_table(scenario: Scenario, found: Sequence[Overtake]) -> Table:
    rows = [(*_pair(scenario, e), YES[e.allowed], YES[e.in_timetable]) for e in found]
    columns = "leader", "follower", *_place_columns(scenario), "passing_track", "in_timetable"
    return Table("overtakes", "Overtakes", columns, rows)


def conflicts_table(scenario: Scenario, found: Sequence[Conflict]) -> Table:
    rows = [(*_pair(scenario, each), round(each.missing, 1), each.kind.value) for each in found]
    columns = "leader", "follower", *_place_columns(scenario), "missing_s", "kind"
    return Table("conflicts", "Conflicts", columns, rows)


def unreachable_table(found: Sequence[Unreachable]) -> Table:
    rows = [
        (e.train, e.origin, e.destination, clock(e.time), round(e.allowed), round(e.needed))
        for e in found
    ]
    columns = "train", "from", "to", "time", "allowed_s", "needed_s"
    return Table("unreachable", "Legs timed too fast", columns, rows)


def meets_table(scenario: Scenario, found: Sequence[Meet]) -> Table:
    rows = [
        (e.forward, e.reverse, *_place(scenario, e.position, Direction.FORWARD, e.time), e.on.value)
        for e in found
    ]
    columns = "forward", "reverse", *_place_columns(scenario), "on"
    return Table("meets", "Meets on or beside single track", columns, rows)


def needs_table(needs: Needs) -> Table:
    """A row for each stretch between two stations, and for each station that needs anything."""
    line, rows = needs.line, []
    loops = {loop.start: f"a loop with {loop.tracks} tracks" for loop in line.loops}
    for row, (station, following) in enumerate(
        zip(line.stations, [*line.stations[1:], None], strict=True)
    ):
        at = needs.meets.get((row, row), 0), loops.get(station.position), station.platforms
        rows += [(f"at {station.name}", *at)] if any(at) else []
        if following:
            middle = (station.position + following.position) / 2
            single = any(each.low < middle < each.high for each in line.single_track)
            between = needs.meets.get((row, row + 1), 0), "single" if single else "double", None
            rows.append((f"{station.name} to {following.name}", *between))
    columns = "where", "meets", "track", "platforms"
    return Table("needs", "Where trains meet, and the least track that they need", columns, rows)


def units_table(plan: Plan) -> Table:
    trips = [train.trip for train in plan.trains]
    rows = [
        (
            unit.name,
            trip.name,
            trip.origin,
            clock(trip.departure),
            trip.destination,
            clock(trip.arrival),
        )
        for unit in plan.units
        for trip in map(trips.__getitem__, unit.trips)
    ]
    columns = "unit", "train", "from", "departure", "to", "arrival"
    return Table("units", "The trains that each unit of the fleet works", columns, rows)


def working_times_table(plan: Plan) -> Table:
    """Each call's working times, with the published ones beside them."""

    def times(call: Call) -> tuple[str | None, ...]:
        return tuple(
            None if time is None else clock(time) for time in (call.arrival, call.departure)
        )

    rows = [
        (train.name, call.station, *times(call), *times(given))
        for train in plan.trains
        for call, given in zip(train.train.calls, train.given.calls, strict=True)
    ]
    columns = "train", "station", "arrival", "departure", "published_arrival", "published_departure"
    return Table("working_times", "Working times, derived from the published ones", columns, rows)


def _pair(scenario: Scenario, each: Conflict | Overtake) -> tuple[Cell, ...]:
    return each.leader, each.follower, *_place(scenario, each.position, each.direction, each.time)


def _place(scenario: Scenario, position: float, way: Direction, time: float) -> tuple[Cell, ...]:
    where = scenario.line.place(position, way)
    return where, round(position / scenario.units.distance_size, 3), clock(time)


def _place_columns(scenario: Scenario) -> tuple[str, ...]:
    return "where", f"position_{scenario.units.distance_name}", "time"
