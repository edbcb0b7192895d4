"""Every conflict of a plan: in blocks, on shared track, and between the trips of a unit."""

from collections.abc import Iterator
from itertools import chain

from railsim.analysis.verify.conflict import Conflict, Kind
from railsim.analysis.verify.following import Succession, following_conflicts, successions
from railsim.model.units import DAY
from railsim.simulation.plan import Plan, TrainPlan
from railsim.track.blocking import missing_time, overlap
from railsim.track.holds import Clash, Hold, by_section, clashes
from railsim.track.sections import Use

__all__ = ["Conflict", "Kind", "Succession", "find_conflicts", "least_slack", "shared_conflicts"]


def find_conflicts(plan: Plan, buffer: float = 0.0) -> list[Conflict]:
    """One conflict for each pair of trains and stretch, in order of time.

    With a `buffer`, trains conflict unless they have that much slack as well.
    """
    found = chain(following_conflicts(plan, buffer), shared_conflicts(plan, buffer))
    found = chain(found, _turnarounds(plan, buffer))
    return sorted(found, key=lambda each: (each.time, each.leader, each.follower))


def least_slack(plan: Plan) -> Succession | None:
    """Where two trains are closest, or None if no two use the same track."""
    closest = (each for part in plan.directions for each in successions(plan, part, None))
    least = min(closest, key=lambda each: each.slack, default=None)
    within = max(least.slack, 0.0) if least else DAY
    if worst := max(shared_conflicts(plan, within), key=lambda each: each.missing, default=None):
        leader, follower = (plan.train(name) for name in (worst.leader, worst.follower))
        shared = Succession(leader, follower, worst.block, within - worst.missing)
        least = shared if least is None or shared.slack < least.slack else least
    return least


def shared_conflicts(plan: Plan, buffer: float = 0.0) -> Iterator[Conflict]:
    """Those on single track, in loops, at platforms and at junctions."""
    sections, holds = plan.railway.sections, plan.workings.holds
    meetings: dict[tuple[int, ...], list[Clash]] = {}
    for clash in clashes(sections, holds, buffer):
        entries = sorted((each.train, each.claim.block) for each in clash[:2])
        apart = -1 if clash.hold.claim.use is Use.SINGLE else clash.hold.claim.section
        meetings.setdefault((apart, *entries[0], *entries[1]), []).append(clash)
    yield from (_conflict(plan, each) for each in meetings.values())
    worst: dict[tuple[frozenset[str], float], Conflict] = {}
    for each in sorted(_crossings(plan, buffer), key=lambda each: each.missing):
        worst[frozenset((each.leader, each.follower)), each.position] = each
    yield from worst.values()


def _conflict(plan: Plan, meeting: list[Clash]) -> Conflict:
    """Two trains may clash on every piece of one single line. The follower waits at its start."""
    blocker, hold, missing = max(meeting, key=lambda each: each.missing)
    leader, follower = plan.trains[blocker.onward], plan.trains[hold.train]
    line, way = plan.railway.scenario.line, follower.direction
    shared = [plan.railway.sections.shared[each.hold.claim.section] for each in meeting]
    ends = sorted(
        (at for each in shared for at in each[1:3]), key=lambda at: line.chainage(at, way)
    )
    block = max(hold.claim.block, follower.path.first)
    position = ends[0] if hold.claim.use is Use.PLATFORM else _waiting_place(follower, block)
    if hold.claim.use is Use.PLATFORM:
        kind, leader = Kind.PLATFORM, plan.trains[blocker.train]
    elif hold.claim.use is Use.LOOP:
        kind = Kind.FOLLOWING if leader.direction is way else Kind.OPPOSING
        position = (ends[0] + ends[-1]) / 2
    else:
        kind = Kind.OPPOSING
    where = position, hold.enter, missing, block, ends[0], ends[-1]
    return Conflict(leader.name, follower.name, way, *where, kind, hold.claim.section)


def _waiting_place(train: TrainPlan, block: int) -> float:
    """The position of the signal of `block`, or of the first station if that is beyond it."""
    layout = train.itinerary.layout
    chainage = max(layout.signals[block], layout.stations[train.stops[0]])
    return layout.scenario.line.position(float(chainage), train.direction)


def _crossings(plan: Plan, buffer: float) -> Iterator[Conflict]:
    """A train that crosses the other direction's track, with those on it and others that cross."""
    sections, units = plan.railway.sections, plan.workings.unit_of
    crossing = (hold for hold in plan.workings.holds if hold.claim.use is Use.CROSSING)
    for section, holds in by_section(crossing).items():
        way, block = sections.locate(section)
        track = section - sections.block(way, block)
        users = [
            (train, block, train.path.spans(block))
            for train in plan.trains
            if train.direction is way and train.path.track_at(block) == track
        ]
        for hold in holds:
            train, span = plan.trains[hold.train], (hold.start, hold.end)
            for other, at, spans in users:
                near = spans[0][0] < hold.end + buffer and hold.start - buffer < spans[-1][1]
                if near and units[other.name] != hold.unit:
                    wide = [(hold.start - buffer, hold.end + buffer)]
                    if theirs := next((each for each in spans if overlap([each], wide)), None):
                        pair = sorted(
                            [(span, train, hold.claim.block), (theirs, other, at)],
                            key=lambda each: each[0],
                        )
                        (first, leader, _), (second, follower, waits) = pair
                        names = leader.name, follower.name, follower.direction
                        here, missing = _junction(plan, hold), first[1] + buffer - second[0]
                        found = here, second[0], missing, waits, here, here
                        yield Conflict(*names, *found, Kind.JUNCTION, section)
            users.append((train, hold.claim.block, [span]))


def _junction(plan: Plan, hold: Hold) -> float:
    """The position of the station at which a crossing is made."""
    train, line = plan.trains[hold.train], plan.railway.scenario.line
    first, last = (train.train.calls[end].station for end in (0, -1))
    joins = hold.claim.section in plan.railway.sections.crossed(first, train.direction)
    return line.stations[line.index(first if joins else last)].position


def _turnarounds(plan: Plan, buffer: float) -> Iterator[Conflict]:
    """A linked train is given one that it can form, so a buffer applies only to named vehicles."""
    line = plan.railway.scenario.line
    for turn in plan.workings.turns.values():
        before, after = plan.trains[turn.arriving], plan.trains[turn.leaving]
        if missing := missing_time(turn.needs + buffer * bool(after.train.vehicle), turn.has):
            here = line.stations[line.index(after.train.calls[0].station)].position
            found = here, after.train.start, missing, after.path.first, here, here
            yield Conflict(before.name, after.name, after.direction, *found, Kind.TURNAROUND)
