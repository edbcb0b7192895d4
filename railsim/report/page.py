"""report.html: one file that needs no network."""

import re
from collections.abc import Sequence
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from railsim.model.assumed_track import WORKING_TIMES
from railsim.model.units import clock, counted
from railsim.report.answer import Answer
from railsim.report.contents import Chart, View
from railsim.report.drawing import Drawings
from railsim.report.page_data import diagram_data, packed
from railsim.report.page_tables import MOST_ROWS, mark_lists, printed_grids, shown_table
from railsim.report.text import by_reason, plain
from railsim.version import __version__


def render_page(
    answer: Answer, drawings: Drawings, charts: Sequence[tuple[Chart, str]], view: View
) -> str:
    """The page of an answer. Each of `charts` comes with the address of its image."""
    result, contents = answer.result, answer.contents
    beside_diagram = {mark.sentence for graph in drawings.graphs[-1:] for mark in graph.marks}
    findings = [each for each in answer.findings if each not in beside_diagram]
    timetable = contents.shown_timetable
    plan = contents.diagrams[-1].check.plan if contents.diagrams else None
    return (
        _environment()
        .get_template("report.html")
        .render(
            result=result,
            verdict=_first_sentence(result.verdict, result.scenario.line.names),
            findings=findings[:MOST_ROWS],
            about_input=answer.about_input,
            drawings=drawings,
            diagram=diagram_data(drawings, view) if drawings.graphs else None,
            charts=charts,
            grids=printed_grids(result.scenario.line, timetable, plan) if timetable else [],
            derived=any(each.key == WORKING_TIMES for each in result.assumptions()),
            tables=[shown_table(table) for table in answer.tables if table.rows],
            version=__version__,
            command=answer.command,
            seed=getattr(result, "seed", answer.seed),
        )
    )


def _first_sentence(text: str, names: Sequence[str]) -> tuple[str, str]:
    """The first sentence, and the rest. The full stop in a name such as St. Paul ends none."""
    masked = text
    for name in names:
        masked = masked.replace(name, "X" * len(name))
    end = re.search(r"\. (?=[A-Z])", masked)
    return (text[: end.start() + 1], text[end.end() :]) if end else (text, "")


def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("railsim.report", "assets"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        finalize=_without_controls,
    )
    helpers = by_reason, clock, counted, mark_lists, packed
    environment.globals.update({each.__name__: each for each in helpers}, asset=_asset)
    return environment


def _without_controls(value: Any) -> Any:
    return plain(value) if isinstance(value, str) and not isinstance(value, Markup) else value


def _asset(name: str) -> Markup:
    return Markup((files("railsim.report") / "assets" / name).read_text(encoding="utf-8"))
