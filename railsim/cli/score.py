"""`railsim score`."""

from dataclasses import replace
from typing import TYPE_CHECKING

import railsim
from railsim.cli.common import Job, result_command
from railsim.cli.options import ScenarioName
from railsim.cli.study_options import ObjectiveName

if TYPE_CHECKING:
    from railsim.model.result import Result


@result_command()
def score(job: Job, scenario: ScenarioName, objective: ObjectiveName = None) -> "Result":
    """Score a timetable in passenger-hours, by simulation or by a published formula.

    With --timetable, it is compared with the scenario's own: who gains and who loses.
    """
    baseline = replace(job, timetable=None).load(scenario).timetable if job.timetable else None
    loaded = job.load(scenario)
    if baseline == loaded.timetable:
        baseline = None
    return railsim.score(loaded, objective=objective, baseline=baseline)
