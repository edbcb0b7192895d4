"""Other links between arrivals and departures, where the scenario links trains by their times.

A train that comes a little too late for one departure waits for the next, and is in the way all
that time. To move it so that it forms the first is often the least change.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from railsim.analysis.verify.conflicts import find_conflicts
from railsim.model import Timetable
from railsim.model.units import MINUTE
from railsim.planning.repair.settling import Task
from railsim.simulation.plan import make_plan
from railsim.track.vehicles import Unit, units

MISSED_BY = (3 * MINUTE, 8 * MINUTE, 20 * MINUTE)
"""Arrivals are linked to departures that they miss by up to each of these."""


def relinked(task: Task) -> Iterator[Task]:
    """With the links that trains would make by coming sooner where a waiting unit conflicts."""
    plan = task.draft.plan
    scenario, trips = plan.railway.scenario, [train.trip for train in plan.trains]
    if not scenario.link_trains:
        return
    holds = (hold for clash in plan.workings.clashes(task.limits.buffer) for hold in clash[:2])
    waiting = (trips[hold.train] for hold in holds if hold.train != hold.onward)
    stations, last = {t.destination for t in waiting if t.vehicle is None}, plan.workings.units
    for seconds in MISSED_BY if stations else ():
        sooner = [
            trip._replace(arrival=trip.arrival - seconds * (trip.destination in stations))
            for trip in trips
        ]
        if (roster := units(scenario, sooner)) != last:
            yield _with_units(task, last := roster)


def _with_units(task: Task, roster: Sequence[Unit]) -> Task:
    """The search starts from a plan with these units. The trains themselves get no vehicles."""
    draft, names = task.draft, {number: unit.name for unit in roster for number in unit.trips}
    trains = (replace(train, vehicle=names[number]) for number, train in enumerate(draft.trains))
    plan = make_plan(draft.railway, Timetable(tuple(trains)))
    linking = draft.railway.scenario.linking_turnaround
    turns = [
        each if draft.trains[each.leaving].vehicle else each._replace(needs=linking)
        for each in plan.workings.turns.values()
    ]
    conflicts = find_conflicts(plan, task.limits.buffer)
    return task._replace(draft=replace(draft, plan=plan), conflicts=conflicts, turns=turns)
