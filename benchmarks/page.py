"""How fast report.html redraws a synthetic day of 500 trains, against the first release's page.

The release is taken from this repository's history, and both pages are timed in one Chromium with
no graphics card.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np
from playwright.sync_api import Page, sync_playwright
from versions import RELEASE, ROOT, TODAY, Version, release

import railsim
from railsim.model import (
    Call,
    Demand,
    Dwell,
    Line,
    Period,
    Resistance,
    Scenario,
    Signals,
    Station,
    Timetable,
    Train,
    TrainType,
)
from railsim.model.units import HOUR

sys.path.insert(0, str(ROOT / "tests"))
from browsers import launch

TRAINS, STATIONS, HOURS = 500, 40, 21
REPEATS = 5

WATCH = """(name) => {
  const frame = () => new Promise((painted) => requestAnimationFrame(() => setTimeout(painted)));
  window.taken = new Promise((done) => addEventListener(name, async () => {
    const began = performance.now();
    await frame();
    await frame();
    done(performance.now() - began);
  }, { capture: true, once: true }));
}"""
"""Time the next event of this name, until the frame after the one that it causes."""

PLOT = """() => {
  const plot = document.getElementById("diagram"), drag = plot.querySelector(".nsewdrag");
  if (drag) return drag.getBoundingClientRect().toJSON();
  const { left, top } = plot.getBoundingClientRect(), { box } = JSON.parse(plot.dataset.view);
  return { left: left + box.left, top: top + box.top, width: box.right - box.left };
}"""
"""Where the plot lies in the window, on the release's page or on today's."""


def busy_day() -> Scenario:
    """Trains skip stops at random and run too close, so most have a planned line as well."""
    rng = np.random.default_rng(1)
    places = np.cumsum(rng.uniform(900, 2600, STATIONS)).tolist()
    line = Line(tuple(Station(f"Station {n}", at) for n, at in enumerate(places)), 30.0)
    trains = []
    for number in range(TRAINS):
        first, *between, last = line.names[:: 1 if number % 2 else -1]
        later = [Call(name) for name in between if rng.random() < 0.93]
        start = Call(first, None, 4.5 * HOUR + number * 140)
        trains.append(Train(f"T{number}", (start, *later, Call(last))))
    trips = rng.uniform(0, 150, (STATIONS, STATIONS)) * (1 - np.eye(STATIONS))
    diesel = TrainType(
        "diesel",
        length=180,
        max_speed=33,
        braking=0.6,
        mass=450e3,
        power=2.4e6,
        adhesive_mass=125e3,
        resistance=Resistance(6000, 60, 8),
        capacity=900,
    )
    return Scenario(
        name="A busy day",
        line=line,
        timetable=Timetable(tuple(trains)),
        train_types=(diesel,),
        signals=Signals(block_length=900),
        dwell=Dwell(25, 0.1, 0.1),
        demand=Demand((Period(5 * HOUR, 23 * HOUR, trips),)),
    )


def write(folder: str) -> None:
    """Write the day's report with the railsim that was imported, and print its CPU seconds."""
    result = railsim.replay(busy_day())
    began = time.process_time()
    railsim.write_report(result, folder)
    print(time.process_time() - began)


def written(version: Version, folder: Path) -> float:
    """`write`, in a process that imports that `version`."""
    process = version.start([str(Path(__file__).resolve()), str(folder)], stdout=subprocess.PIPE)
    return float(process.communicate()[0] or sys.exit(f"No page came from {version.source}."))


def zoom(page: Page, hours: float, turn: int) -> float:
    """Milliseconds from letting go of a box dragged over some `hours` to their being painted."""
    page.evaluate(WATCH, "click")
    page.click("#show-all")
    page.evaluate("taken")
    plot = page.evaluate(PLOT)
    across = plot["width"] * hours / HOURS
    left = plot["left"] + (plot["width"] - across) * (turn + 1) / (REPEATS + 1)
    page.mouse.move(left, plot["top"] + 100)
    page.mouse.down()
    page.mouse.move(left + across, plot["top"] + 100, steps=2)
    page.evaluate(WATCH, "pointerup")
    page.mouse.up()
    return page.evaluate("taken")


def switch(page: Page) -> float:
    """Milliseconds to paint the same view again, as after any switch."""
    page.evaluate(WATCH, "change")
    page.dispatch_event("#show-planned", "change")
    return page.evaluate("taken")


def redraw_times(files: list[Path]) -> dict[str, list[float]]:
    """Median milliseconds on each of the pages, which take turns."""
    times = {}
    with sync_playwright() as playwright:
        browser = launch(playwright) or sys.exit("No Chromium was found. Install it.")
        pages = [browser.new_page(viewport={"width": 1366, "height": 768}) for _ in files]
        for page, file in zip(pages, files, strict=True):
            page.goto(file.as_uri())
            page.wait_for_selector("#diagram text")
            page.evaluate("document.getElementById('time-space').scrollIntoView()")
        for stairways in (False, True):
            for page in pages:
                page.set_checked("#show-stairways", stairways)
            for hours in (20, 4, 0.5):
                turns = [[(zoom(p, hours, n), switch(p)) for p in pages] for n in range(REPEATS)]
                view = f"{hours:g} h" + ", stairways" * stairways
                for number, action in enumerate(("Zoom to", "Redraw")):
                    times[f"{action} {view} (ms)"] = np.median(turns, axis=0)[:, number].tolist()
    return times


def measure() -> dict[str, list[float]]:
    """Each figure for the release and for today's code."""
    with tempfile.TemporaryDirectory() as name:
        versions = release(), TODAY
        folders = Path(name, "before"), Path(name, "now")
        seconds = [written(*each) for each in zip(versions, folders, strict=True)]
        files = [folder / "report.html" for folder in folders]
        return {
            "Figures and page (CPU s)": seconds,
            "report.html (MB)": [file.stat().st_size / 1e6 for file in files],
            **redraw_times(files),
        }


def table(figures: dict[str, list[float]]) -> str:
    rows = (f"{label:32}{a:9.1f}{b:9.1f}{a / b:7.1f}" for label, (a, b) in figures.items())
    return "\n".join([f"{'':32}{RELEASE:>9}{'now':>9}{'ratio':>7}", *rows])


def main() -> None:
    figures = measure()
    print(table(figures))
    ratios = [before / now for label, (before, now) in figures.items() if label.endswith("(ms)")]
    print(f"Redrawing is {median(ratios):.1f} times faster, and at least {min(ratios):.1f} times.")


if __name__ == "__main__":
    write(sys.argv[1]) if len(sys.argv) > 1 else main()
