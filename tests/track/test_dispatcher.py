"""The dispatcher against brute force, with units that ask in any order at all."""

from collections import Counter
from functools import cache
from math import prod

import numpy as np
from real_track import random_real_scenario

from railsim.simulation.dispatcher import Dispatcher, first_witness
from railsim.simulation.orders import Orders
from railsim.simulation.plan import make_plan
from railsim.track.railway import Railway


def brute_force(days):
    """Whether every unit can end its day from a state, by trying every order of single steps."""

    @cache
    def safe(state):
        count = Counter(c for day, at in zip(days, state, strict=True) for c in day.steps[at].holds)
        waiting = [n for n, day in enumerate(days) if state[n] + 1 < len(day.steps)]
        return not waiting or any(
            safe((*state[:n], state[n] + 1, *state[n + 1 :]))
            for n in waiting
            if all(count[c] < limit for c, limit in days[n].steps[state[n] + 1].needs)
        )

    return safe


@cache
def small_days():
    plans = (make_plan(Railway(random_real_scenario(seed)[0])) for seed in range(150))
    found = (Orders(plan).days for plan in plans)
    return [days for days in found if len(days) > 2 and prod(len(d.steps) for d in days) < 60_000]


def play(days, rng, expansions):
    """For each move asked for, whether it was safe and whether it was granted."""
    dispatcher, safe = Dispatcher(days, first_witness(days), expansions), brute_force(days)
    board = dispatcher.board
    while waiting := [n for n, day in enumerate(days) if board.at[n] + 1 < len(day.steps)]:
        for unit in rng.permutation(waiting).tolist():
            if board.can_step(unit):
                after = tuple(at + (n == unit) for n, at in enumerate(board.at))
                granted = dispatcher.grant(unit, after[unit])
                yield safe(after), granted
                if granted:
                    break
        else:
            raise AssertionError("Every unit was refused.")


def outcomes(expansions):
    rng = np.random.default_rng(1)
    return Counter(each for days in small_days() for each in play(days, rng, expansions))


def test_with_no_limit_it_grants_exactly_the_safe_moves():
    found = outcomes(10**9)
    assert set(found) == {(True, True), (False, False)}
    assert found[False, False] > 10


def test_with_no_search_it_is_still_safe_and_never_stuck():
    found = outcomes(0)
    assert not found[False, True]
    assert found[True, False] < 0.05 * found[True, True]


def test_the_first_witness_empties_the_railway_even_if_the_plan_could_not():
    for days in small_days():
        board = Dispatcher(days, []).board
        for unit, step in first_witness(days):
            while board.at[unit] < step:
                assert board.can_step(unit)
                board.move(unit, board.at[unit] + 1)
        assert board.at == [len(day.steps) - 1 for day in days]
