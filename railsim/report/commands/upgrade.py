"""The report of `upgrade`: old and new limits under the speed profile, and the sweeps' curves."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from railsim.analysis.runtime import PatternRun
from railsim.model import Direction, Line
from railsim.model.units import MINUTE, counted
from railsim.physics.forces import Floats
from railsim.physics.track import posted_limits
from railsim.planning.upgrade.answers import MILLION, Answer
from railsim.planning.upgrade.result import Upgraded
from railsim.planning.upgrade.wording import dollars, minutes
from railsim.report import style
from railsim.report.contents import Chart, Contents
from railsim.report.text import plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_PANELS = 4
SCENARIO_FOLDER = "upgraded"

Panel = tuple[str, Answer, int]
"""A title, and the answer and number of the trip to draw under it."""


def contents(result: Upgraded) -> Contents:
    trips = result.answer.best.study.trips
    heaviest = sorted(range(len(trips)), key=lambda number: -trips[number].weight)[:MOST_PANELS]
    panels = [(plain(trips[number].name), result.answer, number) for number in heaviest]
    charts = [_speed_chart("speed", "Limits and speed, before and after", panels)]
    met = [answer for answer in result.sweep if answer.ok]
    if len(met) > 1:
        charts += _sweep_charts(met, heaviest[0])
    return Contents(
        charts=charts,
        files={SCENARIO_FOLDER: result.upgraded} if result.ok else {},
        printed=["sweep"] if len(result.sweep) > 1 else ["projects"] * bool(result.projects),
    )


def _speed_chart(name: str, title: str, panels: Sequence[Panel]) -> Chart:
    line = panels[0][1].today.scenario.line
    return Chart(
        name,
        title,
        partial(_draw_speeds, panels),
        "The shaded area is the speed that the projects add to the limit, curves included.",
        style.station_chart_size(line, 2.0 + 1.9 * len(panels)),
        len(panels),
    )


def _draw_speeds(panels: Sequence[Panel], *all_axes: "Axes") -> None:
    scenario = panels[0][1].today.scenario
    for (title, answer, trip), axes in zip(panels, all_axes, strict=True):
        before, after = answer.today.runs[trip], answer.best.runs[trip]
        _draw_run(axes, before, after)
        times = minutes(before.running_time), minutes(after.running_time)
        axes.set_title(f"{title}: {' to '.join(dict.fromkeys(times))}")
    top = max(axes.get_ylim()[1] for axes in all_axes)
    for axes in all_axes:
        axes.set(ylim=(0, top), ylabel=f"Speed ({scenario.units.speed_name})")
    style.station_axis(all_axes[-1], scenario.line, scenario.units)
    all_axes[0].secondary_xaxis("top").set_xlabel(f"Position ({scenario.units.distance_name})")
    style.legend(all_axes[0])


def _draw_run(axes: "Axes", before: PatternRun, after: PatternRun) -> None:
    line, way, units = before.course.line, before.course.direction, before.course.units
    edges, old, new = _limits(line, after.course.line, way)
    places = (line.position(0, way) + line.sign(way) * edges) / units.distance_size
    old, new = old / units.speed_size, new / units.speed_size
    axes.stairs(new, places, baseline=old, fill=True, color=style.ORANGE, alpha=0.22, lw=0)
    axes.stairs(old, places, baseline=None, color=style.BASELINE, lw=1.2, label="Old limit")
    axes.stairs(new, places, baseline=None, color=style.ORANGE, lw=1.4, label="New limit")
    for run, label, look in (
        (before, "Old speed", {"color": style.BASELINE, "lw": 0.9, "ls": ":"}),
        (after, "New speed", {"color": style.RESULT, "lw": 1.4}),
    ):
        motion = run.trajectory.smoothed(0.5)
        speed = motion.speed / units.speed_size
        axes.plot(motion.position / units.distance_size, speed, label=label, **look)  # type: ignore[arg-type]
    axes.set_ylim(0, min(new.max(), 2 * speed.max()) * 1.08)


def _limits(old: Line, new: Line, way: Direction) -> tuple[Floats, Floats, Floats]:
    """The chainages at which either line's limit changes, and both limits between them."""
    steps = posted_limits(old, way), posted_limits(new, way)
    edges = np.union1d(steps[0][0], steps[1][0])
    middles = (edges[:-1] + edges[1:]) / 2
    before, after = (limits[np.searchsorted(cuts[1:-1], middles)] for cuts, limits in steps)
    return edges, before, after


def _sweep_charts(answers: Sequence[Answer], trip: int) -> Iterator[Chart]:
    by_budget = len({answer.goal.budget for answer in answers}) > 1
    shown = np.unique(np.linspace(0, len(answers) - 1, MOST_PANELS).round().astype(int))
    panels = [(_label(answers[number]), answers[number], trip) for number in shown]
    yield _speed_chart("sweep_speed", "Limits and speed across the sweep", panels)
    against = "budget" if by_budget else "trains a day"
    yield Chart(
        "running_time",
        f"Running time against {against}",
        partial(_draw_times, answers, by_budget),
    )
    yield Chart(
        "minutes_per_million",
        "Minutes saved per million dollars",
        partial(_draw_returns, answers, by_budget),
        "The dollars are those beyond the cost of doing nothing, which is today's fuel.",
    )


def _traffic(answer: Answer) -> str:
    return f"{counted(answer.goal.trains_per_day, 'train')} a day"


def _budget(answer: Answer) -> str:
    return dollars(answer.goal.budget) if math.isfinite(answer.goal.budget) else "Upgraded"


def _label(answer: Answer) -> str:
    return f"{_budget(answer)}, {_traffic(answer)}"


def _draw_curves(
    axes: "Axes", answers: Sequence[Answer], by_budget: bool, value: Callable[[Answer], float]
) -> None:
    """A curve over the budgets for each level of traffic, or one over the levels of traffic."""
    curves: dict[str, list[tuple[float, float]]] = {}
    for answer in answers:
        across = answer.goal.budget / MILLION if by_budget else answer.goal.trains_per_day
        label = (_traffic if by_budget else _budget)(answer)
        curves.setdefault(label, []).append((across, value(answer)))
    for label, points in curves.items():
        axes.plot(*zip(*sorted(points), strict=True), marker="o", markersize=4, label=label)
    axes.set_xlabel("Budget ($ million, present value)" if by_budget else "Trains a day")


def _draw_times(answers: Sequence[Answer], by_budget: bool, axes: "Axes") -> None:
    _draw_curves(axes, answers, by_budget, lambda answer: answer.totals.time / MINUTE)
    today = answers[0].baseline.time / MINUTE
    axes.axhline(today, color=style.BASELINE, lw=1.2, ls="--", label="As it stands")
    axes.set_ylabel("Running time (min)")
    style.legend(axes)


def _draw_returns(answers: Sequence[Answer], by_budget: bool, axes: "Axes") -> None:
    _draw_curves(axes, answers, by_budget, lambda answer: answer.minutes_per_million or math.nan)
    axes.set(ylabel="Minutes saved per $1 million", ylim=(0, None))
    style.legend(axes)
