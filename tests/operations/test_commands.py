import json

import pytest
from builders import SIX, demand, line, scenario, train

import railsim
from railsim.cli.main import main
from railsim.report.declarations import contents_of

TRACK = line(0, 4500, 9000)
TIGHT = scenario(
    TRACK,
    *(train(f"T{n}", "ABC", SIX + 200 * n) for n in range(3)),
    train("R", "CA", SIX),
    demand=demand(TRACK, SIX - 200, SIX + 400, {"AC": 60}),
)


@pytest.fixture
def command(tmp_path, capsys, monkeypatch):
    """Runs railsim on `TIGHT`, and gives the exit status with the JSON or the error."""
    monkeypatch.chdir(tmp_path)
    railsim.save_scenario(TIGHT, tmp_path / "tight")

    def run(name, *options):
        with pytest.raises(SystemExit) as stop:
            main([name, "tight", "--json", "--no-report", "--out", name, *options])
        out, err = capsys.readouterr()
        return stop.value.code, json.loads(out) if out else err

    return run


def test_headway_takes_a_section_and_a_window(command):
    status, answer = command("headway", "--from", "a", "--to", "C", "--window", "06:00-06:20")
    assert (status, answer["min_headway_s"], answer["occupancy"]) == (0, 240, 3 * 240 / 1200)


def test_stress_sweeps_and_holds(command):
    options = "--headway", "900:1500:300", "--disturbances", "scripted", "--hold", "T0,B,2 min"
    status, answer = command("stress", *options, "--workers", "1")
    assert status == 0
    assert [(case["headway_s"], case["delay_s"]) for case in answer["cases"]] == [
        (900, 30),
        (1200, 30),
        (1500, 30),
    ]


def test_repair_writes_a_timetable_that_verify_passes(command):
    assert command("verify")[0] == 1
    status, answer = command("repair", "--max-shift", "5 min")
    assert (status, answer["total_change_s"]) == (0, 80)
    assert command("verify", "--timetable", "repair/timetable.csv")[0] == 0


def test_an_impossible_repair_exits_with_1_and_writes_no_timetable(command, tmp_path):
    status, answer = command("repair", "--max-shift", "10")
    assert (status, answer["ok"], answer["changes"]) == (1, False, [])
    assert "T0 and T1" in answer["verdict"]
    assert not (tmp_path / "repair" / "timetable.csv").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("stress", "--headway", "300:600"), "FROM:TO:STEP"),
        (("stress", "--headway", "300:600:0"), "above zero"),
        (("stress", "--headway", "0:60:30"), "from 1 s"),
        (("stress", "--hold", "T0"), "a train, a station and a time"),
        (("stress", "--set", "stress.late_start.share=120 %"), "0 % to 100 %"),
        (("repair", "--max-shift", "5 km"), "not a unit of time"),
        (("headway", "--from", "Z"), '"Z"'),
    ],
)
def test_bad_options_exit_with_2(command, arguments, message):
    status, error = command(*arguments)
    assert status == 2
    assert message in error


def drawn(result):
    """The names of the command's own charts, each of which must put something on its axes."""
    from matplotlib.figure import Figure

    for chart in contents_of(result).charts:
        panels = Figure(layout="constrained").subplots(chart.panels, squeeze=False)[:, 0]
        chart.draw(*panels)
        assert all(axes.has_data() for axes in panels)
        yield chart.name


def test_each_command_has_its_figures():
    swept = railsim.stress(TIGHT, runs=2, headways=[250, 400], compare=TIGHT.timetable, workers=1)
    assert {"delay_by_headway", "delay_along_line_forward", "runs"} <= set(drawn(swept))
    assert swept.worst_run.run.plan is swept.shown.plan
    assert {"block_headways_forward", "compressed_stairways_reverse"} <= set(
        drawn(railsim.headway(TIGHT))
    )
    assert list(drawn(railsim.repair(TIGHT))) == ["changes"]
