"""What a search may use, and how several searches share it."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial

from railsim.model.errors import require
from railsim.model.units import HOUR
from railsim.planning.optimize.candidates.penalties import CONFLICTS
from railsim.search.controls import Progress, check_seed, check_time_limit
from railsim.search.genetic import Report, Step
from railsim.search.genetic.budget import interruption
from railsim.search.workers import Workers


@dataclass(frozen=True)
class Effort:
    """With no `time_limit` or `evaluations`, it is a `share` of what suits the problem's size.

    Each step that is reported has as its cost the saving over today's plan, with what the searches
    before have `saved`.
    """

    seed: tuple[int, ...]
    time_limit: float | None = None
    evaluations: int | None = None
    workers: Workers | None = None
    report: Report | None = None
    interrupted: threading.Event = field(default_factory=threading.Event)
    share: float = 1.0
    saved: float = 0.0

    def part(self, number: int, count: int) -> "Effort":
        """For search `number` of `count` that run in turn, within the limits that are set."""
        return replace(
            self,
            time_limit=self.time_limit and self.time_limit / count,
            evaluations=self.evaluations and max(self.evaluations // count, 1),
            report=self.report and partial(_report_part, self.report, number, count),
        )


@contextmanager
def granted(
    time_limit: float | None,
    evaluations: int | None,
    seed: int,
    workers: int | None,
    scheduler: str | None,
    progress: Progress | None,
) -> Iterator[Effort]:
    """The effort that a caller asks for. Inside the block, Ctrl-C only sets `interrupted`."""
    check_time_limit(time_limit)
    check_seed(seed)
    require(evaluations is None or evaluations >= 1, "The evaluations must be 1 or more.")
    report = progress and partial(_tell, progress)
    with Workers(workers, scheduler) as pool, interruption() as interrupted:
        yield Effort((seed,), time_limit, evaluations, pool, report, interrupted)


def _report_part(report: Report, number: int, count: int, share: float, step: Step) -> None:
    report((number + share) / count, step)


def _tell(progress: Progress, share: float, step: Step) -> None:
    hours = f"{'saves' if step.cost >= 0 else 'costs'} {abs(step.cost) / HOUR:,.1f} h"
    progress(share, 1.0, hours if step.fault < CONFLICTS else "no clean plan yet")
