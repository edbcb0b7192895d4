"""Carry a task from its search to a timetable that has been verified and simulated."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from railsim.analysis.directions import trains_of
from railsim.analysis.score.command import Score
from railsim.model import Timetable
from railsim.model.units import clock, duration
from railsim.physics.forces import Ints
from railsim.planning.optimize.candidates.penalties import CONFLICTS
from railsim.planning.optimize.candidates.problem import StopProblem
from railsim.planning.optimize.checking import Checked, check
from railsim.planning.optimize.effort import Effort
from railsim.planning.optimize.finishing import timed_trains
from railsim.planning.optimize.methods.searcher import Searcher
from railsim.planning.optimize.methods.timing import in_order_of_speed, take_turns, time_patterns
from railsim.planning.optimize.task import Draft, Task
from railsim.search.genetic import Step

TIMING_SHARE = 0.1
"""The share of a time limit that goes to ordering and timing the patterns that a formula chose."""

SAME_SCORE = 1e-9
"""Two scores that differ by less than this share are equal."""


@dataclass
class Planner:
    """Improves one direction of the timetable scored in `current`.

    The `mirrors` are tasks whose trains take the same patterns the other way. `searches` holds
    the main search and then any that followed it, and `curve` is the history of the one that chose
    the stops. `notes` are sentences for the planner.
    """

    task: Task
    problem: StopProblem
    effort: Effort
    current: Score
    score: Callable[[Timetable], Score]
    mirrors: Sequence[Task] = ()
    searches: list[Searcher] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    gap: float | None = None
    curve: list[Step] = field(default_factory=list)

    def improve(self, method: str) -> Checked:
        """The best clean timetable found; failing that, the least faulty one.

        It scores no worse than `current`, if that is clean and a plan that the task allows.
        """
        search = Searcher(self.problem, self._effort(self._main_share)).run(method)
        self.curve = search.history
        self.searches, self.notes, self.gap = [search], list(search.notes), search.gap
        today = self._today()
        fallback = today if today and today.clean else None
        tried = []
        for draft in self._plans(search):
            tried.append(found := self._finish(draft))
            if found.clean and not (fallback and _worse(found.score, fallback.score)):
                self._note_overrun(draft.slots)
                return found
            self.gap = None
        if fallback:
            self.curve = [step._replace(cost=self.curve[0].cost, fault=0.0) for step in self.curve]
            return fallback
        return min(tried, key=lambda each: (len(each.unmet), each.clashes))

    def _today(self) -> Checked | None:
        """The task's trains as they stand, if they are a plan that the search could return."""
        task, timetable = self.task, self.current.scenario.required_timetable()
        start = task.build(task.today, task.slots)
        standing = {t.name: t for t in trains_of(timetable, task.scenario.line, task.direction)}
        trains = [standing.get(train.name) for train in start]
        same = all(
            theirs and theirs.stops == ours.stops and abs(theirs.start - ours.start) < 1
            for ours, theirs in zip(start, trains, strict=True)
        )
        if not same or len(standing) != len(start) + len(task.kept):
            return None
        return check(task, self.current, [train for train in trains if train])

    def _plans(self, search: Searcher) -> Iterator[Draft]:
        """Plans, the most promising first."""
        task, problem = self.task, self.problem
        if problem.timed:
            yield from (problem.draft(each.genes) for each in search.finalists)
            return
        pattern, slots, _ = problem.draft(search.finalists[0].genes)
        if task.objective == "ab":
            yield Draft.unheld(pattern, take_turns(task, pattern))
        elif self.current.replayed is None:
            yield Draft.unheld(in_order_of_speed(task, pattern), slots)
        else:
            timing = time_patterns(task, pattern, self._effort(TIMING_SHARE))
            self.searches.append(timing)
            yield from (
                timing.problem.drafts(f.genes)[0] for f in timing.finalists if f.fault < CONFLICTS
            )
            yield from self._plans_that_fit()

    def _plans_that_fit(self) -> Iterator[Draft]:
        """Search again by the same formula, now among the plans that can be timed."""
        self.gap = None
        self.notes.append(
            "The best stopping patterns could not be timed within the constraints, so the search "
            "was run again with the signals in it."
        )
        problem = StopProblem(self.task, self.task.objective, timed=True)
        self.searches.append(Searcher(problem, self._effort(0.4)).run("ga"))
        self.curve = self.searches[-1].history
        yield from (problem.draft(each.genes) for each in self.searches[-1].finalists)

    def _effort(self, share: float) -> Effort:
        limit = self.effort.time_limit
        return replace(self.effort, time_limit=limit and limit * share)

    @property
    def _main_share(self) -> float:
        """Of the time limit. Patterns from a formula must then be timed, and may not fit."""
        search = self.task.search
        if self.problem.timed or self.task.objective == "ab" or self.current.replayed is None:
            return 1.0
        tight = search.block or search.max_gap or search.max_shift is not None
        return 0.5 if tight else 1 - TIMING_SHARE

    def _finish(self, draft: Draft) -> Checked:
        timetable = self.current.scenario.required_timetable()
        parts = [(self.task, timed_trains(self.task, draft))]
        for task in self.mirrors:
            back = draft.pattern[np.arange(len(task.trains)) % 2, ::-1]
            # Lee's collision index runs in one direction only; the other is left to the verifier.
            trains = timed_trains(task, Draft.unheld(back, take_turns(task, back)))
            parts.append((replace(task, family="free"), trains))
        for task, trains in parts:
            timetable = task.merged(timetable, trains)
        score = self.score(timetable)
        checks = [check(task, score, trains) for task, trains in parts]
        unmet = list(dict.fromkeys(label for each in checks for label in each.unmet))
        return Checked(score, unmet, sum(each.clashes for each in checks))

    def _note_overrun(self, slots: Ints) -> None:
        task = self.task
        trains = f"the trains {task.scenario.line.heading(task.direction)}"
        if task.objective == "ab":
            wanted, gaps = task.headway, np.diff(slots[:3])
            if np.abs(gaps - wanted).max() > 1:
                self.notes.append(
                    f"To keep apart, {trains} leave at gaps of {' and '.join(map(duration, gaps))} "
                    f"in turn, against a headway of {duration(wanted)}. A larger search.safety "
                    "keeps them nearer to it."
                )
        elif (overrun := int((slots - task.latest).max())) > 0:
            self.notes.append(
                f"To keep apart, {trains} need "
                f"{duration(overrun)} more than the window for departures, which ends at "
                f"{clock(task.latest.max())}. The simulated objective keeps within it."
            )


def _worse(new: Score, old: Score) -> bool:
    """A change of crowds can also bring two trains that were left alone into conflict."""
    passed = [each.replayed is None or each.replayed.verification.ok for each in (new, old)]
    return passed == [False, True] or new.total_hours > old.total_hours * (1 + SAME_SCORE)
