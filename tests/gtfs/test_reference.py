"""What the GTFS reference says of calendars, times, stops and routes."""

import pytest
from feeds import Draft

from railsim import Call, InputError
from railsim.model import StopRule
from railsim.model.timetable import TimingPoint

HOUR = 3600


def draft_with_trip(stops="ABC", start=6.0):
    draft = Draft(A=0, B=2, C=4, D=6)
    return draft, draft.trip("t", stops, start)


def trains(result):
    return result.scenario.timetable.trains


def test_calendar_dates_add_and_remove_services(imported):
    draft, _ = draft_with_trip()
    draft.trip("special", "ABC", 9, service_id="fair")
    draft.add("calendar_dates", service_id="week", date=20240515, exception_type=2)
    draft.add("calendar_dates", service_id="fair", date=20240515, exception_type=1)
    assert [train.name for train in trains(imported(draft))] == ["special"]
    assert [train.name for train in trains(imported(draft, "2024-05-16"))] == ["t"]
    del draft.tables["calendar"]
    assert [train.name for train in trains(imported(draft))] == ["special"]


@pytest.mark.parametrize("date", ["2024-01-01", "20241231"])
def test_both_ends_of_a_service_period_count(imported, date):
    assert len(trains(imported(draft_with_trip()[0], date))) == 1


@pytest.mark.parametrize(
    ("date", "message"),
    [
        ("2025-01-01", "runs from 2024-01-01 to 2024-12-31"),
        (
            "2024-05-18",
            "no service on .* Saturday.*nearest date with service is 2024-05-17",
        ),
        ("05/06/2024", "YYYY-MM-DD"),
        ("2024-02-30", "YYYY-MM-DD"),
    ],
)
def test_a_date_that_cannot_be_used_is_explained(imported, date, message):
    with pytest.raises(InputError, match=message):
        imported(draft_with_trip()[0], date)


@pytest.mark.parametrize("written", ["24:03:00", "00:03:00", "0:03:00"])
def test_times_carry_on_past_midnight(imported, written):
    draft, rows = draft_with_trip(start=23.95)
    rows[2].update(arrival_time=written, departure_time=written)
    assert trains(imported(draft))[0].calls[-1].arrival == 24 * HOUR + 180


def test_frequencies_repeat_a_template_from_the_start_until_before_the_end(imported):
    draft, rows = draft_with_trip(start=13)
    rows[0]["arrival_time"] = "12:58:00"
    for start, end, headway in (("7:00:00", "7:30:00", 900), ("7:30:00", "7:50:01", 1200)):
        draft.add("frequencies", trip_id="t", start_time=start, end_time=end, headway_secs=headway)
    result = imported(draft)
    assert [(train.name, train.start, train.calls[-1].arrival) for train in trains(result)] == [
        (f"t 07:{minute:02}", 7 * HOUR + 60 * minute, 7 * HOUR + 60 * (minute + 6))
        for minute in (0, 15, 30, 50)
    ]
    assert result.scenario.assumptions_in("service")


def test_calls_keep_their_times_and_restrictions(imported):
    draft, rows = draft_with_trip("ABCD")
    rows[1].update(arrival_time="", departure_time="", pickup_type=1, drop_off_type=3)
    rows[2].update(departure_time="06:07:00", pickup_type=2, drop_off_type=1)
    assert trains(imported(draft))[0].calls[1:3] == (
        Call("B", pickup=False),
        Call("C", 6 * HOUR + 360, 6 * HOUR + 420, drop_off=False),
    )


def test_a_train_cut_at_an_untimed_stop_starts_at_a_time_by_distance(imported):
    draft, rows = draft_with_trip("ABCD")
    rows[1].update(arrival_time="", departure_time="")
    assert trains(imported(draft, start="B"))[0].start == 6 * HOUR + 180


def test_neither_pickup_nor_drop_off_is_a_timing_point_unless_the_train_stands(imported):
    draft = Draft(A=0, B=2, C=4, D=6, E=8, F=10)
    rows = draft.trip("t", "ABCDEF")
    for row in (*rows[1:4], rows[5]):
        row.update(pickup_type=1, drop_off_type=1)
    rows[2].update(timepoint=0)
    rows[3].update(arrival_time="06:08:00")
    result = imported(draft)
    (train,) = trains(result)
    assert train.passes == (TimingPoint("B", 6 * HOUR + 180),)
    assert train.stops == ("A", "D", "E", "F")
    assert train.calls[1] == Call("D", 6 * HOUR + 480, 6 * HOUR + 540, False, False)
    served = [s.name for s in result.scenario.line.stations if s.stop is not StopRule.NEVER]
    assert served == ["A", "E"]


@pytest.mark.parametrize(
    ("up", "down", "apart"),
    [
        ({"parent_station": "P"}, {"parent_station": "P"}, 0.5),
        ({"stop_name": "Mill"}, {"stop_name": "Mill"}, 0.2),
        ({"stop_name": "Mill Northbound"}, {"stop_name": "Mill (SB)"}, 0.2),
        ({"stop_name": "Mill"}, {"stop_name": "Mill Street Platform 2"}, 0.01),
    ],
)
def test_platforms_are_one_station(imported, up, down, apart):
    draft = Draft(A=0, C=6)
    draft.stop("P", 3, stop_name="Mill", location_type=1)
    draft.stop("1", 3, **up)
    draft.stop("2", 3 + apart, **down)
    draft.trip("up", "A1C")
    draft.trip("down", "C2A", 7)
    assert imported(draft).scenario.line.names == ("A", "Mill", "C")


def test_a_change_of_platform_is_one_call(imported):
    draft = Draft(A=0, C=4)
    for platform in "12":
        draft.stop(platform, 2, stop_name="Mill")
    draft.trip("t", "A12C")
    assert trains(imported(draft))[0].calls[1] == Call("Mill", 6 * HOUR + 180, 6 * HOUR + 240)


def test_namesakes_far_apart_and_neighbours_at_one_spot_stay_apart(imported):
    draft = Draft(A=0, B=0.003, C=0.003)
    draft.stop("1", 2, stop_name="Main St")
    draft.stop("2", 5, stop_name="Main St")
    draft.trip("t", "ABC12")
    assert imported(draft).scenario.line.names == ("A", "B", "C", "Main St (1)", "Main St (2)")


def test_trains_take_their_short_names_where_these_are_unique(imported):
    draft = Draft(A=0, B=2)
    for hour, (trip, short) in enumerate({"a": "101", "b": "X", "c": "X", "d": ""}.items()):
        draft.trip(trip, "AB", 6 + hour, trip_short_name=short)
    draft.trip("e", "AB", service_id="sunday", trip_short_name="101")
    assert [train.name for train in trains(imported(draft))] == ["101", "b", "c", "d"]


@pytest.mark.parametrize(
    ("route_type", "kind"),
    [(2, "commuter"), (109, "commuter"), (1, "metro"), (401, "metro"), (900, "light_rail")],
)
def test_rail_routes_are_taken_with_the_defaults_of_their_mode(imported, route_type, kind):
    draft = Draft(A=0, B=2, X=(5, 0))
    draft.route("R", route_type)
    draft.route("bus", 714)
    draft.trip("t", "AB")
    draft.trip("b", "AX", route="bus")
    result = imported(draft)
    assert (result.routes, result.scenario.train_type().name) == (("R",), kind)


def test_a_bus_route_is_taken_only_by_name(imported):
    draft = Draft(A=0, B=2)
    draft.route("R", 3, route_long_name="Town bus")
    draft.trip("t", "AB")
    with pytest.raises(InputError, match=r"no rail routes(.|\n)*--route R  Town bus"):
        imported(draft)
    with pytest.raises(InputError, match='Did you mean "Town bus"'):
        imported(draft, routes=["Twon bus"])
    assert "Not on rails" in imported(draft, routes=["R"]).findings()[0]


@pytest.mark.parametrize(
    ("row", "change", "message"),
    [
        (1, {"arrival_time": "soon"}, "stop_times.txt, line 3: arrival_time"),
        (1, {"arrival_time": "06:63:00"}, "stop_times.txt, line 3: arrival_time"),
        (2, {"arrival_time": "06:01:00"}, "line 4.*back in time"),
        (0, {"arrival_time": "", "departure_time": ""}, "line 2.*no time at its first stop"),
        (1, {"stop_id": "Z"}, 'line 3: stop "Z" is not in stops.txt'),
        (1, {"stop_sequence": 0}, "line 3.*stop_sequence 0 twice"),
        (1, {"pickup_type": 7}, "line 3: pickup_type"),
    ],
)
def test_a_faulty_stop_time_is_named(imported, row, change, message):
    draft, rows = draft_with_trip()
    rows[row].update(change)
    with pytest.raises(InputError, match=message):
        imported(draft)


def test_faults_in_trips_that_are_not_wanted_do_not_matter(imported):
    draft, _ = draft_with_trip()
    draft.trip("other", "ABC", service_id="sunday")[1].update(arrival_time="noon", stop_id="Z")
    draft.add("stops", stop_id="unused", stop_lat="north", stop_lon="west")
    assert len(trains(imported(draft))) == 1
