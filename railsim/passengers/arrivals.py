"""When passengers reach their platforms or, if they know the timetable, wish to leave."""

from typing import NamedTuple

import numpy as np

from railsim.model import Direction
from railsim.physics.forces import Floats
from railsim.track.railway import Railway


class Arrivals(NamedTuple):
    """Steady flows, each over a window of time. Stations are in one direction's order."""

    rate: Floats  # [period, origin, destination] passengers a second
    opens: Floats  # [period, origin]
    closes: Floats  # [period, origin]

    @property
    def trips(self) -> Floats:
        """Passengers by period, origin and destination."""
        return self.rate * (self.closes - self.opens)[:, :, np.newaxis]

    def scaled(self, factor: float) -> "Arrivals":
        return self._replace(rate=self.rate * factor)

    def with_opposing(self, other: "Arrivals") -> "Arrivals":
        """These passengers and those of the `other` direction, by this one's station numbers."""
        return Arrivals(
            np.concatenate([self.rate, other.rate[:, ::-1, ::-1]]),
            np.concatenate([self.opens, other.opens[:, ::-1]]),
            np.concatenate([self.closes, other.closes[:, ::-1]]),
        )


def build_arrivals(railway: Railway, direction: Direction) -> Arrivals:
    """The trips that go in `direction`."""
    demand, stations = railway.scenario.demand, len(railway.scenario.line.stations)
    step = 1 if direction is Direction.FORWARD else -1
    ours = [(period, np.triu(period.trips[::step, ::step])) for period in demand.periods]
    ours = [(period, trips) for period, trips in ours if trips.any()]
    follows = demand.window_follows_trains and ours
    shift = railway.all_stop_times(direction) if follows else np.zeros(stations)
    rate = np.zeros((len(ours), stations, stations))
    opens, closes = np.zeros((2, len(ours), stations))
    for number, (period, trips) in enumerate(ours):
        rate[number] = trips / (period.end - period.start)
        opens[number], closes[number] = period.start + shift, period.end + shift
    return Arrivals(rate, opens, closes)
