"""The figures of `headway` as JSON and as tables."""

import math
from typing import Any

from railsim.analysis.headway.cycles import Cycle
from railsim.analysis.headway.gaps import patterns_of
from railsim.analysis.headway.limits import Binds, Limit
from railsim.analysis.headway.lines import Capacity
from railsim.analysis.headway.sentences import NAMES, stations_of, where
from railsim.analysis.headway.whole import Whole
from railsim.analysis.wording import rounded_up
from railsim.model import Direction, Scenario
from railsim.model.result import Cell, Table
from railsim.model.units import HOUR, clock

GAP_COLUMNS = ("direction", "leader", "follower", "measured_at", "gap_s", "empty_gap_s", "where")


def summary(scenario: Scenario, whole: Whole) -> dict[str, Any]:
    cycle, limit = whole.cycle, whole.binding
    limits = {each: _limit(scenario, whole, each) for each in whole.limits}
    single, terminal = (whole.tightest(kind) for kind in (Binds.SINGLE_LINE, Binds.TERMINAL))
    return {
        **_interval(cycle),
        "binds": limit.kind.value if limit else Binds.FOLLOWING.value,
        "bottleneck": _neck_at(scenario, whole, limit) if limit else _neck(whole.slowest),
        "following_headway_s": _interval(whole.slowest.cycle)["min_headway_s"],
        "single_line": single and limits[single],
        "terminal": terminal and limits[terminal],
        "offset_s": round(cycle.fit.spacing.stagger, 6)
        if cycle.service.coupled and cycle.settled
        else None,
        "lower_bound_s": whole.floor if cycle.settled else None,
        "occupancy": round(whole.occupancy, 5),
        "directions": [_direction(whole, each) for each in whole.directions],
        "limits": list(limits.values()),
        "pairs": [dict(zip(GAP_COLUMNS, row, strict=True)) for row in _gap_rows(whole)],
    }


def tables(scenario: Scenario, whole: Whole) -> list[Table]:
    units = scenario.units
    patterns: list[tuple[Cell, ...]] = []
    blocks: list[tuple[Cell, ...]] = []
    for each in whole.directions:
        way = each.direction.value
        for pattern in patterns_of(each.slots.trains):
            first, trains = pattern.trains[0], ", ".join(t.name for t in pattern.trains)
            ends = first.train.stops[0], first.train.stops[-1]
            kind = first.course.kind.name
            patterns.append((way, pattern.name, kind, *ends, len(first.stops), trains))
        for block in each.blocks:
            if not math.isnan(need := float(each.block_needs[block])):
                span = (round(end / units.distance_size, 3) for end in each.span(block))
                blocks.append((way, block + 1, *span, each.place(block), round(need, 1)))
    described = ("direction", "pattern", "type", "from", "to", "calls", "trains")
    span_columns = (f"{end}_{units.distance_name}" for end in ("start", "end"))
    needs = ("direction", "block", *span_columns, "where", "headway_s")
    gaps = "Least gap between patterns, named by their first trains"
    found = [
        Table("gaps", gaps, GAP_COLUMNS, _gap_rows(whole)),
        Table("patterns", "Stopping patterns, named by their first train", described, patterns),
        Table("blocks", "The headway that each block needs", needs, blocks),
    ]
    if whole.limits:
        columns = ("where", "tracks", "cycle_s", "trains_per_hour", "headway_s", "occupancy")
        rows = [
            (NAMES[each.kind], *map(_limit(scenario, whole, each).get, columns))
            for each in whole.limits
        ]
        title = "What single lines, loops, terminals and junctions could take"
        found.insert(0, Table("limits", title, ("kind", *columns), rows))
    return found


def _interval(cycle: Cycle) -> dict[str, float | None]:
    return {
        "min_headway_s": cycle.headway if cycle.settled else None,
        "trains_per_hour": round(HOUR / cycle.headway, 2) if cycle.settled else None,
    }


def _direction(whole: Whole, each: Capacity) -> dict[str, Any]:
    """A direction that shares track, or has terminals to fit, runs no closer than the whole."""
    cycle = whole.cycle if any(whole.cycle.service.used) else each.cycle
    return {
        "direction": each.direction.value,
        "trains": len(each.slots.trains),
        "measured_at": each.station_name(each.slots.station),
        **_interval(cycle),
        "following_headway_s": _interval(each.cycle)["min_headway_s"],
        "empty_headway_s": cycle.empty_headway,
        "bottleneck": _neck(each),
        "section": [each.station_name(each.stations[end]) for end in (0, -1)],
        "window": [clock(time) for time in each.window],
        "occupied_s": round(each.compression.occupied, 2),
        "occupancy": round(each.occupancy, 5),
        "busiest_hour": each.busiest_hour
        and {"start": clock(each.busiest_hour[0]), "occupancy": round(each.busiest_hour[1], 5)},
    }


def _neck(each: Capacity) -> dict[str, Any]:
    neck = each.bottleneck
    return {
        "direction": each.direction.value,
        "block": neck.block + 1,
        "position_m": round(neck.start, 1),
        "end_m": round(neck.end, 1),
        "where": each.place(neck.block),
        "stations": list(neck.stations),
        "leader": neck.leader,
        "follower": neck.follower,
    }


def _neck_at(scenario: Scenario, whole: Whole, limit: Limit) -> dict[str, Any]:
    """In the terms of a block: the first that the follower takes there."""
    plan, line = whole.slowest.plan, scenario.line
    way = plan.train(limit.trains[-1]).direction
    start, end = sorted((limit.start, limit.end), key=lambda at: line.chainage(at, way))
    signals = plan.railway.layout(way).signals
    stations = stations_of(scenario, limit)
    return {
        "direction": way.value,
        "block": int(signals.searchsorted(line.chainage(start, way) + 1)),
        "position_m": round(start, 1),
        "end_m": round(end, 1),
        "where": where(scenario, limit),
        "stations": stations if way is Direction.FORWARD else stations[::-1],
        "leader": limit.trains[0],
        "follower": limit.trains[-1],
    }


def _limit(scenario: Scenario, whole: Whole, limit: Limit) -> dict[str, Any]:
    return {
        "kind": limit.kind.value,
        "where": where(scenario, limit),
        "stations": stations_of(scenario, limit),
        "position_m": round(limit.start, 1),
        "end_m": round(limit.end, 1),
        "tracks": limit.tracks,
        "cycle_s": rounded_up(limit.cycle),
        "trains_per_hour": round(HOUR / limit.cycle, 2),
        "headway_s": rounded_up(limit.headway),
        "occupancy": round(limit.occupied / whole.period, 5),
    }


def _gap_rows(whole: Whole) -> list[tuple[Cell, ...]]:
    return [
        (
            *(each.direction.value, gap.leader.name, gap.follower.name, gap.station),
            *(rounded_up(gap.seconds), rounded_up(gap.empty), each.place(gap.block)),
        )
        for each in whole.directions
        for gap in each.gaps
    ]
