"""The report of `replay`."""

from railsim.analysis.replay import Replayed
from railsim.report.contents import Contents, Diagram


def contents(result: Replayed) -> Contents:
    return Contents(diagrams=[Diagram(result)])
