"""The report of `repair`: the timetable before and after, and how far each train moved."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from railsim.model.units import MINUTE
from railsim.planning.repair.result import KINDS, Repair
from railsim.report import style
from railsim.report.contents import Chart, Contents, Diagram

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COLOURS = dict(zip(KINDS, style.PALETTE, strict=False))


def contents(result: Repair) -> Contents:
    if result.after is None or not result.changes:
        return Contents(diagrams=[Diagram(result.before)], timetable=result.timetable)
    caption = "A bar below zero is an earlier departure. Other changes add to the shift."
    return Contents(
        diagrams=[Diagram(result.before, "Before"), Diagram(result.after, "After")],
        charts=[Chart("changes", "How far each train moved", partial(_moves, result), caption)],
        timetable=result.timetable,
    )


def _moves(result: Repair, axes: "Axes") -> None:
    moved = {change.train for change in result.changes}
    trains = sorted(result.before.plan.trains, key=lambda train: train.train.start)
    places = {name: n for n, name in enumerate(t.name for t in trains if t.name in moved)}
    minutes = {kind: np.zeros(len(places)) for kind in KINDS}
    for change in result.changes:
        minutes[change.kind][places[change.train]] += change.seconds / MINUTE
    axes.use_sticky_edges = False
    made = [kind for kind in KINDS if minutes[kind].any()]
    middles, width, before = np.arange(len(places)), 0.8 / max(len(made), 2), np.zeros(len(places))
    for number, kind in enumerate(made):
        beside = middles + (number - (len(made) - 1) / 2) * width
        axes.bar(beside, minutes[kind], width, before, color=COLOURS[kind], label=KINDS[kind])
        before = before + minutes[kind]
    axes.axhline(0, color=style.INK, lw=0.8)
    axes.set(ylabel="Minutes later", xlim=(-1, len(places)))
    axes.grid(axis="x", visible=False)
    style.name_axis(axes, middles.tolist(), places)
    style.legend(axes)
