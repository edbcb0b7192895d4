import numpy as np
import pytest
from builders import SHARED, line, random_demand
from saving import LINE, saved

from railsim.formats.demand import demand_text, read_counts, read_trips
from railsim.formats.quantities import Kind
from railsim.formats.tables import TableOptions, read_station_codes, read_table
from railsim.model import Demand, Direction, InputError, Line, Period, Station
from railsim.model.gravity import gravity_trips

ABC = line(0, 1000, 4000)
PEAK = (6 * 3600, 9 * 3600)
TRIPS = [[0, 10, 1200], [3, 0, 0], [0, 0, 0]]
needs_shared = pytest.mark.skipif(not (SHARED / "public").exists(), reason="needs the public data")


def trips(folder, text, **settings):
    return read_trips(saved(folder, text), ABC, **{"window": PEAK} | settings)


def counts(folder, text, **settings):
    return read_counts(saved(folder, text), ABC, **{"window": PEAK} | settings)


def line_of(path, column):
    names = dict.fromkeys(row.text(column) for row in read_table(path, [column]))
    return Line(tuple(Station(name, 1000.0 * n) for n, name in enumerate(names)), 30)


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ('origin,destination,trips\nA,B,10\nA,C,"1,200"\nB,A,3\n', {}),
        ("From;To;Riders\nA;B;4\nA;B;6\nA;C;1 200\nA;Total;1210\nB;A;3,0\nTotal;;1213\n", {}),
        ("from/to,A,B,C\nA,-,10,1200\nB,3,,\n", {}),
        ("C,B,A,from\n1200,10,0,A\n0,0,3,B\n", {}),
        (",A,B\nA,0,3\nB,10,0\nC,1200,0\n", {"origins": "columns"}),
    ],
)
def test_shapes_of_one_table_of_trips(tmp_path, text, settings):
    found = trips(tmp_path, text, **settings)
    assert (found.periods, found.left_out) == ((Period(*PEAK, TRIPS),), ())


def test_rows_choose_their_period(tmp_path):
    text = "origin,destination,trips,period,start,end\nA,B,1,AM,,\nA,B,2,,23:00,1:00\nA,B,4,,,\n"
    found = trips(tmp_path, text, periods={"am": (0, 60)})
    assert [(each.start, each.end, each.trips.sum()) for each in found.periods] == [
        (0, 60, 1),
        (23 * 3600, 25 * 3600, 2),
        (*PEAK, 4),
    ]


@pytest.mark.parametrize(
    "text", ["origin,destination,trips\nA,B,10\nA,A,2\nA,Far,5\n", ",A,B,Far\nA,2,10,5\n"]
)
def test_no_trip_is_lost_silently(tmp_path, text):
    with pytest.raises(InputError, match=r'"Far" is not a station.*skip_unknown'):
        trips(tmp_path, text)
    found = trips(tmp_path, text, skip_unknown=True)
    assert (found.periods[0].trips.sum(), found.total) == (10, 17)
    assert [str(each) for each in found.left_out] == [
        "5 trips left out: they use stations that are not on the line (Far).",
        "2 trips left out: they end at the station where they start.",
    ]


@pytest.mark.parametrize(
    ("text", "settings", "cause"),
    [
        ("origin,destination,trips\nA,B,-1\n", {}, "row 2.*negative"),
        ("origin,destination,trips\nA,B,\n", {}, "row 2.*missing"),
        ("origin,destination,trips\nA,B,1e9\n", {}, "over the limit"),
        ("origin,destination,trips per hour\nA,B,1\n", {}, "is a rate"),
        ("origin,destination,n\nA,B,1\n", {}, 'no column "trips"'),
        ("origin,destination,trips\nA,B,1\n", {"window": None}, "when people travel"),
        ("origin,destination,trips,period\nA,B,1,pm\n", {"periods": {"am": PEAK}}, '"pm" has no'),
        (",A,B\nA,0,1\nA,0,2\n", {}, "row 3.*twice"),
    ],
)
def test_errors_name_the_place_and_the_cause(tmp_path, text, settings, cause):
    with pytest.raises(InputError, match=rf"table\.csv.*{cause}"):
        trips(tmp_path, text, **settings)


def test_demand_reads_back_equal(tmp_path):
    rng = np.random.default_rng(4)
    periods = random_demand(rng, LINE).periods
    empty = Period(periods[0].start, periods[0].end, np.zeros((5, 5)))
    late = Period(90_000.25, 93_600, periods[0].trips / 7)
    for each in (periods[:1], (*periods, late), (*periods, empty)):
        path = saved(tmp_path, demand_text(Demand(each), LINE))
        assert read_trips(path, LINE, window=(empty.start, empty.end)).periods == each


def test_gravity_shares_boardings_by_alightings_over_root_distance():
    """From A, the weights are 30 / √1000 for B and 120 / √4000 for C: one to two."""
    table = gravity_trips(ABC, [90, 60, 0], [0, 30, 120], Direction.FORWARD)
    assert table == pytest.approx(np.array([[0, 30, 60], [0, 0, 60], [0, 0, 0]]))


@pytest.mark.parametrize(
    "text",
    [
        "station,in_on,in_off,Out On,Out Off\nA,90,,,7\nB,60,30,,\nC,,120,7,\n",
        "station,on,off,direction,train\nA,50,0,S,1\nA,40,0,S,3\nA,90,0,S,Total\nB,60,30,S,1\n"
        "C,0,120,S,1\nC,7,0,N,2\nA,0,7,N,2\nClosed,0,0,N,2\n",
    ],
)
def test_the_counts_show_each_direction(tmp_path, text):
    (period,) = counts(tmp_path, text).periods
    assert period.trips == pytest.approx(np.array([[0, 30, 60], [0, 0, 60], [7, 0, 0]]))
    assert counts(tmp_path, text, direction="reverse").total == 7
    assert counts(tmp_path, text, direction="toward A").total == 7


def test_counts_of_both_directions_together_need_the_setting(tmp_path):
    text = "station,entries,exits\nA,90,80\nB,30,30\nC,80,90\n"
    with pytest.raises(InputError, match="which way"):
        counts(tmp_path, text)
    (period,) = counts(tmp_path, text, direction="both").periods
    assert period.trips.sum(axis=1) == pytest.approx([90, 30, 80])


def test_boardings_with_nowhere_to_go_are_reported(tmp_path):
    text = "station,on,off\nA,90,0\nC,2,90\n"
    found = counts(tmp_path, text)
    assert (found.total, found.left_out[0].trips) == (92, 2)
    with pytest.raises(InputError, match='Use "forward"'):
        counts(tmp_path, text, direction="reverse")


@needs_shared
def test_up_north_inbound_matches_the_paper():
    posts = read_table(SHARED / "data/up-north/mileposts.csv", ["station", "position"])
    stations = (
        Station(row.text("station"), row.quantity("position", Kind.LENGTH)) for row in posts
    )
    path, track = SHARED / "data/up-north/ridership_2006.csv", Line(tuple(stations), 30)
    (period,) = read_counts(path, track, window=PEAK, direction="Inbound").periods
    assert period.trips.sum() == pytest.approx(10_198)
    assert period.trips[0, -1] == pytest.approx(278.9, abs=0.05)


@needs_shared
def test_caltrains_counts_keep_their_total():
    path = SHARED / "public/caltrain-counts-2019.csv"
    (period,) = read_counts(path, line_of(path, "station"), window=PEAK).periods
    assert period.trips.sum() == pytest.approx(63_926)


@needs_shared
def test_barts_workbook_keeps_its_total():
    codes = SHARED / "public/bart-station-codes.csv"
    track = line_of(codes, "gtfs_stop_id")
    options = TableOptions(sheet="Weekday OD", stations=read_station_codes(codes, track))
    path = SHARED / "public/bart-od-march-2017.xlsx"
    found = read_trips(path, track, window=PEAK, origins="columns", options=options)
    assert found.total == pytest.approx(419_710, abs=0.5)
    assert [each.reason for each in found.left_out] == ["they end at the station where they start"]
