"""What an import has to tell the planner, besides what it left out and joined."""

from collections.abc import Iterator, Sequence

from railsim.formats.gtfs.corridor.selection import Selection
from railsim.formats.gtfs.day.reading import Day
from railsim.formats.gtfs.day.routes import Route
from railsim.formats.gtfs.scenario.meets import Quiet, track_lines
from railsim.formats.wording import some
from railsim.model import Assumption, Scenario
from railsim.model.units import counted, duration
from railsim.planning.fitting import late_trains

LARGE_MARGIN = 0.2  # beyond which the fit has missed its aim


def gaps_in_the_feed(chosen: Selection, straight: int) -> Iterator[Assumption]:
    """`straight` counts the gaps between stations that no shape joins."""
    if straight:
        value = f"straight lines for {straight} of {counted(len(chosen.stations) - 1, 'gap')}"
        yield Assumption("line.stations", value, "no shape in the feed joins these stations")
    if inexact := sum(len(part.trip.starts) for part in chosen.parts if not part.trip.exact):
        value = f"{counted(inexact, 'train')} evenly spaced"
        yield Assumption("service.timetable", value, "the feed gives only their headway")
    if through := {part.trip.key for part in chosen.parts if part.runs_through}:
        value = f"{counted(len(through), 'trip')} stopped at the corridor's edge"
        yield Assumption("service.timetable", value, "some trains run through where they are cut")


def on_the_feed(day: Day, chosen: Selection, running: Sequence[Route]) -> Iterator[str]:
    sharing = [
        route.id
        for route, stations in day.neighbours.items()
        if len(stations.intersection(chosen.stations)) > 1
    ]
    if sharing:
        yield (
            "Other rail routes call at two or more of these stations and may share the track: "
            f"{some(sorted(sharing))}. Add them with --route, or their trains are not checked."
        )
    if off_rails := [route.id for route in running if route.mode is None]:
        yield f"Not on rails, but run as trains: route {some(off_rails)}."
    if contrary := sorted({part.trip.route for part in chosen.contrary}):
        yield (
            f"The direction_id of some trips on route {some(contrary)} disagrees with the rest. "
            "Trains were sorted by the way they run."
        )
    yield from _on_trips(day, chosen)


def _on_trips(day: Day, chosen: Selection) -> Iterator[str]:
    parts = chosen.parts
    sentences = {
        "Kept {} whose name or headsign suggests a bus: {}. Remove any that is one.": [
            part for part in parts if part.trip.like_a_bus and day.routes[part.trip.route].mode
        ],
        "Added {} of an earlier service day, still running when this one begins: {}.": [
            part for part in parts if part.trip.days_before
        ],
        "Cut {} at a station that it runs through, where it is now taken to stop, at an estimated "
        "time if the feed has none: {}. Ends at which all trains call avoid this.": [
            part for part in parts if part.runs_through
        ],
    }
    for sentence, found in sentences.items():
        if names := list({part.trip.key: part.trip.name for part in found}.values()):
            yield sentence.format(counted(len(names), "trip"), some(sorted(names)))
    for one, other in chosen.bypasses:
        yield (
            f"Trains that run nonstop from {one.name} to {other.name} are taken to go by way of "
            "the stations between, though these lie well off the direct way and no shape shows it. "
            "If they have a line of their own, import their route alone."
        )
    if day.ended:
        yield (
            f"Left out {counted(len(day.ended), 'trip')} of earlier service days, running past "
            "midnight but over well before the first train."
        )


def on_blocks(split: Sequence[str]) -> Iterator[str]:
    if split:
        yield (
            f"Split {counted(len(split), 'block')} where the vehicle leaves the corridor, runs "
            f"empty or is in two places: {some(split)}. No delay is carried over a split, and the "
            "fleet counts each piece."
        )


def on_the_fit(scenario: Scenario) -> Iterator[str]:
    if late := late_trains(scenario):
        worst = sorted(late, key=lambda name: (-late[name], name))
        yield (
            f"The assumed train cannot keep the times of {counted(len(late), 'train')}, even "
            f"within their rounding, and is up to {duration(late[worst[0]])} late: {some(worst)}. "
            "Check those times and distances, or give these trains a faster type."
        )
    if scenario.running_margin > LARGE_MARGIN:
        yield (
            f"The running margin is {scenario.running_margin:.0%}, where railways use 5 to 15%: "
            "some trains are timed far tighter than the rest. Late trains will recover too "
            "easily, unless you give the slower ones a train type of their own."
        )


def on_meets(scenario: Scenario, stretches: Sequence[Quiet]) -> Iterator[str]:
    if stretches and not scenario.line.single_track:
        places = [
            f"from {each.start} to {each.end}"
            + f", unless at {some(each.loops)}" * bool(each.loops)
            for each in stretches
        ]
        yield (
            f"No trains meet all day {'; nor '.join(places)}. The scenario has double track. "
            "If it is single, add under [line], where scenario.toml has it as a comment: "
            + " and ".join(track_lines(stretches))
        )
