"""The report of `repair`: the timetable before and after, and how far each train moved."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from railsim.planning.repair.result import Repair
from railsim.report import style
from railsim.report.contents import Chart, Contents, Diagram

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def contents(result: Repair) -> Contents:
    if result.after is None or not result.changes:
        return Contents(diagrams=[Diagram(result.before)], timetable=result.timetable)
    caption = "A bar below zero is an earlier departure. Holds add to the shift."
    return Contents(
        diagrams=[Diagram(result.before, "Before"), Diagram(result.after, "After")],
        charts=[Chart("changes", "How far each train moved", partial(_moves, result), caption)],
        timetable=result.timetable,
    )


def _moves(result: Repair, axes: "Axes") -> None:
    moved = {change.train for change in result.changes}
    trains = sorted(result.before.plan.trains, key=lambda train: train.train.start)
    places = {name: n for n, name in enumerate(t.name for t in trains if t.name in moved)}
    shifts, holds = np.zeros((2, len(places)))
    for change in result.changes:
        (holds if change.kind == "hold" else shifts)[places[change.train]] += change.seconds
    axes.use_sticky_edges = False
    middles = np.arange(len(places))
    axes.bar(middles - 0.2 * holds.any(), shifts, 0.4, color=style.BLUE, label="Departure shifted")
    if holds.any():
        axes.bar(middles + 0.2, holds, 0.4, shifts, color=style.ORANGE, label="Held on the way")
    axes.axhline(0, color=style.INK, lw=0.8)
    axes.set(ylabel="Seconds later", xlim=(-1, len(places)))
    axes.grid(axis="x", visible=False)
    style.name_axis(axes, middles.tolist(), places)
    style.legend(axes)
