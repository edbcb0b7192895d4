"""`railsim upgrade` and the `[upgrade]` section, as a planner uses them."""

import json

import numpy as np
import pytest
from corridors import random_corridor

import railsim
from railsim.cli.main import main
from railsim.formats.sections.upgrade import parse_dollars
from railsim.formats.sweeps import parse_sweep
from railsim.model import InputError

SCENARIO = """
[line]
stations = [{ station = "A", position = "0 mi" }, { station = "B", position = "10 mi" }]
speed_limit = "60 mph"
[trains.unit]
max_speed = "110 mph"
[upgrade]
segments = "segments.csv"
trains_per_day = 10
"""
SEGMENTS = "from_mi,to_mi,track_class,signalling,crossings\n0,4,3,ABS,3\n4,10,3,ctc + ATS,1\n"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "scenario.toml").write_text(SCENARIO)
    (tmp_path / "segments.csv").write_text(SEGMENTS)
    return tmp_path


@pytest.fixture
def run(folder, capsys):
    def run(*arguments, scenario=folder):
        fixed = ["--out", str(folder / "out"), "--method", "exact"]
        with pytest.raises(SystemExit) as stop:
            main(["upgrade", str(scenario), *fixed, *arguments])
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.mark.parametrize(
    ("text", "millions"),
    [
        *((text, [60]) for text in ("60000000", "60e6", "60M", "$60,000,000", "60 million")),
        ("25M,100M", [25, 100]),
        ("$25,000,000,$100,000,000", [25, 100]),
        ("25000000,100000000", [25, 100]),
        ("25M:40M:5M", [25, 30, 35, 40]),
        ("40M:25M:10M", [40, 30]),
    ],
)
def test_ways_to_write_a_budget(text, millions):
    assert parse_sweep(text, parse_dollars, thousands=True) == [1e6 * each for each in millions]


def test_the_json_and_the_written_scenario(run, folder):
    status, out, _ = run("--budget", "$8,000,000", "--json", "--no-report")
    answer = json.loads(out)
    cost = answer["cost"]
    assert status == 0
    assert cost["capital"] + cost["maintenance"] + cost["fuel"] == pytest.approx(cost["total"])
    assert answer["baseline"]["cost"]["total"] < cost["total"] <= 8e6
    assert sum(project["capital"] for project in answer["projects"]) == cost["capital"]
    upgraded = railsim.load_scenario(folder / "out" / "upgraded")
    mean = railsim.upgrade(upgraded, budget=0).running_time
    assert mean == answer["running_time_s"] < answer["baseline"]["running_time_s"]


def test_over_budget_exits_with_1_and_leaves_no_stale_scenario(run, folder):
    run("--budget", "8M", "--no-report")
    status, out, _ = run("--budget", "100", "--no-report")
    assert status == 1
    assert "Even doing nothing is over budget" in out
    assert not (folder / "out" / "upgraded" / "scenario.toml").exists()


def test_a_sweep_is_drawn(run, folder):
    assert run("--budget", "5M:15M:5M")[0] == 0
    figures = {file.stem for file in (folder / "out").glob("*.png")}
    assert figures == {"speed", "sweep_speed", "running_time", "minutes_per_million"}


@pytest.mark.parametrize(
    ("arguments", "scenario", "message"),
    [
        (["--budget", "lots"], None, "--budget"),
        (["--budget", "1M:2M"], None, "FROM:TO:STEP"),
        (["--target", "40"], None, "needs a unit"),
        (["--budget", "60M"], "up-north-flat", 'segments = "segments.csv"'),
    ],
)
def test_bad_input_exits_with_2(run, folder, arguments, scenario, message):
    status, _, error = run(*arguments, scenario=scenario or folder)
    assert status == 2
    assert message in error


def test_signalling_is_read_as_works_in_place(folder):
    segments = railsim.load_scenario(folder).corridor.segments
    assert [(each.name, each.signalling) for each in segments] == [("1", ()), ("2", ("CTC", "ATC"))]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ABS", "CTS", r'row 2.*Did you mean "CTC"'),
        ("4,10", "3,10", "overlap"),
        ("0,4,3", "0,4,9", "names class 9"),
        ("ABS,3", "ABS,-3", "row 2.*crossings"),
        ("4,10", "40,100", "off the line"),
    ],
)
def test_bad_segments_are_named(folder, old, new, message):
    (folder / "segments.csv").write_text(SEGMENTS.replace(old, new))
    with pytest.raises(InputError, match=message):
        railsim.upgrade(railsim.load_scenario(folder), budget=1e7)


@pytest.mark.parametrize("seed", range(4))
def test_a_corridor_reads_back_the_same_before_and_after(seed, tmp_path):
    scenario = random_corridor(np.random.default_rng(seed), 3)
    result = railsim.upgrade(scenario, budget=1e9, force="Bridge", forbid="fencing", method="exact")
    for name, written in (("before", result.scenario), ("after", result.upgraded)):
        railsim.save_scenario(written, tmp_path / name)
        read = railsim.load_scenario(tmp_path / name)
        assert (read.corridor, read.line) == (written.corridor, written.line)
    assert railsim.upgrade(read, budget=0).running_time == pytest.approx(result.running_time)
