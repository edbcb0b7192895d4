"""Calls that are really passes: some systems report a train at every station that it runs by."""

from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np

from railsim.model import Records, Scenario, Timetable, Train
from railsim.model.records import ARRIVAL, DEPARTURE
from railsim.physics.forces import Ints
from railsim.planning.calibrate.running import leg_times

SEEN_STANDING = 0.5
"""A train stops where it is seen to stand on this share of its trips."""


def without_passes(scenario: Scenario, records: Records, train_of: Ints) -> Timetable:
    """The timetable less the calls for which a train has no time, and was seldom seen to stand."""
    line, trains = scenario.line, scenario.required_timetable().trains
    stood = records.actual[:, DEPARTURE] > records.actual[:, ARRIVAL]
    ran = ~np.isnan(records.delay)
    ran[records.first] = ran[records.last] = False
    if stood[ran].sum() <= SEEN_STANDING * ran.sum():
        return Timetable(trains)
    counts = np.zeros((2, len(trains) + 1, len(line.stations)))
    for count, which in zip(counts, (stood & ran, ran), strict=True):
        np.add.at(count, (train_of[records.trip], records.station), which)
    standing = np.where(counts[1] > 0, counts[0] / counts[1].clip(1), 1.0)

    @cache
    def leg(kind: str | None, ends: tuple[int, int]) -> float:
        return float(leg_times(scenario, scenario.train_type(kind), [ends])[0])

    def lacking(train: Train) -> float:
        rows = [line.index(station) for station in train.stops]
        running = sum(leg(train.type, ends) for ends in pairwise(rows))
        dwells = sum(scenario.min_dwell(line.stations[row]) for row in rows[1:-1])
        return running + dwells - ((train.calls[-1].time or 0.0) - train.start)

    def trimmed(train: Train, shares: np.ndarray) -> Train:
        for call in sorted(train.calls[1:-1], key=lambda call: shares[line.index(call.station)]):
            if shares[line.index(call.station)] < SEEN_STANDING and lacking(train) > 0:
                train = replace(train, calls=tuple(c for c in train.calls if c != call))
        return train

    return Timetable(tuple(map(trimmed, trains, standing)))
