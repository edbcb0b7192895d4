"""Damaged scenarios and YAML either load or raise `InputError`, with a message of one line."""

import random
import re
import shutil
import tomllib
from pathlib import Path

import pytest
from builders import seeds

from railsim import InputError, load_scenario, save_scenario
from railsim.formats.railtoolkit import read_path, read_train
from railsim.formats.scenario_reader import bundled_scenarios

FROZEN = Path(__file__).with_name("format-1")
ROUNDS = len(seeds(80))
VALUES = [
    *("0", "-1", "1.5", "1e308", "nan", "inf", "9" * 400, "true", "false", "2020-01-01"),
    *("06:00:00", "[]", "[[]]", "[1]", "[{}]", '["x", "y"]', "{}", "{a = 1}", "{file = 1}", '""'),
    *('" "', '"x"', '"."', '"\\u0000"', '"a\\nb"', '"0 m"', '"-5 m"', '"1e999 m"', '"1e-320 m"'),
    *('"-3 s"', '"0 km/h"', '"-1 kN"', '"300 %"', '"Alder"', '"toward"', '"stock.yaml"', "x" * 300),
    *('"trips.csv"', '"stations.csv"', '"scenario.toml"', '"both"', '"25:61"', "0.0", "1000000"),
]
PIECES = [
    *"[]{}=,.:\"'#-&*!|>?%@\n\t\0 0e",
    "!!int ",
    "!!set ",
    "!!binary ",
    "<<: ",
    "*a",
    "&a ",
    "~",
]
TRACKS = """[line]
single_track = [{ from = "Alder", to = "8 km" }]
loops = "loops.csv"
passing_tracks = [{ from = "9 km", to = "Cedar", speed = "40 km/h" }]
junctions = ["Birch", { station = "Cedar", side = "reverse" }]
[service]
timetable = "timetable.csv"
turnaround = "5 min"
link_trains = true
rounding = "1 min"
"""
PATH = """%YAML 1.2
---
schema: https://railtoolkit.org/schema/running-path.json
schema_version: "2024.07"
paths:
  - id: made-up
    characteristic_sections:
      - {position: 0.0, speed: 80, resistance: 2}
      - [500, 60, -1.5]
      - position: 900
"""


def dotted_keys(value, key=""):
    rows = enumerate(value, start=1) if isinstance(value, list) else ()
    for name, inner in value.items() if isinstance(value, dict) else rows:
        yield f"{key}{name}"
        yield from dotted_keys(inner, f"{key}{name}.")


def damaged(text, rng):
    for _ in range(rng.randint(1, 2)):
        start, end = rng.choice([each.span() for each in re.finditer(r'"[^"\n]*"|[\w.]+|\W', text)])
        piece = rng.choice(["", rng.choice(PIECES), rng.choice(VALUES)])
        text = text[:start] + piece + text[rng.choice([start, end]) :]
    return text


def attempt(read, *arguments, **options):
    try:
        return read(*arguments, **options)
    except InputError as error:
        assert "\n" not in str(error).replace("a\nb", "")
        return None


@pytest.mark.parametrize("folder", [FROZEN, bundled_scenarios()["starter"]], ids=["all", "starter"])
def test_any_value_for_any_key(folder, tmp_path):
    rng = random.Random(1)
    keys = list(dotted_keys(tomllib.loads((folder / "scenario.toml").read_text("utf-8"))))
    settings = [f"{rng.choice(keys)}={rng.choice(['', *VALUES])}" for _ in range(ROUNDS)]
    loaded = [each for s in settings if (each := attempt(load_scenario, folder, overrides=[s]))]
    assert 0 < len(loaded) < ROUNDS / 2
    for scenario in loaded[: ROUNDS // 25]:
        save_scenario(scenario, tmp_path, force=True)
        assert load_scenario(tmp_path) == scenario


def test_damaged_scenario_files(tmp_path):
    rng, folder = random.Random(2), shutil.copytree(FROZEN, tmp_path / "copy")
    refused = 0
    for _ in range(ROUNDS):
        name = rng.choice(["scenario.toml", "scenario.toml", "stations.csv", "limits.csv"])
        (folder / name).write_text(damaged((FROZEN / name).read_text("utf-8"), rng), "utf-8")
        refused += attempt(load_scenario, folder) is None
        shutil.copy(FROZEN / name, folder)
    assert ROUNDS / 2 < refused < ROUNDS


def test_damaged_tracks(tmp_path):
    rng = random.Random(4)
    files = {
        "scenario.toml": TRACKS,
        "stations.csv": "station,km,platforms\nAlder,0,2\nBirch,4,\nCedar,10,1\n",
        "loops.csv": "station,from_km,to_km,length_m,tracks\nBirch,,,300,\n,6,7,,3\n",
        "timetable.csv": "station,1,2\nvehicle,U,U\nAlder,600,630\nBirch,06/04,x\nCedar,610,620",
    }
    loaded = []
    for _ in range(ROUNDS):
        broken = rng.choice(["scenario.toml", *files])
        for name, text in files.items():
            (tmp_path / name).write_text(damaged(text, rng) if name == broken else text, "utf-8")
        loaded += filter(None, [attempt(load_scenario, tmp_path)])
    assert 0 < len(loaded) < ROUNDS / 2
    for scenario in loaded[:12]:
        save_scenario(scenario, tmp_path / "saved", force=True)
        assert load_scenario(tmp_path / "saved") == scenario


def test_damaged_yaml(tmp_path):
    rng, file = random.Random(3), tmp_path / "damaged.yaml"
    refused = 0
    for _ in range(ROUNDS // 2):
        file.write_text(damaged((FROZEN / "stock.yaml").read_text(), rng))
        refused += attempt(read_train, file, id="RC") is None
        file.write_text(damaged(PATH, rng))
        refused += attempt(read_path, file) is None
    assert ROUNDS / 2 < refused < ROUNDS
