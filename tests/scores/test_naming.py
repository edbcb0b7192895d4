"""The names of stopping patterns."""

from builders import SIX, line, train

from railsim.analysis.score.naming import named_patterns

TRACK = line(*range(0, 18_000, 2000))


def named(*patterns):
    trains = [train(f"T{n}", stops, SIX + 600 * n) for n, stops in enumerate(patterns)]
    return {"".join(p.stops): (p.name, p.description) for p in named_patterns(TRACK, trains)}


def test_kinds_ends_and_letters():
    assert named("ABCDEFGHI", "ABDEFGHI", "ABCDEFHI", "ABCI", "AI", "DEFGHI", "ABCD", "IEA") == {
        "ABCDEFGHI": ("Local", "all stops"),
        "DEFGHI": ("Local from D", "all stops"),
        "ABCD": ("Local to D", "all stops"),
        "ABDEFGHI": ("Limited A", "skips C"),
        "ABCDEFHI": ("Limited B", "skips G"),
        "ABCI": ("Express", "skips D to H"),
        "AI": ("Nonstop", "skips B to H"),
        "IEA": ("Express", "calls at I, E and A"),
    }


def test_a_station_that_every_train_passes_does_not_unmake_a_local():
    assert named("ABCDEFGI", "ACEFGI")["ABCDEFGI"] == ("Local", "skips H")


def test_every_pattern_of_a_direction_has_its_own_name():
    patterns = [
        "A" + "".join(s for b, s in enumerate("BCDEFGH") if n >> b & 1) + "I" for n in range(128)
    ]
    assert len({name for name, _ in named(*patterns).values()}) == 128
