"""report.html in headless Chromium."""

from dataclasses import replace

import pytest
from browsers import launch
from builders import DIESEL, SIX, scenario, train
from plotly.offline import get_plotlyjs

import railsim
from railsim.model import Line, Station, Timetable
from railsim.report import answer
from railsim.report.contents import Contents, Diagram, View
from railsim.report.drawing import drawings
from railsim.report.page import render_page

playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")

AXES = "['xaxis', 'yaxis'].map(axis => document.getElementById('diagram').layout[axis].range)"
RINGS = "document.getElementById('diagram').layout.shapes.some(each => each.name === 'conflict')"
TRACES = "document.getElementById('diagram').data"


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        yield launch(driver) or pytest.skip("no Chromium found: install it to test the page")


def page_text(result, *diagrams):
    """The page without its still charts, which take most of the time to make."""
    contents = Contents(diagrams=diagrams)
    return render_page(answer.Answer(result), drawings(result, contents, View()), [], View())


@pytest.fixture(scope="module")
def opened(browser, crowded, tmp_path_factory):
    """A report with a conflict `Now`, and with the fast train out of the way `Earlier`."""
    slow, fast, back = crowded.timetable.trains
    now = railsim.replay(crowded, passengers="flow")
    earlier = railsim.verify(crowded, Timetable((slow, fast.shifted(1200), back)))
    contents = Contents(diagrams=[Diagram(earlier, "Earlier"), Diagram(now, "Now")])
    folder = tmp_path_factory.mktemp("report")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(answer, "contents_of", lambda _: contents)
        railsim.write_report(now, folder, image_format="svg")
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    page.troubles, page.result, address = [], now, (folder / "report.html").as_uri()
    page.on("console", lambda m: m.type in ("error", "warning") and page.troubles.append(m.text))
    page.on("pageerror", lambda error: page.troubles.append(str(error)))
    local = (address, "data:")
    page.on("request", lambda r: r.url.startswith(local) or page.troubles.append(r.url))
    page.goto(address)
    page.wait_for_selector("#diagram .ytick text")
    return page


@pytest.fixture
def page(opened):
    opened.click("#show-all")
    yield opened
    assert opened.troubles == []


def pixel(page, time, kilometres):
    """Where a point of the diagram is in the window."""
    page.locator("#diagram").scroll_into_view_if_needed()
    box = page.locator("#diagram .nsewdrag").first.bounding_box()
    (early, late), (bottom, top) = page.evaluate(AXES)
    return (
        box["x"] + (time - early) / (late - early) * box["width"],
        box["y"] + (kilometres - top) / (bottom - top) * box["height"],
    )


def lines(page, test):
    return page.evaluate(f"{TRACES}.filter(trace => {test}).length")


def test_the_answer_comes_first_and_how_to_repeat_it_last(page):
    assert page.text_content("h1") == page.result.verdict
    assert f"railsim {railsim.__version__}" in page.text_content("footer")
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_clicking_a_conflict_zooms_to_it_and_picks_out_both_trains(page):
    conflict = page.result.verification.conflicts[0]
    (start, end), _ = page.evaluate(AXES)
    page.locator(".marks button.conflict:visible").first.click()
    (early, late), (bottom, top) = page.evaluate(AXES)
    assert late - early < (end - start) / 3
    assert (early + late) / 2 == pytest.approx(conflict.time, abs=0.01)
    assert (bottom + top) / 2 == pytest.approx(conflict.position / 1000, abs=0.001)
    assert lines(page, "trace.line?.width === 3") == 2


def test_names_appear_letter_for_letter(page, names):
    assert sorted(page.locator("#diagram .ytick text").all_text_contents()) == sorted(names)
    assert "<i>fast</i>" in page.locator("#diagram .textpoint text").all_text_contents()
    assert page.locator(".screen .grid tbody th").all_text_contents() == [*names, *names[::-1]]


def test_hovering_tells_what_a_train_is_doing(page):
    # Two minutes out, the first train has run 400 m to reach 20 m/s and 1,600 m more.
    page.mouse.move(*pixel(page, SIX + 120, 2.0))
    title, _, *facts = page.text_content("#tooltip").split("\n")
    assert title == "Train slow, toward St. Paul"
    assert facts == ["Speed: 72 km/h", "Load: 120 on board", "Aspect: Clear", "Delay: on time"]
    page.mouse.move(*pixel(page, page.result.run.trains[1].arrival[-1] - 60, 11.2))
    assert page.text_content("#tooltip").endswith("late")


def test_dragging_zooms_and_a_double_click_undoes_it(page):
    whole = page.evaluate(AXES)
    page.mouse.move(*pixel(page, SIX, 2))
    page.mouse.down()
    page.mouse.move(*pixel(page, SIX + 900, 10), steps=3)
    page.mouse.up()
    playwright.expect(page.locator("#diagram .xtick text").first).to_have_text("06:00")
    page.wait_for_timeout(100)
    assert page.evaluate(AXES)[0] == pytest.approx([SIX, SIX + 900], abs=15)
    page.mouse.dblclick(*pixel(page, SIX + 60, 9))
    assert page.evaluate(AXES) == whole


@pytest.mark.parametrize(
    ("switch", "test"),
    [
        ("#show-stairways", "trace.fill"),
        ("#show-planned", "trace.line?.dash"),
        ("#show-reverse", "trace.line?.color === '#009E73'"),
        ("#show-actual", "trace.line?.color === '#0072B2'"),
    ],
)
def test_each_switch_shows_and_hides_its_part(page, switch, test):
    was = page.is_checked(switch)
    for on in (not was, was):
        page.set_checked(switch, on)
        assert bool(lines(page, test)) == on


def test_before_and_after(page):
    page.get_by_label("Earlier").check()
    assert page.locator(".marks button:visible").count() == 0
    assert not page.evaluate(RINGS)
    page.get_by_label("Now").check()
    assert page.locator(".marks button:visible").count() > 0
    assert page.evaluate(RINGS)


def test_a_day_of_500_trains_before_and_after_would_be_under_15_mb():
    """Ten times what 50 trains add. benchmarks/page.py makes the whole day."""
    stations = tuple(Station(f"Station {n}", n * 1900.0 + n % 3 * 400) for n in range(30))
    track = Line(stations, 30.0)
    ways = track.names, track.names[::-1]
    trains = [train(f"T{n}", ways[n % 2], 18_000 + n * 137) for n in range(50)]
    result = railsim.verify(scenario(track, *trains, train_types=(replace(DIESEL, braking=0.8),)))
    text = page_text(result, Diagram(result, "Before"), Diagram(result, "After"))
    library = len(get_plotlyjs())
    assert library + (len(text) - library) * 10 < 15e6
