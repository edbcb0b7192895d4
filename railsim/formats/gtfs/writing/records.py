"""The records of the GTFS files that describe a scenario."""

import datetime
import re
from collections.abc import Mapping, Sequence

from railsim.formats.gtfs.day.calendars import WEEKDAYS
from railsim.formats.gtfs.day.routes import BASIC_TYPES, Mode
from railsim.formats.gtfs.geometry import DEGREE, Point
from railsim.formats.gtfs.writing.estimates import Estimated
from railsim.model import Call, Direction, Line, Scenario, Timetable, Train
from railsim.model.errors import require
from railsim.model.units import KILOMETRE, clock

PLACEHOLDER_URL = "https://example.com/"

SYNTHETIC_ORIGIN = Point(-50.0, -135.0)
"""A line with no coordinates is laid due north from here, in the open Pacific."""

SYNTHETIC = "Synthetic coordinates: only the distances between stations are real"

Record = Mapping[str, object]


def has_coordinates(line: Line) -> bool:
    return all(None not in (station.latitude, station.longitude) for station in line.stations)


def description(
    scenario: Scenario, first: datetime.date, last: datetime.date, timezone: str
) -> dict[str, Sequence[Record]]:
    """Who runs the trains, and on which days."""
    name = _one_line(scenario.name) or "Railway"
    start, end = (day.isoformat().replace("-", "") for day in (first, last))
    modes = {mode.name.lower(): mode for mode in Mode}
    route_type = BASIC_TYPES[modes.get(scenario.train_type().name, Mode.COMMUTER)]
    agency = {"agency_name": name, "agency_url": PLACEHOLDER_URL, "agency_timezone": timezone}
    route = {"route_short_name": "", "route_long_name": name, "route_type": route_type}
    days = dict.fromkeys(WEEKDAYS, 1)
    return {
        "agency": [{"agency_id": "agency", **agency}],
        "routes": [{"route_id": "line", "agency_id": "agency", **route}],
        "calendar": [{"service_id": "daily", **days, "start_date": start, "end_date": end}],
        "feed_info": [
            {
                "feed_publisher_name": name,
                "feed_publisher_url": PLACEHOLDER_URL,
                "feed_lang": "en",
                "feed_start_date": start,
                "feed_end_date": end,
                "feed_version": "1",
                "feed_contact_url": PLACEHOLDER_URL,
            }
        ],
    }


def service(line: Line, timetable: Timetable, estimated: Estimated) -> dict[str, Sequence[Record]]:
    """The stops, the trips with their times, and a shape through the stations each way."""
    places, ids = _places(line), _ids({s.name: s.code or s.name for s in line.stations})
    trip_ids = _ids({train.name: train.name for train in timetable.trains})
    ways = {train.name: train.direction(line) for train in timetable.trains}
    blocks = _ids({train.vehicle: train.vehicle for train in timetable.trains if train.vehicle})
    visits = {train.name: _visits(train, line) for train in timetable.trains}
    called = {call.station for calls in visits.values() for call in calls}
    kilometres = {
        way: {
            s.name: f"{line.chainage(s.position, way) / KILOMETRE + 0.0:.3f}"
            for s in line.along(way)
        }
        for way in Direction
        if way in ways.values()
    }
    label = {} if has_coordinates(line) else {"stop_desc": SYNTHETIC}
    return {
        "stops": [
            {"stop_id": ids[name], "stop_name": _one_line(name), "stop_lat": lat, "stop_lon": lon}
            | label
            for name, (lat, lon) in places.items()
            if name in called
        ],
        "trips": [
            _trip(train, trip_ids[train.name], ways[train.name])
            | ({"block_id": blocks.get(train.vehicle or "", "")} if blocks else {})
            for train in timetable.trains
        ],
        "stop_times": [
            {"trip_id": trip_ids[train.name], **_times(train, call)}
            | {"stop_id": ids[call.station], "stop_sequence": number}
            | {"pickup_type": int(not call.pickup), "drop_off_type": int(not call.drop_off)}
            | {"shape_dist_traveled": kilometres[ways[train.name]][call.station]}
            | {"timepoint": int((train.name, call.station) not in estimated)}
            for train in timetable.trains
            for number, call in enumerate(visits[train.name], 1)
        ],
        "shapes": [
            {"shape_id": way, "shape_pt_lat": places[name][0], "shape_pt_lon": places[name][1]}
            | {"shape_pt_sequence": number, "shape_dist_traveled": travelled}
            for way, stations in kilometres.items()
            for number, (name, travelled) in enumerate(stations.items(), 1)
        ],
    }


def _visits(train: Train, line: Line) -> list[Call]:
    """Its calls, and its passing times as calls at which nobody boards or alights."""
    passes = (Call(each.station, each.time, each.time, False, False) for each in train.passes)
    reverse = train.direction(line) is Direction.REVERSE
    return sorted((*train.calls, *passes), key=lambda c: line.index(c.station), reverse=reverse)


def _trip(train: Train, trip_id: str, way: Direction) -> dict[str, object]:
    return {
        "route_id": "line",
        "service_id": "daily",
        "trip_id": trip_id,
        "trip_short_name": _one_line(train.name),
        "trip_headsign": _one_line(train.stops[-1]),
        "direction_id": int(way is Direction.REVERSE),
        "shape_id": way,
    }


def _times(train: Train, call: Call) -> dict[str, object]:
    """A single time is written as both the arrival and the departure."""
    times = [time for time in (call.arrival, call.departure) if time is not None]
    require(
        times[0] >= 0,
        f'Train "{train.name}" runs before midnight of its service day, which GTFS cannot say. '
        "Add 24 hours to its times, or remove it.",
    )
    return {"arrival_time": clock(times[0]), "departure_time": clock(times[-1])}


def _places(line: Line) -> dict[str, tuple[str, str]]:
    """Each station's latitude and longitude as written."""
    real, (south, east) = has_coordinates(line), SYNTHETIC_ORIGIN
    places = {}
    for station in line.stations:
        north = south + line.chainage(station.position, Direction.FORWARD) / DEGREE
        point = (station.latitude, station.longitude) if real else (north, east)
        places[station.name] = f"{point[0]:.7f}", f"{point[1]:.7f}"
    return places


def _ids(wishes: Mapping[str, str]) -> dict[str, str]:
    """An id for each name: its wish in plain characters, or its number if those would clash."""
    plain = [
        re.sub(r"[^\w.:-]+", "_", wish, flags=re.ASCII).strip("_-") for wish in wishes.values()
    ]
    if not all(plain) or len(set(plain)) < len(plain):
        plain = [str(number + 1) for number in range(len(plain))]
    return dict(zip(wishes, plain, strict=True))


def _one_line(text: str) -> str:
    return " ".join(text.split())
