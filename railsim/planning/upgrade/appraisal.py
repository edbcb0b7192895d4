"""A plan run on the line that it would build, as any other command would run it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from railsim.analysis.runtime import PatternRun, run_pattern
from railsim.model import Scenario
from railsim.model.line import Stretch
from railsim.planning.upgrade.building import Chosen, build, fitted
from railsim.planning.upgrade.goal import Goal, Totals
from railsim.planning.upgrade.sites import Kind, Plan, Site
from railsim.planning.upgrade.study import Study
from railsim.track.railway import Railway

REACHED = 0.01
"""A train must pass the next lower limit by this many metres a second to have used a higher one."""


@dataclass(frozen=True, eq=False)
class Appraisal:
    """With no `plan`, it is the line as it stands, without even the forced works."""

    study: Study
    plan: Plan | None = None

    @cached_property
    def chosen(self) -> Chosen:
        if self.plan is None:
            return []
        pairs = ((s, s.options[n]) for s, n in zip(self.study.sites, self.plan, strict=True))
        chosen = [(site, option) for site, option in pairs if option is not site.as_is]
        return fitted(self.study.survey, chosen)

    @cached_property
    def scenario(self) -> Scenario:
        return build(self.study.survey, self.chosen)

    @cached_property
    def runs(self) -> list[PatternRun]:
        """The run of each of the study's trips."""
        railway = Railway(self.scenario)
        return [
            run_pattern(railway, t.name, railway.course(t.direction, t.kind.name), t.calls)
            for t in self.study.trips
        ]

    def totals(self, trains_per_day: float) -> Totals:
        runs = [(run.running_time, run.work) for run in self.runs]
        capital = sum(option.capital for _, option in self.chosen)
        yearly = sum(option.maintenance for _, option in self.chosen)
        return Totals(*map(float, self.study.add_up(runs, capital, yearly, trains_per_day)))

    def meets(self, goal: Goal) -> bool:
        return goal.met(self.totals(goal.trains_per_day))

    def top_speed(self, stretch: Stretch) -> float:
        """The highest speed of any train while a part of it is on `stretch`."""
        top = 0.0
        for run in self.runs:
            course = run.course
            start, end = course.line.span(stretch, course.direction)
            end += course.kind.length
            for leg in run.legs:
                within = leg.speed[(leg.chainage >= start) & (leg.chainage <= end)]
                top = max(top, leg.speed_at(start), leg.speed_at(end), within.max(initial=0.0))
        return float(top)

    def restricted(self) -> list[Site]:
        """The raised segments within which a lower limit stays that no project could lift."""
        survey = self.study.survey
        held = np.isfinite(np.minimum(*survey.standing.values()))
        for project in self.study.corridor.projects:
            held[survey.cells(project)] = False
        raised = (site for site, _ in self.chosen if site.kind is Kind.SEGMENT)
        return [site for site in raised if held[survey.cells(site.stretch)].any()]

    def short_blocks(self) -> list[str]:
        """A sentence for each signal at which a train of the study or the timetable cannot stop."""
        railway, timetable = Railway(self.scenario), self.scenario.timetable
        patterns = (
            {(train.stops, train.type): train for train in timetable.trains} if timetable else {}
        )
        journeys = [(run.course, run.stops) for run in self.runs] + [
            (railway.course(train.direction(self.scenario.line), train.type), train.stops)
            for train in patterns.values()
        ]
        found: list[str] = []
        for course, stops in journeys:
            first, last = (railway.station(stops[n], course.direction) for n in (0, -1))
            found += railway.layout(course.direction).short_blocks(course, first, last)
        return list(dict.fromkeys(found))

    def trimmed(self, goal: Goal) -> "Appraisal":
        """Without the works whose speed no train reaches, unless `goal` needs them.

        A search may buy one for a side effect: an eased curve resists motion a little less.
        """
        if self.plan is None:
            return self
        for number in np.flatnonzero(self.plan):
            site = self.study.sites[number]
            chosen, top = site.options[self.plan[number]], self.top_speed(site.stretch)
            for lower, option in enumerate(site.options[: self.plan[number]]):
                if top < option.speed + REACHED and option.capital <= chosen.capital:
                    plan = self.plan.copy()
                    plan[number] = lower
                    if (leaner := replace(self, plan=plan)).meets(goal):
                        return leaner.trimmed(goal)
        return self
