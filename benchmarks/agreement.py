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
    """Run a single-track day as planned, and with one train starting late.

    `apart` is the most by which a departure differs between the programs on the planned day. Only
    if the track is single does the late train delay an opposing one: `opposing` is the latest that
    one arrives anywhere, in each program.
    """
    plan = railsim.verify(model.scenario).plan
    planned, theirs = simulate(plan).trains, model.times(model.trains, 1)
    apart = max(np.abs(t.departure - theirs[t.name].departure)[:-1].max() for t in planned)
    late = plan.trains[len(plan.trains) // 4]
    holds = {late.name: [LATE] + [0.0] * (len(late.stops) - 1)}
    upset = {t.name: t for t in simulate(plan, None, Disturbances(holds=holds)).trains}
    opposing = [train for train in planned if train.plan.direction is not late.direction]
    latest = [
        max((run[train.name].arrival - train.arrival)[1:].max() for train in opposing)
        for run in (upset, model.times(model.trains, 1, {late.name: LATE}))
    ]
    return {"trains": len(planned), "apart": apart, "opposing": latest}
