"""Time `import_gtfs` on synthetic feeds, beside a bare `csv.reader` pass over their stop times."""

import csv
import io
import tempfile
import time
import zipfile
from collections.abc import Iterator
from pathlib import Path

from railsim import import_gtfs
from railsim.model.units import clock

CASES = (
    ("warm-up", 5, 2, 0),
    ("one line", 30, 200, 0),
    ("ten times the trains", 30, 2000, 0),
    ("ten times the line", 300, 200, 0),
    ("one line among buses", 30, 200, 60_000),
)
"""A label, and the numbers of stations, trains and bus trips."""


def stop_times(stations: int, trains: int, buses: int) -> Iterator[str]:
    """Trains run both ways, and each skips every seventh station, starting from a different one."""
    yield "trip_id,arrival_time,departure_time,stop_id,stop_sequence"
    for trip in range(trains + buses):
        for number, stop in enumerate(range(stations)[:: 1 if trip % 2 else -1]):
            if (stop + trip) % 7 or number in (0, stations - 1):
                when = clock(18_000 + trip % trains * 30 + number * 150)
                yield f"{trip},{when},{when},{stop},{number}"


def write_feed(path: Path, stations: int, trains: int, buses: int) -> None:
    trips = (f"{'rail' if n < trains else 'bus'},day,{n}" for n in range(trains + buses))
    stops = (f"{n},Station {n},{40 + n / 50},7" for n in range(stations))
    files = {
        "routes": ["route_id,route_type", "rail,2", "bus,3"],
        "calendar_dates": ["service_id,date,exception_type", "day,20240515,1"],
        "stops": ["stop_id,stop_name,stop_lat,stop_lon", *stops],
        "trips": ["route_id,service_id,trip_id", *trips],
        "stop_times": list(stop_times(stations, trains, buses)),
    }
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, lines in files.items():
            archive.writestr(f"{name}.txt", "\n".join(lines))


def count_rows(path: Path) -> int:
    with zipfile.ZipFile(path) as archive, archive.open("stop_times.txt") as file:
        return sum(1 for _ in csv.reader(io.TextIOWrapper(file, "utf-8"))) - 1


def main() -> None:
    print(f"{'Feed':<24}{'Stop times':>12}{'Import, s':>12}{'Bare pass, s':>14}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "feed.zip")
        for label, *size in CASES:
            write_feed(path, *size)
            start = time.process_time()
            rows = count_rows(path)
            middle = time.process_time()
            import_gtfs(path, date="2024-05-15")
            end = time.process_time()
            print(f"{label:<24}{rows:>12,}{end - middle:>12.2f}{middle - start:>14.2f}")


if __name__ == "__main__":
    main()
