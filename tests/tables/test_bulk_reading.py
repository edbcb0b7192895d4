"""What is read a whole column or file at a time is read as it would be cell by cell."""

import random

from railsim.formats.tables.cells import tidy
from railsim.formats.tables.delimited import split_cells
from railsim.formats.timetables.clocks import Clocks, plain_times


def test_cells_are_tidy_whether_or_not_the_whole_file_is():
    rng, untouched = random.Random(1), 0
    odd = [" ", "  ", "'", "'=", "|", "\u00a0", "\u200b", "e\u0301", "é", "\t", "\x1f", "\u2028"]
    for _ in range(2000):
        parts = [rng.choices(["Zion", "6:05", rng.choice(odd)], [6, 6, 1], k=3) for _ in range(4)]
        cells = ["".join(each) for each in parts]
        rows, _ = split_cells("sep=;\n{};{}\n{};{}".format(*cells), "table.csv")
        assert [*rows[-2], *rows[-1]] == [tidy(cell) for cell in cells]
        untouched += [*rows[-2], *rows[-1]] == cells
    assert 500 < untouched < 1900


def test_a_column_of_plain_times_is_read_like_any_other():
    rng = random.Random(2)
    times = ["{:02}:{:02}:{:02}".format(*map(rng.randrange, (50, 60, 60))) for _ in range(500)]
    cells = ["", *times, ""]
    assert plain_times(cells) == [Clocks()[cell] for cell in cells]
    assert plain_times(["06:05:30"]) == [6 * 3600 + 5 * 60 + 30]
    for other in ("6:05:00", "06:60:00", "06:05:60", "06.05.00", "06:05 PM", "06:05:0½", "x"):
        assert plain_times([*cells, other]) is None
