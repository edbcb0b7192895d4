"""What a release offered keeps working: arguments, flags, JSON keys and saved results.

`released.json` and `format-1/` may gain entries. Nothing in them may be changed or removed.
"""

import inspect
import json
from importlib import import_module
from pathlib import Path

import pytest

import railsim
from railsim.cli.main import main

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "released.json").read_text(encoding="utf-8"))
SAVED = HERE / "format-1"


def run(capsys, *arguments):
    with pytest.raises(SystemExit) as ended:
        main(list(arguments))
    printed = capsys.readouterr()
    assert ended.value.code in (0, 1), printed.err
    return printed.out


def keys(value, prefix=""):
    """Dotted paths to every key, with a list's items merged."""
    if isinstance(value, list):
        return {path for item in value for path in keys(item, prefix)}
    if not isinstance(value, dict):
        return set()
    inner = (keys(item, f"{prefix}{key}.") for key, item in value.items())
    return {prefix + key for key in value}.union(*inner)


@pytest.mark.parametrize("name", RELEASED["arguments"])
def test_released_calls_still_bind(name):
    module, _, attribute = name.rpartition(".")
    signature = inspect.signature(getattr(import_module(module), attribute))
    released = RELEASED["arguments"][name]
    assert list(signature.parameters)[: len(released["positional"])] == released["positional"]
    signature.bind(*released["positional"], **dict.fromkeys(released["keyword"]))
    signature.bind(**dict.fromkeys(released["required"]))


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_released_flags_are_still_offered(command, capsys):
    offered = run(capsys, command, "--help").replace(",", " ").split()
    assert set(RELEASED["flags"][command]) <= set(offered)


@pytest.mark.parametrize("command", RELEASED["json"])
def test_released_json_keys_are_still_given(command, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if command.startswith("import-gtfs"):
        run(capsys, "export-gtfs", "starter", "--out", "feed")
    arguments = command.split()
    assert set(RELEASED["json"][command]) <= keys(json.loads(run(capsys, *arguments, "--json")))


@pytest.mark.parametrize("file", ["timetable.csv", "timetable_printed.csv"])
def test_a_saved_result_opens_and_scores_what_it_says(file):
    saved = json.loads((SAVED / "optimize/result.json").read_text(encoding="utf-8"))
    scenario = railsim.load_scenario(SAVED / "scenario", timetable=SAVED / "optimize" / file)
    assert railsim.verify(scenario).ok
    hours = railsim.score(scenario).summary()["total_hours"]
    assert hours == pytest.approx(saved["best"]["total_hours"], rel=1e-4)


def test_a_saved_scenario_with_every_study_section_opens_whole(tmp_path):
    scenario = railsim.load_scenario(SAVED / "studies")
    railsim.save_scenario(scenario, tmp_path)
    assert railsim.load_scenario(tmp_path) == scenario
    assert len(scenario.corridor.segments) == 48
    assert (scenario.search.block, scenario.search.keep) == (3600, ("301",))
    assert (scenario.scoring.beta, scenario.stress.runs) == (0.5, 50)
