"""Times for the calls that a timetable leaves untimed, since riders' apps need them."""

from dataclasses import replace
from typing import NamedTuple

from railsim.model import Call, Scenario, Timetable, Train
from railsim.simulation.plan import TrainPlan, make_plan
from railsim.track.railway import Railway

Estimated = set[tuple[str, str]]
"""The train and the station of each call whose time is an estimate."""


class _Event(NamedTuple):
    """The `field` of call number `call`, or with no field a passing time."""

    planned: float
    given: float | None
    call: int = 0
    field: str = ""


def with_estimates(scenario: Scenario) -> tuple[Timetable, Estimated]:
    timetable = scenario.required_timetable()
    estimated = {
        (train.name, call.station)
        for train in timetable.trains
        for call in train.calls
        if (call.arrival if call is train.calls[-1] else call.departure) is None
    }
    if not estimated:
        return timetable, estimated
    plan = make_plan(Railway(replace(scenario, rounding=None)))
    return Timetable(tuple(_timed(plan.railway, each) for each in plan.trains)), estimated


def _timed(railway: Railway, plan: TrainPlan) -> Train:
    """Times follow the planned run, shortened in proportion where it would miss a given time."""
    calls: list[Call] = [*plan.train.calls]
    since, *events = _events(railway, plan)
    open_: list[_Event] = []
    for until in (*events, None):
        if until and until.given is None:
            open_.append(until)
            continue
        start, scale = since.given or 0.0, 1.0
        if until and until.planned > since.planned:
            scale = min(((until.given or 0.0) - start) / (until.planned - since.planned), 1.0)
        for event in open_:
            time = max(float(round(start + scale * (event.planned - since.planned))), start)
            time = min(time, until.given or 0.0) if until else time
            call = calls[event.call]
            first = event.field == "arrival"
            calls[event.call] = (
                replace(call, arrival=time) if first else replace(call, departure=time)
            )
        since, open_ = until or since, []
    return replace(plan.train, calls=tuple(calls))


def _events(railway: Railway, plan: TrainPlan) -> list[_Event]:
    """In the order of travel. A call with a single time has no arrival of its own."""
    passes = {railway.station(each.station, plan.direction): each for each in plan.train.passes}
    events = []
    for number, call in enumerate(plan.train.calls):
        if number:
            for row in range(plan.stops[number - 1] + 1, plan.stops[number]):
                if row in passes:
                    planned = plan.motions[number - 1].time_at(plan.course.stations[row])
                    events.append(_Event(planned, passes[row].time))
            if call.arrival is not None or call.departure is None:
                events.append(_Event(float(plan.arrival[number]), call.arrival, number, "arrival"))
        if number < len(plan.stops) - 1:
            events.append(
                _Event(float(plan.departure[number]), call.departure, number, "departure")
            )
    return events
