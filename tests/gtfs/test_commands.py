"""import-gtfs and export-gtfs as a planner types them."""

import json
import re

import pytest
from feeds import WEDNESDAY, Draft, write_feed

from railsim import import_gtfs, load_scenario
from railsim.cli.main import main


@pytest.fixture(autouse=True, params=["Europe/Rome"])
def feed(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    draft = Draft(A=0, C=7, D=12, X=(2, 8))
    draft.stop("B", 3, stop_name='=1+1 "Ost"\\')
    draft.tables["agency"][0]["agency_timezone"] = request.param
    draft.trip("down", "ABCD", direction_id=0)[3].update(arrival_time="6:24:00", departure_time="")
    draft.trip("up", "DCBA", direction_id=1)
    draft.trip("branch", "ABCX", 7, direction_id=0)
    return write_feed(tmp_path / "feed.zip", draft.texts())


@pytest.fixture
def railsim(capsys):
    """Run a command; return its status, and its JSON or its error."""

    def run(*words):
        with pytest.raises(SystemExit) as end:
            main([*words, "--json"])
        out, error = capsys.readouterr()
        return end.value.code, error if end.value.code == 2 else json.loads(out)

    return run


IMPORT = "import-gtfs", "feed.zip", "--date", WEDNESDAY, "--out", "line"


def test_two_commands_reach_a_verdict_that_says_what_is_assumed(railsim, tmp_path):
    status, summary = railsim(*IMPORT)
    assert (status, summary["trains"], summary["stations"]) == (0, 3, 4)
    assert summary["length_m"] == pytest.approx(12_000, abs=2)
    assert [each["name"] for each in summary["left_out"]] == ["X", "branch"]
    assert "branch" in (tmp_path / "line" / "left_out.csv").read_text()
    status, check = railsim("verify", "line", "--no-report")
    assert (status, check["trains"]) == (0, 3)
    assert "assumed signals" in check["verdict"]


@pytest.mark.parametrize("feed", ["Europe/Rome", "America/Chicago"], indirect=True)
def test_the_saved_scenario_reads_back_with_every_assumption(feed, tmp_path):
    result = import_gtfs(feed, date=WEDNESDAY)
    result.save("line")
    again = load_scenario("line")
    assert again == result.scenario
    marked = {each.key for each in again.assumptions if each.reason != "default"}
    assert marked == {each.key for each in result.scenario.assumptions}
    assert not re.search(r"\.\d{7}", (tmp_path / "line" / "scenario.toml").read_text("utf-8"))


def test_the_hints_work_once_uncommented(railsim, tmp_path):
    railsim(*IMPORT)
    file = tmp_path / "line" / "scenario.toml"
    hints = (
        r"^# (?=(passing_tracks|trips|window|direction|between) = |\[(demand|search)]$|    \{|\]$)"
    )
    file.write_text(re.sub(hints, "", file.read_text("utf-8"), flags=re.MULTILINE), "utf-8")
    (tmp_path / "line" / "demand.csv").write_text("origin,destination,trips\nA,D,40\n")
    scenario = load_scenario("line")
    assert (len(scenario.line.passing_tracks), scenario.demand.total) == (2, 40)
    assert scenario.search.between == (6 * 3600, 8 * 3600)


def test_a_value_that_is_set_is_no_longer_assumed(railsim):
    railsim(*IMPORT, "--set", "signals.block_length=2 km")
    scenario = load_scenario("line")
    assert scenario.signals.block_length == 2000
    assert "signals.block_length" not in {each.key for each in scenario.assumptions}


def test_an_edited_scenario_is_replaced_only_with_force(railsim, tmp_path):
    railsim(*IMPORT)
    (tmp_path / "line" / "scenario.toml").write_text("edited")
    status, error = railsim(*IMPORT)
    assert (status, "--force" in error) == (2, True)
    assert (tmp_path / "line" / "scenario.toml").read_text() == "edited"
    assert railsim(*IMPORT, "--force", "--direction", "1")[1]["trains"] == 1
    assert not (tmp_path / "line" / "left_out.csv").exists()


def test_an_export_imports_back(railsim):
    railsim(*IMPORT)
    status, summary = railsim("export-gtfs", "line", "--out", "gtfs")
    assert (status, len(summary["files"])) == (0, 8)
    assert railsim("import-gtfs", "gtfs", "--date", summary["last_date"], "--out", "again")[0] == 0
    assert load_scenario("again").timetable == load_scenario("line").timetable
    assert railsim("export-gtfs", "line", "--out", "gtfs")[0] == 2
