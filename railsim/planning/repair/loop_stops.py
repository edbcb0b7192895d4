"""Operating stops, for two trains that meet on single line and call at no loop to wait in."""

from bisect import bisect_left
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from railsim.analysis.verify.conflicts import Conflict, Kind
from railsim.analysis.verify.meets import all_meets, single_line_meets
from railsim.model import Call, Train
from railsim.planning.repair.drafts import redrafted, retimed
from railsim.planning.repair.moves import Change, Draft, Limits
from railsim.simulation.plan import Plan, TrainPlan
from railsim.track.zones import Tracks

Stops = Mapping[int, frozenset[str]]
"""By train, the stations at which it is to stop."""


def wanted_stops(plan: Plan, conflicts: Iterable[Conflict]) -> Stops:
    """In the loop nearest each meet that fails, if both run through: the first there stops."""
    failing = {frozenset((c.leader, c.follower)) for c in conflicts if c.kind is Kind.OPPOSING}
    line, stops = plan.railway.scenario.line, dict[int, frozenset[str]]()
    for meet in single_line_meets(plan, all_meets(plan)) if line.loops else ():
        pair = plan.train(meet.forward), plan.train(meet.reverse)
        fits = [_loop_stations(train) for train in pair]
        places = [each for each in line.stations if each.name in fits[0].keys() & fits[1].keys()]
        if frozenset((meet.forward, meet.reverse)) in failing and places:
            name = min(places, key=lambda each: abs(each.position - meet.position)).name
            able = [(there[name], t.name) for there, t in zip(fits, pair, strict=True)]
            if all(name not in train.train.stops for train in pair) and min(able)[0] < np.inf:
                number = plan.numbers[min(able)[1]]
                stops[number] = stops.get(number, frozenset()) | {name}
    return stops


def used_stops(plan: Plan, stops: Stops) -> Stops:
    """Those of `stops` at which the train meets another."""
    line, used = plan.railway.scenario.line, dict[int, frozenset[str]]()
    for meet in single_line_meets(plan, all_meets(plan)):
        name = min(line.stations, key=lambda each: abs(each.position - meet.position)).name
        for number in (plan.numbers[meet.forward], plan.numbers[meet.reverse]):
            if meet.on is Tracks.LOOP and name in stops.get(number, ()):
                used[number] = used.get(number, frozenset()) | {name}
    return used


def with_stops(draft: Draft, stops: Stops, limits: Limits) -> Draft:
    """No one boards or alights there, and later times give way as far as they must."""
    trains, displaced = list(draft.trains), np.split(draft.displaced, draft.firsts[1:-1])
    for number, names in stops.items():
        for name in sorted(names):
            leg, trains[number] = _stopping(draft, trains[number], name)
            displaced[number] = np.insert(displaced[number], leg, displaced[number][leg])
    stopping = redrafted(draft, trains, np.concatenate(displaced))
    changes, ends = list(draft.changes), {}
    for number, names in stops.items():
        old, new = draft.plan.trains[number], stopping.plan.trains[number]
        dwells = draft.railway.min_dwells(new.direction)
        added = [place for place, call in enumerate(new.train.calls) if call.station in names]
        lost = sum(leg.duration for leg in new.legs) - sum(leg.duration for leg in old.legs)
        for place in added:
            name, leaves = new.train.calls[place].station, float(new.departure[place])
            seconds = max(round(lost / len(added) + dwells[new.stops[place]]), 1)
            changes.append(
                Change(new.name, "stop", name, seconds, _loop_stations(old)[name], leaves)
            )
            if trains[number].calls[-1].time is None:
                stopping.displaced[stopping.legs(number)][place:] += seconds
        ends[new.name] = {
            *new.train.stops[added[0] :],
            *(each.station for each in new.train.passes),
        }
    return replace(retimed(stopping, ends, limits), changes=changes)


def _loop_stations(train: TrainPlan) -> dict[str, float]:
    """The stations in loops on its way, and when it gets to each; never, if it does not fit."""
    layout, found = train.itinerary.layout, {}
    stations = layout.scenario.line.along(train.direction)
    times = train.times_at(layout.stations)[:, 0]
    for number in range(train.stops[0] + 1, train.stops[-1]):
        zone = layout.place_of(layout.head_block(layout.stations[number])).zone
        if zone.kind is Tracks.LOOP:
            fits = zone.fits(train.itinerary.length)
            found[stations[number].name] = float(times[number]) if fits else np.inf
    return found


def _stopping(draft: Draft, train: Train, name: str) -> tuple[int, Train]:
    """The leg on which `train` passes a station, and the train with a stop there."""
    way = train.direction(draft.railway.scenario.line)
    stops = [draft.railway.station(each, way) for each in train.stops]
    place = bisect_left(stops, draft.railway.station(name, way))
    calls = *train.calls[:place], Call(name, pickup=False, drop_off=False), *train.calls[place:]
    passes = tuple(each for each in train.passes if each.station != name)
    return place - 1, replace(train, calls=calls, passes=passes)
