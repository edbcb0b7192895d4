"""The genetic algorithm. It knows nothing of railways: a `Problem` gives genes their meaning."""

from railsim.planning.genetic.budget import Budget
from railsim.planning.genetic.engine import Outcome, Report, Step, evolve
from railsim.planning.genetic.islands import Preset
from railsim.planning.genetic.presets import ANNEALING, LEE, RAILSIM, SOGIN, TANG
from railsim.planning.genetic.problem import Best, Genes, Problem, Scores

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
