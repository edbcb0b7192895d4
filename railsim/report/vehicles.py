"""The vehicle chart: the trains that each unit works, and its turns between them."""

from collections.abc import Iterator

from railsim.model.units import counted, duration
from railsim.report import style
from railsim.report.bars import Bar, BarChart, Look, train_looks
from railsim.report.train_graph import TrainGraph
from railsim.track.blocking import missing_time
from railsim.track.vehicles import LONGEST_STAND
from railsim.track.workings import Workings

MOST_SUGGESTED = 60
"""A linking that the scenario does not ask for is drawn only if it has no more units than this."""

TURNING = Look("Turning", style.INK, 0.08, layer=0)
SIDED = Look(f"In a siding (over {duration(LONGEST_STAND)})", "#C3C9D0", 0.08, layer=0)
PLANNED = Look("Planned", style.GREY, 0.1, drop=0.43, layer=0)
TOO_SHORT = Look("Turnaround conflict: the time missing", style.PROBLEM, 0.9, layer=2)


def shown_workings(graph: TrainGraph) -> Workings | None:
    """The timetable's own units. `verify` links the other trains too, as in its fleet."""
    check = graph.diagram.check
    workings = check.plan.workings
    if graph.alone and check.advises and check.fleet < min(len(workings.units), MOST_SUGGESTED + 1):
        return Workings(check.plan.railway, check.plan.trains, link=True)
    return workings if workings.turns else None


def vehicle_chart(graph: TrainGraph, workings: Workings) -> BarChart:
    """A row for each unit, labelled with the station at which it starts its day."""
    plan = graph.diagram.check.plan
    units, title, note = workings.units, f"Vehicles: {counted(len(workings.units), 'unit')}", ""
    if len(units) != plan.fleet:
        units = [unit for unit in units if plan.trains[unit.trips[0]].train.vehicle]
        title = f"Vehicles: the {len(units):,} that the timetable names"
    if workings is not plan.workings:
        note = (
            "If each arrival with no vehicle forms the first departure "
            f"{duration(graph.scenario.linking_turnaround)} or more later. "
            "The verdict does not rest on those turns."
        )
    labels = (f"{unit.name}  ·  {plan.trains[unit.trips[0]].train.stops[0]}" for unit in units)
    rows = {number: row for row, unit in enumerate(units) for number in unit.trips}
    bars = list(_bars(graph, workings, rows))
    return BarChart("vehicles", title, note, dict(enumerate(labels)), bars)


def _bars(graph: TrainGraph, workings: Workings, rows: dict[int, int]) -> Iterator[Bar]:
    """`rows` are by the trains' places in the timetable."""
    named, looks = {trace.name: trace for trace in graph.traces}, train_looks(graph.scenario.line)
    traces = [named[train.name] for train in graph.diagram.check.plan.trains]
    for number, row in rows.items():
        trace = traces[number]
        name, start, end = trace.name, trace.run.departure[0], trace.run.arrival[-1]
        yield Bar(row, start, end, looks[trace.direction], name, graph.tags[name])
        if trace.planned and not graph.alone:
            yield Bar(row, trace.planned.start[0], trace.planned.end[-1], PLANNED, name)
        if turn := workings.turns.get(number):
            came = traces[turn.arriving].run.arrival[-1]
            yield Bar(row, min(came, start), start, SIDED if turn.sided else TURNING, name)
            if graph.alone and (missing := missing_time(turn.needs, turn.has)):
                yield Bar(row, start, start + missing, TOO_SHORT, name)
