"""Time and memory of `replay` with ten times the traffic, and with ten times the line."""

import tracemalloc
from dataclasses import replace
from functools import partial

import numpy as np
from pairing import paired, timer

import railsim
from railsim.model import Call, Scenario, Timetable

TIMES = 10


def more_traffic(scenario: Scenario) -> Scenario:
    """The same service and flow of passengers, for ten times as long."""
    trains, (period,) = scenario.required_timetable().trains, scenario.demand.periods
    span = period.end - period.start
    longer = replace(period, end=period.start + TIMES * span, trips=period.trips * TIMES)
    repeated = tuple(
        replace(train.shifted(n * span), name=f"{train.name}.{n}")
        for n in range(TIMES)
        for train in trains
    )
    demand = replace(scenario.demand, periods=(longer,))
    return replace(scenario, timetable=Timetable(repeated), demand=demand)


def longer_line(scenario: Scenario) -> Scenario:
    """Ten copies of the line end to end, each with the original's passengers."""
    stations, (period,) = scenario.line.stations, scenario.demand.periods
    step, count = stations[-1].position - stations[0].position, len(stations) - 1
    copies = [
        replace(station, name=f"{station.name} {n}", position=station.position + n * step)
        for n in range(TIMES)
        for station in stations[1:]
    ]
    trips = np.zeros((len(copies) + 1,) * 2)
    for n in range(TIMES):
        part = slice(n * count, (n + 1) * count + 1)
        trips[part, part] += period.trips
    trains = tuple(
        replace(
            train,
            calls=(
                train.calls[0],
                *(Call(f"{s} {n}") for n in range(TIMES) for s in train.stops[1:]),
            ),
        )
        for train in scenario.required_timetable().trains
    )
    # Crowds bunch trains over such a distance, so the dwell is fixed to keep the work comparable.
    return replace(
        scenario,
        line=replace(scenario.line, stations=(stations[0], *copies)),
        demand=replace(scenario.demand, periods=(replace(period, trips=trips),)),
        dwell=replace(scenario.dwell, per_boarding=1e-6, per_alighting=0),
        timetable=Timetable(trains),
    )


def peak_memory(scenario: Scenario) -> int:
    tracemalloc.start()
    railsim.replay(scenario)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def ratios(scenario: Scenario) -> dict[str, tuple[float, float]]:
    """For each kind of growth, the factors by which time and memory grow."""
    railsim.replay(scenario)  # loads the kernels
    small, memory = timer(partial(railsim.replay, scenario), TIMES), peak_memory(scenario)
    grown = {"trains and passengers": more_traffic(scenario), "line": longer_line(scenario)}
    return {
        name: (
            paired(timer(partial(railsim.replay, bigger)), small, 9).ratio,
            peak_memory(bigger) / memory,
        )
        for name, bigger in grown.items()
    }
