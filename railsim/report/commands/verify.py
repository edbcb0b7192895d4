"""The report of `verify`."""

from railsim.analysis.verify.command import Verification
from railsim.report.contents import Contents, Diagram


def contents(result: Verification) -> Contents:
    files = {"needed_track.toml": result.needs.toml} if result.advises else {}
    return Contents(diagrams=[Diagram(result)], files=files)
