"""Caltrain's counted boardings of 2019, against riders simulated on its timetable of 2017.

The trains have the same numbers in both. `pytest -s` prints the figures.
"""

import csv
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest
from builders import SHARED

from railsim import import_gtfs, load_scenario, replay, save_scenario
from railsim.model.gravity import gravity_trips

COUNTS = SHARED / "public/caltrain-counts-2019.csv"
SHORT = {
    "Mountain View": "Mt View",
    "California Avenue": "California Ave",
    "22nd Street": "22nd St",
    "South San Francisco": "So. San Francisco",
}

pytestmark = pytest.mark.skipif(not COUNTS.exists(), reason="needs the public data")


@pytest.fixture(scope="module")
def caltrain(tmp_path_factory):
    """The imported line, with `by_train.csv` and, made from that, `by_hour.csv` beside it."""
    folder = tmp_path_factory.mktemp("caltrain")
    scenario = import_gtfs(SHARED / "public/gtfs/caltrain-2017", date="2017-07-26").scenario
    save_scenario(scenario, folder)
    line, counts = scenario.line, defaultdict(lambda: np.zeros((2, len(scenario.line.stations))))
    rows = [("train", "station", "on", "off")]
    with COUNTS.open(encoding="utf-8-sig") as file:
        for row in csv.DictReader(file):
            if float(row["On"]) or float(row["off"]):
                start = SHORT.get(row["Station"], row["Station"])
                name = next(name for name in line.names if name.startswith(start))
                rows.append((row["Traincode"], name, row["On"], row["off"]))
                counts[row["Traincode"]][:, line.index(name)] += float(row["On"]), float(row["off"])
    hourly = defaultdict(float)
    for name, (on, off) in counts.items():
        train = scenario.timetable.train(name)
        trips = gravity_trips(line, on, off, train.direction(line), balanced=True)
        calls = sorted((line.index(call.station), call.time) for call in train.calls)
        for origin, destination in np.argwhere(trips):
            hour = int(np.interp(origin, *np.array(calls).T) // 3600)
            hourly[line.names[origin], line.names[destination], hour] += trips[origin, destination]
    by_hour = [("origin", "destination", "hour", "trips"), *((*k, n) for k, n in hourly.items())]
    for name, table in (("by_train.csv", rows), ("by_hour.csv", by_hour)):
        with (folder / name).open("w", newline="") as file:
            csv.writer(file).writerows(table)
    return folder


def compare(scenario, **rules):
    """The error by train, and the expresses' simulated boardings over their counted ones."""
    scenario = replace(scenario, demand=replace(scenario.demand, **rules))
    counts = replay(scenario, passengers="flow").counts
    assert len(counts.trains) == 92
    expresses = np.sum([each[3:] for each in counts.trains if each.train[0] == "3"], axis=0)
    print(f"{rules}: {counts.error:.1%}; {expresses[1]:,.0f} of {expresses[0]:,.0f} on expresses")
    return counts.error, expresses[1] / expresses[0]


def test_trips_by_pair_and_hour_give_the_counted_boardings_by_train(caltrain):
    files = "demand.trips=by_hour.csv", "demand.counted=by_train.csv"
    scenario = load_scenario(caltrain, overrides=files)
    assert scenario.demand.total == pytest.approx(63_926, rel=1e-3)
    error, expresses = compare(scenario)
    assert error < 0.14
    assert expresses == pytest.approx(1, abs=0.1)
    soonest, first = (
        compare(scenario, informed=0, choice=each)[0] for each in ("soonest", "first")
    )
    assert error < soonest < first


def test_counts_by_train_give_the_two_peaks(caltrain):
    scenario = load_scenario(caltrain, overrides=["demand.counts=by_train.csv"])
    hours = defaultdict(float)
    for period in scenario.demand.periods:
        hours[period.start // 3600] += period.trips.sum()
    assert sum(hours.values()) == pytest.approx(63_926)
    assert min(hours[7], hours[8], hours[17]) > 5 * hours[12]
    assert compare(scenario)[0] < compare(scenario, informed=0)[0] / 2
