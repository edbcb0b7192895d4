"""The report of `verify`."""

from railsim.analysis.verification import Verification
from railsim.report.contents import Contents, Diagram


def contents(result: Verification) -> Contents:
    return Contents(diagrams=[Diagram(result)])
