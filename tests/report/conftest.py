"""A small line with awkward names, on which the second train catches the first."""

from dataclasses import replace

import pytest
from builders import SIX, demand, line, scenario, train

NAMES = ("Alpha", '</script><b>$x$ & "Q"', "Москва", "St. Paul")


@pytest.fixture(scope="session")
def names():
    return NAMES


@pytest.fixture(scope="session")
def crowded():
    """`slow` calls everywhere, `fast` leaves 200 s behind it nonstop, and `back` runs alone."""
    track = line(0, 4000, 8000, 12000)
    people = demand(track, SIX - 600, SIX, {"AD": 120})
    stations = (replace(each, name=name) for each, name in zip(track.stations, NAMES, strict=True))
    return scenario(
        replace(track, stations=tuple(stations)),
        train("slow", NAMES, SIX),
        train("<i>fast</i>", NAMES[::3], SIX + 200),
        train("back", NAMES[::-1], SIX + 3600),
        demand=people,
    )
