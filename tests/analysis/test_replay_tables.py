from builders import SIX, demand, line, scenario, train

from railsim import replay
from railsim.model import Call, Dwell, Train

LINE = line(0, 5000, 10000)


def column(result, table, name):
    (found,) = (each for each in result.tables() if each.name == table)
    return [row[found.columns.index(name)] for row in found.rows]


def test_a_crowd_is_named_as_the_cause_until_the_train_has_caught_up():
    calls = Call("A", None, SIX), Call("B", None, SIX + 320), Call("C", SIX + 700)
    trips = demand(LINE, SIX - 600, SIX, {"BC": 100})
    study = scenario(LINE, Train("1", calls), demand=trips, dwell=Dwell(30, 0.5))
    result = replay(study, passengers="flow")
    assert column(result, "calls", "delay_s") == [0, 50, 0]
    assert column(result, "calls", "cause") == ["", "dwell", ""]
    assert column(result, "calls", "load") == [0, 100, 0]
    assert column(result, "stations", "mean_wait_min") == [None, round(670 / 60, 2), None]


def test_a_leg_timed_too_fast_and_a_signal_are_told_apart():
    hasty = Train("1", (Call("A", None, SIX), Call("C", SIX + 500)))
    result = replay(scenario(LINE, hasty, train("2", "AC", SIX + 20)))
    assert column(result, "calls", "cause") == ["", "running time", "signals", "signals"]
    assert column(result, "signal_checks", "aspect_sighted")[0] == "Stop"
    assert result.verdict.startswith("Signals delayed 1 of 2 trains")
