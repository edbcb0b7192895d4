"""The report of `frontier`."""

from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING

from railsim.planning.frontier.result import Frontier
from railsim.report import style
from railsim.report.changes import change_charts
from railsim.report.contents import Chart, Contents, Diagram

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def contents(result: Frontier) -> Contents:
    frontier = Chart(
        "frontier",
        f"Riding against {result.wait_name}",
        partial(_draw_frontier, result),
        "Each point is the best timetable found for the weight beside it. Lower left is better.",
        size=(8.0, 5.5),
    )
    chosen = result.chosen
    label = f"Weight {chosen.weight:g}"
    return Contents(
        diagrams=[Diagram(chosen.replayed, label)] if chosen.replayed else [],
        charts=[frontier, *change_charts(chosen.changes, f"the plan for weight {chosen.weight:g}")],
        files={point.file: point.timetable for point in result.points},
        printed=["points"],
    )


def _draw_frontier(result: Frontier, axes: "Axes") -> None:
    passed = [(point.wait_hours, point.ride_hours) for point in result.points if point.ok]
    failed = [(point.wait_hours, point.ride_hours) for point in result.points if not point.ok]
    if passed:
        axes.plot(*zip(*passed, strict=True), "o-", color=style.RESULT, label="Best found")
    if failed:
        axes.plot(*zip(*failed, strict=True), "x", color=style.PROBLEM, label="Fails its checks")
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
