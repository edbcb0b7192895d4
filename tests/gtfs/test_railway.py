"""A feed's trips as the trains that really run: joined, coupled, from the night before, or not."""

import random
from dataclasses import replace
from itertools import pairwise

import pytest
from builders import seeds
from feeds import WEDNESDAY, Draft, write_feed

from railsim import Call, import_gtfs, load_scenario, verify
from railsim.model import PassingTrack

HOUR = 3600


def railway():
    """A to E, 10 km apart, with X beyond C on a branch."""
    return Draft(A=0, B=10, C=20, D=30, E=40, X=(8, 26))


def patterns(result):
    return {train.name: "".join(train.stops) for train in result.scenario.timetable.trains}


def overtakes(scenario):
    return [(each.follower, each.leader) for each in verify(scenario).overtakes]


def said(result):
    return " ".join(result.findings())


@pytest.mark.parametrize(
    ("columns", "transfer", "name"),
    [
        ({"block_id": "K"}, None, "a+b"),
        ({}, 4, "a+b"),
        ({}, "5.0", "a+b"),
        ({"trip_short_name": "4711"}, None, "4711"),
    ],
)
def test_a_train_that_stands_between_two_trips_can_be_overtaken(imported, columns, transfer, name):
    draft = railway()
    draft.timed("a", "A 8:00, B 8:08, C 8:16", **columns)
    draft.timed("b", "C 8:34, D 8:42, E 8:50", **columns)
    draft.timed("fast", "A 8:12, E 8:38")
    if transfer:
        draft.add("transfers", from_trip_id="a", to_trip_id="b", transfer_type=transfer)
    result = imported(draft)
    through = result.scenario.timetable.train(name)
    assert through.calls[2] == Call("C", 8 * HOUR + 16 * 60, 8 * HOUR + 34 * 60)
    assert overtakes(result.scenario) == [("fast", name)]
    assert [(each.kind, each.where) for each in result.joined] == [("through trips", "at C")]


@pytest.mark.parametrize(
    ("second", "columns"),
    [
        ("C 8:34, D 8:42", {}),
        ("C 8:34, D 8:42", {"trip_short_name": "Express"}),
        ("C 11:00, D 11:08", {"block_id": "K"}),
        ("C 8:34, B 8:42", {"block_id": "K"}),
        ("D 8:34, E 8:42", {"block_id": "K"}),
    ],
    ids=["no link", "a brand", "a long wait", "turns back", "elsewhere"],
)
def test_other_trips_stay_apart(imported, second, columns):
    draft = railway()
    draft.timed("a", "A 8:00, B 8:08, C 8:16", **columns)
    draft.timed("b", second, **columns)
    draft.trip("line", "ABCDE", 14)
    assert set(patterns(imported(draft))) == {"a", "b", "line"}


def test_transfers_that_cannot_be_read_are_reported(imported):
    draft = railway()
    draft.trip("a", "AC")
    draft.add("transfers", from_trip_id="a", to_trip_id="a", transfer_type="yes")
    assert "transfers.txt, line 2: transfer_type" in said(imported(draft))


def test_a_transfer_holds_over_a_block(imported):
    draft = railway()
    draft.timed("a", "A 8:00, C 8:16", block_id="K")
    draft.timed("b", "C 8:20, E 8:36", block_id="K")
    draft.timed("c", "C 8:30, E 8:46")
    draft.add("transfers", from_trip_id="a", to_trip_id="c", transfer_type=4)
    assert patterns(imported(draft)) == {"a+c": "ACE", "b": "CE"}


@pytest.mark.parametrize(
    ("front", "rear", "expected"),
    [
        (
            "A 8:00, B 8:08/8:09, C 8:17/8:21, D 8:29, E 8:37",
            "A 8:00, B 8:08/8:09, C 8:17/8:26, X 8:36",
            {"front": "ABCDE"},
        ),
        ("A 8:00, B 8:09, C 8:21, E 8:37", "A 8:00, B 8:09, C 8:26, X 8:36", {"front": "ABCE"}),
        ("E 8:00, C 8:21, B 8:29, A 8:37", "X 8:05, C 8:21, B 8:29, A 8:37", {"front": "ECBA"}),
        (
            "A 8:00, C 8:17/8:30, D 8:38, E 8:46",
            "A 8:00, C 8:17/8:21, E 8:37",
            {"rear": "ACE", "front": "CDE"},
        ),
        (
            "A 8:00, B 8:08, C 8:16/8:30, E 8:46",
            "B 8:18, C 8:26/8:30, E 8:46",
            {"front": "ABC", "rear": "BCE"},
        ),
        ("A 8:00, B 8:08, C 8:16", "B 8:08, C 8:16, E 8:32", {"front+rear": "ABCE"}),
    ],
    ids=["to a branch", "no arrivals", "from a branch", "divide", "attach", "overlapping trips"],
)
def test_coupled_portions_are_one_train(imported, front, rear, expected):
    draft = railway()
    draft.timed("front", front)
    draft.timed("rear", rear)
    draft.trip("line", "ABCDE", 14)
    result = imported(draft)
    assert patterns(result) == expected | {"line": "ABCDE"}
    assert verify(result.scenario).ok
    assert "coupled portions" in said(result)


@pytest.mark.parametrize(
    ("front", "rear", "fast"),
    [
        ("A 8:00, C 8:17/8:40, D 8:48, E 8:56", "A 8:00, C 8:17/8:21, E 8:37", "A 8:14, E 8:46"),
        ("A 8:00, B 8:08, C 8:16/8:40, E 8:56", "B 8:28, C 8:36/8:40, E 8:56", "A 8:10, E 8:42"),
    ],
    ids=["left behind", "waiting to join"],
)
def test_a_portion_that_is_passed_while_it_waits_needs_a_track(imported, front, rear, fast):
    draft = railway()
    for name, calls in {"front": front, "rear": rear, "fast": fast}.items():
        draft.timed(name, calls)
    draft.trip("line", "ABCDE", 14)
    study = imported(draft).scenario
    assert overtakes(study) == [("fast", "front")]
    at = study.line.stations[2].position
    track = replace(study.line, passing_tracks=(PassingTrack(at, at),))
    assert verify(replace(study, line=track)).ok


@pytest.mark.parametrize(
    "other",
    ["A 7:57, B 8:08, C 8:16, D 8:24, E 8:32", "A 8:00, B 8:09, C 8:18, D 8:27, E 8:36"],
    ids=["no time to couple", "only one departure"],
)
def test_trains_that_merely_clash_stay_in_conflict(imported, other):
    draft = railway()
    draft.timed("one", "A 8:00, B 8:08, C 8:16, D 8:24, E 8:32")
    draft.timed("other", other)
    result = imported(draft)
    assert (result.joined, verify(result.scenario).ok) == ((), False)


def test_a_trip_listed_twice_runs_once_and_is_listed(imported, tmp_path):
    draft = railway()
    draft.trip("t", "AB", 8)
    draft.trip("twin", "AB", 8, route="S", block_id="K")
    result = imported(draft)
    assert list(patterns(result)) == ["twin"]
    result.save(tmp_path / "line")
    assert "duplicate trips,twin,t," in (tmp_path / "line" / "joined.csv").read_text()


def night(slow="A 24:20, B 24:32, C 24:44, D 24:56, E 25:08", early="A 0:30, E 0:55"):
    draft = railway()
    draft.timed("night", slow)
    draft.timed("early", early)
    return draft


@pytest.mark.parametrize(
    "slow",
    [
        "A 24:20, B 24:32, C 24:44, D 24:56, E 25:08",
        "A 23:50, B 24:20, C 24:44, D 24:56, E 25:08",
        "A 23:50, B 0:20, C 0:44, D 0:56, E 1:08",
    ],
)
def test_the_night_train_of_the_day_before_is_still_on_the_line(imported, tmp_path, slow):
    result = imported(night(slow))
    assert overtakes(result.scenario) == [("early", "night (day before)")]
    result.save(tmp_path / "line")
    assert load_scenario(tmp_path / "line").timetable == result.scenario.timetable


def test_it_runs_by_the_calendar_of_its_own_day(imported):
    assert set(patterns(imported(night(), "2024-05-13"))) == {"early", "night"}
    draft = night()
    draft.tables["trips"][0]["service_id"] = "once"
    draft.add("calendar_dates", service_id="once", date=20240514, exception_type=1)
    assert set(patterns(imported(draft))) == {"early", "night (day before)"}


def test_a_sleeper_from_two_days_before_starts_at_its_last_call_before_midnight(imported):
    result = imported(night("A 9:00, B 30:00, C 47:50, D 48:20, E 49:08"))
    sleeper = result.scenario.timetable.train("night (2 days before)")
    assert (sleeper.stops, sleeper.start) == (("C", "D", "E"), -600)


def test_the_night_is_an_hour_shorter_when_the_clocks_go_forward(imported):
    draft = night()
    draft.tables["calendar"][0].update(saturday=1, sunday=1)
    train = imported(draft, "2024-03-31").scenario.timetable.train("night (day before)")
    assert train.start == HOUR + 20 * 60


def test_night_trains_that_are_over_before_the_day_begins_are_only_mentioned(imported):
    result = imported(night(early="A 5:00, E 5:25"))
    assert set(patterns(result)) == {"early", "night"}
    assert "1 trip of earlier service days" in said(result)


def test_a_fault_in_a_trip_of_the_day_before_is_only_reported(imported):
    draft = night()
    draft.timed("sunday", "A 24:20, E 24:50", service_id="once")[1]["stop_id"] = "nowhere"
    draft.add("calendar_dates", service_id="once", date=20240514, exception_type=1)
    assert 'stop "nowhere" is not in stops.txt' in said(imported(draft))


def test_an_operating_stop_is_where_the_train_is_overtaken(imported):
    draft = railway()
    for row in draft.timed("slow", "A 8:00, B 8:07/8:27, C 8:34, D 8:41, E 8:48")[1:-1]:
        row.update(pickup_type=1, drop_off_type=1)
    draft.timed("fast", "A 8:12, B 8:19, C 8:26, D 8:33, E 8:40")
    scenario = imported(draft).scenario
    birch = scenario.line.stations[1].position
    assert [each.position for each in verify(scenario).overtakes] == [pytest.approx(birch, abs=1)]
    line = replace(scenario.line, passing_tracks=(PassingTrack(birch, birch),))
    assert verify(replace(scenario, line=line)).ok


@pytest.mark.parametrize(("column", "value"), [("trip_route_type", 3), ("route_type", 714)])
def test_a_bus_in_a_rail_route_is_left_out_and_listed(imported, column, value):
    draft = railway()
    draft.trip("train", "ABC", **{column: 2})
    draft.trip("bus", "ABX", **{column: value})
    result = imported(draft)
    assert (patterns(result), [each.id for each in result.left_out]) == ({"train": "ABC"}, ["bus"])
    assert "marks as a bus" in said(result)


def test_a_trip_that_only_looks_like_a_bus_is_doubted(imported):
    draft = railway()
    draft.trip("t", "AB", trip_headsign="Columbus bus station")
    draft.trip("u", "AB", 7, trip_headsign="B (rail replacement)")
    assert "suggests a bus: u." in said(imported(draft))


@pytest.mark.parametrize(
    ("ends", "stops"), [(("B", "D"), "BD"), (("A", "D"), "AD"), (("D", "B"), "BD")]
)
def test_an_express_that_calls_at_neither_end_still_runs_over_the_corridor(imported, ends, stops):
    draft = railway()
    draft.timed("local", "A 8:00, B 8:10, C 8:20, D 8:30, E 8:40")
    draft.timed("express", "A 8:08, E 8:32")
    result = imported(draft, start=ends[0], end=ends[1])
    assert patterns(result)["express"] == stops
    assert overtakes(result.scenario) == [("express", "local")]
    assert "runs through" in said(result)
    assert "service.timetable" in {each.key for each in result.scenario.assumptions}


def vehicles(result):
    return {train.name: train.vehicle for train in result.scenario.timetable.trains}


def test_a_block_is_a_vehicle_and_its_shortest_turn_is_possible(imported):
    draft = railway()
    draft.timed("out", "A 8:00, C 8:16", block_id="K")
    draft.timed("back", "C 8:20, A 8:36", block_id="K")
    draft.timed("lone", "A 9:00, C 9:16", block_id="L")
    result = imported(draft)
    assert vehicles(result) == {"out": "K", "back": "K", "lone": "L"}
    assert (result.scenario.turnaround, verify(result.scenario).ok) == (180, True)


def test_a_block_that_runs_through_the_night_is_one_vehicle(imported):
    draft = railway()
    draft.timed("first", "A 0:40, C 0:56", block_id="K")
    draft.timed("last", "C 24:10, A 24:26", block_id="K")
    result = imported(draft)
    assert vehicles(result) == {"last (day before)": "K", "first": "K", "last": "K"}
    assert verify(result.scenario).fleet == 1


@pytest.mark.parametrize(
    ("second", "route"),
    [
        ("B 8:40, A 8:48", "R"),
        ("C 8:10, A 8:26", "R"),
        ("C 8:20, X 8:28", "S"),
        ("C 8:20, X 8:28, C 8:36", "R"),
    ],
    ids=["empty run", "two places", "another route", "off the corridor"],
)
def test_a_block_is_split_where_the_corridor_loses_sight_of_it(imported, second, route):
    draft = railway()
    draft.trip("line", "ABCDE", 14)
    draft.timed("1", "A 8:00, C 8:16", block_id="K")
    draft.timed("2", second, route=route, block_id="K")
    draft.timed("3", "C 9:00, A 9:16", block_id="K")
    draft.timed("4", "A 9:30, C 9:46", block_id="K")
    result = imported(draft, routes=["R"])
    found = vehicles(result)
    assert (found["1"], found["3"], found["4"]) == (None, "K", "K")
    assert "Split 1 block" in said(result)


def test_trains_are_linked_only_where_the_corridor_holds_their_whole_trips(imported):
    draft = railway()
    draft.trip("out", "ABC", 8, direction_id=0, block_id="out")
    draft.trip("back", "CBA", 9, direction_id=1, block_id="back")
    whole = imported(draft)
    assert (whole.scenario.link_trains, set(vehicles(whole).values())) == (True, {None})
    assumed = {each.key for each in whole.scenario.assumptions}
    assert {"service.link_trains", "service.turnaround", "demand.informed"} <= assumed
    assert not imported(draft, start="A", end="B").scenario.link_trains
    assert not imported(draft, direction=0).scenario.link_trains


def random_feed(rng):
    """Trips on a forked line, on few distinct times, in blocks that make no sense."""
    draft, trips = railway(), {}
    for number in range(rng.randint(2, 9)):
        way = rng.choice(("ABCDE", "ABCDE", "ABCX", "ABCDCB"))[:: rng.choice((1, -1))]
        first = rng.randrange(len(way) - 1)
        stops = way[first : rng.randint(first + 2, len(way))]
        time, calls = rng.choice((480, 480, 520, 1420)) + 10 * first, []
        for stop in stops:
            stand = rng.choice((0, 0, 0, 0, 2))
            calls.append((stop, time, time + stand))
            time += 10 + stand * rng.choice((0, 1))
        text = ", ".join(f"{s} {a // 60}:{a % 60:02}/{d // 60}:{d % 60:02}" for s, a, d in calls)
        draft.timed(f"t{number}", text, block_id=rng.choice(("", "K", "K", "L")))
        trips[f"t{number}"] = calls
    draft.trip("line", "ABCDE", 14)
    return draft, trips


@pytest.mark.parametrize("seed", seeds(8))
def test_every_leg_is_kept_or_listed_and_no_vehicle_is_in_two_places(tmp_path, seed):
    draft, trips = random_feed(random.Random(seed))
    result = import_gtfs(write_feed(tmp_path, draft.texts()), date=WEDNESDAY, routes=["R"])
    trains = result.scenario.timetable.trains
    run = {(a.station, a.departure, b.station) for t in trains for a, b in pairwise(t.calls)}
    listed, missing = {each.id for each in result.left_out}, 0
    for trip, calls in trips.items():
        lost = sum((a[0], 60 * a[2], b[0]) not in run for a, b in pairwise(calls))
        assert bool(lost) == (trip in listed)
        missing += lost
    assert result.legs.in_feed - result.legs.kept == missing
    for vehicle in {train.vehicle for train in trains} - {None}:
        for one, other in pairwise(train for train in trains if train.vehicle == vehicle):
            assert one.stops[-1] == other.stops[0]
            assert one.calls[-1].arrival <= other.start
