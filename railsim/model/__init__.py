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
    Stretch,
)
from railsim.model.records import Records
from railsim.model.scenario import Assumption, Scenario
from railsim.model.scoring import Operator, RunningTimes, Scoring, Split
from railsim.model.search import Search
from railsim.model.signals import Signal, Signals
from railsim.model.stress import (
    Against,
    Hold,
    LocalDelay,
    Mishap,
    Passengers,
    Sources,
    Stage,
    Stress,
    TemporaryLimit,
)
from railsim.model.timetable import Call, Timetable, TimingPoint, Train
from railsim.model.tracks import Junction, Loop, SingleTrack
from railsim.model.train import Diesel, Resistance, TrainType
from railsim.model.units import Units
from railsim.model.upgrade import Corridor, Part, Per, Project, Segment, Service, TrackClass, Work

__all__ = [
    "Against",
    "Assumption",
    "Call",
    "Corridor",
    "Curve",
    "Demand",
    "Diesel",
    "Direction",
    "Dwell",
    "Grade",
    "Hold",
    "InputError",
    "Junction",
    "Line",
    "LocalDelay",
    "Loop",
    "Mishap",
    "Operator",
    "Part",
    "Passengers",
    "PassingTrack",
    "Per",
    "Period",
    "Project",
    "Records",
    "Resistance",
    "RunningTimes",
    "Scenario",
    "Scoring",
    "Search",
    "Segment",
    "Service",
    "Signal",
    "Signals",
    "SingleTrack",
    "Sources",
    "SpeedLimit",
    "Split",
    "Stage",
    "Station",
    "StopRule",
    "Stress",
    "Stretch",
    "TemporaryLimit",
    "Timetable",
    "TimingPoint",
    "TrackClass",
    "Train",
    "TrainType",
    "Units",
    "Work",
]
