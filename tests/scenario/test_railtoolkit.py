import csv
from pathlib import Path

import pytest
from builders import SHARED
from pytest import approx

from railsim import InputError, runtime
from railsim.formats.railtoolkit import load_run, read_path, read_train

PUBLIC = SHARED / "public/railtoolkit"
STOCK = Path(__file__).with_name("format-1") / "stock.yaml"
G = 9.80665
GROUPED = """
trains: [{id: mixed, formation: [engine, wagon, wagon], loading_factor: [0, 1, 0.5]}]
vehicles:
  - {id: wagon, vehicle_type: freight, length: 15, mass: 20, load_limit: 60,
     resistance: {base_resistance: 1.5, air_resistance: 4}}
  - {id: engine, vehicle_type: traction_unit, length: 20, mass: 80, speed_limit: 90,
     traction: {tractive_effort: [{speed: 0, force: 250}, {speed: 90, force: 50}]},
     brakes: {deceleration: -0.3}}
"""
SIMPLIFIED = """
trains:
  - id: simple
    simplified_characteristics: {speed_limit: 72, length: 50, acceleration: 1, deceleration: -0.5}
"""


@pytest.fixture
def saved(tmp_path):
    def saved(schema, body, version="2024.07"):
        file = tmp_path / f"{schema}.yaml"
        head = f'schema: https://railtoolkit.org/schema/{schema}.json\nschema_version: "{version}"'
        file.write_text(f"%YAML 1.2\n---\n{head}\n{body}")
        return file

    return saved


def path_of(rows):
    return f"paths:\n- id: no\n  characteristic_sections: {rows}"


def resistance(kind, kmh):
    terms, speed = kind.resistance, kmh / 3.6
    return terms.a + terms.b * speed + terms.c * speed**2


@pytest.mark.skipif(not PUBLIC.exists(), reason="needs the public railtoolkit files")
def test_running_times_match_trainruns_jl():
    cases = list(csv.DictReader((PUBLIC / "expected.csv").read_text().splitlines()))
    assert len(cases) == 9
    for case in cases:
        run = load_run(
            PUBLIC / f"trains/{case['train']}.yaml", PUBLIC / f"paths/{case['path']}.yaml"
        )
        expected = float(case["running_time_s"])
        assert runtime(run).summary()["running_time_s"] == approx(expected, rel=0.01), case


def test_a_multiple_unit():
    kind, defaulted = read_train(STOCK, id="RC")
    assert (kind.mass, kind.rotating_mass, kind.max_speed) == approx((70e3, 1.09, 30))
    assert resistance(kind, 85) == approx(G * (3 * 40 + 1.5 * 20 + 4 * 60))
    assert (kind.braking, defaulted) == (0.375, ["braking"])
    assert read_train(STOCK, id="RC2")[0].effort[1] == approx((10, 80e3))


def test_grouped_keys_and_loading_factors(saved):
    kind, defaulted = read_train(saved("rolling-stock", GROUPED))
    assert (kind.length, kind.mass, kind.braking, defaulted) == (50, 210e3, 0.3, [])
    assert kind.rotating_mass == approx((80 * 1.09 + 40 * 1.06) / 120)
    assert resistance(kind, 50) == approx(G * 130 * (1.5 + 4 * 0.25))
    assert kind.effort[1] == approx((25, 50e3))


@pytest.mark.parametrize(
    "rows",
    [
        "[[0, 72, 0], [1000, 72, -5], [3_000.0, 36, 0]]",
        "[{position: 0, speed: 72}, {position: 1000, resistance: -5}, {position: 3e3, speed: 36}]",
        "{0.0: {speed: 72}, 1000.0: {resistance: -5}, 3000.0: {}}",
    ],
)
def test_each_form_of_a_path_gives_the_closed_form_time(saved, rows):
    path = saved("running-path", path_of(rows))
    name, line = read_path(path)
    assert (name, vars(line.grades[0])) == ("no", {"start": 1000, "end": 3000, "gradient": -0.005})
    result = runtime(load_run(saved("rolling-stock", SIMPLIFIED), path))
    assert result.summary()["running_time_s"] == approx(3000 / 20 + 20 / 2 + 20 / 1, rel=1e-3)


def test_one_of_several_trains_must_be_chosen(saved):
    path = saved("running-path", path_of("[[0, 72, 0], [900, 72, 0]]"))
    with pytest.raises(InputError, match=r'several trains \(RC, RC2\).*"#RC"'):
        load_run(STOCK, path)
    assert load_run(f"{STOCK}#RC2", path).train_type().length == 80


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (path_of("[[0, 72, 0], [900, 72, 0], [500, 72, 0], [990, 72, 0]]"), "500 m follows 900 m"),
        (path_of("[[0, 72], [900, 72]]"), "each row must be"),
        (path_of("[[0, 0, 0], [900, 72, 0]]"), r"sections\[1\].speed: it must be greater than 0"),
        (path_of("[[0, .nan, 0], [900, 72, 0]]"), r"sections\[1\].speed"),
        ("paths: [", "line 5: not valid YAML"),
        ("paths: !!python/object/apply:os.getcwd []", "not valid YAML"),
        ("paths: &loop [*loop]", "used inside itself"),
        ("paths: " + "[" * 5000, "levels of nesting"),
        (BOMB, "counting aliases in full"),
        ("#" * 2_000_001, "characters of YAML"),
    ],
    ids=range(10),
)
def test_a_bad_path_is_refused(saved, body, message):
    with pytest.raises(InputError, match=f"running-path.yaml.*{message}"):
        read_path(saved("running-path", body))


def test_the_wrong_file_or_version_or_vehicle_is_refused(saved):
    with pytest.raises(InputError, match="not a railtoolkit running-path file"):
        read_path(STOCK)
    with pytest.raises(InputError, match=r"Use 2022\.05 or 2024\.07"):
        read_train(saved("rolling-stock", SIMPLIFIED, version="2031.01"))
    with pytest.raises(InputError, match='Did you mean "engine"'):
        read_train(saved("rolling-stock", GROUPED.replace("[engine,", "[engin,")))
