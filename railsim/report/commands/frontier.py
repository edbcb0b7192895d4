"""The report of `frontier`."""

from functools import partial
from itertools import groupby
from textwrap import fill
from typing import TYPE_CHECKING

from railsim.planning.frontier.result import Frontier, Point
from railsim.report import style
from railsim.report.changes import change_charts
from railsim.report.commands.optimize import BASELINE_FILE
from railsim.report.contents import Chart, Contents, Diagram

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FOUND, STRANDS, FAILS = "Best found", "Leaves more trips unserved", "Fails its checks"
KINDS = {FOUND: (style.RESULT, "o-"), STRANDS: (style.GREY, "s"), FAILS: (style.PROBLEM, "x")}


def contents(result: Frontier) -> Contents:
    frontier = Chart(
        "frontier",
        f"Riding against {result.wait_name}",
        partial(_draw_frontier, result),
        "Each point is the best timetable found for the weight beside it. Lower left is better.",
        size=(8.0, 5.5),
    )
    if result.by_patterns:
        caption = f"The passengers' time saved against {result.baseline_name}."
        draw = partial(_draw_simplicity, result)
        frontier = Chart("frontier", "What fewer patterns cost", draw, caption, size=(8.0, 4.5))
    best, label = result.chosen.best, result.label(result.chosen)
    run = best.after.replayed
    timetables = {result.file(point): point.timetable for point in result.points}
    return Contents(
        diagrams=[Diagram(run, f"At {label}", best.planned)] if run else [],
        charts=[frontier, *change_charts(best.changes, f"the plan for {label}")],
        files=timetables | {BASELINE_FILE: best.baseline_timetable},
        printed=["points"],
    )


def _kind(point: Point) -> str:
    return FOUND if point.sound else STRANDS if point.ok else FAILS


def _draw_simplicity(result: Frontier, axes: "Axes") -> None:
    """A plan that fails, or that leaves riders behind, gets no bar: it would flatter."""
    points = result.points
    bars = axes.bar(range(len(points)), [p.saving.hours * p.sound for p in points], 0.6)
    labels = [f"{p.saving.share:z.1%}" if p.sound else fill(_kind(p), 12) for p in points]
    axes.bar_label(bars, labels, padding=3, size=style.LABEL_POINTS)
    axes.axhline(0, color=style.INK, linewidth=0.8)
    axes.set_xticks(range(len(points)), [str(point.max_patterns) for point in points])
    axes.set(xlabel="Most stopping patterns in a direction", ylabel="Passengers' time saved (h)")
    axes.margins(y=0.12)
    axes.grid(False, axis="x")
    axes.yaxis.set_major_formatter("{x:,.10g}")


def _draw_frontier(result: Frontier, axes: "Axes") -> None:
    for label, (colour, marks) in KINDS.items():
        places = [(p.wait_hours, p.ride_hours) for p in result.points if _kind(p) == label]
        if places:
            axes.plot(*zip(*places, strict=True), marks, color=colour, label=label)
    for place, alike in groupby(result.points, lambda point: (point.wait_hours, point.ride_hours)):
        label = ", ".join(f"{point.weight:g}" for point in alike)
        axes.annotate(label, place, (7, 6), textcoords="offset points", size=style.LABEL_POINTS)
    today = result.baseline.hours("wait"), result.baseline.hours("ride")
    name = result.baseline_name.capitalize()
    axes.plot(*today, "*", markersize=15, color=style.ORANGE, label=name, zorder=1.9)
    axes.set(xlabel=f"{result.wait_name.capitalize()} (passenger-hours, before weighting)")
    axes.set(ylabel="Riding (passenger-hours)")
    axes.margins(0.1)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:,.10g}")
    style.legend(axes)
