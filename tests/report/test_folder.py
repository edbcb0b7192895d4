"""The folder of results."""

import json
from dataclasses import dataclass

import numpy as np
import pytest

import railsim
from railsim.model import Scenario
from railsim.model.result import Result, Table
from railsim.report import answer
from railsim.report.contents import Contents
from railsim.report.folder import OTHERS_FILE
from railsim.report.text import column_heading, number_texts, plain, short_names, width


@dataclass(frozen=True, repr=False)
class Answer(Result):
    scenario: Scenario
    table: str = "stations"
    command: str = "answer"
    verdict = "Fine."

    def summary(self):
        return {"gap": float("inf"), "mean": np.float32("nan"), "counts": np.arange(2)}

    def tables(self):
        return [Table(self.table, "Rows", ("name", "wait_s"), [("=1+1", 2.5), ("B", None)])]


def listing(folder):
    return {each.name: each.read_bytes() for each in folder.iterdir()}


def test_json_is_strict_and_lists_the_files(crowded, tmp_path):
    files = railsim.write_report(Answer(crowded), tmp_path, page=False)
    saved = json.loads((tmp_path / "result.json").read_text())
    assert (saved["gap"], saved["mean"], saved["counts"]) == (None, None, [0, 1])
    assert (saved["format"], saved["version"]) == (1, railsim.__version__)
    assert saved["files"] == [each.name for each in files] == ["stations.csv", "result.json"]
    assert (tmp_path / "stations.csv").read_text() == "name,wait_s\n'=1+1,2.5\nB,\n"


def test_timetables_and_scenarios_read_back(crowded, tmp_path, monkeypatch):
    extra = {"others/a.csv": crowded.timetable, "better": crowded}
    contents = Contents(timetable=crowded.timetable, files=extra)
    monkeypatch.setattr(answer, "contents_of", lambda _: contents)
    railsim.write_report(Answer(crowded), tmp_path, page=False)
    for name in ("timetable.csv", "timetable_printed.csv", "others/a.csv"):
        assert set(railsim.read_timetable(tmp_path / name, crowded).trains) == set(
            crowded.timetable.trains
        )
    assert railsim.load_scenario(tmp_path / "better").line == crowded.line


def test_a_new_run_clears_its_own_old_files_and_no_others(crowded, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    railsim.write_report(Answer(crowded, "old"), tmp_path)
    railsim.write_report(Answer(crowded, "new"), tmp_path, page=False)
    assert set(listing(tmp_path)) == {"notes.txt", "new.csv", "result.json"}
    railsim.write_report(Answer(crowded, "more", "another"), tmp_path, page=False)
    assert "new.csv" in listing(tmp_path)


def test_commands_that_share_a_scenarios_folder_each_clear_their_own_files(crowded, tmp_path):
    railsim.save_scenario(crowded, tmp_path)
    before = set(listing(tmp_path))
    for table, command in ("a", "one"), ("b", "two"), ("a", "one"), ("c", "two"), ("d", "one"):
        railsim.write_report(Answer(crowded, table, command), tmp_path, page=False)
    assert set(listing(tmp_path)) - before == {"c.csv", "d.csv", "result.json", OTHERS_FILE}


@pytest.mark.parametrize("files", [["../outside.txt"], 7, [7], None])
def test_a_damaged_result_file_removes_nothing(crowded, tmp_path, files):
    (tmp_path / "outside.txt").write_text("mine")
    (tmp_path / "out").mkdir()
    (tmp_path / "out/result.json").write_text(json.dumps({"command": "answer", "files": files}))
    railsim.write_report(Answer(crowded), tmp_path / "out", page=False)
    assert (tmp_path / "outside.txt").exists()


def test_a_scenarios_own_files_are_never_replaced(crowded, tmp_path):
    railsim.save_scenario(crowded, tmp_path)
    before = listing(tmp_path)
    with pytest.raises(railsim.InputError, match=r"stations\.csv"):
        railsim.write_report(Answer(crowded), tmp_path, page=False)
    assert listing(tmp_path) == before
    for _ in range(2):
        railsim.write_report(Answer(crowded, "free"), tmp_path, page=False)
    assert before.items() < listing(tmp_path).items()


def test_an_interruption_while_drawing_leaves_earlier_results_whole(crowded, tmp_path, monkeypatch):
    railsim.write_report(Answer(crowded, "old"), tmp_path)
    before = listing(tmp_path)

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("railsim.report.page.render_page", interrupt)
    with pytest.raises(KeyboardInterrupt):
        railsim.write_report(Answer(crowded, "new"), tmp_path)
    assert listing(tmp_path) == before


@pytest.mark.parametrize(
    ("names", "short"),
    [
        (["UP-N_UN301_V1_A", "UP-N_UN302_V1_A"], ["301", "302"]),
        (["Express Alpha", "Express Arrow"], ["Alpha", "Arrow"]),
        (["Night train", "Night train 2"], ["train", "train 2"]),
        (["T1", "T2"], ["T1", "T2"]),
    ],
)
def test_long_names_lose_only_what_they_all_share(names, short):
    assert list(short_names(names).values()) == short


def test_text_for_people():
    assert plain("a\x1b[2Jb\nc\u202e") == r"a\x1b[2Jb c\u202e"
    assert width("서울e\u0301") == 5
    assert [column_heading(each) for each in ("mean_wait_min", "left_behind", "A_b")] == [
        *("Mean wait (min)", "Left behind", "A_b")
    ]
    assert number_texts([1234.5, 2, None, "x", -0.0]) == ["1,234.5", "2.0", "", "x", "0.0"]
