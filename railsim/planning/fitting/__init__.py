"""Fit a train and line speeds to the running times of a timetable."""

from railsim.planning.fitting.judging import late_trains
from railsim.planning.fitting.performance import Performance, fit

__all__ = ["Performance", "fit", "late_trains"]
