"""The dispatcher against brute force, with units that ask in any order at all."""

from collections import Counter
from functools import cache
from math import prod

import numpy as np
from real_track import random_real_scenario

from railsim.simulation.dispatcher import Dispatcher, Move, first_witness
from railsim.simulation.moves import Board, Day, Step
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
def all_days():
    plans = (make_plan(Railway(random_real_scenario(seed)[0])) for seed in range(150))
    return [days for plan in plans if len(days := Orders(plan).days) > 2]


def small_days():
    return [days for days in all_days() if prod(len(day.steps) for day in days) < 60_000]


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


def empties(board, moves):
    """Whether the moves, taken a step at a time, can all be made and leave nobody on the line."""
    mark, possible = len(board.history), True
    for unit, step in moves:
        while possible and board.at[unit] < step and (possible := board.can_step(unit)):
            board.move(unit, board.at[unit] + 1)
    ended = possible and board.at == [len(day.steps) - 1 for day in board.days]
    board.undo(mark)
    return ended


def test_the_witness_empties_the_railway_after_every_move_out_of_turn():
    rng = np.random.default_rng(2)
    for days in all_days()[:50]:
        dispatcher = Dispatcher(days, first_witness(days))
        board, eagerness = dispatcher.board, rng.random(len(days)) ** 3
        while waiting := [n for n, day in enumerate(days) if board.at[n] + 1 < len(day.steps)]:
            waiting.sort(key=lambda unit: -rng.random() * eagerness[unit])
            assert any(dispatcher.grant(unit, board.at[unit] + 1) for unit in waiting)
            assert empties(board, dispatcher._witness[::-1])


def test_the_first_witness_empties_the_railway_even_if_the_plan_could_not():
    for days in all_days():
        assert empties(Board(days), first_witness(days))


def test_trains_that_change_order_on_plain_track_need_a_new_witness():
    # Counter 0 is a single line, 2 the block beyond it and 4 a platform.
    def step(needs, holds, contested=True):
        return Step(tuple((counter, 1) for counter in needs), holds, contested, 0.0)

    at_platform = Day([step([4], (4,)), step([0], ())])  # it leaves over the single line
    to_platform = Day([step([0], (0,)), step([2], (2,), False), step([4], ())])
    ending_short = Day([step([0], (0,)), step([2], (), False)])
    witness = [Move(0, 1), Move(2, 1), Move(1, 1), Move(0, 2), Move(1, 3)]
    dispatcher = Dispatcher([at_platform, to_platform, ending_short], witness)
    assert dispatcher.grant(0, 1)
    assert dispatcher.grant(1, 1)
    assert not dispatcher.grant(2, 1)
