"""The Matplotlib figures. On the test line a leg of 4 km takes 240 s, and a dwell 30 s."""

from dataclasses import replace
from itertools import pairwise
from xml.etree import ElementTree

import numpy as np
import pytest
from builders import DIESEL, SIX, line, scenario, train
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

import railsim
from railsim.model import Call, Grade, SpeedLimit, Station, Timetable, Train
from railsim.report.contents import Contents, Diagram, RecordedRun, View
from railsim.report.drawing import draw, drawings, image
from railsim.report.train_graph import train_graph
from railsim.report.train_lines import SPEED_TOLERANCE


def svg_texts(figure):
    root = ElementTree.fromstring(image(figure, "svg"))
    return [each.text for each in root.iterfind(".//{*}text")]


def with_label(axes, start):
    return next(each for each in axes.lines if each.get_label().startswith(start))


@pytest.fixture(scope="module")
def drawn(crowded):
    return railsim.figures(railsim.replay(crowded, passengers="flow"), stairways=True)


def test_figures_are_ordinary_matplotlib_figures(drawn):
    assert list(drawn) == [
        *("time_space", "stopping_patterns", "stopping_patterns_reverse", "loads", "waits")
    ]
    assert all(isinstance(each, Figure) for each in drawn.values())
    assert drawn["waits"]._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize("name", ["time_space", "stopping_patterns", "loads", "waits"])
def test_names_are_drawn_letter_for_letter(drawn, names, name):
    assert set(names) <= set(svg_texts(drawn[name]))


def test_names_stay_literal_when_the_user_saves_a_figure(crowded):
    figure = railsim.figures(railsim.verify(crowded))["time_space"]
    figure.draw_without_rendering()
    label = next(each for each in figure.axes[0].get_yticklabels() if "$x$" in each.get_text())
    assert not label.get_parse_math()


def test_train_lines_lie_over_conflicts_and_stairways(drawn):
    axes = drawn["time_space"].axes[0]
    lines = max(c.get_zorder() for c in axes.collections if isinstance(c, LineCollection))
    stairways = [c.get_zorder() for c in axes.collections if isinstance(c, PolyCollection)]
    assert len(stairways) == 2
    assert max(stairways) < with_label(axes, "Following conflict").get_zorder() < lines


def test_loads_and_waits_show_the_run(drawn):
    assert drawn["loads"].axes[0].lines[0].get_ydata().max() == pytest.approx(120)
    # People arrive steadily over the ten minutes before the train.
    assert drawn["waits"].axes[0].patches[0].get_height() == pytest.approx(5)


def test_the_pattern_chart_marks_calls_and_passes(drawn):
    passes = with_label(drawn["stopping_patterns"].axes[0], "Passes")
    assert passes.get_xydata().tolist() == [[1, 1], [2, 1]]


def test_a_window_keeps_only_its_trains(crowded):
    figure = railsim.figures(railsim.verify(crowded), window="6:55-7:30")["time_space"]
    assert figure.axes[0].get_xlim() == (SIX + 3300, SIX + 5400)
    assert [each.get_text() for each in figure.axes[0].texts] == ["back"]


@pytest.mark.parametrize("window", ["7", "09:00-08:00", "7:00-8:00-9:00", "soon-later", (2, 1)])
def test_a_bad_window_is_an_input_error(crowded, window):
    with pytest.raises(railsim.InputError, match=r"(?i)window"):
        railsim.figures(railsim.verify(crowded), window=window)


def test_station_names_never_collide_and_the_ends_are_always_named():
    places = np.cumsum([0, *[20_000] * 2, *[150] * 30, 20_000])
    track = replace(line(0, 1), stations=tuple(Station(f"S{at}", float(at)) for at in places))
    ends = track.names[0], track.names[-1]
    figure = railsim.figures(railsim.verify(scenario(track, train("T", ends, SIX))))["time_space"]
    figure.draw_without_rendering()
    labels = [each for each in figure.axes[0].get_yticklabels() if each.get_text()]
    boxes = sorted((each.get_window_extent() for each in labels), key=lambda box: box.y0)
    assert all(low.y1 <= high.y0 + 0.5 for low, high in pairwise(boxes))
    assert set(ends) <= {each.get_text() for each in labels}
    assert len(labels) > 5


@pytest.mark.parametrize("image_format", ["png", "svg", "pdf"])
def test_the_same_result_gives_the_same_bytes(image_format):
    result = railsim.runtime(scenario(line(0, 4000)))
    one, other = (image(railsim.figures(result)["speed"], image_format, 40) for _ in range(2))
    assert one == other


def test_speed_is_drawn_under_the_limits_and_over_the_heights():
    track = line(0, 9000, limits=(SpeedLimit(3000, 5000, 10),), grades=(Grade(6000, 2000, 0.01),))
    speeds, heights = railsim.figures(railsim.runtime(scenario(track)))["speed"].axes
    at, speed = with_label(speeds, "Speed").get_data()
    assert np.interp([2, 4], at, speed) == pytest.approx([72, 36])
    assert heights.lines[0].get_ydata()[[0, -1]] == pytest.approx([0, -40])


def test_a_late_train_has_a_planned_line_and_a_punctual_one_has_none():
    late = Train("late", (Call("A", None, SIX), Call("B", None, SIX + 200), Call("C", SIX + 440)))
    case = scenario(line(0, 4000, 8000), late, train("punctual", "AC", SIX + 3600))
    first, second = train_graph(Diagram(railsim.verify(case))).traces
    assert (first.planned.end[-1], first.actual.end[-1]) == pytest.approx((SIX + 440, SIX + 510))
    assert second.planned is None


def test_a_drawn_line_keeps_the_motion_of_a_train_checked_by_signals():
    track = line(0, 6000, 9000, speed_limit=33)
    trains = train("slow", "ABC", SIX), train("fast", "AC", SIX + 150), train("back", "CA", SIX)
    result = railsim.replay(scenario(track, *trains, train_types=(DIESEL,)))
    assert result.run.signal_delay > 0
    graph, runs = train_graph(Diagram(result)), {run.name: run for run in result.run.trains}
    for trace in graph.traces:
        full, few = runs[trace.name].trajectory, graph.shapes.trajectory(trace.actual)
        assert len(few.time) < len(full.time) / 2
        speeds = np.interp(full.time, few.time, few.speed)
        assert np.abs(speeds - full.speed).max() <= SPEED_TOLERANCE + 1e-6
        drawn = few.smoothed(0.2)
        assert np.abs(np.interp(full.time, drawn.time, drawn.position) - full.position).max() < 8


def test_legs_that_trains_share_are_kept_once_and_drawn_straight_only_if_small():
    trains = (train(f"T{n}", "ABC", SIX + 900 * n) for n in range(5))
    shapes = train_graph(Diagram(railsim.verify(scenario(line(0, 4000, 8000), *trains)))).shapes
    # A leg takes 40 s to reach 20 m/s, by when it is 16 s or 267 m behind an even run.
    assert shapes.straight(17, 1).tolist() == [True, True]
    assert shapes.straight(15, 1).tolist() == [False, False]


def still(result, view=None, **options):
    contents = Contents(diagrams=[Diagram(result, **options)])
    return draw(drawings(result, contents, view or View()).stills[0])


def legend(figure):
    return [each.get_text() for each in figure.legends[0].get_texts()]


def test_a_diagram_opens_on_the_trains_that_it_is_about_unless_the_user_chooses(crowded):
    check = railsim.verify(crowded)
    early, late = still(check, about=["back"]).axes[0].get_xlim()
    assert (early, late) == pytest.approx((SIX + 3600, SIX + 3600 + 780), abs=15)
    assert still(check, window=(1, 2)).axes[0].get_xlim() == (1, 2)
    assert still(check, View((3, 4)), about=["back"], window=(1, 2)).axes[0].get_xlim() == (3, 4)


def test_a_headway_for_some_hours_opens_on_them(crowded):
    result = railsim.headway(crowded, window=(SIX + 3000, SIX + 4000))
    assert railsim.figures(result)["time_space"].axes[0].get_xlim()[0] > SIX + 3000


def test_conflicts_among_other_trains_are_counted_apart(crowded):
    check, morning = railsim.verify(crowded), View((SIX, SIX + 5000))
    count, trains = len(check.conflicts), crowded.timetable.trains
    later = crowded.with_timetable(
        Timetable((*trains, train("later", trains[0].stops, SIX + 3000)))
    )
    assert f"Following conflict ({count})" in legend(still(check, morning, about=["slow"]))
    keys = legend(still(railsim.verify(later), morning, about=["later"]))
    assert [each for each in keys if "conflict" in each] == [
        f"Following conflict among other trains ({count})"
    ]
    assert [each for each in keys if "toward" in each] == ["Trains toward St. Paul"]


def test_recorded_runs_are_drawn_over_the_plan(crowded, names):
    runs = [RecordedRun("1", day, [(names[3], SIX), (names[1], SIX + 700)]) for day in "ab"]
    figure = still(railsim.verify(crowded), label="Monday", recorded=runs)
    top = max(figure.axes[0].collections, key=lambda each: each.get_zorder())
    assert top.get_segments()[1].tolist() == [[SIX, 12], [SIX + 700, 4]]
    assert "Recorded, 2 days" in legend(figure)
    assert figure.get_suptitle().endswith(": Monday")
