"""The size of report.html for a synthetic day of 500 trains, and how fast its diagram redraws."""

import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np
from playwright.sync_api import sync_playwright

import railsim
from railsim.model import Demand, Dwell, Line, Period, Scenario, Signals, Station
from railsim.model.units import HOUR

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from browsers import launch
from builders import DIESEL, scenario, train

TRAINS, STATIONS = 500, 40
ZOOM = """async ([from, to]) => {
  const began = performance.now();
  await Plotly.relayout("diagram", {"xaxis.range": [from, to]});
  await new Promise((painted) => requestAnimationFrame(() => setTimeout(painted)));
  return performance.now() - began;
}"""


def busy_day() -> Scenario:
    """Trains skip stops at random and run too close, so most have a planned line as well."""
    rng = np.random.default_rng(1)
    places = np.cumsum(rng.uniform(900, 2600, STATIONS)).tolist()
    line = Line(tuple(Station(f"Station {n}", at) for n, at in enumerate(places)), 30.0)
    trains = []
    for number in range(TRAINS):
        first, *between, last = line.names[:: 1 if number % 2 else -1]
        stops = [first, *(name for name in between if rng.random() < 0.93), last]
        trains.append(train(f"T{number}", stops, 4.5 * HOUR + number * 140))
    trips = rng.uniform(0, 150, (STATIONS, STATIONS)) * (1 - np.eye(STATIONS))
    return scenario(
        line,
        *trains,
        train_types=(DIESEL,),
        signals=Signals(block_length=900),
        dwell=Dwell(25, 0.1, 0.1),
        demand=Demand((Period(5 * HOUR, 23 * HOUR, trips),)),
    )


def redraw_times(file: Path) -> dict[str, float]:
    """Median milliseconds from a new range of hours to its being painted."""
    times = {}
    with sync_playwright() as playwright:
        if browser := launch(playwright):
            page = browser.new_page(viewport={"width": 1366, "height": 768})
            page.goto(file.as_uri())
            page.wait_for_selector("#diagram .ytick text")
            page.locator("#diagram").scroll_into_view_if_needed()
            for stairways in (False, True):
                page.set_checked("#show-stairways", stairways)
                for hours in (20, 4, 0.5):
                    starts = np.linspace(5, 25 - hours, 7) * HOUR + np.arange(7)
                    label = f"Redraw {hours:g} h" + ", with stairways" * stairways
                    times[label] = median(
                        page.evaluate(ZOOM, [t, t + hours * HOUR]) for t in starts
                    )
    return times


def main() -> None:
    result = railsim.replay(busy_day())
    with tempfile.TemporaryDirectory() as folder:
        began = time.process_time()
        railsim.write_report(result, folder)
        print(f"{'Figures and page, CPU':32}{time.process_time() - began:8.1f} s")
        file = Path(folder, "report.html")
        print(f"{'report.html':32}{file.stat().st_size / 1e6:8.1f} MB")
        for label, milliseconds in redraw_times(file).items():
            print(f"{label:32}{milliseconds:8.0f} ms")


if __name__ == "__main__":
    main()
