"""The report of `stress`: delay against headway, along the line, and over the runs."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from railsim.analysis.stress.delays import THRESHOLDS
from railsim.analysis.stress.findings import TIMETABLES, StressTest
from railsim.analysis.stress.study import Case
from railsim.model import Direction
from railsim.model.units import MINUTE
from railsim.report import style
from railsim.report.contents import Chart, Contents, Diagram

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PRIMARY, KNOCK_ON = style.BLUE, style.VERMILION
DASHES = ("-", "--")
"""For the first timetable and the compared one."""

RECORDED: dict[str, Any] = {"color": style.INK, "marker": "o", "markersize": 3.5, "linewidth": 1.2}

MOST_CURVES = 7


def contents(result: StressTest) -> Contents:
    line, charts = result.scenario.line, []
    if len(result.cases_of(0)) > 1:
        caption = "Bands are 95% confidence intervals. Every headway meets the same disturbances."
        draw = partial(_against_headway, result)
        charts.append(
            Chart("delay_by_headway", "Delay against headway", draw, caption, (9, 7.5), 3)
        )
    if not result.swept and (result.runs > 1 or result.observed):
        caption = "At the last stop. An early train counts as on time."
        draw = partial(_punctuality, result)
        charts.append(Chart("punctuality", "How late trains end", draw, caption))
    ways = [part.direction for part in result.shown.plan.directions if part.trains]
    whose = ": base timetable" if result.compared and len(result.cases_of(0)) > 1 else ""
    for way in ways:
        charts.append(
            Chart(
                "delay_along_line" + (f"_{way.value}" if len(ways) > 1 else ""),
                f"Where delay grows, {line.heading(way)}" + whose,
                partial(_along_line, result, way),
                "The mean delay of the trains that leave or pass each station.",
                style.station_chart_size(line, 4.2),
            )
        )
    if result.runs > 1:
        at = f", at {result.shown.headway:g} s" if result.swept else ""
        caption = "Each run's mean delay at the last stop. The right-hand tail is the bad days."
        charts.append(Chart("runs", f"Good and bad days{at}", partial(_spread, result), caption))
    return Contents(_diagrams(result), charts, printed=["overview"] if result.swept else [])


def _diagrams(result: StressTest) -> list[Diagram]:
    """The base timetable's comes last, since the charts of stops and loads go with the last."""
    run = "worst run" if result.runs > 1 else "run"
    run += f" at {result.shown.headway:g} s" if result.swept else ""
    if not result.rival_run:
        return [Diagram(result.worst_run, f"The {run}")]
    return [
        Diagram(result.rival_run, "Compared timetable, under the same disturbances"),
        Diagram(result.worst_run, f"Base timetable, its {run}"),
    ]


def _named(result: StressTest, label: str, timetable: int) -> str:
    return f"{label} ({TIMETABLES[timetable]} timetable)" if result.compared else label


def _punctuality(result: StressTest, axes: "Axes") -> None:
    seen, minutes = result.observed, THRESHOLDS / MINUTE
    for case, colour in zip(result.cases, style.PALETTE, strict=False):
        label = _named(result, "Predicted", case.timetable)
        axes.plot(minutes, case.within * 100, DASHES[case.timetable], c=colour, label=label)
    if seen:
        axes.plot(minutes, seen.within * 100, ls="", label="Recorded", **RECORDED)
    limit = result.scenario.stress.on_time_within / MINUTE
    axes.axvline(limit, c=style.GREY, lw=1, ls=":", label=f"On time: within {limit:g} min")
    least = np.min([each.within for each in (*result.cases, seen) if each], axis=0)
    reach = minutes[min(np.searchsorted(least, 0.98), len(minutes) - 1)]
    axes.set(xlabel="Delay (min)", ylabel="Trains no later than this (%)")
    axes.set(xlim=(0, 1.03 * max(reach, 2 * limit, 1)), ylim=(0, 102))
    style.legend(axes)


def _against_headway(result: StressTest, *panels: "Axes") -> None:
    knock_on, primary, punctuality = panels
    curves = (
        (knock_on, "knock_on_s", "Knock-on", KNOCK_ON, 1),
        (primary, "primary_s", "Primary", PRIMARY, 1),
        (punctuality, "on_time", "On time", style.GREEN, 100),
    )
    keys = []
    for timetable, least in enumerate(result.least_headways):
        cases = result.cases_of(timetable)
        headways = np.array([case.headway for case in cases])
        for axes, name, label, colour, scale in curves:
            mean, low, high = np.array([case.estimates[name] for case in cases]).T * scale
            axes.fill_between(headways, low, high, color=colour, alpha=0.18, lw=0)
            label = _named(result, label, timetable)
            keys += axes.plot(
                headways, mean, f"o{DASHES[timetable]}", ms=3.5, c=colour, label=label
            )
        if least and headways[0] - np.ptp(headways) / 2 < least < headways[-1]:
            label = _named(result, f"Least without conflict: {least:,.0f} s", timetable)
            for axes in panels:
                mark = axes.axvline(least, c=style.GREY, lw=1, ls=DASHES[timetable], label=label)
            keys.append(mark)
    target = result.scenario.stress.target * 100
    keys.append(
        punctuality.axhline(target, c=style.INK, lw=1, ls=":", label=f"Target: {target:g}%")
    )
    for axes, label in ((knock_on, "Knock-on"), (primary, "Primary")):
        axes.set(ylabel=f"{label} delay a train (s)", ylim=(0, max(axes.get_ylim()[1] * 1.05, 1)))
    punctuality.set(ylabel="Trains on time (%)", xlabel="Headway (s)")
    style.legend(knock_on, keys)


def _along_line(result: StressTest, way: Direction, axes: "Axes") -> None:
    scenario = result.scenario
    places = [s.position / scenario.units.distance_size for s in scenario.line.along(way)]

    def delays(case: Case) -> np.ndarray:
        return case.by_station[list(Direction).index(way)].T

    cases = result.cases_of(0)
    if len(cases) > 1:
        from matplotlib import colormaps

        chosen = np.unique(np.linspace(0, len(cases) - 1, MOST_CURVES).round().astype(int))
        for rank, number in enumerate(chosen):
            colour, case = colormaps["viridis"](0.85 * rank / (len(chosen) - 1)), cases[number]
            label = f"Every {case.headway:g} s"
            axes.plot(places, delays(case)[0], color=colour, label=label)
    else:
        delay, knock_on = delays(cases[0])
        fill = partial(axes.fill_between, places, alpha=0.8, lw=0)
        fill(0, delay - knock_on, color=PRIMARY, label=_named(result, "Primary", 0))
        fill(delay - knock_on, delay, color=KNOCK_ON, label=_named(result, "Knock-on", 0))
        for other in result.cases_of(1):
            label = _named(result, "All delay", 1)
            axes.plot(places, delays(other)[0], "--", color=style.INK, label=label)
        if result.observed:
            recorded = result.observed.by_station[list(Direction).index(way)]
            axes.plot(places, recorded, label="Recorded", **RECORDED)
    axes.set(ylabel="Mean delay (s)", ylim=(0, max(axes.get_ylim()[1], 1)))
    style.station_axis(axes, scenario.line, scenario.units)
    if way is Direction.REVERSE:
        axes.invert_xaxis()
    style.legend(axes)


def _spread(result: StressTest, axes: "Axes") -> None:
    cases = [each for each in (result.shown, result.rival) if each]
    delays = [case.delays for case in cases]
    recorded = result.observed.by_day[1] if result.observed else np.empty(0)
    most = max(np.max(delays), recorded.max(initial=1))
    bins = np.linspace(0, most, min(10 + result.runs // 10, 50)).tolist()
    for case, seconds, colour in zip(cases, delays, style.PALETTE, strict=False):
        label = _named(
            result, f"One run in 20 is over {np.quantile(seconds, 0.95):,.0f} s", case.timetable
        )
        axes.hist(seconds, bins, color=colour, alpha=0.7, label=label)
    if len(recorded):
        axes.plot(recorded, 0 * recorded, "|", ms=22, mew=1.3, c=style.INK, label="A recorded day")
    axes.set(xlabel="Mean delay a train (s)", ylabel="Runs", xlim=(0, None))
    style.count_axis(axes.yaxis)
    style.legend(axes)
