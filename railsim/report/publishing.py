"""Write a result to a folder: its JSON, tables, timetables, figures and page."""

from collections.abc import Collection, Iterator
from pathlib import Path, PurePosixPath

from railsim.formats.files import FilePath, csv_text
from railsim.formats.timetables import long_text, printed_text
from railsim.model import Line, Scenario, Timetable
from railsim.model.errors import require
from railsim.model.result import Result
from railsim.report.answer import Answer
from railsim.report.contents import View, read_view
from railsim.report.document import as_json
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
    return publish(Answer(result), Path(folder), image_format if page else None, view)


def publish(
    answer: Answer,
    folder: Path,
    image_format: str | None,
    view: View,
    inputs: Collection[Path] = (),
) -> list[Path]:
    """`write_report`, given also the files that were read."""
    target = ResultFolder(folder, answer.result.command, inputs)
    files = dict(_data(answer))
    target.check(files)
    if image_format:
        files = dict(_pictures(answer, image_format, view)) | files
    names = [*files, RESULT_FILE]
    files[RESULT_FILE] = as_json(answer.document(map(PurePosixPath, names))) + "\n"
    return target.write(files)


def _data(answer: Answer) -> Files:
    line = answer.result.scenario.line
    if timetable := answer.contents.timetable:
        texts = long_text(timetable, line), printed_text(timetable, line)
        yield from zip(TIMETABLE_FILES, texts, strict=True)
    for table in answer.tables:
        yield f"{table.name}.csv", csv_text([table.columns, *table.rows])
    for name, content in answer.contents.files.items():
        yield from _extra(name, content, line)


def _extra(name: str, content: str | Timetable | Scenario, line: Line) -> Files:
    if isinstance(content, Scenario):
        from railsim.formats.scenario_writer import scenario_files

        yield from ((f"{name}/{part}", text) for part, text in scenario_files(content).items())
    elif isinstance(content, Timetable):
        yield name, long_text(content, line)
    else:
        yield name, content


def _pictures(answer: Answer, image_format: str, view: View) -> Files:
    from railsim.report.drawing import drawings, images
    from railsim.report.page import render_page

    planned = drawings(answer.result, answer.contents, view)
    drawn = {each.name: images(each, image_format, for_page=False) for each in planned.stills}
    drawn |= {each.name: images(each, image_format, for_page=True) for each in planned.charts}
    charts = [(chart, drawn[chart.name][1]) for chart in planned.charts]
    yield PAGE_FILE, render_page(answer, planned, charts, view)
    yield from ((f"{name}.{image_format}", file) for name, (file, _) in drawn.items())
