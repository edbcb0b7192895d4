"""Checks on the riders of a run: against counts, and against the headways that they meet."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from railsim.analysis.wording import rounded
from railsim.model import Direction
from railsim.model.demand import INFREQUENT, MOST_INFORMED, suggested_informed
from railsim.model.result import Table
from railsim.model.units import MINUTE, clock, counted, duration
from railsim.passengers.rules import CALL, NO_DROP_OFF, NO_PICKUP
from railsim.simulation.plan import Plan
from railsim.simulation.records import Run

NOTABLE_SHARE = 1.25 * (1 - MOST_INFORMED)
"""So many may come at random for infrequent trains before a result remarks on it."""


def random_riders_note(plan: Plan) -> str | None:
    """A warning if many riders come at random for trains half an hour or more apart."""
    scenario = plan.railway.scenario
    demand = scenario.demand
    if not demand.total or 1 - demand.informed <= NOTABLE_SHARE:
        return None
    share = (1 - demand.informed) * _in_long_gaps(plan) / demand.total
    if share <= NOTABLE_SHARE:
        return None
    suits = max(
        suggested_informed(plan.timetable(), scenario.line), round(share * MOST_INFORMED, 1)
    )
    advice = f', such as "{suits * 100:.0f} %"' if suits > demand.informed else " higher"
    return (
        f"{share:.0%} of the riders come at random for trains {duration(INFREQUENT)} or more "
        "apart. Real riders would look at the timetable, so waiting is overstated and fast trains "
        f"are underused. Set demand.informed{advice}."
    )


def _in_long_gaps(plan: Plan) -> float:
    """The passengers who would come in a long gap before a direct train, if all came at random."""
    riding, total = plan.riding, 0.0
    (rate, opens, closes), stations = riding.arrivals, np.arange(riding.calls.shape[1])
    picks_up, sets_down = (
        (riding.calls & (CALL | ban)) == CALL for ban in (NO_PICKUP, NO_DROP_OFF)
    )
    for origin in stations:
        for step in (1, -1):
            trains = np.flatnonzero(picks_up[:, origin] & (riding.services.step == step))
            trains = trains[riding.ledger.departure[trains, origin].argsort()]
            wanted = np.flatnonzero(rate[:, origin].any(axis=0) & ((stations - origin) * step > 0))
            if not (len(trains) and len(wanted)):
                continue
            leaves, serves = riding.ledger.departure[trains, origin], sets_down[trains][:, wanted]
            first = np.where(rate[:, origin, wanted] > 0, opens[:, [origin]], np.inf).min(axis=0)
            served = np.where(serves, leaves[:, np.newaxis], -np.inf)
            before = np.maximum.accumulate(np.vstack([np.full(len(wanted), -np.inf), served[:-1]]))
            before = np.where(before > -np.inf, before, first)
            train, to = np.nonzero(served - before > INFREQUENT - MINUTE)
            since, until = (
                np.clip(time, opens[:, [origin]], closes[:, [origin]])
                for time in (before[train, to], leaves[train])
            )
            total += float((rate[:, origin, wanted[to]] * (until - since)).sum())
    return total


class Boardings(NamedTuple):
    """Those who boarded one train, at all its stops."""

    train: str
    direction: Direction
    departure: float
    counted: float
    simulated: float


@dataclass(frozen=True)
class CountCheck:
    """Simulated against counted boardings, for the counted trains that ran. Others are `absent`.

    `own` says that the demand was made from these same counts.
    """

    trains: list[Boardings]
    absent: list[str]
    own: bool

    @classmethod
    def of(cls, run: Run) -> Self | None:
        """None if nobody was counted on any train of the run."""
        counts = dict(run.plan.railway.scenario.demand.counted)
        trains = [
            Boardings(
                t.name,
                t.plan.direction,
                t.plan.train.start,
                counts.pop(t.name),
                float(t.boarded.sum()),
            )
            for t in sorted(run.trains, key=lambda train: train.plan.train.start)
            if t.name in counts
        ]
        own = any(each.key == "demand.counts" for each in run.plan.railway.scenario.assumptions)
        return cls(trains, list(counts), own) if any(each.counted for each in trains) else None

    @property
    def error(self) -> float:
        """The sum of the trains' differences, as a share of all counted boardings."""
        wrong = sum(abs(each.simulated - each.counted) for each in self.trains)
        return wrong / sum(each.counted for each in self.trains)

    def summary(self) -> dict[str, Any]:
        return {
            "trains": len(self.trains),
            "counted": sum(each.counted for each in self.trains),
            "simulated": sum(each.simulated for each in self.trains),
            "error": self.error,
        }

    def findings(self) -> Iterator[str]:
        worst = max(self.trains, key=lambda each: abs(each.simulated - each.counted))
        yield (
            f"Over {counted(len(self.trains), 'counted train')}, simulated boardings miss the "
            f"counts by {self.error:.0%}. {worst.train} is furthest off, with "
            f"{worst.simulated:,.0f} against {worst.counted:,.0f} counted."
        ) + " The demand was made from the same counts." * self.own
        if self.absent:
            yield (
                f"That leaves out {counted(len(self.absent), 'counted train')} that the timetable "
                f"does not have, such as {self.absent[0]}."
            )

    def table(self) -> Table:
        rows = [
            (
                t.train,
                clock(t.departure),
                *(rounded(n, 1) for n in (t.counted, t.simulated, t.simulated - t.counted)),
            )
            for t in self.trains
        ]
        columns = "train", "departure", "counted", "simulated", "difference"
        return Table("boardings", "Simulated and counted boardings", columns, rows)
