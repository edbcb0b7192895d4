"""The report of `verify`."""

from railsim.analysis.verify.command import Verification
from railsim.report.contents import Contents, Diagram


def contents(result: Verification) -> Contents:
    return Contents(diagrams=[Diagram(result)])
