"""Small synthetic GTFS feeds, on a flat map in kilometres."""

import csv
import io
import math
import zipfile

from railsim.model.units import clock

WEDNESDAY = "2024-05-15"
KM = 1 / 111.195  # degrees of latitude
DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def degrees(east, north):
    return f"{45 + north * KM:.7f}", f"{7 + east * KM / math.cos(math.radians(45)):.7f}"


class Draft:
    """Stops are given as `A=north` or `A=(east, north)`. `tables` holds rows by file stem."""

    def __init__(self, **stops):
        weekdays = {day: int(number < 5) for number, day in enumerate(DAYS)}
        self.places = {}
        self.tables = {
            "agency": [{"agency_name": "Valley Rail", "agency_timezone": "Europe/Rome"}],
            "calendar": [
                {"service_id": "week", **weekdays, "start_date": 20240101, "end_date": 20241231}
            ],
            "routes": [],
            "stops": [],
            "trips": [],
            "stop_times": [],
        }
        for name, place in stops.items():
            self.stop(name, place)

    def add(self, table, **row):
        self.tables.setdefault(table, []).append(row)

    def stop(self, stop_id, place, **columns):
        self.places[stop_id] = place = place if isinstance(place, tuple) else (0, place)
        latitude, longitude = degrees(*place)
        row = {"stop_id": stop_id, "stop_name": stop_id, "stop_lat": latitude}
        self.add("stops", **(row | {"stop_lon": longitude} | columns))

    def route(self, route_id, route_type=2, **columns):
        if all(row["route_id"] != route_id for row in self.tables["routes"]):
            self.add("routes", route_id=route_id, route_type=route_type, **columns)

    def trip(self, trip_id, stops, start=6.0, route="R", **columns):
        """Leaves at the hour `start` and takes a minute a kilometre, plus one for each stop.

        Returns its rows of stop_times.txt.
        """
        self.route(route)
        self.add("trips", **({"route_id": route, "service_id": "week"} | columns), trip_id=trip_id)
        time, rows = start * 3600, []
        for number, stop in enumerate(stops):
            if number:
                time += 60 * round(1 + math.dist(self.places[stops[number - 1]], self.places[stop]))
            times = {"arrival_time": clock(time), "departure_time": clock(time)}
            rows.append({"trip_id": trip_id, **times, "stop_id": stop, "stop_sequence": 5 * number})
        self.tables["stop_times"] += rows
        return rows

    def timed(self, trip_id, calls, **columns):
        """As `trip`, with `calls` written like `A 8:00, B 8:08/8:09`."""
        stops, times = zip(*(call.split() for call in calls.split(",")), strict=True)
        rows = self.trip(trip_id, stops, **columns)
        for row, time in zip(rows, times, strict=True):
            arrival, *_, departure = time.split("/") * 2
            row.update(arrival_time=f"{arrival}:00", departure_time=f"{departure}:00")
        return rows

    def shape(self, shape_id, *places, step=0.1):
        """Straight pieces through `places`, with a point about every `step` kilometres."""
        points = [complex(*places[0])]
        for place in places[1:]:
            last, way = points[-1], complex(*place) - points[-1]
            count = math.ceil(abs(way) / step)
            points += [last + way * (number + 1) / count for number in range(count)]
        for number, point in enumerate(points):
            latitude, longitude = degrees(point.real, point.imag)
            position = {"shape_pt_lat": latitude, "shape_pt_lon": longitude}
            self.add("shapes", shape_id=shape_id, **position, shape_pt_sequence=number)

    def texts(self):
        files = {}
        for name, rows in self.tables.items():
            text = io.StringIO()
            columns = list(dict.fromkeys(column for row in rows for column in row))
            writer = csv.DictWriter(text, columns, lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows)
            files[f"{name}.txt"] = text.getvalue()
        return files


def write_feed(path, files, encoding="utf-8"):
    """`files` maps names to text or bytes. The feed is a zip if `path` ends so, else a folder."""
    raw = {k: v if isinstance(v, bytes) else v.encode(encoding) for k, v in files.items()}
    if path.suffix == ".zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in raw.items():
                archive.writestr(name, content)
        return path
    for name, content in raw.items():
        (path / name).parent.mkdir(parents=True, exist_ok=True)
        (path / name).write_bytes(content)
    return path
