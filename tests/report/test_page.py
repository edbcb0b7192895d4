"""report.html in headless Chromium."""

import json
from dataclasses import replace

import pytest
from browsers import launch
from builders import DIESEL, SIX, scenario, train

import railsim
from railsim.model import Line, Station, Timetable
from railsim.report import answer, style
from railsim.report.contents import Contents, Diagram, RecordedRun, View
from railsim.report.drawing import drawings
from railsim.report.page import render_page

playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")

DOTS = """(colour) => {
  const canvas = document.querySelector("#diagram canvas");
  const { box } = JSON.parse(document.getElementById("diagram").dataset.view);
  const area = [box.left + 1, box.top, box.right - box.left - 2, box.bottom - box.top];
  const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
  copy.drawImage(canvas, 0, 0);
  const { data } = copy.getImageData(...area);
  const wanted = [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
  let count = 0;
  for (let i = 0; i < data.length; i += 4) {
    count += wanted.every((value, n) => Math.abs(data[i + n] - value) < 12);
  }
  return count;
}"""
STAIRWAY = "#CFE4F0"
"""A fifth of the forward direction's blue, on white."""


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
    times = [(back.stops[0], SIX + 2000), (back.stops[-1], SIX + 2600)]
    recorded = [RecordedRun("back", "<b>day", times, [60, 120])]
    diagrams = [Diagram(earlier, "Earlier"), Diagram(now, "Now", recorded=recorded)]
    contents = Contents(diagrams=diagrams)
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
    page.wait_for_selector("#diagram text")
    return page


@pytest.fixture
def page(opened):
    opened.click("#show-all")
    yield opened
    assert opened.troubles == []


def view(page):
    """What is shown, once it has been painted."""
    page.evaluate("new Promise((painted) => requestAnimationFrame(() => setTimeout(painted)))")
    return json.loads(page.get_attribute("#diagram", "data-view"))


def pixel(page, time, metres):
    """Where a point of the diagram is in the window."""
    page.locator("#diagram").scroll_into_view_if_needed()
    frame, shown = page.locator("#diagram").bounding_box(), view(page)
    box, (top, bottom) = shown["box"], shown["x"]
    across = (time - shown["t"][0]) / (shown["t"][1] - shown["t"][0]) * (box["right"] - box["left"])
    down = (metres - top) / (bottom - top) * (box["bottom"] - box["top"])
    return frame["x"] + box["left"] + across, frame["y"] + box["top"] + down


def painted(page, colour):
    """The dots of the plot that have a colour."""
    view(page)
    return page.evaluate(DOTS, colour)


def drag(page, start, end):
    start, end = pixel(page, *start), pixel(page, *end)
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=3)
    page.mouse.up()


def tooltip(page, time, metres):
    page.mouse.move(*pixel(page, time, metres))
    return page.text_content("#tooltip").split("\n")


def test_the_answer_comes_first_and_how_to_repeat_it_last(page):
    assert page.text_content("h1") == page.result.verdict
    assert f"railsim {railsim.__version__}" in page.text_content("footer")
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_clicking_a_conflict_zooms_to_it_and_picks_out_both_trains(page):
    conflict = page.result.verification.conflicts[0]
    start, end = view(page)["t"]
    page.locator(".marks button.following:visible").first.click()
    (early, late), (top, bottom) = view(page)["t"], view(page)["x"]
    assert late - early < (end - start) / 3
    assert (early + late) / 2 == pytest.approx(conflict.time, abs=0.01)
    assert (bottom + top) / 2 == pytest.approx(conflict.position, abs=0.1)
    assert min(painted(page, style.INK), painted(page, style.VERMILION)) > 500
    assert tooltip(page, conflict.time, conflict.position)[0].startswith("Following conflict at")


def test_names_appear_letter_for_letter(page, names):
    view(page)
    assert sorted(page.locator("#diagram .station").all_text_contents()) == sorted(names)
    assert "<i>fast</i>" in page.locator("#diagram .train").all_text_contents()
    assert page.locator(".scroll .grid tbody th").all_text_contents() == [*names, *names[::-1]]
    assert names[1] in page.locator("#tables td").all_text_contents()


def test_hovering_tells_what_a_train_is_doing(page):
    # Two minutes out, the first train has run 400 m to reach 20 m/s and 1,600 m more.
    title, _, *facts = tooltip(page, SIX + 120, 2000)
    assert title == "Train slow, toward St. Paul"
    assert facts == ["Speed: 72 km/h", "Load: 120 on board", "Aspect: Clear", "Delay: on time"]
    assert tooltip(page, SIX + 2300, 6000)[2:] == ["Recorded <b>day", "Delay: 90 s late"]


def test_the_delay_under_the_pointer_is_the_simulated_one(page):
    fast = page.result.run.trains[1]
    page.fill("#find", fast.name)
    told = tooltip(page, fast.arrival[-1] + 5, 12000)[-1]
    assert told == f"Delay: {page.result.delay(fast)[-1]:.0f} s late"


def test_dragging_zooms_or_pans_and_a_double_click_undoes_it(page):
    whole = view(page)
    drag(page, (SIX, 2000), (SIX + 900, 10000))
    assert view(page)["t"] == pytest.approx([SIX, SIX + 900], abs=8)
    assert view(page)["x"] == pytest.approx([2000, 10000], abs=30)
    page.get_by_label("Pan").check()
    drag(page, (SIX + 600, 5000), (SIX + 300, 5000))
    page.get_by_label("Zoom").check()
    assert view(page)["t"] == pytest.approx([SIX + 300, SIX + 1200], abs=10)
    page.mouse.dblclick(*pixel(page, SIX + 1100, 3000))
    assert view(page) == whole


def test_the_wheel_zooms_about_the_pointer_only_with_ctrl(page):
    spot, whole = pixel(page, SIX + 1500, 3000), view(page)["t"]
    event = {"clientX": spot[0], "clientY": spot[1], "deltaY": -100}
    wheel = "(event) => diagram.dispatchEvent(new WheelEvent('wheel', event))"
    page.evaluate(wheel, event)
    assert view(page)["t"] == whole
    page.evaluate(wheel, event | {"ctrlKey": True})
    assert view(page)["t"][1] < whole[1] - 300
    assert pixel(page, SIX + 1500, 3000) == pytest.approx(spot, abs=1)


@pytest.mark.parametrize(
    ("switch", "colour"),
    [
        ("#show-stairways", STAIRWAY),
        ("#show-planned", "#A8B0B7"),
        ("#show-recorded", "#C47CA7"),
        ("#show-reverse", style.GREEN),
        ("#show-actual", style.BLUE),
    ],
)
def test_each_switch_shows_and_hides_its_part(page, switch, colour):
    was, dots = page.is_checked(switch), {}
    for on in (not was, was):
        page.set_checked(switch, on)
        dots[on] = painted(page, colour)
    assert dots[True] > 2 * dots[False] + 10


def test_the_list_follows_the_direction_switches(page):
    listed = page.locator(".marks button:visible")
    count = listed.count()
    page.uncheck("#show-reverse")
    assert listed.count() == count > 0
    page.check("#show-reverse")
    page.uncheck("#show-forward")
    assert (listed.count(), page.inner_text(".marks .count:visible")) == (0, f"0 of {count}")
    page.check("#show-forward")


def test_before_and_after(page):
    page.get_by_label("Earlier").check()
    assert page.inner_text("#time-space h2") == "Time-space diagram: Earlier"
    assert (page.locator(".marks button:visible").count(), painted(page, style.PROBLEM)) == (0, 0)
    page.get_by_label("Now").check()
    assert min(page.locator(".marks button:visible").count(), painted(page, style.PROBLEM)) > 0


def test_printing_cuts_the_timetable_into_sheets(page):
    page.evaluate("document.querySelector('.paper').dataset.trains = 1")
    page.evaluate("['beforeprint', 'afterprint'].map((name) => dispatchEvent(new Event(name)))")
    heads = page.locator(".paper thead th").all_text_contents()
    assert heads == ["Station", "slow", "Station", "<i>fast</i>", "Station", "back"]


def test_a_page_about_some_trains_opens_on_them_and_lists_the_rest_apart(browser, crowded):
    result, page = railsim.verify(crowded), browser.new_page()
    page.set_content(page_text(result, Diagram(result, about=["back"])))
    page.wait_for_selector("#diagram text")
    assert view(page)["t"][0] > SIX + 3000
    assert not page.is_checked("#show-forward")
    assert page.locator(".marks details").count() == 1
    assert page.inner_text(".marks").startswith("No conflict for the trains in question.")
    assert page.inner_text(".marks summary").startswith("Among other trains")


def test_the_list_names_each_kind_and_keeps_what_both_directions_share(browser, troubled):
    result, page = railsim.verify(troubled), browser.new_page()
    page.set_content(page_text(result, Diagram(result, about=["one", "east", "out", "branch"])))
    page.wait_for_selector("#diagram text")
    assert page.is_checked("#show-reverse")  # Single track shows both directions.

    def kinds():
        return {each.split()[0] for each in page.locator(".marks b:visible").all_text_contents()}

    assert kinds() == {"Following", "Opposing", "Platform", "Junction", "Turnaround"}
    page.uncheck("#show-forward")
    assert kinds() == {"Opposing", "Junction", "Turnaround"}
    page.click("text=Meets and passes")
    page.click(".marks button.meet")
    assert sum(view(page)["x"]) / 2 == 12000


def test_the_vehicle_chart_and_the_diagram_share_their_hours(browser, troubled):
    result, page = railsim.verify(troubled), browser.new_page()
    page.set_content(page_text(result, Diagram(result)))
    page.fill("#find", "again")
    early, late = view(page)["t"]
    chart = page.locator(".vehicles .rows")
    chart.scroll_into_view_if_needed()
    assert chart.locator(".station").first.text_content().startswith("<b>V1")
    box = chart.bounding_box()
    left, top = box["x"] + box["width"] * 0.6, box["y"] + 18
    page.mouse.move(left, top)
    assert page.text_content("#tooltip").startswith("again\nTrains toward A\n06:20:00 to ")
    page.mouse.down()
    page.mouse.move(left + 100, top, steps=2)
    page.mouse.up()
    assert early < view(page)["t"][0] < view(page)["t"][1] < late


def test_a_day_of_500_trains_before_and_after_would_be_under_5_mb():
    """Ten times what 50 trains add. benchmarks/page.py makes the whole day."""
    stations = tuple(Station(f"Station {n}", n * 1900.0 + n % 3 * 400) for n in range(30))
    track = Line(stations, 30.0)
    ways = track.names, track.names[::-1]
    trains = [train(f"T{n}", ways[n % 2], 18_000 + n * 137) for n in range(50)]
    result = railsim.verify(scenario(track, *trains, train_types=(replace(DIESEL, braking=0.8),)))
    text = page_text(result, Diagram(result, "Before"), Diagram(result, "After"))
    assert len(text) * 10 < 5e6
