"""Every conflict of a plan: in blocks, on shared track, and between the trips of a unit."""

from collections.abc import Iterator
from itertools import chain

from railsim.analysis.verify.conflict import Conflict, Kind
from railsim.analysis.verify.following import Succession, following_conflicts, successions
from railsim.model.units import DAY
from railsim.simulation.plan import Plan, TrainPlan
from railsim.track.blocking import missing_time
from railsim.track.holds import Clash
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
    meetings: dict[tuple[int, ...], list[Clash]] = {}
    crossings: dict[tuple[frozenset[int], int], Clash] = {}
    for clash in plan.workings.clashes(buffer):
        section, use = clash.hold.claim.section, clash.hold.claim.use
        if use in (Use.CROSSING, Use.BLOCK):
            crosser = clash.hold if use is Use.CROSSING else clash.blocker
            key = frozenset((clash.blocker.train, clash.hold.train)), crosser.claim.block
            crossings[key] = max(crossings.get(key, clash), clash, key=lambda each: each.missing)
        else:
            entries = sorted((each.train, each.claim.block) for each in (clash.blocker, clash.hold))
            key_of_section = -1 if use is Use.SINGLE else section
            meetings.setdefault((key_of_section, *entries[0], *entries[1]), []).append(clash)
    yield from (_conflict(plan, each) for each in meetings.values())
    yield from (_at_junction(plan, each) for each in crossings.values())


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


def _at_junction(plan: Plan, clash: Clash) -> Conflict:
    blocker, hold, missing = clash
    crosser = hold if hold.claim.use is Use.CROSSING else blocker
    train, line, section = (
        plan.trains[crosser.train],
        plan.railway.scenario.line,
        hold.claim.section,
    )
    first, last = (train.train.calls[end].station for end in (0, -1))
    joins = section in plan.railway.sections.crossed(first, train.direction)
    here = line.stations[line.index(first if joins else last)].position
    leader, follower = plan.trains[blocker.train], plan.trains[hold.train]
    found = here, hold.start, missing, hold.claim.block, here, here
    return Conflict(leader.name, follower.name, follower.direction, *found, Kind.JUNCTION, section)


def _turnarounds(plan: Plan, buffer: float) -> Iterator[Conflict]:
    """A linked train is given one that it can form, so a buffer applies only to named vehicles."""
    line = plan.railway.scenario.line
    for turn in plan.workings.turns.values():
        before, after = plan.trains[turn.arriving], plan.trains[turn.leaving]
        if missing := missing_time(turn.needs + buffer * bool(after.train.vehicle), turn.has):
            here = line.stations[line.index(after.train.calls[0].station)].position
            found = here, after.train.start, missing, after.path.first, here, here
            yield Conflict(before.name, after.name, after.direction, *found, Kind.TURNAROUND)
