"""Tables saved in the ways that people save them."""

import csv
import io

from openpyxl import Workbook

from railsim.model import Line, Station

NAMES = ("Zürich HB", "Côte d'Or", "Elm Park", "Bay, North", "Quay")
LINE = Line(
    tuple(Station(name, 1000.0 * n, code=f"0{n + 1}") for n, name in enumerate(NAMES)), 20.0
)


def saved(folder, text, encoding="utf-8", name="table.csv"):
    path = folder / name
    path.write_bytes(text.encode(encoding))
    return path


def delimited(rows, delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    return text.getvalue()


def workbook(folder, **sheets):
    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(list(row))
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"
