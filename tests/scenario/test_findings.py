"""What the readers of a scenario guess, leave out or doubt reaches its user."""

import re

import pytest

from railsim import InputError, load_scenario, save_scenario
from railsim.formats.scenario_reader import bundled_scenarios

NAMES = {
    "cp1250": [
        "Poznań Września Konin Kutno",
        "Łódź Żyrardów Gdańsk Łowicz",
        "Plzeň Přerov Břeclav Děčín",
        "Győr Gödöllő Pécs Kőbánya",
        "Braşov Ploieşti Piteşti Buzău",
    ],
    "cp1252": [
        "Zürich Genève Málaga Logroño",
        "Tromsø Århus Malmö Næstved",
        "Cœur Besançon Nîmes Évreux",
        "Forlì Cefalù Mondovì Gießen",
    ],
    "cp1254": ["Eskişehir İzmir Balıkesir Elazığ"],
    "cp1257": ["Rīga Jēkabpils Krāslava Ķegums"],
    "cp1251": ["Москва Тверь Бологое Чудово", "Київ Львів Одеса Харків"],
    "cp1253": ["Αθήνα Λάρισα Κατερίνη Θεσσαλονίκη", "Πειραιάς Ταύρος Οινόη Χαλκίδα"],
    "cp932": ["東京 新橋 品川 川崎 横浜 戸塚 大船", "さいたま新都心 浦和 赤羽"],
    "cp949": ["서울 영등포 수원 천안 대전", "부산 구포 밀양"],
    "gbk": ["北京南 天津 济南西 南京南 上海虹桥", "广州 东莞 深圳"],
    "cp950": ["臺北 板橋 桃園 新竹 臺中", "高雄 屏東 潮州"],
}


@pytest.mark.parametrize(("page", "names"), [(p, n.split()) for p in NAMES for n in NAMES[p]])
def test_a_code_page_is_reported_and_the_message_leads_to_the_right_names(tmp_path, page, names):
    stations = "".join(f"{name},{5 * n}\n" for n, name in enumerate(names))
    times = "".join(f"{name},6:{n}0\n" for n, name in enumerate(names[:6]))
    (tmp_path / "stations.csv").write_bytes(f"station,km\n{stations}".encode(page))
    (tmp_path / "timetable.csv").write_bytes(f"station,1\n{times}".encode(page))
    toml = tmp_path / "scenario.toml"
    toml.write_text('[line]\nstations = "stations.csv"\n')
    try:
        scenario = load_scenario(tmp_path)
        (message,) = scenario.findings
        assert "code page was guessed" in message
    except InputError as error:
        scenario, message = None, str(error)
    if scenario is None or list(scenario.line.names) != names:
        assert page != "cp1252"
        toml.write_text("[line]\n" + re.search(r"set (stations = \{.*\}) in \[line\]", message)[1])
        scenario = load_scenario(tmp_path)
        assert scenario.findings == ()
    assert list(scenario.line.names) == names, message
    assert list(scenario.timetable.trains[0].stops) == names[:6]


def test_a_setting_that_outlived_its_file_is_reported(load):
    setting = 'line.stations={ file = "stations.csv", encoding = "cp1250" }'
    (finding,) = load("", setting, stations="station,km\nPoznań,0\nKonin,9\n").findings
    assert "looks like UTF-8" in finding


@pytest.mark.parametrize(
    ("setting", "finding"),
    [
        ("line.speed_limit=160 m/s", "speed_limit is 576 km/h.*more than 450 km/h"),
        ('line.grades=[["0 km", "1 km", "25 %"]]', "gradient at 0.00 km is 25 %"),
        ('line.curves=[{from="1 km", to="2 km", radius="0.5 m", cant="0 mm"}]', "radius at 1.00"),
        ('line.curves=[{from="1 km", to="2 km", radius="500 m", cant="150 in"}]', "superelev"),
        ("signals.block_length=1.5 m", "block_length is 1.5 m.*less than 20 m"),
        ("signals.sight_time=8 min", "sight_time is 8 min"),
        ("dwell.minimum=30 min", "dwell.minimum is 30 min"),
        ("service.turnaround=5 s", "turnaround is 5 s"),
        ("trains.t.length=200 km", "t.length is 200 km"),
        ("trains.t.braking=9 m/s2", "t.braking is 9 m/s2"),
        ("trains.t.mass=400 kg", "t.mass is 0.4 t"),
    ],
)
def test_a_value_that_no_railway_has_is_reported(load, setting, finding):
    (found,) = load('[trains.t]\nlength = "100 m"', setting).findings
    assert re.search(f"scenario.toml.*{finding}.*unit", found), found


@pytest.mark.parametrize(
    ("stations", "finding"),
    [
        ("station,position_m\nA,0\nB,4.2\nC,9\n", "spacing.* is 4.5 m"),
        ("station,position_km\nA,0\nB,4200\nC,9000\n", "spacing.* is 4,500 km"),
        ("station,position_km\nA,0\n# B,4\nC,9\n", 'row 3: "# B" holds values'),
        ("station,position_km\nA,0\n#N/A,4\nC,9\n", "row 3.*failed formula"),
    ],
)
def test_doubts_about_the_stations(load, stations, finding):
    (found,) = load(stations=stations).findings
    assert re.search(finding, found), found


def test_a_row_that_is_commented_out_is_reported(load):
    limits = "from_km,to_km,speed_kmh\n0,1,50\n# 2,3,40\n# checked in May\n"
    (found,) = load('speed_limits = "limits.csv"', limits=limits).findings
    assert re.search(
        r'limits.csv, row 3: "# 2" holds values, but is left out as a note\. Rem', found
    )


@pytest.mark.parametrize("name", bundled_scenarios())
def test_the_bundled_scenarios_raise_no_doubt(name):
    assert load_scenario(name).findings == ()


def test_missing_superelevation_is_assumed_with_the_curves_that_it_slows(load, tmp_path):
    scenario = load("""
        speed_limits = [{ from = "8 km", to = "10 km", speed = "40 km/h" }]
        curves = [
            { from = "1 km", to = "2 km", radius = "500 m" },
            { from = "3 km", to = "4 km", radius = "5000 m" },
            { from = "5 km", to = "6 km", radius = "500 m", superelevation = "20 mm" },
            { from = "8 km", to = "9 km", radius = "500 m" },
        ]""")
    first = scenario.assumptions[0]
    # 49 CFR 213.57: sqrt(3 in / (0.0007 × 3.49°)) = 35 mph
    assert str(first) == (
        "line.curves.superelevation = 0 mm (not given for 3 curves, which limits the speed from "
        "1.00 km to 2.00 km (56 km/h in place of 90 km/h))"
    )
    save_scenario(scenario, tmp_path / "saved")
    assert load_scenario(tmp_path / "saved").assumptions[0] == first


DEMAND = '[demand]\nskip_unknown = true\nwindow = "6:00-9:00"\n'
SMALL = "".join(f"Alder,Halt {n},1\n" for n in range(12))


@pytest.mark.parametrize(
    ("key", "table", "finding"),
    [
        (
            "trips",
            f"from,to,trips\nAlder,Cedar,88\n{SMALL}Birch,Main,900\n",
            r"91% .*\(Main, Halt 0",
        ),
        ("trips", ",Alder,Birch,Far,Main\nAlder,0,10,1,89\n", r"90% .*\(Main and Far\)"),
        (
            "counts",
            "station,on,off\nAlder,90,0\nBirch,10,5\nCedar,0,5\nMain,0,90",
            "90 people.*Main",
        ),
        ("trips", "from,to,trips\nAlder,Birch,99\nAlder,Ceder,1\n", 'drops "Ceder".*mean "Cedar"'),
        ("trips", "from,to,trips\nAlder,Birch,50\nAlder,Alder,50\n", "50% .*where they start"),
    ],
)
def test_lost_trips_that_matter_are_a_finding(load, key, table, finding):
    (found,) = load(f'{DEMAND}{key} = "riders.csv"', riders=table).findings
    assert re.search(f"riders.csv.*{finding}", found), found


def test_every_dropped_station_is_named_even_if_few_use_it(load):
    riders = f"from,to,trips\nAlder,Cedar,900\n{SMALL}"
    scenario = load(f'{DEMAND}trips = "riders.csv"', riders=riders)
    (left_out,) = (each for each in scenario.assumptions if each.key == "demand.left_out")
    assert all(f"Halt {n}" in left_out.reason for n in range(12))
    assert scenario.findings == ()
