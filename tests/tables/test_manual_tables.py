"""The tables shown in the manual are read as it says."""

import re
from dataclasses import replace
from pathlib import Path

import pytest
from saving import saved

from railsim import load_scenario
from railsim.formats import limits
from railsim.formats.demand import read_counts, read_trips
from railsim.formats.timetables import read_timetable
from railsim.model import Line, Station

PAGE = (Path(__file__).parents[2] / "docs/tables.md").read_text(encoding="utf-8")
LINE = Line(tuple(map(Station, ("Harbor", "Market", "Mill", "Airport"), range(0, 8000, 2000))), 20)


def test_the_examples_are_read(tmp_path):
    texts = re.findall(r"```text\n(.*?)```", PAGE, re.DOTALL)
    long, printed, trips, counts = (saved(tmp_path, t, name=str(n)) for n, t in enumerate(texts))
    first, second, _ = read_timetable(printed, LINE).trains
    assert replace(first, vehicle=None) == read_timetable(long, LINE).trains[0]
    assert (first.vehicle, first.passes[0].time) == ("U1", 6 * 3600 + 17.5 * 60)
    assert second.stops == ("Airport", "Market", "Harbor")
    assert read_trips(trips, LINE).total == 420 + 380
    assert read_counts(counts, LINE, window=(0, 60)).total == pytest.approx(300 + 120 + 10 + 40)


def test_the_first_scenario_opens_with_the_first_timetable(tmp_path):
    page = (Path(__file__).parents[2] / "docs/scenario.md").read_text(encoding="utf-8")
    stations = "".join(f"{each.name},{each.position}\n" for each in LINE.stations)
    saved(tmp_path, f"station,position_m\n{stations}", name="stations.csv")
    saved(tmp_path, re.search(r"```text\n(.*?)```", PAGE, re.DOTALL)[1], name="timetable.csv")
    saved(tmp_path, re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1], name="scenario.toml")
    scenario = load_scenario(tmp_path)
    assert (scenario.timetable.trains[0].passes[0].station, scenario.findings) == ("Mill", ())


@pytest.mark.parametrize(
    "name", [n for n, v in vars(limits).items() if isinstance(v, limits.Limit)]
)
def test_the_limits_are_stated(name):
    limit, table = getattr(limits, name), PAGE.partition("## Limits")[2]
    sizes = [f"{limit.most // 10**6:,} MB", f"{limit.most // 10**9} GB"]
    stated = (
        sizes if "bytes" in limit.thing else [f"{limit.most:,} {limit.thing.split()[0].strip(',')}"]
    )
    assert any(f" {each}" in table for each in stated)
