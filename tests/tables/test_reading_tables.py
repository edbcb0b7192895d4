import unicodedata
import zipfile

import numpy as np
import pytest
from openpyxl import load_workbook
from saving import LINE, NAMES, delimited, saved, workbook

from railsim.formats import limits
from railsim.formats.quantities import Kind
from railsim.formats.tables import (
    StationFinder,
    TableOptions,
    read_matrix,
    read_station_codes,
    read_table,
)
from railsim.model import InputError, Line, Station

KILOMETRES = (0, 2.125, 12.5, 104.75, 1200.5)
ROWS = [("station", "position_km"), *zip(NAMES, KILOMETRES, strict=True)]
STATIONS = [(name, 1000 * km) for name, km in ROWS[1:]]
CLEAN = delimited(ROWS)


def stations(path, **options):
    table = read_table(path, ["station", "position"], ["stop"], options=TableOptions(**options))
    return [(row.text("station"), row.quantity("position", Kind.LENGTH)) for row in table]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("delimiter", ",;\t|")
def test_encodings_and_delimiters(tmp_path, encoding, delimiter):
    assert stations(saved(tmp_path, delimited(ROWS, delimiter), encoding)) == STATIONS


@pytest.mark.parametrize(
    "text",
    [
        delimited(ROWS, ";").replace(".", ","),
        delimited(ROWS, ";").replace(".", ",").replace("1200", "1.200"),
        "sep=;\n" + delimited(ROWS, ";"),
        CLEAN.replace("1200.5", '"1,200.5"'),
        CLEAN.replace("station,position_km", " STATION ,\u00a0Position (km)"),
        CLEAN.replace("position_km", "Position in km"),
        CLEAN.replace("12.5", "12500 m"),
        CLEAN.replace("\r\n", "\r"),
        CLEAN.replace("\r\n", ",,\n,,,\n"),
        unicodedata.normalize("NFD", CLEAN),
        f"Lakeshore line; 2019\nEdition 2,draft\n\n{CLEAN}Total,1200.5\n\nSource: our survey\n",
    ],
)
def test_forms_that_people_save(tmp_path, text):
    assert stations(saved(tmp_path, text)) == STATIONS


def test_a_code_page_that_clearly_fits_is_taken(tmp_path):
    names = ["Москва", "Тверь", "Бологое", "Санкт-Петербург"]
    path = saved(tmp_path, delimited([ROWS[0], *((name, 1) for name in names)]), "cp1251")
    assert [name for name, _ in stations(path)] == names


def test_an_unclear_code_page_needs_the_setting(tmp_path):
    path = saved(tmp_path, "station,position_m\nŁódź,0\nŻyrardów,1\nGdańsk Główny,2\n", "cp1250")
    with pytest.raises(InputError, match="encoding is unclear"):
        stations(path)
    assert stations(path, encoding="cp1250")[0] == ("Łódź", 0)


def test_the_lines_names_settle_a_code_page(tmp_path):
    line = Line((Station("Plzeň", 0), Station("Cheb", 900)), 20)
    path = saved(tmp_path, "station\nPlzeň\n", "cp1250")
    assert [row.text("station") for row in read_table(path, ["station"], line=line)] == ["Plzeň"]


def test_one_column_with_decimal_commas(tmp_path):
    table = read_table(saved(tmp_path, "position_km\n0\n1,5\n2,125\n"), ["position"])
    assert [row.quantity("position", Kind.LENGTH) for row in table] == [0, 1500, 2125]


def test_an_ambiguous_number_needs_a_setting(tmp_path):
    path = saved(tmp_path, "station;position_km\nA;0\nB;1,234\n")
    with pytest.raises(InputError, match=r'row 3.*"1,234" is ambiguous'):
        stations(path)
    assert stations(path, decimal=",")[1] == ("B", 1234)
    assert stations(path, decimal=".")[1] == ("B", 1234000)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("station,km\nA,1\n", 'no column "position"'),
        ("station,position\nA,1\n", "row 2.*needs a unit"),
        ("station,position_km,position_mi\nA,1,2\n", 'both the column "position"'),
        ("station,position_km,stopp\nA,1,never\n", 'Did you mean "stop"'),
        ("station,position_km\nA,0\nB,1,5\n", "row 3 has more cells"),
        ('station,position_km\n"A,0\nB,1\n', "row 2: a quotation mark"),
        ("station,position_km\nA,0\n\nB,\n", "row 4.*empty"),
    ],
)
def test_errors_name_the_file_and_the_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=rf"table\.csv.*{cause}"):
        stations(saved(tmp_path, text))


def test_an_agencys_columns_and_a_choice_of_rows(tmp_path):
    path = saved(tmp_path, "Halt,MP,Day\nA,1,Mon\nA,2,Sun\n")
    columns = {"station": "halt", "position_mi": "MP"}
    assert stations(path, columns=columns, where={"day": ["sun"]}) == [("A", 3218.688)]


def test_the_sheet_is_the_one_named_or_the_only_one_that_fits(tmp_path):
    assert (
        stations(workbook(tmp_path, Notes=[["Read me"]], Line=[["Title"], [], *ROWS])) == STATIONS
    )
    path = workbook(tmp_path, Old=ROWS[:3], New=ROWS)
    with pytest.raises(InputError, match="several sheets"):
        stations(path)
    assert stations(path, sheet="new") == stations(f"{path}#New") == STATIONS
    with pytest.raises(InputError, match='Did you mean "New"'):
        stations(path, sheet="Neww")


def test_a_workbooks_percent_is_read_as_shown(tmp_path):
    path = workbook(tmp_path, Sheet=[["grade_percent"], [0.015], [1.5]])
    book = load_workbook(path)
    book.active["A2"].number_format = "0.0%"
    book.save(path)
    grades = [row.quantity("grade", Kind.GRADIENT) for row in read_table(path, ["grade"])]
    assert grades == [0.015, 0.015]


def test_a_formula_with_no_saved_result_is_not_a_blank(tmp_path):
    path = workbook(tmp_path, Sheet=[[None, "Quay", "Elm Park"], ["Quay", 0, "=2*3"]])
    with pytest.raises(InputError, match=r'"=2\*3" is not a number'):
        read_matrix(path, LINE)


def test_a_workbook_that_unpacks_too_far_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", limits.Limit(10_000, "bytes", ""))
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 10_001)
    with pytest.raises(InputError, match="over the limit"):
        stations(tmp_path / "big.xlsx")


@pytest.mark.parametrize("text", ["CÔTE  D’OR", "cote d'or station", "02", "2", "cdo"])
def test_a_station_is_found_by_name_or_code(text):
    assert StationFinder(LINE, {"CDO": "02"}).index(text) == 1


def test_abbreviations_and_the_agencys_own_name_do_not_matter():
    names = ["Mt View Metro", "So. Harbor Metro Station", "Harbor Metro", "9th St Metro"]
    finder = StationFinder(Line(tuple(map(Station, names, range(0, 4000, 1000))), 20))
    texts = ["Mountain View", "South Harbor", "Harbor", "9th Street", "North Harbor", "Metro"]
    assert [finder.find(text) for text in texts] == [0, 1, 2, 3, None, None]


def test_a_station_is_never_guessed():
    with pytest.raises(InputError, match='Did you mean "Elm Park"'):
        StationFinder(LINE).index("Elm Prak")
    twins = StationFinder(Line((Station("Bay-End", 0), Station("Bay End", 900)), 20))
    assert twins.index("Bay End") == 1
    with pytest.raises(InputError, match="could be"):
        twins.index("bay end")


def test_station_codes_under_any_headings(tmp_path):
    path = saved(tmp_path, "theirs,stop_id,name\nQY,05,The Quay\nEP,03,Elm\nFA,77,Far\n")
    finder = StationFinder(LINE, read_station_codes(path, LINE))
    assert [finder.find(code) for code in ("qy", "EP", "FA")] == [4, 2, None]


@pytest.mark.parametrize("total", ["Total", "Yhteensä", ""])
def test_a_matrix_with_a_title_totals_and_remarks(tmp_path, total):
    rows = [
        ["Minutes"],
        ["", "Quay", "elm park", "Zürich HB", total, "Remarks"],
        ["Zürich HB", 8, 4, "–", 12, "checked"],
        ["Elm Park", 5, "", 3, 8],
        [total, 13, 4, 3, 20],
    ]
    path = saved(tmp_path, delimited(rows))
    values = read_matrix(path, LINE, unit="min").values
    assert (values[0, 4], values[2, 0], np.nansum(values)) == (480, 180, 1200)
    assert np.isnan(values).sum() == 21
    assert read_matrix(path, LINE, origins="columns").values[4, 0] == 8


def test_a_matrix_whose_corner_says_to_from_needs_the_setting(tmp_path):
    with pytest.raises(InputError, match='origins = "columns"'):
        read_matrix(saved(tmp_path, "to/from,Quay,Elm Park\nQuay,0,1\n"), LINE)
