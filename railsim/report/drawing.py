"""A result's figures, as Matplotlib objects and as files."""

import base64
import io
import math
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import matplotlib.style
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from railsim.analysis.replay import Replayed
from railsim.model.result import Result
from railsim.report import style
from railsim.report.bars import BarChart, bar_figure
from railsim.report.contents import Chart, Contents, View, read_view
from railsim.report.declarations import contents_of
from railsim.report.passengers import load_charts, wait_charts
from railsim.report.patterns import pattern_charts
from railsim.report.platforms import platform_chart
from railsim.report.text import plain, slug
from railsim.report.time_space import time_space_chart
from railsim.report.train_graph import TrainGraph, opening_window, train_graph
from railsim.report.vehicles import shown_workings, vehicle_chart

MOST_DOTS_PER_INCH = 200
MOST_PIXELS = 3.5e6
PNG_EFFORT = 2
"""Of zlib's 9. The usual 6 takes twice as long, for files a sixth smaller."""

UNDATED: dict[str, dict[str, None]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}
NO_FONT = (
    "No installed font has all the letters of the names, so PNG and PDF figures show some as "
    "boxes. Install the Noto fonts for that script, or use the SVG format."
)
_LACKING = re.compile(r"Glyph \d+ .*missing from|Matplotlib currently does not support")


class Drawings(NamedTuple):
    """A result's time-space diagrams, each with its `bar_charts`, and its other charts.

    The page draws the first two itself, so their `stills` are only files.
    """

    graphs: list[TrainGraph]
    bar_charts: list[list[BarChart]]
    stills: list[Chart]
    charts: list[Chart]


class ShownFigure(Figure):
    """A figure that shows in a notebook without pyplot having been imported."""

    def _repr_png_(self) -> bytes:
        return image(self, "png", dpi=110)


def figures(
    result: Result, *, window: str | tuple[float, float] | None = None, stairways: bool = False
) -> dict[str, Figure]:
    """The figures of `result`, by the stems of their files.

    `window`, such as "07:00-09:00" or two times in seconds, and `stairways` apply to time-space
    diagrams. The figures are not registered with pyplot, so they need no closing.
    """
    planned = drawings(result, contents_of(result), read_view(window, stairways))
    return {chart.name: draw(chart) for chart in (*planned.stills, *planned.charts)}


def drawings(result: Result, contents: Contents, view: View) -> Drawings:
    """Everything that there is to draw. The command's own charts come first."""
    labels = [diagram.label for diagram in contents.diagrams]
    sources = [diagram.source for diagram in contents.diagrams]
    graphs = [train_graph(diagram) for diagram in contents.diagrams]
    of_answer: list[Chart] = []
    if timetable := contents.shown_timetable:
        aside = {trace.name for graph in graphs[-1:] for trace in graph.traces if trace.aside}
        if subjects := tuple(train for train in timetable.trains if train.name not in aside):
            of_answer += pattern_charts(result.scenario.line, replace(timetable, trains=subjects))
    if sources:
        of_answer += load_charts(sources[-1])
        runs = zip(labels, sources, strict=True)
        if isinstance(sources[-1], Replayed):
            of_answer += wait_charts([(n, run) for n, run in runs if isinstance(run, Replayed)])
    which = f" · {labels[-1]}" if labels and labels[-1] else ""
    charts = [*contents.charts, *(replace(each, title=each.title + which) for each in of_answer)]
    bar_charts, stills = [_bar_charts(graph) for graph in graphs], list(_stills(graphs, view))
    for each in bar_charts[-1] if graphs else ():
        window = view.window or opening_window(graphs)
        stills.append(bar_figure(replace(each, title=each.title + which), window))
    return Drawings(graphs, bar_charts, stills, charts)


def _bar_charts(graph: TrainGraph) -> list[BarChart]:
    workings = shown_workings(graph)
    charts = platform_chart(graph, workings), workings and vehicle_chart(graph, workings)
    return [each for each in charts if each]


def _stills(graphs: Sequence[TrainGraph], view: View) -> Iterator[Chart]:
    """The last diagram is the answer, and is always called `time_space`."""
    for number, graph in enumerate(graphs, start=1):
        label = graph.diagram.label
        name = "time_space" + (f"_{slug(label) or number}" if number < len(graphs) else "")
        title = graph.scenario.name + (f": {label}" if label else "")
        window = view.window or opening_window(graphs)
        yield time_space_chart(graph, name, title, window, view.stairways)


def draw(chart: Chart) -> Figure:
    with _house_style():
        figure = ShownFigure(figsize=chart.size, layout="constrained")
        title = plain(chart.title)
        figure.suptitle(title, x=0.008, ha="left", size=11.5, weight="bold")
        chart.draw(*figure.subplots(chart.panels, sharex=True, squeeze=False)[:, 0])
        style.make_literal(figure)
    return figure


def image(figure: Figure, image_format: str, dpi: float | None = None) -> bytes:
    """The figure as a file. The same figure gives the same bytes."""
    file, dpi = io.BytesIO(), dpi or _dots_per_inch(figure)
    options: dict[str, Any] = (
        {"pil_kwargs": {"compress_level": PNG_EFFORT}} if image_format == "png" else {}
    )
    with _house_style(), _noting_fonts(image_format):
        figure.savefig(
            file, format=image_format, dpi=dpi, metadata=UNDATED[image_format], **options
        )
    return file.getvalue()


def images(chart: Chart, image_format: str, for_page: bool) -> tuple[bytes, str]:
    """The chart as a file and, `for_page`, as the address of an image. It is laid out once.

    The page has SVG, in which text takes the reader's fonts, unless most of the chart is pixels.
    """
    figure = draw(chart)
    figure.set_dpi(_dots_per_inch(figure))
    FigureCanvasAgg(figure)  # Text that is measured for the layout need not be again for a PNG.
    with _house_style(), _noting_fonts(image_format):
        ConstrainedLayoutEngine().execute(figure)
        figure.set_layout_engine(None)
    file = image(figure, image_format)
    if not for_page:
        return file, ""
    pixels = any(each.get_rasterized() for axes in figure.axes for each in axes.collections)
    shown, kind = ("png", "png") if pixels else ("svg", "svg+xml")
    content = file if shown == image_format else image(figure, shown)
    return file, f"data:image/{kind};base64,{base64.b64encode(content).decode()}"


def _dots_per_inch(figure: Figure) -> int:
    return min(MOST_DOTS_PER_INCH, int(math.sqrt(MOST_PIXELS / figure.get_size_inches().prod())))


@contextmanager
def _noting_fonts(image_format: str) -> Iterator[None]:
    """Turn a warning for each letter that the fonts lack into one that says what to do."""
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        yield
    messages = dict.fromkeys(str(each.message) for each in raised)
    for message in messages:
        if not _LACKING.match(message):
            warnings.warn(message, stacklevel=2)
    if image_format != "svg" and any(map(_LACKING.match, messages)):
        warnings.warn(NO_FONT, stacklevel=2)


def _house_style() -> AbstractContextManager[None]:
    """The style, whatever the user's own matplotlibrc says."""
    return matplotlib.style.context(["default", style.settings()])
