"""Station order, branches, rings, directions and distances."""

import math
import random
import re

import pytest
from builders import seeds
from feeds import Draft

from railsim import InputError, load_scenario


def names(result):
    return "".join(result.scenario.line.names)


def patterns(result):
    return {train.name: "".join(train.stops) for train in result.scenario.timetable.trains}


def left_out(result):
    return {(each.kind, each.name) for each in result.left_out}


def straight():
    return Draft(A=0, B=2, C=4, D=6, E=8, F=10)


def forked():
    """A to C, then on to E or, less far, to Y."""
    draft = Draft(A=0, B=2, C=4, D=7, E=10, X=(2, 5), Y=(4, 6))
    draft.trip("main", "ABCDE", direction_id=0)
    draft.trip("branch", "ABCXY", 7, direction_id=0)
    draft.trip("back", "YXCBA", 8, direction_id=1)
    draft.trip("shuttle", "CXY", 9, direction_id=0)
    return draft


def test_stations_that_share_no_train_are_ordered_by_the_map(imported):
    draft = straight()
    draft.trip("a", "ABDF")
    draft.trip("b", "ACEF", 7)
    result = imported(draft)
    assert (names(result), result.left_out) == ("ABCDEF", ())


@pytest.mark.parametrize("seed", seeds(12))
def test_any_connected_patterns_on_a_winding_line_give_its_order(imported, seed):
    rng = random.Random(seed)
    order, places, here, angle = "ABCDEFGHIJKL", {}, 0j, 0.0
    for name in order:
        places[name] = here.real, here.imag
        angle += rng.uniform(-0.25, 0.25)
        here += rng.uniform(1, 4) * complex(math.cos(angle), math.sin(angle))
    draft, served = Draft(**places), set("AL")
    draft.trip("through", "AL", 5, direction_id=0)
    for number in range(5):
        stops = ["A", *(name for name in order[1:-1] if rng.random() < 0.35), "L"]
        stops = stops[rng.random() < 0.3 and len(stops) > 2 :]
        served.update(stops)
        draft.trip(f"t{number}", stops[:: rng.choice((1, -1))], 6 + number)
    result = imported(draft)
    assert (names(result), result.left_out) == ("".join(sorted(served)), ())


def test_a_shuttle_carries_the_line_on(imported):
    draft = straight()
    draft.trip("main", "ABCD", direction_id=0)
    draft.trip("shuttle", "FED", route="S")
    assert names(imported(draft)) == "ABCDEF"


def test_the_longest_branch_is_kept_with_the_part_of_each_trip_on_it(imported):
    result = imported(forked())
    assert patterns(result) == {"main": "ABCDE", "branch": "ABC", "back": "CBA"}
    assert left_out(result) == {
        *(("station", "X"), ("station", "Y"), ("trip", "shuttle")),
        *(("part of a trip", "branch"), ("part of a trip", "back")),
    }


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"end": "Y"}, "ABCXY"),
        ({"start": "y"}, "YXCBA"),
        ({"start": "X", "end": "B"}, "XCB"),
        ({"start": "X", "end": "B", "direction": 0}, "BCX"),
        ({"start": "B"}, "BCDE"),
        ({"start": "B", "direction": 1}, "BA"),
    ],
)
def test_from_and_to_choose_the_corridor(imported, options, expected):
    assert names(imported(forked(), **options)) == expected


def test_ends_that_no_train_could_run_between_are_refused(imported):
    with pytest.raises(InputError, match="no corridor from E to Y"):
        imported(forked(), start="E", end="Y")


def test_each_side_of_a_triangle_can_be_chosen(imported):
    draft = Draft(A=-9, B=-2, C=2, D=8, X=(2, 0), Y=(5, 0))
    for number, stops in enumerate(("ABCD", "ABXY", "DCXY")):
        draft.trip(stops, stops, 6 + number)
    assert names(imported(draft)) == "ABCD"
    assert names(imported(draft, start="Y", end="D")) == "YXCD"


def test_a_trip_by_a_parallel_line_keeps_both_of_its_ends(imported):
    draft = Draft(A=0, B=2, C=(2, 3), D=(2, 5), E=6, F=8, X=(-1, 4))
    draft.trip("long", "ABCDEF")
    draft.trip("short", "ABXEF", 7)
    assert patterns(imported(draft)) == {"long": "ABCDEF", "short": "AB", "short (2)": "EF"}


@pytest.mark.parametrize(
    ("stops", "out", "back"), [("ABCBA", "ABC", "CBA"), ("ABDCA", "ABD", "DCA")]
)
def test_an_out_and_back_trip_is_two_trains(imported, stops, out, back):
    draft = straight()
    draft.trip("t", stops)
    result = imported(draft)
    assert patterns(result) == {"t": out, "t (2)": back}
    assert (names(result), result.left_out) == ("".join(sorted(set(stops))), ())


def test_a_ring_is_opened_and_its_closing_leg_left_out(imported):
    draft = Draft(A=(0, 0), B=(0, 3), C=(3, 5), D=(6, 3), E=(3, -1))
    draft.trip("clockwise", "ABCDEA", direction_id=0)
    draft.trip("against", "AEDCBA", 7, direction_id=1)
    result = imported(draft)
    assert sorted(map(len, patterns(result).values())) == [5, 5]
    assert result.trains_by_direction == {"forward": 1, "reverse": 1}
    assert left_out(result) == {("part of a trip", "clockwise"), ("part of a trip", "against")}


def test_an_express_round_a_horseshoe_stays_on_the_line(imported):
    draft = Draft(A=(0, 0), B=(0, 4), C=(2, 6), D=(4, 4), E=(4, 0))
    draft.trip("local", "ABCDE")
    draft.trip("express", "AE", 7)[1].update(arrival_time="07:12:00", departure_time="07:12:00")
    assert patterns(imported(draft)) == {"local": "ABCDE", "express": "AE"}


def test_routes_that_part_ways_are_listed_as_choices(imported):
    draft = forked()
    for row in draft.tables["trips"][1:]:
        row["route_id"] = "S"
    draft.route("S", route_short_name="S1", route_long_name="Hill Line")
    with pytest.raises(InputError, match=r"one corridor(.|\n)*--route R(.|\n)*--route S  S1, Hill"):
        imported(draft)
    assert names(imported(draft, routes=["s1"])) == "ABCXY"
    assert "may share the track: R." in imported(draft, routes=["S"]).findings()[0]
    assert imported(draft, start="A", end="C").routes == ("R", "S")


@pytest.mark.parametrize(("direction", "order", "train"), [(0, "CBA", "down"), (1, "ABC", "up")])
def test_the_chosen_direction_runs_forward(imported, direction, order, train):
    draft = straight()
    draft.trip("up", "ABC", direction_id=1)
    draft.trip("down", "CBA", 7, direction_id=0)
    result = imported(draft, direction=direction)
    assert (names(result), list(patterns(result)), result.left_out) == (order, [train], ())


def test_trains_go_by_the_way_they_run_where_direction_ids_disagree_or_are_missing(imported):
    draft = straight()
    draft.trip("r1", "ABC", 6, direction_id=0)
    draft.trip("r2", "ABC", 7, direction_id=0)
    draft.trip("s1", "ABC", 8, route="S", direction_id=1)
    draft.trip("s2", "CBA", 9, route="S", direction_id=0)
    draft.trip("r3", "CBA", 9, direction_id=1)
    draft.trip("none", "AC", 10)
    result = imported(draft, direction=0)
    assert list(patterns(result)) == ["r1", "r2", "s1", "none"]
    assert "route S disagrees" in result.findings()[0]


BEND = [(0, 0), (1.5, 2), (0, 4), (0, 6)]
"""5 km from A to B, round a corner, and 2 km on to C."""


@pytest.mark.parametrize(
    ("shape", "metres"),
    [
        (BEND, 7000),
        (BEND[::-1], 7000),
        (BEND[:3], 7000),
        ([(0, -3), *BEND, (0, 9)], 7000),
        (BEND + BEND[-2::-1], 7000),
        ([*BEND[:3], (0, 5.85)], 7000),
        ([(9, 0), (9, 6)], 6000),
    ],
    ids=["plain", "backwards", "partial", "longer", "out and back", "short", "elsewhere"],
)
def test_distances_follow_the_shape_and_not_shape_dist_traveled(imported, shape, metres):
    draft = Draft(A=0, B=4, C=6)
    draft.shape("s", *shape)
    for number, row in enumerate(draft.trip("t", "ABC", shape_id="s")):
        row["shape_dist_traveled"] = 31 * number
    assert imported(draft).scenario.line.length == pytest.approx(metres, rel=0.002)


def test_straight_line_distances_are_marked_as_assumed(imported):
    draft = straight()
    draft.trip("t", "ABC")
    scenario = imported(draft).scenario
    assert [station.position for station in scenario.line.stations] == [0, 2000, 4000]
    assert "line.stations" in {each.key for each in scenario.assumptions}


def test_a_drawn_shape_keeps_a_station_of_a_nearby_line_off_the_corridor(imported):
    draft = Draft(A=0, B=10, C=20, X=(1, 5))
    draft.shape("main", (0, 0), (0, 20))
    draft.trip("main", "ABC", shape_id="main")
    draft.trip("stub", "AX", 7)
    assert names(imported(draft)) == "ABC"


def test_between_two_ends_the_corridor_keeps_to_the_through_trains(imported):
    draft = Draft(A=0, B=2, C=4, D=6, X=(5, 1), Y=(5, 5))
    draft.trip("through", "ABCD")
    for stops in ("AX", "XY", "YD"):
        draft.trip(stops, stops, route="S")
    assert names(imported(draft, start="A", end="D")) == "ABCD"


def with_a_side_line(hill_trains=1):
    """The express runs nonstop from B to D, between which locals call at C, or at X and Y."""
    draft = Draft(A=0, B=10, C=20, D=30, E=40, X=(6, 15), Y=(6, 25))
    draft.trip("express", "ABDE")
    draft.trip("local", "BCD", 7)
    for number in range(hill_trains):
        draft.trip(f"hill{number}", "BXYD", 8 + number, route="H")
    return draft


@pytest.mark.parametrize("hill_trains", [1, 5])
@pytest.mark.parametrize("ends", [{"start": "A", "end": "E"}, {"start": "A"}, {}])
def test_a_nonstop_train_takes_the_direct_line(imported, ends, hill_trains):
    result = imported(with_a_side_line(hill_trains), routes=["R", "H"], **ends)
    assert names(result) == "ABCDE"


def test_the_line_on_which_most_through_trains_call_is_taken(imported):
    draft = with_a_side_line()
    draft.trip("rare", "ABCDE", 12)
    for hour in (13, 14):
        draft.trip(f"usual{hour}", "ABXYDE", hour)
    assert names(imported(draft, start="A", end="E")) == "ABXYDE"


def test_a_nonstop_run_by_a_roundabout_line_is_doubted(imported):
    draft = with_a_side_line()
    draft.tables["stop_times"] = [r for r in draft.tables["stop_times"] if r["trip_id"] != "local"]
    assert "nonstop from B to D" in " ".join(imported(draft, start="A", end="E").findings())


@pytest.mark.parametrize(
    "stops",
    [
        {"P": {}, "1": {"parent_station": "P"}, "2": {"parent_station": "P"}},
        {"P": {"stop_lat": ""}, "1": {"parent_station": "P"}, "2": {"parent_station": "P"}},
        {"1": {}, "2": {}},
        {"2": {}},
    ],
    ids=["under a parent", "a parent with no position", "namesakes", "the only stop"],
)
@pytest.mark.parametrize("typo", [(33, 20), (0, 75), (-4000, 20)])
def test_a_mistyped_coordinate_does_not_move_the_line(imported, stops, typo):
    draft = Draft(A=0, B=10, D=30, E=40)
    for stop, columns in stops.items():
        draft.stop(stop, typo if stop == "2" else 20, stop_name="C", **columns)
    draft.places["2"] = 0, 20
    draft.trip("up", "AB1DE" if "1" in stops else "AB2DE")
    draft.trip("down", "ED2BA", 7)
    result = imported(draft)
    assert names(result) == "ABCDE"
    assert result.scenario.line.length == pytest.approx(40_000, abs=5)
    assert len([each for each in result.findings() if "stops.txt, line" in each]) == 1


def test_a_terminus_that_trains_could_not_reach_is_doubted(imported):
    draft = Draft(A=0, B=10, C=20, D=90)
    draft.places["D"] = 0, 30
    draft.trip("t", "ABCD")
    assert "to call at D where it is said to lie" in imported(draft).findings()[-1]


def test_a_station_off_the_way_stays_if_trains_have_the_time_to_go_there(imported):
    draft = Draft(A=0, B=10, C=(15, 20), D=30, E=40)
    draft.trip("t", "ABCDE")
    result = imported(draft)
    assert (result.scenario.line.length, result.findings()) == (pytest.approx(56_050, 0.01), [])


@pytest.mark.parametrize(("offset", "loops"), [(0, True), (4, False)])
def test_a_stretch_with_meets_only_at_stations_may_be_single_track(
    imported, tmp_path, offset, loops
):
    """Trains take 11 min a leg, so those that start together meet at C."""
    draft = Draft(A=0, B=10, C=20, D=30, E=40)
    for hour in (6, 7, 8):
        draft.trip(f"up{hour}", "ABCDE", hour, direction_id=0)
        draft.trip(f"down{hour}", "EDCBA", hour + 2 * offset / 60, direction_id=1)
    result = imported(draft)
    finding = next(each for each in result.findings() if "No trains meet" in each)
    stretches = ['from = "A", to = "E"'] if loops else ['"A", to = "C"', '"D", to = "E"']
    assert all(each in finding for each in stretches)
    assert ('loops = [{ station = "C" }]' in finding) == loops
    result.save(tmp_path / "line")
    file = tmp_path / "line" / "scenario.toml"
    file.write_text(re.sub(r"(?m)^# (?=(single_track|loops) = \[.*\]$)", "", file.read_text()))
    assert len(load_scenario(file).line.single_track) == len(stretches)
