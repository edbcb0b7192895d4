"""The genetic algorithm. It knows nothing of railways: a `Problem` gives genes their meaning."""

from railsim.search.genetic.budget import Budget
from railsim.search.genetic.engine import Outcome, Report, Step, evolve
from railsim.search.genetic.islands import Preset
from railsim.search.genetic.presets import ANNEALING, LEE, RAILSIM, SOGIN, TANG
from railsim.search.genetic.problem import Best, Genes, Problem, Scores

__all__ = [
    "ANNEALING",
    "LEE",
    "RAILSIM",
    "SOGIN",
    "TANG",
    "Best",
    "Budget",
    "Genes",
    "Outcome",
    "Preset",
    "Problem",
    "Report",
    "Scores",
    "Step",
    "evolve",
]
