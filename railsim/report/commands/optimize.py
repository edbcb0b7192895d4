"""The report of `optimize`."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from railsim.planning.optimize.result import Optimized
from railsim.report import style
from railsim.report.changes import change_charts
from railsim.report.contents import Chart, Contents, Diagram
from railsim.report.public import PUBLIC_FILE, public_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BASELINE_FILE = "baseline.csv"
MOST_PATTERNS_PRINTED = 12


def contents(result: Optimized) -> Contents:
    runs = (
        (result.before.replayed, "Before", result.like_for_like.replaced),
        (result.after.replayed, "After", result.planned),
    )
    public = public_text(result.public_timetable, result.scenario.line)
    convergence = Chart(
        "convergence",
        "Best score during the search",
        partial(_draw_convergence, result),
        "The best plan so far with no conflict and no constraint broken. Lower is better.",
        size=(9.0, 3.8),
    )
    return Contents(
        diagrams=[Diagram(run, label, about) for run, label, about in runs if run],
        charts=[convergence, *change_charts(result.changes, "the new timetable")],
        timetable=result.timetable,
        files={BASELINE_FILE: result.baseline_timetable, PUBLIC_FILE: public},
        printed=["patterns"] if len(result.patterns) <= MOST_PATTERNS_PRINTED else [],
    )


def _draw_convergence(result: Optimized, axes: "Axes") -> None:
    evaluations, _, hours, clean = np.array(result.history).T
    baseline, best = result.baseline.total_hours, result.best.total_hours
    label, saving = f"Baseline, {baseline:,.1f} h", result.like_for_like.saving
    if result.objective == "simulated" and not saving.plain:
        # Today's own score would draw its slack and penalties as the search's gain.
        baseline = best + saving.hours + saving.sources["operator"]
        label = f"Baseline, like for like, {baseline:,.1f} h"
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
