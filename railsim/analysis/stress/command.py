"""Does a timetable hold up when things go wrong?"""

from collections.abc import Sequence
from dataclasses import replace

from railsim.analysis.headway.whole import least_headway
from railsim.analysis.stress.draws import odds_of
from railsim.analysis.stress.findings import StressTest
from railsim.analysis.stress.observed import Observed
from railsim.analysis.stress.study import Study, run_study
from railsim.model import Records, Scenario, Timetable
from railsim.model.errors import require
from railsim.model.units import DAY
from railsim.search.controls import Progress, check_seed
from railsim.search.workers import Kept, Workers

MOST_HEADWAYS = 200


def stress(
    scenario: Scenario,
    timetable: Timetable | None = None,
    *,
    runs: int | None = None,
    headways: Sequence[float] = (),
    compare: Timetable | None = None,
    observed: Records | None = None,
    seed: int = 1,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> StressTest:
    """Run a timetable many times with the disturbances of `scenario.stress`.

    With `headways`, in seconds, the trains are respaced to each in turn. `compare` is a second
    timetable that meets the same disturbances. `observed` records are set beside the first
    timetable's figures. The result depends on the `seed`, and not on the `workers` or the Dask
    `scheduler`. After Ctrl-C, or the loss of the cluster, it holds the runs that were finished.
    """
    if timetable is not None:
        scenario = scenario.with_timetable(timetable)
    settings = scenario.stress if runs is None else replace(scenario.stress, runs=runs)
    swept = sorted({round(float(each), 6) for each in headways})
    require(all(1 <= each <= DAY for each in swept), "A headway must be from 1 s to 24 h.")
    require(len(swept) <= MOST_HEADWAYS, f"Sweep at most {MOST_HEADWAYS} headways.")
    check_seed(seed)
    timetables = [scenario.required_timetable(), *([compare] if compare else [])]
    if observed:
        require(not swept, "Records are of the timetable as it ran. Drop --headway or --observed.")
        observed.check_line(scenario.line)
    study = Kept(Study, scenario, timetables, swept, odds_of(settings), seed)
    wanted = settings.runs if study().varies else 1
    pool = Workers(workers, scheduler, warm_up=lambda: study().trial(0))
    cases, loss = run_study(study, wanted, pool, progress)
    least = [least_headway(plan) for plan in study().as_given] if swept else []
    recorded = Observed(observed, scenario) if observed else None
    return StressTest(scenario, study(), cases, wanted, least, recorded, loss)
