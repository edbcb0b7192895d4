"""The report of `optimize`."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from railsim.planning.optimize.result import Optimized
from railsim.report import style
from railsim.report.changes import change_charts
from railsim.report.contents import Chart, Contents, Diagram

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def contents(result: Optimized) -> Contents:
    runs = {"Before": result.before.replayed, "After": result.after.replayed}
    convergence = Chart(
        "convergence",
        "Best score during the search",
        partial(_draw_convergence, result),
        "The best plan so far with no conflict and no constraint broken. Lower is better.",
        size=(9.0, 3.8),
    )
    return Contents(
        diagrams=[Diagram(run, label) for label, run in runs.items() if run],
        charts=[convergence, *change_charts(result.changes, "the new timetable")],
        timetable=result.timetable,
    )


def _draw_convergence(result: Optimized, axes: "Axes") -> None:
    evaluations, _, hours, clean = np.array(result.history).T
    baseline, best = result.baseline.total_hours, result.best.total_hours
    label = f"Baseline, {baseline:,.1f} h"
    axes.axhline(baseline, color=style.BASELINE, linestyle="--", label=label)
    if clean.any():
        shown, label = np.where(clean, hours, np.nan), f"Best found, {best:,.1f} h"
        axes.step(evaluations, shown, where="post", color=style.RESULT, label=label)
        axes.plot(evaluations[-1], shown[-1], "o", color=style.RESULT, clip_on=False)
    if not clean[0]:
        until = evaluations[clean.argmax() if clean.any() else -1]
        axes.axvspan(0, until, color=style.PROBLEM, alpha=0.12, lw=0, label="No clean plan yet")
    axes.set(xlabel="Candidates scored", ylabel="Score (h)", xlim=(0, max(evaluations[-1], 2)))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:,.10g}")
    style.legend(axes)
