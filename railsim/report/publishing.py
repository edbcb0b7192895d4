"""Write a result to a folder: its JSON, tables, timetables, figures and page."""

from collections.abc import Collection, Iterator
from pathlib import Path, PurePosixPath

from railsim.formats.files import FilePath, csv_text
from railsim.model import Scenario, Timetable
from railsim.model.errors import require
from railsim.model.result import Result
from railsim.report.contents import Contents, View, read_view
from railsim.report.declarations import contents_of
from railsim.report.document import as_json, result_document
from railsim.report.folder import RESULT_FILE, ResultFolder

PAGE_FILE = "report.html"
TIMETABLE_FILES = ("timetable.csv", "timetable_printed.csv")
IMAGE_FORMATS = ("png", "svg", "pdf")

Files = Iterator[tuple[str, str | bytes]]


def write_report(
    result: Result,
    folder: FilePath,
    *,
    page: bool = True,
    image_format: str = "png",
    window: str | tuple[float, float] | None = None,
    stairways: bool = False,
) -> list[Path]:
    """Write all of `result` into `folder`, or on an error nothing, and return the files' paths.

    Without `page`, report.html and the figures are skipped. `window` and `stairways` are as in
    `figures`. What the same command wrote there before is replaced; a scenario's files never are.
    """
    require(image_format in IMAGE_FORMATS, "The figures' format must be png, svg or pdf.")
    view = read_view(window, stairways)
    return publish(result, Path(folder), image_format if page else None, view)


def publish(
    result: Result,
    folder: Path,
    image_format: str | None,
    view: View,
    *,
    inputs: Collection[Path] = (),
    command: str | None = None,
    seed: int | None = None,
) -> list[Path]:
    """`write_report`, given also the files read, and the `command` and `seed` for the page."""
    contents = contents_of(result)
    target = ResultFolder(folder, result.command, inputs)
    files = dict(_data(result, contents))
    target.check(files)
    if image_format:
        files = dict(_pictures(result, contents, image_format, view, command, seed)) | files
    names = [*files, RESULT_FILE]
    files[RESULT_FILE] = as_json(result_document(result, map(PurePosixPath, names))) + "\n"
    return target.write(files)


def _data(result: Result, contents: Contents) -> Files:
    if contents.timetable:
        from railsim.formats.timetables import long_text, printed_text

        texts = (
            long_text(contents.timetable),
            printed_text(contents.timetable, result.scenario.line),
        )
        yield from zip(TIMETABLE_FILES, texts, strict=True)
    for table in result.tables():
        yield f"{table.name}.csv", csv_text([table.columns, *table.rows])
    for name, content in contents.files.items():
        yield from _extra(name, content)


def _extra(name: str, content: str | Timetable | Scenario) -> Files:
    if isinstance(content, Scenario):
        from railsim.formats.scenario_writer import scenario_files

        yield from ((f"{name}/{part}", text) for part, text in scenario_files(content).items())
    elif isinstance(content, Timetable):
        from railsim.formats.timetables import long_text

        yield name, long_text(content)
    else:
        yield name, content


def _pictures(
    result: Result,
    contents: Contents,
    image_format: str,
    view: View,
    command: str | None,
    seed: int | None,
) -> Files:
    from railsim.report.drawing import drawings, images
    from railsim.report.page import render_page

    planned = drawings(result, contents, view)
    drawn = {chart.name: images(chart, [image_format]) for chart in planned.stills}
    drawn |= {chart.name: images(chart, [image_format, "svg"]) for chart in planned.charts}
    charts = [(chart, drawn[chart.name]["svg"]) for chart in planned.charts]
    yield PAGE_FILE, render_page(result, contents, planned, charts, view, command, seed)
    yield from ((f"{name}.{image_format}", each[image_format]) for name, each in drawn.items())
