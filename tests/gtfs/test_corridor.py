"""Station order, branches, rings, directions and distances."""

import math
import random

import pytest
from feeds import Draft

from railsim import InputError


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


@pytest.mark.parametrize("seed", range(25))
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
