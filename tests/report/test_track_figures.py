"""Figures of single track, platforms and vehicles. A leg of 4 km takes 240 s."""

import pytest
from builders import SIX, line, scenario, train
from matplotlib.colors import to_hex
from real_track import random_real_scenario

import railsim
from railsim.report import style
from railsim.report.contents import Diagram
from railsim.report.platforms import occupied_places, overlaps
from railsim.report.train_graph import train_graph


@pytest.fixture(scope="module")
def check(troubled):
    return railsim.verify(troubled)


@pytest.fixture(scope="module")
def drawn(check):
    return railsim.figures(check, stairways=True)


def legend(figure):
    return [each.get_text() for each in figure.legends[0].get_texts()]


def bars(figure, colour):
    """The start, end and row of each bar of a colour."""
    return sorted(
        (*path.get_extents().intervalx, round(path.get_extents().intervaly.mean(), 3))
        for group in figure.axes[0].collections
        if to_hex(group.get_facecolor()[0]) == colour.lower()
        for path in group.get_paths()
    )


def test_each_kind_of_conflict_is_marked_and_named(check, drawn):
    kinds = [each.kind for each in check.conflicts]
    assert len(set(kinds)) == 5
    expected = {f"{kind.title()} conflict ({kinds.count(kind)})" for kind in kinds}
    assert expected | {"Meet (1)", "Single track", "A unit turns"} <= set(
        legend(drawn["time_space"])
    )


def test_a_meet_is_marked_in_its_loop_and_a_head_on_where_the_lines_cross(check):
    marks = {frozenset(each.trains): each for each in train_graph(Diagram(check)).marks[::-1]}
    assert marks[frozenset(("out", "home"))].position == 12000
    # At 20 m/s, and with 300 s' start, the one train runs 6 km more than the other.
    crash = marks[frozenset(("east", "west"))]
    assert (crash.kind, crash.position) == ("opposing", pytest.approx(11000, abs=1))


def test_the_vehicle_chart_has_a_units_trains_in_one_row(check, drawn):
    out, again = (check.plan.train(name) for name in ("out", "again"))
    assert (out.departure[0], out.arrival[-1], 0) in bars(drawn["vehicles"], style.BLUE)
    assert (again.departure[0], again.arrival[-1], 0) in bars(drawn["vehicles"], style.GREEN)
    assert f"{check.fleet} units" in drawn["vehicles"].get_suptitle()
    lacking = 300 - (again.departure[0] - out.arrival[-1])
    assert bars(drawn["vehicles"], style.PROBLEM) == [(SIX + 1200, SIX + 1200 + lacking, 0)]


def test_the_platform_chart_shows_when_two_trains_need_one_track(drawn):
    assert any(
        SIX + 5800 < start < end < SIX + 6100 and row == 0
        for start, end, row in bars(drawn["platforms"], style.PROBLEM)
    )


def test_a_replay_draws_the_vehicles_as_they_ran(troubled):
    result = railsim.replay(troubled)
    again = result.run.trains[2]
    assert again.departure[0] > again.plan.departure[0]
    drawn = bars(railsim.figures(result)["vehicles"], style.GREEN)
    assert (again.departure[0], again.arrival[-1], 0) in drawn


def test_verify_shows_the_least_fleet_of_unlinked_trains_and_says_that_it_is_assumed():
    trains = train("1", "AB", SIX), train("2", "BA", SIX + 900), train("3", "BA", SIX + 1200)
    drawn = railsim.figures(railsim.verify(scenario(line(0, 4000), *trains, turnaround=300)))
    assert drawn["vehicles"].get_suptitle() == "Vehicles: 2 units"
    assert "departure 5 min or more later" in drawn["vehicles"].axes[0].get_title("left")
    assert "if they turn in 5 min" in drawn["platforms"].axes[0].get_title("left")


@pytest.mark.parametrize("seed", range(12))
def test_tracks_overlap_only_where_verify_finds_a_conflict_and_never_in_a_run(seed):
    result = railsim.replay(random_real_scenario(seed)[0])
    check = result.verification

    def overlapping(source):
        places = occupied_places(train_graph(Diagram(source)), None)
        return any(list(overlaps(holds)) for place in places for holds in place.tracks)

    shared = check.plan.railway.sections.shared
    uses = {shared[each.section].use for each in check.conflicts if each.section in shared}
    assert overlapping(check) == bool(uses & {"loop", "platform"})
    assert not overlapping(result)
