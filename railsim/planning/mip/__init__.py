"""The `fastest-train` objective as a mixed integer program, solved by HiGHS through SciPy."""

from railsim.planning.mip.rules import Row, Rules
from railsim.planning.mip.solving import Solution, solve

__all__ = ["Row", "Rules", "Solution", "solve"]
