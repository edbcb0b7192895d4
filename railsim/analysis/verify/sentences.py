"""What `verify` has found, in sentences that a planner can act on."""

from collections.abc import Iterator

from railsim.analysis.verify.conflict import Conflict, Kind
from railsim.analysis.verify.meets import Meet
from railsim.analysis.verify.needs import Needs
from railsim.analysis.verify.overtakes import Overtake
from railsim.analysis.verify.timekeeping import Unreachable
from railsim.analysis.wording import listed
from railsim.model import Direction
from railsim.model.units import clock, duration
from railsim.simulation.plan import Plan
from railsim.track.sections import Use, platform_count
from railsim.track.zones import Tracks, Zone, terminal_loop


def of_leg(leg: Unreachable) -> str:
    return (
        f"{leg.train} has {duration(leg.allowed)} from {leg.origin} at "
        f"{clock(leg.time)} to {leg.destination}, and needs {duration(leg.needed)}."
    )


def of_overtake(plan: Plan, each: Overtake) -> str:
    line, length = plan.railway.scenario.line, plan.train(each.leader).itinerary.length
    overtakes = f"{each.follower} overtakes {each.leader} {_where(plan, each)}"
    if each.zone is None:
        behind, ahead = line.around(each.position, each.direction)
        span = "there" if behind == ahead else "from the one station to the other"
        layout = plan.railway.layout(each.direction)
        block = max(layout.head_block(line.chainage(each.position, each.direction)), 0)
        if layout.place_of(block).zone.kind is Tracks.SINGLE:
            return f"{overtakes}, on single track: it needs a loop {span}."
        return f"{overtakes}: it needs a passing track {span}, {line.heading(each.direction)}."
    if each.allowed:
        track = "in a loop" if each.zone.kind is Tracks.LOOP else "on a passing track"
        return f"{overtakes}, {track}."
    if not each.zone.fits(length):
        return f"{overtakes}, but {_too_short(plan, each.zone, each.direction, each.leader)}"
    return f"{overtakes}, but another train takes the passing track there."


def of_meet(plan: Plan, meet: Meet) -> str:
    scenario = plan.railway.scenario
    where = scenario.line.place(meet.position, Direction.FORWARD)
    where += f" ({scenario.units.distance(meet.position)}) at {clock(meet.time)}"
    track = "in the loop" if meet.on is Tracks.LOOP else f"on {meet.on}"
    return f"{meet.forward} and {meet.reverse} meet {where}, {track}."


def of_conflict(plan: Plan, each: Conflict, meet: Meet | None = None) -> str:
    """`meet` is where the two trains pass, if they do."""
    line, missing = plan.railway.scenario.line, duration(max(each.missing, 0.1))
    station, when = line.around(each.position, each.direction)[0], clock(each.time)
    if each.only_booked:
        return (
            f"{each.leader} and {each.follower} are timed to meet head-on on single track: "
            f"{each.follower} leaves {station} at {when}, {missing} before {each.leader} is due "
            "there. Only running late, on a leg timed too fast, keeps them apart. Retime them."
        )
    if each.kind is Kind.TURNAROUND:
        turn = plan.workings.turns[plan.numbers[each.follower]]
        unit = plan.workings.units[plan.workings.unit_of[each.follower]].name
        has = f"has {duration(turn.has)}" if turn.has >= 0 else f"is {duration(-turn.has)} too late"
        return (
            f'Vehicle "{unit}" {has} at {station} between {each.leader} and {each.follower} at '
            f"{when}, and needs {duration(turn.needs)}. Start {each.follower} {missing} later, "
            "or change its vehicle."
        )
    if each.kind is Kind.PLATFORM:
        here = line.stations[line.index(station)]
        count = platform_count(line, here) or 0
        taken = "its one platform is" if count == 1 else f"all {count} platforms are"
        loop = terminal_loop(line, here)
        more = "give its loop more tracks" if loop and loop.tracks == count else "add a platform"
        return (
            f"{each.follower} needs a platform at {station} at {when}, when {taken} taken; "
            f"{each.leader} frees one {missing} too late. Retime one of them, or {more}."
        )
    if each.kind is Kind.JUNCTION:
        return (
            f"{each.leader} and {each.follower} cross at the flat junction at {station} at {when}. "
            f"{each.follower} must come {missing} later."
        )
    if each.section is None:
        where = _where(plan, each)
        return f"{each.follower} is too close to {each.leader} {where}: {missing} missing."
    if plan.railway.sections.shared[each.section].use is Use.LOOP:
        tracks = plan.railway.sections.tracks[each.section]
        return (
            f"{each.follower} finds all {tracks} tracks of the loop taken {_where(plan, each)}; "
            f"{each.leader} frees one {missing} too late. Retime one, or add a track."
        )
    return _on_single_track(plan, each, meet)


def of_needs(needs: Needs) -> str:
    names = {station.position: station.name for station in needs.line.stations}
    longest = sorted(needs.line.single_track, key=lambda each: each.low - each.high)
    stretches = listed([f"{names[each.start]} to {names[each.end]}" for each in longest], 3)
    return (
        f"Double track is assumed, but this timetable would run with {needs.single_share:.0%} of "
        f"the line single ({stretches}). If any really is, say so under [line]: "
        "needed_track.toml has lines to paste."
    )


def stalling_signals(plan: Plan) -> Iterator[str]:
    """For each kind of train, the signals from which it could not get going again."""
    reach: dict[tuple[Direction, str], set[int]] = {}
    for train in plan.trains:
        blocks = range(train.itinerary.beyond[0], train.itinerary.beyond[-1])
        reach.setdefault((train.direction, train.course.kind.name), set()).update(blocks)
    for (way, kind), signals in reach.items():
        course, layout = plan.railway.course(way, kind), plan.railway.layout(way)
        if (course.assisted.track.drag == course.track.drag).all():
            continue
        ends = [*layout.signals[1:].tolist(), course.line.length]
        stuck = [n for n in sorted(signals) if not course.restarts_at(layout.signals[n], ends[n])]
        if stuck:
            names = listed([layout.signal_name(n) for n in stuck], 5)
            yield (
                f'Train type "{kind}" could not restart on the grade if stopped at {names}, '
                f"{course.line.heading(way)}. Move the signal, or give it more effort. "
                "A run in which it is stopped there helps it on at a crawl."
            )


def _on_single_track(plan: Plan, each: Conflict, meet: Meet | None) -> str:
    scenario, missing = plan.railway.scenario, duration(max(each.missing, 0.1))
    line, way = scenario.line, each.direction
    start, end = line.around(each.start, way)[0], line.around(each.end, way)[1]
    stretch = (
        f"the single track between {start} and {end}"
        if start != end
        else f"the single track at {start}"
    )
    waits = f"{each.follower} must wait {missing} longer {_waiting_place(plan, each)}"
    low, high = sorted(line.chainage(at, way) for at in (each.start, each.end))
    for name in (each.leader, each.follower):
        length = plan.train(name).itinerary.length
        for zone, _ in plan.railway.layout(way).places:
            touches = zone.start <= high + 1 and low - 1 <= zone.end
            if touches and zone.kind is not Tracks.SINGLE and not zone.fits(length):
                return (
                    f"{each.leader} and {each.follower} both need {stretch} at {clock(each.time)}, "
                    f"because {_too_short(plan, zone, way, name)}"
                )
    if meet and meet.on is Tracks.SINGLE and low <= line.chainage(meet.position, way) <= high:
        where = f"{line.place(meet.position, way)} ({scenario.units.distance(meet.position)})"
        return (
            f"{each.leader} and {each.follower} meet head-on on single track {where} at "
            f"{clock(meet.time)}. {waits}, or they need a loop where they meet."
        )
    turning = _turning(plan, each.leader) or _turning(plan, each.follower)
    return (
        f"{each.follower} needs {stretch} at {clock(each.time)}, before {each.leader} has freed it"
        f"{turning}. {waits}."
    )


def _waiting_place(plan: Plan, each: Conflict) -> str:
    """The follower waits at the last signal before the single line, or where it starts."""
    line, way = plan.railway.scenario.line, each.direction
    here, train = line.place(each.position, way), plan.train(each.follower)
    behind, ahead = line.around(each.position, way)
    if behind == ahead or each.block <= train.path.first:
        return here
    zone = train.itinerary.layout.place_of(each.block - 1).zone
    if zone.kind is Tracks.LOOP:
        booking = "" if _stations_in(plan, zone, way) else " (add a station there to book the wait)"
        return f"in the loop {_place_of(plan, zone, way)}{booking}"
    return here if zone.kind is Tracks.SINGLE else f"where the double track ends {here}"


def _turning(plan: Plan, name: str) -> str:
    """Words for a unit that stands on the single line before or after the train `name`."""
    number, line = plan.numbers[name], plan.railway.scenario.line
    for hold in plan.workings.holds:
        if hold.claim.use is Use.SINGLE and hold.train != hold.onward and number in hold[2:4]:
            station = line.stations[line.index(plan.trains[hold.train].train.stops[-1])]
            loop = terminal_loop(line, station)
            why = f", being too long for its {loop.room:,.0f} m loop" if loop else ""
            return f": the unit of {name} stands on the line to turn at {station.name}{why}"
    return ""


def _stations_in(plan: Plan, zone: Zone, way: Direction) -> list[float]:
    return [at for at in plan.railway.layout(way).stations.tolist() if zone.start <= at <= zone.end]


def _place_of(plan: Plan, zone: Zone, way: Direction) -> str:
    line, inside = plan.railway.scenario.line, _stations_in(plan, zone, way)
    middle = inside[0] if inside else (zone.start + zone.end) / 2
    return line.place(line.position(middle, way), way)


def _too_short(plan: Plan, zone: Zone, way: Direction, name: str) -> str:
    length = plan.train(name).itinerary.length
    kind = "passing loop" if zone.kind is Tracks.PASSING else zone.kind
    return (
        f"the {kind} {_place_of(plan, zone, way)} is {zone.room:,.0f} m long and "
        f"{name} is {length:,.0f} m. Lengthen it, or let them pass elsewhere."
    )


def _where(plan: Plan, each: Conflict | Overtake) -> str:
    scenario = plan.railway.scenario
    where = scenario.line.place(each.position, each.direction)
    return f"{where} ({scenario.units.distance(each.position)}) at {clock(each.time)}"
