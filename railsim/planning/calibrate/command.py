"""From records and what is known of a line to a scenario whose stress test matches them.

What a scenario gives as fact is kept. What it marks as assumed, or leaves to a default, is learned
where the records can tell, and marked as learned.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from railsim.analysis.slack import typical_margin
from railsim.analysis.stress.matching import Paths, match
from railsim.analysis.stress.schedule import Schedule
from railsim.analysis.verify.conflicts import find_conflicts
from railsim.model import Against, Assumption, Records, Scenario, Sources, Timetable, TrainType
from railsim.model.errors import require
from railsim.model.units import MINUTE, counted, duration
from railsim.physics.forces import Floats, Ints
from railsim.planning.calibrate import knock_on, running, signals, tracks, turns
from railsim.planning.calibrate.losses import KnockOn, Losses
from railsim.planning.calibrate.passes import without_passes
from railsim.planning.calibrate.steps import recorded_delays
from railsim.planning.calibrate.usual import usual_day
from railsim.search.controls import Progress, check_seed
from railsim.simulation.plan import make_plan
from railsim.track.railway import Railway

OWN_TIMETABLE = 0.8
"""The records are of the scenario's timetable if it has this share of their regular trips."""

FEW_CONFLICTS = 0.1
"""For each train."""

MOST_TYPES = 12
MOST_MARGIN = 0.5


@dataclass
class Learning:
    """A scenario as it is being learned from `records`.

    Until the end, its timetable is the one that they are of, and `train` is each trip's place in
    it, or -1. `legs` are by train type. `marks` are the reasons to give for learned keys.
    """

    records: Records
    given: Scenario
    scenario: Scenario
    train: Ints
    own_timetable: bool
    usual_days: int
    legs: dict[str, running.Legs] = field(default_factory=dict)
    dwells: dict[int, running.Quickest] = field(default_factory=dict)
    passes: int = 0
    marks: dict[str, tuple[str, str]] = field(default_factory=dict)

    def open(self, key: str) -> bool:
        """Whether the scenario only assumes the value at `key`."""
        return any(f"{key}.".startswith(f"{each.key}.") for each in self.given.assumptions)

    def mark(self, key: str, value: str, number: int, verb: str = "learned") -> None:
        self.marks[key] = value, f"{verb} from {counted(number, 'record')}"

    def schedule(self) -> Schedule:
        return Schedule(make_plan(Railway(self.scenario)))

    @property
    def learned(self) -> Scenario:
        """The finished scenario, with the timetable that it came with if it had one."""
        marks = [Assumption(key, *mark) for key, mark in self.marks.items()]
        stale = (
            *(f"{key}." for key in self.marks),
            *(f"stress.{key}." for key in (*self.given.stress.mishaps, "margin_used")),
        )
        kept = [each for each in self.given.assumptions if not f"{each.key}.".startswith(stale)]
        timetable = self.given.timetable or self.scenario.timetable
        return replace(self.scenario, timetable=timetable, assumptions=(*marks, *kept))


def learn(
    scenario: Scenario,
    records: Records,
    seed: int = 1,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Learning:
    check_seed(seed)
    records.check_line(scenario.line)
    require(
        scenario.line.measured,
        "The stations have no positions. Add a position_km or position_mi column to their table.",
    )
    learning = _begin(scenario, records)
    _learn_dwells(learning)
    _learn_running(learning)
    _learn_tracks(learning)
    _learn_rounding(learning)
    schedule = learning.schedule()
    recorded = recorded_delays(records, learning.train, schedule, learning.scenario.rounding)
    require(len(recorded), f"{records.source} has no actual times of a regular train.")
    _learn_turns(learning, turns.Turns(schedule, recorded, records.step))
    losses = Losses(schedule, recorded, records.step, seed)
    losses.fit(KnockOn(), sweeps=3)
    _learn_blocks(learning, losses, schedule, recorded, seed, workers)
    for done in knock_on.settle(losses, learning.scenario, recorded, seed, workers):
        if progress:
            progress(done, 1, "")
    _finish(learning, losses, schedule, len(recorded))
    return learning


def _begin(given: Scenario, records: Records) -> Learning:
    """Choose the timetable that the records are of: the scenario's own, or their usual day's."""
    usual = usual_day(records, given.line)
    stress = replace(given.stress, delay_against=Against.TIMETABLE)
    scenario = replace(given, stress=stress)
    if given.timetable:
        train = match(records, Paths.planned(Schedule(make_plan(Railway(scenario)))))
        if (train[usual.train >= 0] >= 0).mean() >= OWN_TIMETABLE:
            return Learning(records, given, scenario, train, True, usual.days)
    kinds = {kind.name: kind for kind in given.train_types}
    for name in dict.fromkeys(train.type for train in usual.timetable.trains):
        if name and name not in kinds and len(kinds) < MOST_TYPES:
            kinds[name] = replace(given.train_type(), name=name)
    trains = (replace(t, type=t.type if t.type in kinds else None) for t in usual.timetable.trains)
    timetable = turns.with_vehicles(Timetable(tuple(trains)), records, usual.train)
    scenario = replace(scenario, train_types=tuple(kinds.values()), timetable=timetable)
    learning = Learning(records, given, scenario, usual.train, False, usual.days)
    if not given.timetable:
        reason = f"the usual day of {counted(usual.days, 'recorded day')}"
        learning.marks["service.timetable"] = counted(len(timetable.trains), "train"), reason
    return learning


def _learn_dwells(learning: Learning) -> None:
    learning.dwells = dwells = running.quickest_dwells(learning.records)
    if not dwells or not learning.open("dwell.minimum"):
        return
    scenario, count = learning.scenario, sum(each.records for each in dwells.values())
    fitted = any(e.key == "line.stations" and "dwell" in e.reason for e in scenario.assumptions)
    stations = tuple(
        replace(station, min_dwell=dwells[row].seconds)
        if row in dwells and (fitted or station.min_dwell is None)
        else station
        for row, station in enumerate(scenario.line.stations)
    )
    usual = float(round(np.median([each.seconds for each in dwells.values()])))
    line, dwell = replace(scenario.line, stations=stations), replace(scenario.dwell, minimum=usual)
    learning.scenario = replace(scenario, line=line, dwell=dwell)
    learning.mark("dwell.minimum", f"{usual:g} s", count)
    learning.mark(
        "line.stations", f"min_dwell at {counted(len(dwells), 'station')}", count, "dwells learned"
    )


def _learn_running(learning: Learning) -> None:
    records, scenario = learning.records, learning.scenario
    trains = scenario.required_timetable().trains
    kinds = np.array([*(scenario.train_type(train.type).name for train in trains), ""])
    dwells = np.array([scenario.min_dwell(station) for station in scenario.line.stations])
    for name in dict.fromkeys(kinds[:-1].tolist()):
        if legs := running.quickest_legs(records, kinds[learning.train] == name, dwells):
            learning.legs[name] = legs
    if learning.legs:
        speeds = learning.open("line.speed_limit")
        speeds &= not scenario.line.limits or learning.open("line.speed_limits")
        free = {kind.name: _open_keys(learning, kind) for kind in scenario.train_types}
        learning.scenario = scenario = running.with_running(scenario, learning.legs, free, speeds)
        _mark_running(learning, free, speeds)
    if learning.open("signals.block_length") and not scenario.signals.positions:
        scenario = signals.with_blocks(scenario, scenario.signals.block_length)
    if learning.open("signals.caution_speeds") and "line.speed_limit" in learning.marks:
        scenario = signals.with_cautions(scenario)
        cautions = ", ".join(map(scenario.units.speed, scenario.signals.caution_speeds))
        learning.marks["signals.caution_speeds"] = cautions, "chosen to suit the line speed"
    if not learning.own_timetable:
        scenario = scenario.with_timetable(without_passes(scenario, records, learning.train))
        kept = scenario.required_timetable().trains
        learning.passes = sum(
            len(a.calls) - len(b.calls) for a, b in zip(trains, kept, strict=True)
        )
    learning.scenario = scenario


def _open_keys(learning: Learning, kind: TrainType) -> set[str]:
    """Those of `running.PERFORMANCE` that may be learned. A new type is like the default one."""
    known = any(each.name == kind.name for each in learning.given.train_types)
    name = kind.name if known else learning.given.train_type().name
    keys = running.PERFORMANCE if kind.acceleration else ()
    return {key for key in keys if learning.open(f"trains.{name}.{key}")}


def _mark_running(learning: Learning, free: dict[str, set[str]], speeds: bool) -> None:
    line, speed = learning.scenario.line, learning.scenario.units.speed
    counts = {name: sum(q.records for q in legs.values()) for name, legs in learning.legs.items()}
    total = sum(counts.values())
    if speeds:
        learning.mark("line.speed_limit", speed(line.speed_limit), total)
        if line.limits:
            learning.mark("line.speed_limits", counted(len(line.limits), "slower section"), total)
    for kind in learning.scenario.train_types:
        for key in filter(free[kind.name].__contains__, running.PERFORMANCE):
            value = speed(kind.max_speed) if key == "max_speed" else f"{getattr(kind, key):g} m/s2"
            learning.mark(f"trains.{kind.name}.{key}", value, counts.get(kind.name, total))


def _learn_tracks(learning: Learning) -> None:
    records, line = learning.records, learning.scenario.line
    traffic = tracks.Traffic(records, line)
    if not line.single_track and not line.passing_tracks:
        trains = learning.scenario.required_timetable().trains
        termini = {line.index(train.stops[end]) for train in trains for end in (0, -1)}
        line = tracks.with_single_track(line, traffic, termini)
    if not line.passing_tracks:
        line = tracks.with_passing_tracks(line, traffic)
    for key, noun in (("single_track", "section"), ("loops", "loop"), ("passing_tracks", "track")):
        if (parts := getattr(line, key)) != getattr(learning.scenario.line, key):
            learning.mark(f"line.{key}", counted(len(parts), noun), len(records), "inferred")
    learning.scenario = replace(learning.scenario, line=line)


def _learn_rounding(learning: Learning) -> None:
    """Whole minutes are taken as rounded if no train could keep them as they stand."""
    scenario = learning.scenario
    in_minutes = scenario.required_timetable().rounding == learning.records.step == MINUTE
    if in_minutes and not (learning.given.timetable or scenario.rounding):
        schedule = learning.schedule()
        if (schedule.planned - schedule.printed > 1).any():
            learning.scenario = replace(scenario, rounding=MINUTE)
            learning.marks["service.rounding"] = "1 min", "the planned times are whole minutes"


def _learn_turns(learning: Learning, recorded: turns.Turns) -> None:
    """Trains with no vehicle are linked only if late arrivals are seen to start the next late."""
    scenario = learning.scenario
    named = all(train.vehicle for train in scenario.required_timetable().trains)
    may_link = learning.open("service.link_trains") or not scenario.link_trains
    may_time = learning.open("service.turnaround") or scenario.turnaround is None
    seconds, link = scenario.turnaround, scenario.link_trains
    if found := recorded.best(turns.TURNAROUNDS if may_time else [scenario.linking_turnaround]):
        seconds, link = found.seconds, True
        reason = f"learned from {counted(found.pressed, 'record')} of units that came in late"
    elif named and not learning.own_timetable:
        seconds = recorded.longest(scenario.linking_turnaround) if may_time else seconds
        link, reason = True, "the records name vehicles, and too few came in late to say more"
    elif link and may_link and (given := recorded.trial(scenario.linking_turnaround)).refuted:
        link = False
        reason = f"learned from {counted(given.pressed, 'record')} of units that came in late"
    else:
        return
    if may_time and seconds is not None and link:
        learning.marks["service.turnaround"] = duration(seconds), reason
    if may_link:
        learning.marks["service.link_trains"] = str(link).lower(), reason
    learning.scenario = replace(scenario, turnaround=seconds, link_trains=link)


def _learn_blocks(
    learning: Learning,
    losses: Losses,
    schedule: Schedule,
    recorded: Floats,
    seed: int,
    workers: int | None,
) -> None:
    scenario = learning.scenario
    if not learning.open("signals.block_length") or scenario.signals.positions:
        return
    seen = signals.Hindrance.of(schedule, recorded)
    runs = max(knock_on.full_round(schedule) // 3 - 1, 1)

    def simulated(trial: Scenario) -> float:
        trial = replace(trial, stress=losses.stress(trial.stress))
        days = knock_on.simulate_days(trial, runs, seed, workers).together
        days[:, losses.weights == 0] = np.nan
        return signals.Hindrance.of(schedule, days, learning.records.step).seconds

    reason = "usual, with room to stop; the recorded trains are too far apart to show it"
    if seen.close >= max(signals.FEWEST_CLOSE, losses.weights.sum() / 50):
        # Losses that still hold the knock-on make every block seem too long. But at a length that
        # the timetable itself does not fit, far too much would be taken off them.
        if len(find_conflicts(schedule.plan)) <= FEW_CONFLICTS * len(schedule.first):
            next(knock_on.settle(losses, scenario, recorded, seed, workers))
        learning.scenario = scenario = signals.fit_blocks(scenario, seen.seconds, simulated)
        reason = f"learned from {counted(seen.close, 'record')} of trains close behind another"
    length = scenario.units.distance(scenario.signals.block_length)
    learning.marks["signals.block_length"] = length, reason


def _finish(learning: Learning, losses: Losses, schedule: Schedule, days: int) -> None:
    scenario, count = learning.scenario, int((learning.train[learning.records.trip] >= 0).sum())
    stress = replace(losses.stress(scenario.stress), learned_days=days)
    if not stress.random:
        stress = replace(stress, disturbances=Sources.ALL if stress.scripted else Sources.RANDOM)
    learning.mark("stress.places", counted(len(stress.places), "row"), count)
    for key, mishap in stress.mishaps.items():
        learning.mark(f"stress.{key}", f"a share of {mishap.share:.1%}", count, "pooled")
    learning.marks["stress.day_spread"] = (
        f"{stress.extras.day_spread:.0%}",
        f"learned from {counted(days, 'day')}",
    )
    scenario = replace(scenario, stress=stress)
    if learning.open("service.running_margin") and "line.speed_limit" in learning.marks:
        margin = round(min(max(typical_margin(schedule.plan), 0.0), MOST_MARGIN), 2)
        scenario = replace(scenario, running_margin=margin)
        learning.mark("service.running_margin", f"{margin:.0%}", count)
    learning.scenario = scenario
