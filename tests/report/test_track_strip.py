"""The strip of tracks beside a diagram, on a line with stations at 0, 4, 8 and 12 km."""

from builders import line

from railsim.model import Direction
from railsim.model.tracks import Junction, Loop, PassingTrack, SingleTrack
from railsim.report.track_strip import track_strip


def strip(**track):
    return track_strip(line(0, 4000, 8000, 12000, **track))


def lanes_at(drawn, position):
    return sorted(piece.lane for piece in drawn.pieces if piece.low <= position <= piece.high)


def test_a_plain_line_has_a_track_each_way():
    assert [lanes_at(strip(), at) for at in (0, 12000)] == [[-0.5, 0.5]] * 2
    assert strip().single == []


def test_the_strip_has_as_many_tracks_as_the_line_at_each_place():
    drawn = strip(
        single_track=(SingleTrack(12500, 5000),),
        loops=(Loop(8000, 8000, tracks=3, length=400), Loop(10000, 11000)),
        passing_tracks=(PassingTrack(1000, 2000, Direction.REVERSE), PassingTrack(4000, 4000)),
    )
    counts = {500: 2, 1500: 3, 4000: 4, 4500: 2, 6000: 1, 7850: 3, 8300: 1, 10500: 2, 12000: 1}
    assert {at: len(set(lanes_at(drawn, at))) for at in counts} == counts
    assert lanes_at(drawn, 1500)[0] == -1.5
    assert drawn.single == [(5000, 7800), (8200, 10000), (11000, 12000)]
    assert all(drawn.lanes[0] < piece.lane < drawn.lanes[1] for piece in drawn.pieces)


def test_double_track_joins_the_single_line_and_a_terminal_loop_just_ends():
    drawn = strip(single_track=(SingleTrack(4000, 12000),), loops=(Loop(12000, 12000),))
    joins = {piece.lane: piece.joins for piece in drawn.pieces}
    assert joins == {0: (0, 0), 0.5: (0.5, 0), -0.5: (-0.5, 0), 1: (0, 1)}


def test_a_loop_of_no_length_is_drawn_long_enough_to_see():
    loop = strip(single_track=(SingleTrack(0, 12000),), loops=(Loop(4000, 4000),)).pieces[-1]
    assert loop.points(10) == [(0, 3920), (1, 3960), (1, 4040), (0, 4080)]


def test_a_branch_crosses_from_the_far_track_to_its_own_side():
    (branch,) = strip(junctions=(Junction("B", Direction.REVERSE),)).branches
    assert branch == (4000, 0.5, -1)
