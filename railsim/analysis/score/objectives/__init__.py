"""The analytic objectives: scores of stopping patterns that need no times of day."""

from railsim.analysis.score.objectives.ab import AB
from railsim.analysis.score.objectives.direct import FastestTrain, Frequency
from railsim.analysis.score.objectives.evaluation import Evaluation
from railsim.analysis.score.objectives.objective import Objective
from railsim.analysis.score.objectives.operator import OperatorCost
from railsim.analysis.score.objectives.patterns import calls_of
from railsim.model import Direction, Scenario

__all__ = [
    "AB",
    "Evaluation",
    "FastestTrain",
    "Frequency",
    "Objective",
    "OperatorCost",
    "build_objective",
    "calls_of",
]

_ANALYTIC: dict[str, type[Frequency | FastestTrain | AB]] = {
    "frequency": Frequency,
    "fastest-train": FastestTrain,
    "ab": AB,
}


def build_objective(scenario: Scenario, name: str, direction: Direction) -> Objective:
    """The analytic objective called `name`, for the trains of one direction."""
    return _ANALYTIC[name](scenario, direction)
