"""The report of `score`."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from railsim.analysis.score.result import PART_NAMES, Score
from railsim.report import style
from railsim.report.changes import change_charts
from railsim.report.contents import Chart, Contents, Diagram

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def contents(result: Score) -> Contents:
    parts = Chart(
        "score",
        "Parts of the score",
        partial(_draw_parts, result),
        "Weighted hours; lower is better.",
        size=(9.0, 1.6 + 0.5 * len(result.compared)),
    )
    return Contents(
        diagrams=[Diagram(result.replayed)] if result.replayed else [],
        charts=[parts, *(change_charts(result.changes) if result.changes else ())],
    )


def _draw_parts(result: Score, axes: "Axes") -> None:
    evaluations = result.compared.values()
    labels = list(result.compared)
    reached = np.zeros(len(labels))
    for (part, name), colour in zip(PART_NAMES.items(), (*style.PALETTE, style.GREY), strict=True):
        hours = np.array([each.parts.get(part, 0.0) for each in evaluations])
        if hours.any():
            axes.barh(labels, hours, 0.6, left=reached, color=colour, label=name)
            reached += hours
    for row, total in enumerate(reached):
        axes.annotate(
            f"{total:,.1f}", (total, row), (4, 0), textcoords="offset points", va="center"
        )
    axes.set(xlabel="Hours", xlim=(0, 1.12 * max(reached.max(), 1e-9)))
    axes.xaxis.set_major_formatter("{x:,.10g}")
    axes.invert_yaxis()
    axes.grid(False, axis="y")
    style.legend(axes)
