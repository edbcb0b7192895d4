"""The ways in which a repair is tried, and the cheapest of them."""

from collections.abc import Iterator

from railsim.analysis.verify.conflicts import find_conflicts
from railsim.planning.repair.loop_stops import Stops, used_stops, wanted_stops, with_stops
from railsim.planning.repair.relinking import relinked
from railsim.planning.repair.settling import Settled, Task, Tell, settle

GIVES = (0.75, 1.25)
"""The shares of their step that working times are counted on to give. Each is tried."""


def cheapest(task: Task, tell: Tell | None = None) -> Settled:
    best = _with_any_links(task, tell)
    task = task._replace(turns=best.task.turns) if best.task.draft is task.draft else task
    stops = wanted_stops(task.draft.plan, task.conflicts) if task.limits.holds else {}
    if stops and best.attempt is None:
        best = best._replace(proven=False)  # a stop in some other loop might do
    while stops:
        other = _of_all(_stopping(task, stops), tell)
        used = used_stops(other.attempt.plan, stops) if other.attempt else {}
        if used == stops:
            return min(best, other._replace(proven=False), key=Settled.price)
        stops = used
    return best


def _with_any_links(task: Task, tell: Tell | None) -> Settled:
    """Linked trains keep their links or gain some, so the fleet grows only if it has to."""
    best = _of_all(task, tell)
    for other in relinked(task):
        if other.turns_lack() < best.price():
            best = min(best, _of_all(other, tell)._replace(proven=False), key=Settled.price)
    named = [each for each in task.turns if task.draft.trains[each.leaving].vehicle]
    if best.attempt is None and len(named) < len(task.turns):
        freed = _of_all(task._replace(turns=named), tell)
        return freed if freed.attempt else best._replace(proven=best.proven and freed.proven)
    return best


def _stopping(task: Task, stops: Stops) -> Task:
    draft = with_stops(task.draft, stops, task.limits)
    return task._replace(draft=draft, conflicts=find_conflicts(draft.plan, task.limits.buffer))


def _of_all(task: Task, tell: Tell | None) -> Settled:
    first, *others = _tries(task, tell)
    best = min(first, *others, key=Settled.price) if others else first
    return best._replace(proven=first.proven and (first.attempt is None) == (best.attempt is None))


def _tries(task: Task, tell: Tell | None) -> Iterator[Settled]:
    """Where the order is not proven the best, or none was found, the timetable's own is tried."""
    rounding, found = task.draft.railway.scenario.rounding, False
    for give in (*(share * rounding for share in GIVES), 0.0) if rounding else (0.0,):
        if give or not found:
            yield (settled := settle(task._replace(give=give), tell))
            found = found or settled.attempt is not None
        if found and not settled.proven:
            break
    if task.limits.reorder and not settled.proven:
        yield _of_all(task._replace(limits=task.limits._replace(reorder=False)), tell)
