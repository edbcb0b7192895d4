"""`railsim verify`."""

from typing import TYPE_CHECKING

import railsim
from railsim.cli.common import Job, result_command
from railsim.cli.options import ScenarioName

if TYPE_CHECKING:
    from railsim.model.result import Result


@result_command()
def verify(job: Job, scenario: ScenarioName) -> "Result":
    """Check a timetable for overtakes and signal conflicts.

    Exits with 1 when it finds either. Legs timed faster than the train can run are listed too.
    """
    return railsim.verify(job.load(scenario))
