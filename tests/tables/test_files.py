import csv
import os
import subprocess
import sys

import pytest

from railsim.formats import limits
from railsim.formats.files import csv_text, read_text, recording_reads, write_file, write_files
from railsim.formats.tables import read_table
from railsim.model import InputError

OLD = {"a.csv": "old a", "b.csv": "old b", "mine.txt": "the planner's"}


def content(folder):
    return {path.name: path.read_text() for path in folder.iterdir() if path.is_file()}


def test_results_replace_ours_and_leave_the_rest(tmp_path):
    write_files(tmp_path, OLD)
    write_files(tmp_path, {"a.csv": "new"}, stale=["a.csv", "b.csv"])
    assert content(tmp_path) == {"a.csv": "new", "mine.txt": "the planner's"}
    assert len(list(tmp_path.iterdir())) == 2


def test_a_failure_while_moving_puts_earlier_results_back(tmp_path, monkeypatch):
    write_files(tmp_path, OLD)
    replace = os.replace

    def locked(source, target):
        if target.name == "b.csv":
            raise PermissionError(13, "Permission denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", locked)
    with pytest.raises(InputError, match="Permission denied"):
        write_files(tmp_path, {"a.csv": "new", "c.csv": "new", "b.csv": "new"})
    assert content(tmp_path) == OLD


def test_a_kill_while_writing_leaves_earlier_results_whole(tmp_path):
    write_files(tmp_path, OLD)
    dying = (
        "import os, sys; from railsim.formats.files import write_files;"
        "exits = iter([lambda: 0, lambda: os._exit(9)]); os.fsync = lambda _: next(exits)();"
        "write_files(sys.argv[1], {'a.csv': 'new', 'b.csv': 'new'})"
    )
    assert subprocess.run([sys.executable, "-c", dying, tmp_path]).returncode == 9
    assert content(tmp_path) == OLD


def test_places_that_cannot_be_written_are_refused(tmp_path):
    write_files(tmp_path, OLD)
    with pytest.raises(InputError, match="is a file, not a folder"):
        write_files(tmp_path / "a.csv" / "deeper", {"b": ""})
    with pytest.raises(InputError, match="is a folder"):
        write_file(tmp_path, "")
    with pytest.raises(InputError, match="outside"):
        write_files(tmp_path, {"../b": ""})
    with pytest.raises(InputError, match="--force"):
        write_files(tmp_path, {"c.csv": "", "b.csv": ""}, overwrite=False)
    assert content(tmp_path) == OLD


def test_users_text_stays_text_and_reads_back(tmp_path):
    names = ["=1+1", "+1", "-A1", "@SUM(A1)", "'=quoted", "'s-Hertogenbosch"]
    path = write_file(tmp_path / "t.csv", csv_text([("name", "n"), *((n, -1.5) for n in names)]))
    _, *rows = csv.reader(path.read_text().splitlines())
    assert all(name[0] == "'" and number == "-1.5" for name, number in rows)
    assert [row.text("name") for row in read_table(path, ["name"])] == names
    assert csv_text([("-", "-3", None, 2.0)]) == "-,-3,,2\n"


def test_commas_quotes_and_new_lines_in_a_cell_read_back():
    rows = [["a,b", 'the "Flyer"', '"', "two\nlines", " x "]] * 2
    assert list(csv.reader(csv_text(rows).splitlines(keepends=True))) == rows


def test_a_missing_file_suggests_its_neighbour_and_reads_are_recorded(tmp_path):
    path = write_file(tmp_path / "stations.csv", "x")
    with recording_reads() as reads:
        with pytest.raises(InputError, match=r'Did you mean "stations\.csv"'):
            read_text(tmp_path / "station.csv")
        read_text(path)
    assert reads == {path.resolve()}


def test_an_oversized_file_is_refused(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES.most + 1)
    with pytest.raises(InputError, match="over the limit"):
        read_text(tmp_path / "big.csv")
