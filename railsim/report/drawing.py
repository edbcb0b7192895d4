"""A result's figures, as Matplotlib objects and as files."""

from matplotlib import rc_context
from matplotlib.figure import Figure

from railsim.model.result import Result
from railsim.report import style
from railsim.report.contents import Chart, contents_of
from railsim.report.text import plain


def figures(result: Result) -> dict[str, Figure]:
    return {chart.name: draw(chart) for chart in contents_of(result).charts}


def draw(chart: Chart) -> Figure:
    with rc_context(style.settings()):
        figure = Figure(figsize=chart.size, layout="constrained")
        figure.suptitle(plain(chart.title), x=0.008, ha="left", size=11.5, weight="bold")
        chart.draw(*figure.subplots(chart.panels, sharex=True, squeeze=False)[:, 0])
    return figure
