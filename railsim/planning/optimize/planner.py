"""Carry one search's tasks to a timetable that has been verified and simulated."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from railsim.analysis.directions import trains_of
from railsim.analysis.score.command import Score
from railsim.analysis.score.saving import SHOWN
from railsim.model import Timetable, Train
from railsim.model.units import HOUR, clock, duration
from railsim.passengers.flows import NOBODY
from railsim.physics.forces import Ints
from railsim.planning.optimize.alike import timed_alike
from railsim.planning.optimize.candidates.penalties import CONFLICTS
from railsim.planning.optimize.candidates.problem import PlanProblem
from railsim.planning.optimize.candidates.tied import problem_of
from railsim.planning.optimize.checking import Checked, check, worst_of
from railsim.planning.optimize.effort import Effort
from railsim.planning.optimize.finishing import loose_plan, timed_trains, trains_in
from railsim.planning.optimize.methods.searcher import Searcher
from railsim.planning.optimize.methods.timing import in_order_of_speed, take_turns, time_patterns
from railsim.planning.optimize.task import Draft, Task
from railsim.search.genetic import Best, Step

TIMING_SHARE = 0.1
"""The share of a time limit that goes to ordering and timing the patterns that a formula chose."""

SAME_SCORE = 1e-9
"""Two scores that differ by less than this share are equal."""

CLEAR_GAIN = 0.002
"""A search that saves this share of its start's cost has saved more than rounding can undo."""

EASINGS, EASING_EFFORT = 4, 20_000
"""How often a plan that `verify` refuses is searched again with more slack, and how hard."""

PRICE_OF_EASING = 0.05
"""The share of a saving that may go to make room for the trains of a pattern to run alike."""


@dataclass
class Planner:
    """Improves the trains of the problem's tasks, in the timetable scored in `current`.

    The `mirrors` are tasks whose trains take the same patterns the other way. `searches` holds
    the main search and then any that followed it, and `curve` is the history of the one that chose
    the stops. `notes` are sentences for the planner.
    """

    problem: PlanProblem
    effort: Effort
    current: Score
    score: Callable[[Timetable], Score]
    mirrors: Sequence[Task] = ()
    searches: list[Searcher] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    gap: float | None = None
    curve: list[Step] = field(default_factory=list)

    def __post_init__(self) -> None:
        timetable = self.current.scenario.required_timetable()
        self.tasks = [
            task.within(task.scenario.with_timetable(timetable)) for task in self.problem.tasks
        ]

    def improve(self, method: str) -> Checked:
        """The best clean timetable found; failing that, the least faulty one.

        It scores no worse than `current`, as it stands or repaired, if that is clean and a plan
        that the tasks allow.
        """
        search = Searcher(self.problem, self._effort(self._main_share)).run(method)
        self.curve = search.history
        self.searches, self.notes, self.gap = [search], list(search.notes), search.gap
        tried: list[Checked] = []
        for drafts in self._plans(search, tried):
            tried.append(self._finish(drafts))
            if tried[-1].clean:
                break
            self.gap = None
        found = min(tried, key=lambda each: (len(each.unmet), each.clashes))
        even = self._timed_alike(drafts, found) if found.clean else None
        sure = found.clean and len(tried) == 1 and not even and self._clear_gain(search)
        fallbacks = [self._today(), None if sure else self._repaired()]
        clean = (each for each in fallbacks if each and each.clean)
        fallback = min(clean, key=lambda each: each.score.total_hours, default=None)
        if fallback and (not found.clean or _worse(found.score, fallback.score)):
            self.gap = None
            self.curve = [step._replace(cost=self.curve[0].cost, fault=0.0) for step in self.curve]
            return fallback
        if found.clean:
            self._note_overrun(self.tasks[0], drafts[0].slots)
        if even and not (fallback and _worse(even.score, fallback.score)):
            self._note_price(even.score.total_hours, found.score.total_hours)
            return even
        return found

    def _timed_alike(self, drafts: list[Draft], found: Checked) -> Checked | None:
        """`found` with one set of running times for each pattern, if patterns are asked for.

        Where that takes more room between trains, the plan is eased if the price is small.
        """
        settings, problem = self.tasks[0].search, self.searches[-1].problem
        wanted = settings.max_patterns or (settings.block and settings.grid)
        if not wanted or self.mirrors or self.current.replayed is None:
            return None
        names = {train.name for task in self.tasks for train in task.build(task.today, task.slots)}
        first = alike = timed_alike(loose_plan(self.tasks, drafts), names)
        spare, eased = 0.0, []
        for _ in range(EASINGS if problem.timed and problem.moving else 0):
            spare += np.ceil(alike.lacking)
            if (
                not alike.lacking
                or (best := self._eased(problem, drafts, spare)).fault >= CONFLICTS
            ):
                break
            loose = loose_plan(self.tasks, drafts := problem.drafts(best.genes))
            alike = timed_alike(loose, names)
            eased = [] if alike.lacking else [alike.timetable or loose.timetable()]
        saved = max(self.problem.todays_cost - self.searches[0].finalists[0].cost, 0.0) / HOUR
        dearest = found.score.total_hours + PRICE_OF_EASING * saved
        for timetable in filter(None, (*eased, first.timetable)):
            checked = self._merged(self.tasks, trains_in(timetable, self.tasks))
            affordable = timetable is first.timetable or checked.score.total_hours <= dearest
            if checked.clean and affordable and not _strands_more(checked.score, found.score):
                return checked
        return None

    def _eased(self, problem: PlanProblem, drafts: Sequence[Draft], spare: float) -> Best:
        """A plan near `drafts`, with `spare` seconds more between trains."""
        effort = Effort(self.effort.seed, evaluations=EASING_EFFORT)
        self.searches.append(Searcher(problem.eased(drafts, spare), effort).run("descent"))
        return self.searches[-1].finalists[0]

    def _note_price(self, even: float, uneven: float) -> None:
        if even - uneven >= SHOWN:
            self.gap = self.gap if self.gap is None else 1 - (1 - self.gap) * uneven / even
            self.notes.append(
                "Giving the trains of each pattern the same running times costs "
                f"{even - uneven:,.1f} h. The figures include that."
            )

    def _clear_gain(self, search: Searcher) -> bool:
        return search.finalists[0].cost < (1 - CLEAR_GAIN) * self.problem.todays_cost

    def _today(self) -> Checked | None:
        """The tasks' trains as they stand, if they are a plan that the search could return."""
        timetable, parts = self.current.scenario.required_timetable(), []
        for task in self.tasks:
            start = task.build(task.today, task.slots)
            standing = {t.name: t for t in trains_of(timetable, task.scenario.line, task.direction)}
            trains = [standing[train.name] for train in start if train.name in standing]
            if not len(trains) == len(start) == len(standing) - len(task.kept) or any(
                theirs.stops != ours.stops or abs(theirs.start - ours.start) >= 1
                for ours, theirs in zip(start, trains, strict=True)
            ):
                return None
            parts.append((task, trains))
        return self._checked(self.current, parts)

    def _repaired(self) -> Checked | None:
        drafts = [task.repaired for task in self.tasks if task.repaired]
        return self._finish(drafts) if drafts and not self.mirrors else None

    def _plans(self, search: Searcher, tried: Sequence[Checked]) -> Iterator[list[Draft]]:
        """Drafts for the tasks, the most promising first. `tried` holds the checks so far."""
        task, problem = self.tasks[0], self.problem
        if problem.timed:
            yield from self._finalists(search, tried)
            return
        pattern, slots, _ = problem.drafts(search.finalists[0].genes)[0]
        if task.objective == "ab":
            yield [Draft.unheld(pattern, take_turns(task, pattern))]
        elif self.current.replayed is None:
            yield [Draft.unheld(in_order_of_speed(task, pattern), slots)]
        else:
            self.searches.append(timing := time_patterns(task, pattern, self._effort(TIMING_SHARE)))
            if timing.finalists[0].fault < CONFLICTS:
                yield from self._finalists(timing, tried)
            yield from self._finalists(self._search_plans_that_fit(), tried)

    def _finalists(self, search: Searcher, tried: Sequence[Checked]) -> Iterator[list[Draft]]:
        """The best plan, then that with more slack for as long as it has conflicts, then the rest.

        The search's replay leaves out the speed of turnouts, and the rounding of times.
        """
        problem, (best, *others) = search.problem, search.finalists
        yield (drafts := problem.drafts(best.genes))
        spare = 0.0
        for _ in range(EASINGS):
            if best.fault >= CONFLICTS or not (lacking := worst_of(tried[-1].faults)):
                break
            spare += np.ceil(lacking)
            best = self._eased(problem, drafts, spare)
            yield (drafts := problem.drafts(best.genes))
        yield from (problem.drafts(each.genes) for each in others if each.fault < CONFLICTS)

    def _search_plans_that_fit(self) -> Searcher:
        """Search again by the same formula, now among the plans that can be timed."""
        self.gap = None
        self.notes.append(
            "The best stopping patterns could not be timed within the constraints, so the search "
            "was run again with the signals in it."
        )
        problem = problem_of(self.tasks, self.tasks[0].objective, timed=True)
        self.searches.append(Searcher(problem, self._effort(0.4)).run("ga"))
        self.curve = self.searches[-1].history
        return self.searches[-1]

    def _effort(self, share: float) -> Effort:
        limit = self.effort.time_limit
        return replace(self.effort, time_limit=limit and limit * share)

    @property
    def _main_share(self) -> float:
        """Of the time limit. Patterns from a formula must then be timed, and may not fit."""
        task, search = self.tasks[0], self.tasks[0].search
        if self.problem.timed or task.objective == "ab" or self.current.replayed is None:
            return 1.0
        tight = search.block or search.max_gap or search.max_shift is not None
        return 0.5 if tight else 1 - TIMING_SHARE

    def _finish(self, drafts: Sequence[Draft]) -> Checked:
        tasks, drafts = list(self.tasks), list(drafts)
        for task in self.mirrors:
            back = drafts[0].pattern[np.arange(len(task.trains)) % 2, ::-1]
            drafts.append(Draft.unheld(back, take_turns(task, back)))
            # Lee's collision index runs in one direction only; the other is left to the verifier.
            tasks.append(replace(task, family="free"))
        return self._merged(tasks, timed_trains(tasks, drafts))

    def _merged(self, tasks: Sequence[Task], planned: Sequence[Sequence[Train]]) -> Checked:
        parts = list(zip(tasks, planned, strict=True))
        timetable = self.current.scenario.required_timetable()
        for task, trains in parts:
            timetable = task.merged(timetable, trains)
        return self._checked(self.score(timetable), parts)

    def _checked(self, score: Score, parts: Sequence[tuple[Task, Sequence[Train]]]) -> Checked:
        checks = [check(task, score, trains, self.current) for task, trains in parts]
        unmet = list(dict.fromkeys(label for each in checks for label in each.unmet))
        faults = list(dict.fromkeys(fault for each in checks for fault in each.faults))
        return Checked(score, unmet, len(faults), faults)

    def _note_overrun(self, task: Task, slots: Ints) -> None:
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


def _strands_more(new: Score, old: Score) -> bool:
    return new.evaluation.unserved_trips > old.evaluation.unserved_trips + NOBODY


def _worse(new: Score, old: Score) -> bool:
    return new.total_hours > old.total_hours * (1 + SAME_SCORE)
