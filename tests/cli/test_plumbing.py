"""What every command shares: output, exit status and errors."""

import csv
import json
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from builders import SHARED, SIX, line, scenario, train

import railsim
from railsim.cli.main import COMMANDS, main
from railsim.formats import findings

AWKWARD = '</script><b>$x$ & "Q" [bold]東京'
TOO_CLOSE = "train,station,arrival,departure\n1,A,,6:00\n1,C,,6:20\n2,A,,6:09\n2,C,,\n"


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    """The scenario `branch` has one train, and close.csv has two that conflict."""
    monkeypatch.chdir(tmp_path)
    track = line(0, 4000, 8000)
    first, middle, last = track.stations
    track = replace(track, stations=(first, replace(middle, name=AWKWARD), last))
    railsim.save_scenario(scenario(track, train("1", track.names, SIX)), "branch")
    Path("close.csv").write_text(TOO_CLOSE)
    Path("awkward.csv").write_text(TOO_CLOSE.replace("1,", "1\x1b[2J,"))


@pytest.fixture
def run(capsys):
    def run(*words):
        with pytest.raises(SystemExit) as end:
            main(list(words))
        return end.value.code, *capsys.readouterr()

    return run


def process(*words, python=(), **options):
    command = [sys.executable, *python, "-m", "railsim", *words]
    return subprocess.run(
        command, **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    )


def imported(done):
    return {row.rpartition("|")[2].strip() for row in done.stderr.decode().splitlines()}


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_takes_the_shared_options(run, command):
    status, out, _ = run(command, "--help")
    assert status == 0
    assert all(option in out for option in ("--json", "--out", "--set"))


def test_version(run):
    assert run("--version")[:2] == (0, f"railsim {railsim.__version__}\n")


def test_help_imports_nothing_heavy():
    done = process("--help", python=["-X", "importtime"])
    assert all(name in done.stdout.decode() for name in COMMANDS)
    assert "typer" in imported(done)
    assert not imported(done) & {"numpy", "numba", "matplotlib", "scipy", "pydantic", "rich"}


def test_an_ascii_terminal_and_no_report():
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    words = "verify", "branch", "--timetable", "close.csv", "--no-report"
    done = process(*words, python=["-X", "importtime"], env=ascii_only)
    assert done.returncode == 1
    assert AWKWARD.encode("ascii", "backslashreplace") in done.stdout
    assert not imported(done) & {"matplotlib", "jinja2"}
    assert not Path("outputs/branch/verify/report.html").exists()


def test_a_closed_pipe_ends_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    done = process("init", "mine", stdout=writer)
    os.close(writer)
    assert done.returncode == 141
    assert b"Error" not in done.stderr


@pytest.mark.parametrize("name", ["branch", "branch/", "branch/scenario.toml", "./branch/."])
def test_json_stands_alone_and_names_the_default_folder(run, name):
    status, out, _ = run("verify", name, "--json", "--no-report")
    answer = json.loads(out)
    assert (status, answer["ok"], answer["trains"], answer["format"]) == (0, True, 1, 1)
    assert "outputs/branch/verify/result.json" in answer["files"]
    assert all(Path(each).is_file() for each in answer["files"])


def test_two_scenario_files_in_one_folder_keep_their_results_apart(run):
    Path("branch/scenario.toml").rename("branch/peak.toml")
    _, out, _ = run("verify", "branch/peak.toml", "--json", "--no-report")
    assert "outputs/peak/verify/result.json" in json.loads(out)["files"]


def test_init_replaces_nothing_without_force(run):
    answer = json.loads(run("init", "mine", "--json", "--out", "elsewhere")[1])
    assert answer["files"][0] == "mine/scenario.toml"
    assert "--out elsewhere was not used." in answer["findings"]
    assert run("init", "mine")[0] == 2
    assert run("init", "mine", "--force", "--from", "up-north-flat")[0] == 0
    assert railsim.load_scenario("mine") == railsim.load_scenario("up-north-flat")


def test_a_failed_check_exits_1_and_names_stay_text(run):
    status, out, _ = run("verify", "branch", "--timetable", "close.csv", "--no-report")
    assert status == 1
    assert AWKWARD in out
    assert "\x1b" not in "".join(
        run("verify", "branch", "--timetable", "awkward.csv", "--no-report")[1:]
    )


@pytest.mark.parametrize("command", ["verify", "export-gtfs"])
def test_what_a_reader_finds_is_in_every_answer_once(run, command, monkeypatch):
    def doubting(*arguments, load=railsim.load_scenario, **options):
        findings.report("A doubt.")
        return load(*arguments, **options)

    monkeypatch.setattr("railsim.formats.scenario_reader.load_scenario", doubting)
    words = command, "up-north", *["--no-report"] * (command == "verify")
    assert json.loads(run(*words, "--json", "--out", "a")[1])["findings"].count("A doubt.") == 1
    assert run(*words, "--out", "b")[1].count("A doubt.") == 1


def test_findings_come_before_the_assumptions_which_share_lines(run):
    Path("branch/scenario.toml").write_text('[line]\nstations = "stations.csv"\n')
    out = run("verify", "branch", "--timetable", "close.csv", "--no-report")[1]
    before, assumed = out.split("\nAssumed\n")
    assert "\nFindings\n" in before
    assert assumed.count(" = ") > 2 * assumed.count("\n  - ") + 2


def test_settings_reach_the_model(run):
    # Two legs of 240 s, and the dwell between them.
    _, out, _ = run("runtime", "branch", "--set", "dwell.minimum=45 s", "--json", "--no-report")
    assert json.loads(out)["running_time_s"] == pytest.approx(525)


def test_replay_takes_its_passengers_and_seed(run):
    def total(*words):
        _, out, _ = run("replay", "up-north-flat", "--json", "--no-report", *words)
        return json.loads(out)["passengers"]["total"]

    assert total("--passengers", "flow") == pytest.approx(10_198, abs=1)
    assert total("--seed", "2") == total("--seed", "2") != total("--seed", "3")


def test_open_shows_a_page_that_repeats_its_command(run, monkeypatch):
    shown = []
    monkeypatch.setattr("webbrowser.open", lambda address: shown.append(address) or True)
    assert run("runtime", "branch", "--open", "--format", "pdf", "--out", "my out")[0] == 0
    page = Path("my out/report.html")
    assert shown == [page.resolve().as_uri()]
    assert "railsim runtime branch --open --format pdf --out &#39;my out&#39;" in page.read_text()
    assert Path("my out/speed.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("verify nowhere", "nowhere"),
        ("verify branch --timetable gone.csv", "gone.csv"),
        ("verify branch --set dwell.minimun=3s", "minimum"),
        ("verify branch --window 7", "07:00-09:00"),
        ("verify branch --window 2:00-3:00", "06:00:00"),
        ("verify branch --out close.csv", "not a folder"),
        ("verify branch --open --no-report", "--no-report"),
        ("verify branch --format gif", "png"),
        ("replay branch --seed -1", "--seed"),
        ("replay branch --out branch", "stations.csv"),
        ("runtime", "--train"),
        ("runtime branch --train close.csv", "--path"),
        ("verfy branch", "verfy"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(run, words, message):
    def files():
        return {each: each.read_bytes() for each in Path().rglob("*.*")}

    before = files()
    status, out, err = run(*words.split())
    assert (status, out) == (2, "")
    assert message in err
    assert files() == before


def test_an_input_outside_the_scenario_is_not_replaced(run):
    Path("close.csv").rename("conflicts.csv")
    assert run("verify", "branch", "--timetable", "conflicts.csv", "--out", ".")[0] == 2
    assert Path("conflicts.csv").read_text() == TOO_CLOSE


def test_ctrl_c_exits_130(run, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("railsim.analysis.verify.command.verify", interrupt)
    assert run("verify", "branch") == (130, "", "Interrupted.\n")


@pytest.mark.skipif(not (SHARED / "public/railtoolkit").exists(), reason="no railtoolkit files")
def test_runtime_of_railtoolkit_files(run):
    folder = SHARED / "public/railtoolkit"
    with (folder / "expected.csv").open() as file:
        expected = {(row[0], row[1]): row[2] for row in csv.reader(file)}["local", "slope"]
    files = "--train", str(folder / "trains/local.yaml"), "--path", str(folder / "paths/slope.yaml")
    answer = json.loads(run("runtime", *files, "--json", "--no-report")[1])
    assert answer["running_time_s"] == pytest.approx(float(expected), rel=0.01)
    assert "outputs/local-slope/runtime/legs.csv" in answer["files"]
