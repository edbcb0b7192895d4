"""What `headway` says."""

import math
from collections.abc import Iterator

from railsim.analysis.headway.gaps import MOST_PATTERNS, patterns_of
from railsim.analysis.headway.limits import Binds, Limit
from railsim.analysis.headway.lines import Capacity
from railsim.analysis.headway.whole import Whole
from railsim.analysis.verify.command import Verification
from railsim.model import Direction, Scenario
from railsim.model.units import HOUR, clock, counted, duration

UIC_LIMITS = {"a peak": (0.85, 0.75), "a day": (0.70, 0.60)}
"""The occupancy that UIC 406 advises at most: on a suburban line, and with mixed traffic."""

NOTABLE = 1.02
"""Two intervals are told apart when one is this many times the other."""

NAMES = {
    Binds.SINGLE_LINE: "single line",
    Binds.LOOP: "loop",
    Binds.TERMINAL: "terminal",
    Binds.JUNCTION: "junction",
}


def stations_of(scenario: Scenario, limit: Limit) -> list[str]:
    """The stations at or next beyond its two ends, in the forward order."""
    line = scenario.line
    at = [line.chainage(each.position, Direction.FORWARD) for each in line.stations]
    low, high = sorted(line.chainage(end, Direction.FORWARD) for end in (limit.start, limit.end))
    if limit.kind is Binds.SINGLE_LINE:
        low, high = (_nearest_within_loop(scenario, at, end) for end in (low, high))
    elif inside := [
        name for name, here in zip(line.names, at, strict=True) if low - 1 <= here <= high + 1
    ]:
        return inside
    first = max(n for n, here in enumerate(at) if here <= low + 1)
    last = min(n for n, here in enumerate(at) if here >= high - 1)
    return list(dict.fromkeys((line.names[first], line.names[last])))


def where(scenario: Scenario, limit: Limit) -> str:
    first, *others = stations_of(scenario, limit)
    if not others:
        return f"at {first}"
    start, end = map(scenario.units.distance, (limit.start, limit.end))
    return f"between {first} and {others[-1]} ({start} to {end})"


def verdict(scenario: Scenario, whole: Whole) -> str:
    if not whole.cycle.settled:
        heading = "" if whole.slowest.cycle.settled else f" {_heading(whole.slowest)}"
        return (
            f"No even interval works{heading}: the longer the gap, the "
            "larger the crowd and the longer the dwells. Check the demand, the dwell per "
            "passenger and the trains' capacity."
        )
    if today := _closer_today(whole):
        how = "by uneven gaps" if whole.occupancy <= 1 else "which overfills the line"
        mean = f"every {duration(today.slots.interval or 0)} on average"
        note = f"The timetable has a train {_heading(today)} {mean}, {how}."
        return f"{_of_interval(scenario, whole)} {note}"
    return _of_interval(scenario, whole)


def _closer_today(whole: Whole) -> Capacity | None:
    """The busier direction, if its mean interval is shorter than the even one."""
    busier = min(whole.directions, key=lambda each: each.slots.interval or math.inf)
    return busier if NOTABLE * (busier.slots.interval or math.inf) < whole.cycle.headway else None


def _of_interval(scenario: Scenario, whole: Whole) -> str:
    slowest, limit, headway = whole.slowest, whole.binding, whole.cycle.headway
    rate = _rate(headway, " each way" * whole.cycle.service.coupled)
    if limit is None:
        start, end = map(scenario.units.distance, slowest.span(slowest.bottleneck.block))
        return (
            f"These trains can run {rate}. The line binds in the block "
            f"{slowest.place(slowest.bottleneck.block)} ({start} to {end}), {_heading(slowest)}."
        )
    binds = f"The {NAMES[limit.kind]} {where(scenario, limit)} binds"
    best = max(whole.limits[0].headway, slowest.cycle.headway)
    if headway < NOTABLE * best:
        return f"These trains can run {rate}. {binds}, not the signals."
    return (
        f"Evenly spaced and as they are timed, these trains can run {rate}. {binds}. With other "
        f"waits for meets and turns, the track would allow at best {_rate(best)}."
    )


def of_whole(scenario: Scenario, whole: Whole) -> Iterator[str]:
    """On each kind of shared track, and on what the figure rests on."""
    cycle, service = whole.cycle, whole.cycle.service
    if not cycle.settled:
        return
    tightest = filter(None, map(whole.tightest, Binds))
    for limit in sorted(tightest, key=lambda each: each is not whole.binding):
        if limit.kind is not Binds.LOOP or limit is whole.binding:
            yield _of_limit(scenario, limit, turns=service.turnaround is not None)
    if len(whole.directions) == 1 and scenario.line.single_track:
        yield (
            "All the trains counted run one way, so this leaves no time on the single line for a "
            "train to come back."
        )
    if whole.floor < cycle.headway:
        yield (
            f"With so many unlike trains the search was cut short: an interval from "
            f"{duration(whole.floor)} up may work too. Count fewer trains with --window."
        )
    if cycle.fit.check and any(train.diverges for train in cycle.fit.check.plan.trains):
        yield "Some trains slow for turnouts. A shorter interval that rests on that is not sought."
    if whole.binding and service.coupled and service.turnaround is not None:
        yield "Each arrival waits to form a departure. Spare units in sidings may allow more."
    if _closer_today(whole) and whole.occupancy <= 1:
        yield (
            "The worst two trains set an even interval for all, so uneven gaps can fit in more: "
            "judge the timetable by its occupancy."
        )


def of_following(each: Capacity, whole: Whole) -> Iterator[str]:
    if not each.cycle.settled:
        return
    neck, slots = each.bottleneck, each.slots
    alone = "By the signals alone, trains" if whole.binding else "Trains"
    yield (
        f"{alone} {_heading(each)} can leave or pass {each.station_name(slots.station)} "
        f"every {each.cycle.headway:,.1f} s. At less, {neck.follower} closes on "
        f"{'the one before it' if neck.leader == neck.follower else neck.leader} between "
        f"{neck.stations[0]} and {neck.stations[-1]}"
        + ("." if whole.binding else ": shorter blocks or dwells there may help.")
    )
    if each.overtaking:
        yield (f"That interval rests on overtakes {_heading(each)}, so a longer one may conflict.")
    if len(patterns_of(slots.trains)) > MOST_PATTERNS:
        yield f"Gaps are listed for the {MOST_PATTERNS} most used patterns only."


def of_occupancy(each: Capacity) -> str:
    first, last = (each.station_name(each.stations[end]) for end in (0, -1))
    sentence = (
        f"From {first} to {last}, {clock(each.window[0])} to {clock(each.window[1])}, "
        f"occupancy is {each.occupancy:.0%} with {counted(len(each.slots.trains), 'train')}"
    )
    if each.busiest_hour:
        start, share = each.busiest_hour
        sentence += f", and {share:.0%} in the hour from {clock(start)}"
    return sentence + _advice(each.occupancy, day=bool(each.busiest_hour))


def of_shared_occupancy(scenario: Scenario, limit: Limit, share: float, *, day: bool) -> str:
    return (
        f"Both directions' trains, in their order, occupy the single line {where(scenario, limit)} "
        f"for {share:.0%} of the time{_advice(share, day=day)}"
    )


def of_todays_conflicts(check: Verification, counted_trains: set[str]) -> Iterator[str]:
    """Those of the timetable as it stands, with the other trains' kept apart."""
    pairs = [{each.leader, each.follower} for each in check.conflicts]
    pairs += [{each.leader, each.follower} for each in check.overtakes]
    ours = sum(bool(pair & counted_trains) for pair in pairs)
    if pairs:
        others = f", and {len(pairs) - ours:,} among other trains play no part here"
        own = counted(ours, "conflict") if ours else "no conflict"
        yield (
            f"As timetabled, the trains counted have {own}"
            f"{others * (ours < len(pairs))}. `railsim verify` lists them."
        )


def _of_limit(scenario: Scenario, limit: Limit, *, turns: bool) -> str:
    place, rate = where(scenario, limit), _rate(limit.cycle)
    if limit.kind is Binds.SINGLE_LINE:
        sentence = (
            f"The ruling stretch of single line is {place}. It takes one train each way {rate}"
        )
        cure = "A loop within it, or a quicker run, would raise that."
    elif limit.kind is Binds.TERMINAL:
        verb = "turn a train" if turns else "serve a train, by way of the sidings,"
        sentence = (
            f"With {counted(limit.tracks, 'platform')}, the terminal {place} can {verb} {rate}"
        )
        cure = "Another platform or a shorter turnaround would raise that."
    elif limit.kind is Binds.JUNCTION:
        sentence, cure = f"A train can cross at the junction {place} {rate}", ""
    else:
        sentence, cure = f"The {limit.tracks} tracks of the loop {place} take a train {rate}", ""
    if limit.cycle > NOTABLE * limit.headway:
        sentence += (
            f"; only some come there, so the line could have one every {duration(limit.headway)}"
        )
    return f"{sentence}. {cure}".strip()


def _advice(occupancy: float, *, day: bool) -> str:
    if occupancy > 1:
        return ": in this order, they need longer than that to repeat."
    period = "a day" if day else "a peak"
    suburban, mixed = UIC_LIMITS[period]
    return (
        f". Over {period}, UIC 406 advises at most {suburban:.0%} on a suburban line "
        f"and {mixed:.0%} with mixed traffic."
    )


def _rate(headway: float, ways: str = "") -> str:
    return f"every {duration(headway)}{ways}, {HOUR / headway:.1f} an hour"


def _heading(each: Capacity) -> str:
    return each.railway.scenario.line.heading(each.direction)


def _nearest_within_loop(scenario: Scenario, stations: list[float], chainage: float) -> float:
    """The station whose loop ends at `chainage`, if there is one."""
    line = scenario.line
    for loop in line.loops:
        low, high = line.span(loop.extent, Direction.FORWARD)
        inside = [at for at in stations if low - 1 <= at <= high + 1]
        if inside and low - 1 <= chainage <= high + 1:
            return min(inside, key=lambda at: abs(at - chainage))
    return chainage
