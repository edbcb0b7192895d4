"""The integer program's time and gap on lines of 8, 12, 15 and 27 stations.

Eight stations is the case of Sogin et al. (2012). The others are UP North: the whole line, and
evenly spaced stations of it with the trips between them. Each run starts from the plan
of a plain descent, so that what it gains is the program's own.

    python benchmarks/mip.py [SECONDS]
"""

import sys
from dataclasses import replace

import numpy as np

import railsim
from railsim.analysis.score.objectives import FastestTrain
from railsim.model import Demand, Direction, Period, Scenario, Search
from railsim.model.scoring import RunningTimes
from railsim.planning.optimize.mip import Rules, solve

CASES = ((8, 6), (12, 6), (15, 6), (27, 14))
"""Stations and trains."""


def shortened(scenario: Scenario, stations: int) -> Scenario:
    """So many evenly spaced stations of the line, the ends among them."""
    rows = np.linspace(0, len(scenario.line.stations) - 1, stations).round().astype(int)
    pairs, window = np.ix_(rows, rows), scenario.demand.periods[0]
    trips = scenario.demand.trips(len(scenario.line.stations))[pairs]
    times = RunningTimes(scenario.scoring.running_times.seconds[pairs])
    return replace(
        scenario,
        line=replace(scenario.line, stations=tuple(scenario.line.stations[row] for row in rows)),
        demand=Demand((Period(window.start, window.end, trips),)),
        scoring=replace(scenario.scoring, running_times=times),
        timetable=None,
        search=Search(),
    )


def descend(objective: FastestTrain, calls: np.ndarray) -> np.ndarray:
    """Flip the one call that helps most, until none does."""
    flips = np.eye(calls.size, dtype=np.uint8).reshape(-1, *calls.shape)
    flips = flips[flips[:, :, 1:-1].any(axis=(1, 2))]
    while True:
        hours = objective(calls ^ flips)
        if hours.min() >= objective(calls[None])[0]:
            return calls
        calls = calls ^ flips[hours.argmin()]


def main(time_limit: float = 30.0) -> None:
    print(f"Time limit {time_limit:g} s. Scores are passenger-minutes.")
    print("stations  trains      start       best      bound     gap  seconds")
    for stations, trains in CASES:
        scenario = railsim.load_scenario("eight-stations" if stations == 8 else "up-north")
        objective = FastestTrain(shortened(scenario, stations), Direction.FORWARD)
        start = descend(objective, np.ones((trains, stations), np.uint8))
        rules = Rules.end_to_end(trains, stations)
        found = solve(objective, rules, time_limit=time_limit, start=start)
        scores = objective(start[None])[0], found.hours, found.bound_hours
        minutes = "".join(f"{60 * hours:11,.0f}" for hours in scores)
        print(f"{stations:8}{trains:8}{minutes}{found.gap:8.2%}{found.seconds:9.2f}", flush=True)


if __name__ == "__main__":
    main(*map(float, sys.argv[1:2]))
