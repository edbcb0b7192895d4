"""The public timetable: the working one in whole minutes, rounded in the passenger's favour."""

import math
from dataclasses import replace

from railsim.model.timetable import Call, Timetable, Train
from railsim.model.units import MINUTE, TIME_TOLERANCE


def public_timetable(working: Timetable) -> Timetable:
    """Departures rounded down to the minute and arrivals up. Passing times are left out.

    No train leaves before its public departure. It arrives by its public arrival too, unless it
    leaves again within that minute: times may not go back, so the call then shows its departure
    alone. Where nobody may board, it shows its arrival instead. A call with no time keeps none.
    """
    return Timetable(tuple(_public(train) for train in working.trains))


def _public(train: Train) -> Train:
    calls: list[Call] = []
    latest = math.inf
    for call in reversed(train.calls):
        arrival = departure = None
        if call.arrival is not None:
            arrival = MINUTE * math.ceil((call.arrival - TIME_TOLERANCE) / MINUTE)
        if call.departure is not None:
            departure = MINUTE * math.floor((call.departure + TIME_TOLERANCE) / MINUTE)
            if arrival is not None and not call.pickup:
                departure = max(departure, arrival)
            latest = departure = min(departure, latest)
        if arrival is not None:
            latest = arrival = min(arrival, latest)
        calls.append(replace(call, arrival=arrival, departure=departure))
    return replace(train, calls=tuple(reversed(calls)), passes=())
