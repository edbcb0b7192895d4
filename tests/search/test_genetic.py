"""The genetic algorithm, on problems whose answers are plain."""

import signal

import numpy as np
import pytest

from railsim.search.genetic import (
    ANNEALING,
    LEE,
    RAILSIM,
    SOGIN,
    TANG,
    Best,
    Budget,
    Problem,
    Scores,
    evolve,
)
from railsim.search.genetic import operators as ops
from railsim.search.genetic.problem import Population, Trial

TARGET = np.arange(16) % 5


class Distance(Problem):
    """The cost is the distance from `TARGET`."""

    low, high = np.zeros(16, np.int32), np.full(16, 4, np.int32)

    def score(self, genes, stage):
        return Scores(np.abs(genes - TARGET).sum(axis=1, dtype=float), np.zeros(len(genes)))


class Forbidden(Distance):
    """As `Distance`, but a first gene of 0 is a fault that costs nothing."""

    def score(self, genes, stage):
        return Scores(super().score(genes, stage).cost, (genes[:, 0] == 0) * 1.0)


def trial(stage=0.0):
    return Trial(Distance(), np.random.default_rng(1), Best(TARGET), stage)


@pytest.mark.parametrize("preset", [RAILSIM, ANNEALING, SOGIN, LEE, TANG])
def test_every_preset_finds_a_plain_optimum(preset):
    outcome = evolve(Distance(), preset, Budget(12_000), seed=1, populations=2)
    assert outcome.best.genes.tolist() == TARGET.tolist()
    assert 12_000 <= outcome.evaluations < 12_500


def test_the_best_is_free_of_faults_even_where_a_fault_is_cheaper():
    best = evolve(Forbidden(), RAILSIM, Budget(8000), seed=1).best
    assert (best.genes[0], best.fault) == (1, 0)


def test_the_seed_decides_the_course():
    def course(seed):
        return [step.cost for step in evolve(Distance(), TANG, Budget(6000), seed=seed).history]

    assert course(1) == course(1) != course(2)


def test_patience_ends_a_search_that_has_stopped_improving():
    outcome = evolve(Distance(), RAILSIM, Budget(10**6, patience=5000), seed=1, populations=1)
    assert outcome.stopped == "converged"
    assert outcome.evaluations < 50_000


def test_ctrl_c_keeps_the_best_so_far_and_restores_the_handler(ctrl_c):
    outcome = evolve(Distance(), RAILSIM, Budget(seconds=30), seed=1, report=ctrl_c)
    assert outcome.stopped == "interrupted"
    assert outcome.best.cost == np.abs(outcome.best.genes - TARGET).sum()
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize(
    ("select", "stage", "odds"),
    [
        (ops.by_rank, 0, [3, 2, 1]),
        (ops.roulette, 0, [9, 4, 0]),
        (ops.tournament, 0, [5, 3, 1]),
        (SOGIN.breed.select, 1, [27, 8, 0]),  # (worst - cost) to the power 1.5
        (TANG.breed.select, 0, [3, 2, 1]),
        (TANG.breed.select, 1, [9, 4, 0]),
    ],
)
def test_selection_follows_its_odds(select, stage, odds):
    picks = select(trial(stage), np.array([1.0, 6.0, 10.0]), 40_000)
    assert np.bincount(picks, minlength=3) / 40_000 == pytest.approx(odds / np.sum(odds), abs=0.01)


def test_an_adaptive_rate_falls_from_the_mean_to_the_best():
    rates = ops.Rate(0.9, 0.6).of(np.array([0.0, 5, 10, 20]), np.array([0.0, 10, 20]))
    assert rates == pytest.approx([0.6, 0.75, 0.9, 0.9])


def test_lees_first_two_children_take_alternate_genes():
    parents = Population(np.array([[0] * 16, [4] * 16], np.int32), np.array([30.0, 34.0]))
    children = LEE.breed(trial(), parents, 11)
    assert len(children) == 9
    assert children[:2].tolist() == [[0, 4] * 8, [4, 0] * 8]
