"""Whether railsim and SUMO run the same railway, without which their speeds say nothing."""

from dataclasses import replace

import numpy as np
from sumo_model import SumoModel

import railsim
from railsim.model import Timetable
from railsim.simulation.engine import simulate
from railsim.simulation.stress import Disturbances

LATE = 360.0


def running_times(model: SumoModel) -> dict[str, tuple[float, float]]:
    """Seconds from end to end for an empty train, in railsim and in SUMO at a 0.1 s step."""
    all_stop = model.trains[0]
    express = replace(all_stop, calls=(all_stop.calls[0], all_stop.calls[-1]))
    found = {}
    for name, train in (("All-stop", all_stop), ("Express", express)):
        ours = railsim.runtime(model.scenario, Timetable((train,))).summary()["running_time_s"]
        theirs = model.times([train], 0.1)[train.name]
        found[name] = ours, theirs.arrival[-1] - theirs.departure[0]
    return found


def meets(model: SumoModel) -> dict[str, object]:
    """Compare every departure of a single-track day, as planned and with one train starting late.

    Only if the track is single does that train delay an opposing one. `opposing` is the longest
    such delay in each program, and `apart` the most by which they differ on the planned day.
    """
    plan = railsim.verify(model.scenario).plan
    late = plan.trains[len(plan.trains) // 4]
    holds = {late.name: [LATE] + [0.0] * (len(late.stops) - 1)}
    ours = [
        np.array([train.departure[:-1] for train in simulate(plan, 1, upset).trains])
        for upset in (None, Disturbances(holds=holds))
    ]
    theirs = [
        np.array([times[train.name].departure[:-1] for train in plan.trains])
        for times in (model.times(model.trains, 1, each) for each in ({}, {late.name: LATE}))
    ]
    opposing = [train.direction is not late.direction for train in plan.trains]
    return {
        "trains": len(plan.trains),
        "apart": np.abs(ours[0] - theirs[0]).max(),
        "opposing": [(upset - planned)[opposing].max() for planned, upset in (ours, theirs)],
    }
