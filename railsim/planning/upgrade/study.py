"""A corridor made ready for a search: its sites, their prices, and a quick score for any plan."""

import numpy as np

from railsim.model import Scenario
from railsim.model.upgrade import Corridor
from railsim.physics.forces import Amount, Floats
from railsim.planning.upgrade.goal import Goal, Totals
from railsim.planning.upgrade.runs import Runner, list_effects
from railsim.planning.upgrade.sites import Plan, list_sites, option_table
from railsim.planning.upgrade.survey import Survey
from railsim.planning.upgrade.traffic import list_trips


class Study:
    """`counts` holds the number of options at each site, and `evaluations` the plans run."""

    def __init__(self, scenario: Scenario, corridor: Corridor) -> None:
        self.scenario, self.corridor = scenario, corridor
        self.trips = list_trips(scenario, corridor)
        self.survey = Survey(scenario, corridor)
        self.sites = sites = list_sites(self.survey, max(t.kind.max_speed for t in self.trips))
        self.counts = np.array([len(site.options) for site in sites])
        effects = list_effects(self.survey, sites)
        self._runners = [Runner(self.survey, effects, trip) for trip in self.trips]
        self._capital = option_table(sites, ([o.capital for o in s.options] for s in sites))
        self._yearly = option_table(sites, ([o.maintenance for o in s.options] for s in sites))
        self.evaluations = 0

    @property
    def least(self) -> Plan:
        """The plan that does only what the planner has forced."""
        return np.zeros(len(self.sites), dtype=np.uint8)

    @property
    def most(self) -> Plan:
        return (self.counts - 1).astype(np.uint8)

    def totals(self, plans: Plan, trains_per_day: float) -> Totals:
        """Run every trip under each row of `plans`."""
        plans = np.ascontiguousarray(plans, dtype=np.uint8)
        self.evaluations += len(plans)
        runs = [runner(plans) for runner in self._runners]
        chosen = np.arange(len(self.sites)), plans
        prices = self._capital[chosen].sum(axis=1), self._yearly[chosen].sum(axis=1)
        return self.add_up(runs, *prices, trains_per_day)

    def add_up(
        self,
        runs: list[tuple[Amount, Amount]],
        capital: Amount,
        yearly: Amount,
        trains_per_day: float,
    ) -> Totals:
        """Totals from the time and work of each trip, and the price of the works."""
        corridor, paired = self.corridor, list(zip(self.trips, runs, strict=True))
        time = sum(trip.weight * seconds for trip, (seconds, _) in paired)
        a_train = sum(t.share * t.energy_cost(corridor, work, time) for t, (time, work) in paired)
        a_year = a_train * trains_per_day * corridor.days_per_year
        return Totals(time, capital, yearly * corridor.annuity, a_year * corridor.annuity)


class Judge:
    """Scores plans against one goal; lower is better."""

    def __init__(self, study: Study, goal: Goal) -> None:
        self.study, self.goal = study, goal
        extremes = self.totals(np.stack([study.least, study.most]))
        self._scales = float(extremes.time.max()), float((extremes.total + extremes.time).sum())

    def totals(self, plans: Plan) -> Totals:
        return self.study.totals(plans, self.goal.trains_per_day)

    def score(self, totals: Totals) -> Floats:
        return self.goal.score(totals, *self._scales)

    def __call__(self, plans: Plan) -> Floats:
        return self.score(self.totals(plans))
