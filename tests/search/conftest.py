import signal
from dataclasses import replace
from functools import cache

import pytest
from builders import SIX, demand, line, scenario, train

import railsim
from railsim.model import Search


@pytest.fixture
def small():
    """Four all-stop trains over A to G, 6 min apart. Most riders go to G; few use C and E."""

    def build(*trains, transfers=False, **settings):
        track = line(*range(0, 14_000, 2000))
        trips = {"AG": 900, "BG": 300, "CG": 10, "DG": 200, "EG": 8, "FG": 120, "AD": 60, "BC": 2}
        trains = trains or [train(f"L{n + 1}", "ABCDEFG", SIX + 360 * n) for n in range(4)]
        riders = demand(
            track, SIX - 360, SIX + 1080, trips, window_follows_trains=True, transfers=transfers
        )
        return scenario(track, *trains, demand=riders, search=Search(**settings))

    return build


@pytest.fixture(scope="session")
def bundled():
    """A bundled scenario, with some `[search]` settings replaced."""
    load = cache(railsim.load_scenario)
    return lambda name, **settings: replace(
        load(name), search=replace(load(name).search, **settings)
    )


@pytest.fixture
def run():
    """`optimize` in this process, with a small effort."""
    return lambda *args, **options: railsim.optimize(
        *args, **{"evaluations": 3000, "workers": 1} | options
    )


@pytest.fixture
def ctrl_c():
    """Presses Ctrl-C the first time it is called. A background job would ignore the signal."""
    previous, pressed = signal.signal(signal.SIGINT, signal.default_int_handler), []

    def press(*_):
        if not pressed:
            pressed.append(signal.raise_signal(signal.SIGINT))

    yield press
    signal.signal(signal.SIGINT, previous)
