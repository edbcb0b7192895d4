"""The `fastest-train` objective as a mixed integer program, solved by HiGHS through SciPy."""

from railsim.planning.optimize.mip.rules import Row, Rules
from railsim.planning.optimize.mip.solving import Solution, solve

__all__ = ["Row", "Rules", "Solution", "solve"]
