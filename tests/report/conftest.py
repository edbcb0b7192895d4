"""A small line with awkward names, on which the second train catches the first."""

from dataclasses import replace

import pytest
from builders import SIX, demand, line, scenario, train

from railsim.model import Call, Direction, Junction, Loop, SingleTrack, Train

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


@pytest.fixture(scope="session")
def troubled():
    """Double track from A to C and single on to E, with a loop at D and one conflict of each kind.

    `out` and `home` meet in the loop, and `west` and `east` head-on. `out` has too little time to
    form `again`. `one` and `two` start from A's one platform too close together, and `branch`
    crosses in front of `through` as it leaves the line at B.
    """
    track = line(
        *(0, 4000, 8000, 12000, 16000),
        single_track=(SingleTrack(8000, 16000),),
        loops=(Loop(12000, 12000),),
        junctions=(Junction("B", Direction.REVERSE),),
    )
    first, *others = track.stations
    waiting = Call("E", None, SIX + 440), Call("D", SIX + 680, SIX + 900), Call("A")
    return scenario(
        replace(track, stations=(replace(first, platforms=1), *others)),
        replace(train("out", "ADE", SIX + 160), vehicle="<b>V1"),
        Train("home", waiting),
        replace(train("again", "EDA", SIX + 1200), vehicle="<b>V1"),
        train("east", "AE", SIX + 3600),
        train("west", "EA", SIX + 3900),
        train("one", "AC", SIX + 6000),
        train("two", "AC", SIX + 6020),
        train("branch", "AB", SIX + 7200),
        train("through", "CA", SIX + 7200),
        turnaround=300,
    )
