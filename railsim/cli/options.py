"""The arguments and options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

SCENARIO_HELP = "A scenario's folder, its scenario.toml, or the name of a bundled scenario."


class ImageFormat(StrEnum):
    PNG = "png"
    SVG = "svg"
    PDF = "pdf"


def option(*names: str, help: str, metavar: str | None = None) -> typer.models.OptionInfo:
    return typer.Option(*names, help=help, metavar=metavar, show_default=False)


ScenarioName = Annotated[str, typer.Argument(metavar="SCENARIO", help=SCENARIO_HELP)]
TimetableFile = Annotated[
    Path | None,
    option("--timetable", metavar="FILE", help="Use this timetable in place of the scenario's."),
]
Seed = Annotated[
    int,
    typer.Option("--seed", min=0, metavar="N", help="The same seed gives the same result."),
]
AsJson = Annotated[bool, option("--json", help="Print one JSON object in place of the summary.")]
OutFolder = Annotated[
    Path | None,
    option("--out", metavar="DIR", help="Where to write. [default: outputs/<scenario>/<command>]"),
]
Settings = Annotated[
    list[str] | None,
    option(
        "--set",
        metavar="SECTION.KEY=VALUE",
        help='Change a setting for this run, as in --set "dwell.minimum=45 s". May be repeated.',
    ),
]
Force = Annotated[bool, option("--force", help="Replace files that exist.")]
NoReport = Annotated[bool, option("--no-report", help="Skip report.html and the figures.")]
OpenReport = Annotated[bool, option("--open", help="Open report.html in the browser.")]
FigureFormat = Annotated[
    ImageFormat, typer.Option("--format", case_sensitive=False, help="The figures' file type.")
]
Window = Annotated[
    str | None,
    option("--window", metavar="FROM-TO", help="Draw only these hours, as in 07:00-09:00."),
]
Stairways = Annotated[bool, option("--stairways", help="Draw the blocking-time stairways.")]
