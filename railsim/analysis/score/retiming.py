"""Time trains by the scenario's own rules, so that two timetables can be compared like for like."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace

from railsim.analysis.verify.command import Verification
from railsim.model import Timetable, Train
from railsim.simulation.plan import Plan, TrainPlan, make_plan


def retimed(check: Verification, names: Collection[str]) -> Plan:
    """The checked timetable, with the trains in `names` rid of their slack.

    Each keeps its stops and its first departure, runs at `running_margin` and stands as long as
    its passengers need. A stand during which it waits for another train is not slack, and stays.
    """
    railway, stands = check.plan.railway, waiting_stands(check)
    trains = check.scenario.required_timetable().trains
    plan = make_plan(railway, Timetable(tuple(_bare(t) if t.name in names else t for t in trains)))
    if any(name in names for name in stands):
        held = (_held(t, stands[t.name]) if t.name in names else t.train for t in plan.trains)
        plan = make_plan(railway, Timetable(tuple(held)))
    written = plan.timetable()
    return make_plan(
        railway, Timetable(tuple(written.train(t.name) if t.name in names else t for t in trains))
    )


def _bare(train: Train) -> Train:
    first, *rest = train.calls
    untimed = (replace(call, arrival=None, departure=None) for call in rest)
    return replace(train, calls=(first, *untimed), passes=())


def waiting_stands(check: Verification) -> dict[str, dict[int, float]]:
    """By train and call: the length of each stand during which another train goes by."""
    stands: dict[str, dict[int, float]] = defaultdict(dict)
    passed = [(each.leader, each.time) for each in (*check.passes, *check.overtakes)]
    passed += [(name, each.time) for each in check.meets for name in (each.forward, each.reverse)]
    for name, time in passed:
        train = check.plan.train(name)
        arrival, departure = train.arrival, train.departure
        for call in range(1, len(arrival) - 1):
            if arrival[call] <= time <= departure[call]:
                stands[name][call] = float(departure[call] - arrival[call])
    return stands


def _held(plan: TrainPlan, stands: Mapping[int, float]) -> Train:
    calls, later = list(plan.train.calls), 0.0
    for number, stand in sorted(stands.items()):
        arrival = float(plan.arrival[number]) + later
        if (extra := stand - float(plan.departure[number] - plan.arrival[number])) > 0:
            calls[number] = replace(calls[number], arrival=arrival, departure=arrival + stand)
            later += extra
    return replace(plan.train, calls=tuple(calls))
