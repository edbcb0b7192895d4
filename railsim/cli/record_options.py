"""The options of the commands that read records of real running."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import railsim

if TYPE_CHECKING:
    from railsim.formats.tables import TableOptions
    from railsim.model import Line, Records

Observed = Annotated[
    Path | None,
    typer.Option("--observed", metavar="RECORDS", help="Records of real running, to compare with."),
]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="NAME=HEADING",
        help='The records\' heading for a column, as in "train=Run no". May be repeated.',
    ),
]
Encoding = Annotated[
    str | None,
    typer.Option("--encoding", metavar="NAME", help="The records' code page, such as cp1250."),
]


def table_options(columns: list[str] | None, encoding: str | None) -> "TableOptions":
    from railsim.formats.tables import TableOptions

    headings = {}
    for text in columns or ():
        name, _, heading = text.partition("=")
        if not heading.strip():
            raise railsim.InputError(f'--column "{text}": write it as in --column "train=Run no".')
        headings[name.strip()] = heading.strip()
    return TableOptions(columns=headings, encoding=encoding)


def observed(
    path: Path | None, line: "Line", columns: list[str] | None, encoding: str | None
) -> "Records | None":
    if path:
        return railsim.read_records(path, line, options=table_options(columns, encoding))
    if columns or encoding:
        raise railsim.InputError("--column and --encoding are for the records of --observed.")
    return None
