"""The report of `replay`."""

from functools import partial
from typing import TYPE_CHECKING

from railsim.analysis.replay import Replayed
from railsim.analysis.riders import Boardings
from railsim.model import Direction, Line
from railsim.report import style
from railsim.report.contents import Chart, Contents, Diagram, RecordedRun

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def contents(result: Replayed) -> Contents:
    recorded = [RecordedRun(*run) for run in result.recorded.runs()] if result.recorded else ()
    return Contents(diagrams=[Diagram(result, recorded=recorded)], charts=_count_charts(result))


def _count_charts(result: Replayed) -> list[Chart]:
    if result.counts is None:
        return []
    ways = ([each for each in result.counts.trains if each.direction is way] for way in Direction)
    groups = [group for group in ways if group]
    caption = f"The differences add up to {result.counts.error:.0%} of the counted boardings."
    draw, size = partial(_boardings, result.scenario.line, groups), (9.0, 0.6 + 2.9 * len(groups))
    return [Chart("boardings", "Simulated and counted boardings", draw, caption, size, len(groups))]


def _boardings(line: Line, groups: list[list[Boardings]], *panels: "Axes") -> None:
    """A panel for each direction, with each train at its first departure."""
    for trains, axes in zip(groups, panels, strict=True):
        _, _, times, counted, simulated = zip(*trains, strict=True)
        axes.vlines(times, counted, simulated, color=style.GREY, lw=1)
        axes.plot(times, counted, "o", ms=5, mfc="white", color=style.INK, label="Counted")
        axes.plot(times, simulated, "o", ms=3.5, color=style.RESULT, label="Simulated")
        axes.set(title=f"Trains {line.heading(trains[0].direction)}", ylabel="Boardings")
        axes.set_ylim(0, 1.12 * max(*counted, *simulated, 1))
        style.count_axis(axes.yaxis)
    style.clock_axis(panels[-1].xaxis)
    panels[-1].set(xlabel="First departure")
    style.legend(panels[-1])
