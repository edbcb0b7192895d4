"""Frozen, validated data in SI units."""

from railsim.model.demand import Demand, Dwell, Period
from railsim.model.errors import InputError
from railsim.model.line import (
    Curve,
    Direction,
    Grade,
    Line,
    PassingTrack,
    SpeedLimit,
    Station,
    StopRule,
)
from railsim.model.scenario import Assumption, Scenario
from railsim.model.search import Search
from railsim.model.signals import Signal, Signals
from railsim.model.timetable import Call, Timetable, Train
from railsim.model.train import Diesel, Resistance, TrainType
from railsim.model.units import Units

__all__ = [
    "Assumption",
    "Call",
    "Curve",
    "Demand",
    "Diesel",
    "Direction",
    "Dwell",
    "Grade",
    "InputError",
    "Line",
    "PassingTrack",
    "Period",
    "Resistance",
    "Scenario",
    "Search",
    "Signal",
    "Signals",
    "SpeedLimit",
    "Station",
    "StopRule",
    "Timetable",
    "Train",
    "TrainType",
    "Units",
]
