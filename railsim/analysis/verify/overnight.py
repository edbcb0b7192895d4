"""Where a day's last trains would run into its first, if those ran again the next day."""

from dataclasses import replace

from railsim.model import Demand, Scenario, Timetable
from railsim.model.units import DAY, MINUTE
from railsim.simulation.plan import Plan

CLEAR = 30 * MINUTE
"""A train that ends this long before another starts has no bearing on it."""

NEXT_DAY = " (next day)"


def overnight(plan: Plan) -> tuple[Scenario, set[str]] | None:
    """A scenario of the last trains and the next day's first, and the names of those; or None.

    Its trains keep their planned times, and have no passengers and no vehicles. One that the
    timetable already has a day earlier is left out, since that has been checked.
    """
    dawn = min(train.train.start for train in plan.trains) + DAY - CLEAR
    dusk = max(train.arrival[-1] for train in plan.trains) - DAY + CLEAR
    near = [t for t in plan.trains if t.arrival[-1] > dawn or t.train.start < dusk]
    if not near:
        return None
    scenario = plan.railway.scenario
    timed = replace(plan, trains=near).timetable().trains
    trains = [replace(t.published or own, vehicle=None) for t, own in zip(near, timed, strict=True)]
    repeats = Timetable(tuple(trains)).repeats()
    fresh = {train.name: train for train in trains}
    for name in (*repeats, *repeats.values()):
        fresh.pop(name, None)
    last = [fresh[t.name] for t in near if t.name in fresh and t.arrival[-1] > dawn]
    first = [
        replace(train.shifted(DAY), name=name + NEXT_DAY)
        for name, train in fresh.items()
        if train.start < dusk and name + NEXT_DAY not in fresh
    ]
    if not (last and first):
        return None
    night = replace(
        scenario,
        timetable=Timetable((*last, *first)),
        demand=Demand(),
        link_trains=False,
        rounding=published.rounding if (published := plan.published) else None,
    )
    return night, {train.name for train in first}
