"""Vehicles and platforms that no day could start with, and what the units rest on."""

from collections.abc import Iterator
from itertools import pairwise

from railsim.analysis.wording import listed
from railsim.model import Assumption, InputError
from railsim.model.assumed_track import rounding_step
from railsim.model.errors import require
from railsim.model.units import TIME_TOLERANCE, clock, counted, duration
from railsim.simulation.plan import Plan
from railsim.track.holds import by_section
from railsim.track.sections import Use
from railsim.track.vehicles import LONGEST_STAND


def check_rosters(plan: Plan) -> None:
    """Refuse a vehicle that is timed to run two trains at once, and an overfull first platform.

    Only the times that were given can be refused. A fault of derived ones is a conflict.
    """
    if rounding_step(plan.railway.scenario) and not plan.published:
        return
    workings, given = plan.workings, [each.given for each in plan.trains]
    for unit in workings.units:
        for before, after in pairwise(given[number] for number in unit.trips):
            station, time = list(before.times())[-1]
            require(
                time <= after.start + TIME_TOLERANCE and before.start < after.start,
                f'Vehicle "{unit.name}" is in two places: train "{before.name}" has it at '
                f'{station} at {clock(time)}, and train "{after.name}" takes it from '
                f"{after.stops[0]} at {clock(after.start)}. Correct a time, or change a vehicle.",
            )
    standing = (hold for hold in workings.holds if hold.claim.use is Use.PLATFORM)
    for section, holds in by_section(standing).items():
        first = plan.trains[holds[0].train].train
        starting = [
            f'"{plan.trains[hold.train].name}"'
            for hold in holds
            if hold.claim.block < plan.trains[hold.train].path.first
            and abs(hold.start - holds[0].start) < TIME_TOLERANCE
        ]
        if len(starting) > (count := plan.railway.sections.tracks[section]):
            raise InputError(
                f"Trains {listed(starting)} all start the day at {first.calls[0].station} at "
                f"{clock(first.start)}, but it has {counted(count, 'platform')}. "
                "Raise its platforms, or start one later."
            )


def mixed_links(plan: Plan) -> Iterator[str]:
    """A warning if the fleet counts on a unit that changes its length."""
    pairs = [
        (plan.trains[a], plan.trains[b])
        for unit in plan.units
        for a, b in pairwise(unit.trips)
        if plan.trains[a].train.vehicle is None
    ]
    if mixed := [pair for pair in pairs if len({each.itinerary.length for each in pair}) > 1]:
        before, after = (f"{each.name} ({each.itinerary.length:,.0f} m)" for each in mixed[0])
        yield (
            f"Trains are linked whatever their types, so in {counted(len(mixed), 'turn')} the "
            f"length changes, as where {before} forms {after}. If it cannot, the fleet is larger: "
            "give the trains a vehicle column."
        )


def roster_assumptions(plan: Plan) -> Iterator[Assumption]:
    yield from _turnaround(plan)
    yield from _sidings(plan)


def _turnaround(plan: Plan) -> Iterator[Assumption]:
    scenario = plan.railway.scenario
    if scenario.turnaround is not None:
        return
    named = []
    for turn in plan.workings.turns.values():
        before, after = plan.trains[turn.arriving], plan.trains[turn.leaving]
        if after.train.vehicle and before.direction is not after.direction:
            named.append(turn.has)
    if named:
        reason = f"a vehicle may reverse at once, and one has {duration(max(min(named), 0))}"
        yield Assumption("service.turnaround", "none", reason)
    elif any(len(u.trips) > 1 and not plan.trains[u.trips[0]].train.vehicle for u in plan.units):
        least = duration(scenario.linking_turnaround)
        yield Assumption("service.turnaround", least, "for the fleet")


def _sidings(plan: Plan) -> Iterator[Assumption]:
    """Where a unit would have kept its track or platform, but for a long wait."""
    stations = {
        plan.trains[turn.arriving].train.stops[-1]: None
        for turn in plan.workings.turns.values()
        if turn.sided and plan.trains[turn.arriving].itinerary.standing_on()
    }
    if stations:
        reason = f"a unit that waits longer than {duration(LONGEST_STAND)} goes to a siding"
        yield Assumption("line.sidings", f"at {listed(list(stations), 6)}", reason)
