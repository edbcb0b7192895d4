"""The last check, given timetables that a faulty search might write."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from builders import SIX, demand, line, scenario, train

import railsim
from railsim.analysis.score.command import score_proposal
from railsim.model import Call, Direction, Dwell, Search, SingleTrack, Station, Timetable, Train
from railsim.planning.optimize.checking import last_check
from railsim.planning.optimize.constraints import broken, constraints_of
from railsim.planning.optimize.promises import Service, broken_constraints
from railsim.planning.optimize.scope import plan_tasks

TRACK = line(*range(0, 14_000, 2000))
ALL = "ABCDEFG"
TODAY = [train(f"T{n}", ALL, SIX + 600 * n) for n in range(4)]
BACK = train("back", "GA", SIX)


def railway(*trains, **settings):
    riders = demand(TRACK, SIX - 600, SIX + 1800, {"AG": 100})
    return scenario(TRACK, *(trains or (*TODAY, BACK)), demand=riders, search=Search(**settings))


def checked(case, *changed, family="free"):
    """Today's timetable with the `changed` trains in it, as if a search had written that."""
    trains = {each.name: each for each in (*case.timetable.trains, *changed)}
    after = railsim.score(case, Timetable(tuple(trains.values())))
    return last_check(plan_tasks(case, "simulated", family), railsim.score(case), after)


def t1(stops=ALL, later=0):
    return train("T1", stops, SIX + 600 + later)


HELD = Train("T1", (Call("A", None, SIX + 600), Call("B", SIX + 740, SIX + 1410), Call("G")))

BREACHES = [
    ({}, t1("BCDEFG", 170), "T1 keeps its ends"),
    ({}, t1("ABCDEF"), "T1 keeps its ends"),
    ({}, replace(t1(), type="unit"), "T1 keeps its type"),
    ({}, replace(t1(), vehicle="V"), "T1 keeps its vehicle"),
    ({}, train("extra", ALL, SIX + 900), "4 trains toward G"),
    ({}, BACK.shifted(1), "back stays as it is"),
    ({"keep": ("T1",)}, t1("AG"), "T1 stays as it is"),
    ({"always": ("C",)}, t1("ABDEFG"), "always call at C"),
    ({"min_calls": (("*", 4),)}, t1("ABDEFG"), "at least 4 calls at C"),
    ({"implies": (("B", "C"),)}, t1("ABDEFG"), "a call at B implies one at C"),
    ({"max_changes": 1}, t1("ABEFG"), "at most 1 stop changed"),
    ({"max_patterns": 1}, t1("ABDEFG"), "at most 1 stopping pattern"),
    ({"max_gap": (("C", 600),)}, t1(later=1), "at most 10 min between calls at C"),
    ({"max_shift": 60}, t1(later=61), "no departure moved by more than 60 s"),
    ({"last_departure": SIX + 1800}, TODAY[3].shifted(1), "no departure after 06:30:00"),
    ({"first_departure": SIX}, TODAY[0].shifted(-1), "no departure before 06:00:00"),
    ({"grid": 60}, t1(later=30), "departures on a grid of 60 s"),
    ({"grid": 60}, HELD, "holds that end on a grid of 60 s"),
    ({"max_fleet": 4}, TODAY[3].shifted(-600 + 30), "at most 4 train sets"),
]


@pytest.mark.parametrize(("settings", "changed", "label"), BREACHES)
def test_each_breach_is_named_and_today_has_none(settings, changed, label):
    case = railway(**settings)
    assert checked(case).clean
    assert checked(case, changed).unmet == [label]


def test_a_ban_on_picking_up_must_stay():
    banned = Train("T1", (Call("A", None, SIX + 600), Call("D", pickup=False), Call("G")))
    (label,) = checked(railway(TODAY[0], banned), t1("ADG")).unmet
    assert label.startswith("T1 keeps its bans")


@pytest.mark.parametrize(
    ("family", "rule", "a", "b", "unmet"),
    [
        ("zonal", "III", "ACDG", "ABG", []),
        ("zonal", "III", "ABDG", ALL, ["the family zonal"]),
        ("ab", "I", "ABDFG", "ACEG", []),
        ("ab", "I", "ABEFG", "ACDFG", ["collision rule I"]),
        ("ab", "II", "ABCDEFG", "ADEFG", ["collision rule II"]),
        ("ab", "III", "ABCDEFG", "ADEFG", []),
        ("ab", "III", "ABCDEFG", "AEFG", ["collision rule III"]),
        ("ab", "IV", "ABCDEFG", "AEFG", []),
        ("ab", "IV", "ABDEFG", "ABDEFG", ["the family ab"]),
    ],
)
def test_the_families_rules(family, rule, a, b, unmet):
    """With 8 min of safety, the headway leaves room for two skips."""
    trains = (train(f"T{n}", (a, b)[n % 2], SIX + 600 * n) for n in range(4))
    assert checked(railway(collision_rule=rule, safety=480), *trains, family=family).unmet == unmet


@pytest.mark.parametrize("seed", range(30))
def test_the_two_statements_of_the_constraints_agree(seed):
    rng = np.random.default_rng(seed)
    one, two, three = rng.choice(list("BCDEF"), 3, replace=False).tolist()
    family = ("free", "zonal")[seed % 2]
    case = railway(
        **{"always": (one,), "never": (two,), "implies": ((three, one),), "starts": ("B",)},
        **{"min_calls": (("*", int(rng.integers(1, 4))),), "max_changes": int(rng.integers(6, 14))},
        **{"min_starts": (("C", int(rng.integers(2))),), "ends": ("F",)},
    )
    (task,) = plan_tasks(case, "simulated", family)
    for _ in range(10):
        pattern = rng.random(task.today.shape) < 0.7
        pattern[~pattern[:, :2].any(axis=1), 0] = pattern[~pattern[:, -2:].any(axis=1), -1] = True
        found = broken_constraints(Service(task, task.build(pattern, task.slots), ()))
        assert set(found) == set(broken(constraints_of(task), pattern))


def test_a_conflict_among_other_trains_fails_only_if_the_search_caused_it():
    clash = train("behind", "GA", SIX + 20)
    old = checked(railway(*TODAY, BACK, clash))
    assert (old.clean, len(old.untouched)) == (True, 1)

    # T1 skips B, and leaves its crowd to T2, which then stands in the way of T3.
    riders = demand(TRACK, SIX + 200, SIX + 1300, {"BG": 300})
    trains = *TODAY[1:3], train("T3", ALL, SIX + 1200 + 400)
    case = replace(railway(*trains, keep=("T2", "T3")), demand=riders, dwell=Dwell(30, 0.8))
    assert checked(case).clean
    new = checked(case, t1("ACDEFG"))
    assert {(each.leader, each.follower) for each in new.faults} == {("T2", "T3")}


def test_crowds_that_push_a_call_past_the_window_do_not_hide_a_gap():
    track = line(0, 3000, 6000, 9000, 12_000)
    trips = {"AE": 300, "BE": 1500, "CE": 5, "DE": 5}
    case = scenario(
        track,
        *(train(f"T{n}", "ABCDE", SIX + 600 * n) for n in range(4)),
        demand=demand(track, SIX - 600, SIX + 1800, trips, window_follows_trains=True),
        dwell=Dwell(30, 0.5),
        search=Search(max_gap=(("D", 17 * 60),)),
    )
    case = replace(case, signals=replace(case.signals, aspects=3))
    late = train("T0", "ABE", SIX), train("T1", "ABDE", SIX + 669), train("T2", "ABE", SIX + 1285)
    assert checked(case, *late).unmet == ["at most 17 min between calls at D"]
    result = railsim.optimize(case, evaluations=4000, workers=1)
    calls = sorted(c.time for t in result.timetable.trains for c in t.calls if c.station == "D")
    assert result.ok
    assert max(b - a for a, b in pairwise(calls)) <= 17 * 60


SINGLE = replace(TRACK, single_track=(SingleTrack(0, 12_000),))
ONE_PLATFORM = replace(TRACK, stations=(*TRACK.stations[:-1], Station("G", 12_000, platforms=1)))


@pytest.mark.parametrize(
    ("track", "parts", "vehicle", "later", "kind"),
    [
        (SINGLE, {}, None, 1500, "opposing"),
        (TRACK, {"turnaround": 600}, "V", 900, "turnaround"),
        (ONE_PLATFORM, {}, None, 1150, "platform"),
    ],
)
def test_the_other_direction_counts(track, parts, vehicle, later, kind):
    """The train from A needs 640 s, and the one from G leaves half an hour after it."""
    out = replace(train("out", "AG", SIX), vehicle=vehicle)
    back = replace(train("back", "GA", SIX + 1800), vehicle=vehicle)
    case = railway(out, back, last_departure=SIX + 1800, direction=Direction.FORWARD)
    case = replace(case, line=track, **parts)
    assert checked(case).clean
    assert {each.kind for each in checked(case, out.shifted(later)).faults} == {kind}


def test_a_proposal_that_wants_a_unit_twice_is_a_conflict_and_not_bad_input():
    out = Train("out", (Call("A", None, SIX), Call("G", SIX + 700)), vehicle="V")
    case = railway(out, replace(train("back", "GA", SIX + 600), vehicle="V"))
    scored = score_proposal(case, case.timetable, objective="simulated")
    assert [each.kind for each in scored.replayed.verification.conflicts] == ["turnaround"]
