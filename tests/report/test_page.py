"""A report in a browser: its first screen, its folded sections, and its plots under a pointer, a finger and keys."""

import re
from html import escape
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fitkit
from tests.helpers import TIMES, function_study, sheet_frame, sheet_study
from tests.report.test_reports import pdf_text

SCREEN = {"width": 1280, "height": 800}
#: Synthetic readings, to the digits that a logger keeps.
LOG = sheet_frame(start=393.15).round(2)


def twelve_parameters():
    more = [{"name": f"run {i}", "file": sheet_frame(seed=i)} for i in range(1, 11)]
    more[-1]["role"] = "validate"
    return sheet_study(more=more, title="Ten sheets cooling, with a title that is long enough to take two lines " * 2)


def poor_fit():
    x = np.linspace(0, 1, 40)
    return function_study(lambda x, a: a * x, x, 5 + np.sin(9 * x), {"a": 1})


@pytest.fixture(scope="module")
def html(tmp_path_factory):
    return sheet_study(LOG).fit().report(tmp_path_factory.mktemp("page") / "report.html").read_text("utf-8")


@pytest.fixture
def opened(browser):
    """Opens a page, which must then raise no error."""
    pages, faults = [], []

    def open_(text, viewport=SCREEN, **options):
        pages.append(page := browser.new_page(viewport=viewport, **options))
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error))
        Path("page.html").write_text(text, "utf-8")
        page.goto(Path("page.html").resolve().as_uri())
        return page

    yield open_
    for page in pages:
        page.close()
    assert faults == []


def ticks(page, panel, side):
    """Each label's number, and the place of its middle on the screen."""
    script = """group => [...group.children].map(text => [text.textContent, text.getBoundingClientRect().toJSON()])"""
    found = page.locator("[data-axes]").nth(panel).locator(":scope > g").nth(side).evaluate(script)
    middles = [(box["left"] + box["right"], box["top"] + box["bottom"])[side] / 2 for _, box in found]
    return np.array([float(text.replace("−", "-")) for text, _ in found]), np.array(middles)


def place(page, time, degrees):
    """Where the ticks say that a point is."""
    lines = np.polyfit(*ticks(page, 1, 0), 1), np.polyfit(*ticks(page, 0, 1), 1)
    return [float(np.polyval(line, value)) for line, value in zip(lines, (time, degrees), strict=True)]


@pytest.mark.parametrize(
    ("study", "count", "trust"),
    [(sheet_study, 3, "Use these values with care"), (twelve_parameters, 12, "these values"), (poor_fit, 1, "Do not")],
)
def test_the_first_screen_has_the_whole_answer(study, count, trust, opened):
    result = study().fit()
    page = opened(result.report().read_text("utf-8"), java_script_enabled=False)
    rows = [page.locator("tr", has=page.get_by_text(name, exact=True)).first for name in result.parameters]
    assert len(rows) == count and all(re.search(r"\d to -?\d", row.inner_text()) for row in rows)
    error = page.locator("tr", has_text="Blind prediction" if count == 12 else "The fit").first
    assert f"{result.errors[-1].rmse:.3g}" in error.inner_text()
    for part in (*rows, error, page.get_by_text(trust).first, chart := page.locator(".chart").first):
        box = part.bounding_box()
        assert box["x"] + box["width"] <= SCREEN["width"] and box["y"] + box["height"] <= SCREEN["height"]
    assert chart.bounding_box()["width"] > 500


def test_details_fold_away_and_open_in_print_with_no_script(html, opened):
    page = opened(html, java_script_enabled=False)
    assert not page.get_by_text("Moves with").is_visible()
    assert page.locator("button").count() == 0
    printed = pdf_text(page.pdf(format="A4"))
    assert all(text in printed for text in ("Moveswith", "Versions:fitkit", "temperature(°C)"))
    page.get_by_text("Parameters in full").click()
    assert page.get_by_text("Moves with").is_visible()


def test_a_drag_zooms_and_the_ticks_and_the_values_follow(html, opened):
    page = opened(html)
    whole, heights = ticks(page, 1, 0)[0], ticks(page, 0, 1)[0]
    page.mouse.move(*place(page, 195, 100))
    page.mouse.down()
    page.mouse.move(*place(page, 305, 100), steps=2)
    page.mouse.up()
    assert ticks(page, 1, 0)[0].tolist() == [200, 220, 240, 260, 280, 300]
    assert np.ptp(ticks(page, 0, 1)[0]) < 0.25 * np.ptp(heights)

    time, reading = LOG.iloc[25]
    page.mouse.move(*(spot := place(page, time, reading)))
    assert page.inner_text(".readout").split("\n")[:2] == ["time: 250 s", f"Sheet: {reading:g} °C"]
    # The dots themselves have moved: the path runs from the first reading to the last, on the new scale.
    drawn = page.locator("[data-dots]").first.evaluate(
        """path => {
            const [x, y] = path.getAttribute("d").slice(1).split(" ")[25].split(",");
            return new DOMPoint(x, y).matrixTransform(path.getScreenCTM()).toJSON();
        }"""
    )
    assert [drawn["x"], drawn["y"]] == pytest.approx(spot, abs=1.5)

    page.get_by_role("button", name="Reset").click()
    assert ticks(page, 1, 0)[0].tolist() == whole.tolist() and ticks(page, 0, 1)[0].tolist() == heights.tolist()


def test_keys_read_every_value_and_zoom_in_a_sandboxed_frame(html, opened):
    frame = f'<iframe sandbox="allow-scripts" width="1200" height="780" srcdoc="{escape(html)}"></iframe>'
    page = opened(f'<link rel="icon" href="data:,">{frame}')
    frame = page.frames[1]
    frame.locator(".chart").first.focus()
    for time, reading in LOG.iloc[:4].to_numpy():
        page.keyboard.press("ArrowRight")
        assert frame.inner_text(".readout").split("\n")[:2] == [f"time: {time:g} s", f"Sheet: {reading:g} °C"]
    for key in "+++":
        page.keyboard.press(key)
    assert ticks(frame, 1, 0)[0].max() < 150
    page.keyboard.press("Shift+ArrowRight")
    assert frame.inner_text(".readout").startswith("time: 230 s") and ticks(frame, 1, 0)[0].min() > 150
    page.keyboard.press("Escape")
    assert np.ptp(ticks(frame, 1, 0)[0]) >= 0.8 * TIMES[-1]


def test_a_finger_reads_and_zooms_on_a_phone(html, opened):
    page = opened(html, {"width": 390, "height": 844}, has_touch=True)
    box = page.locator(".chart").first.bounding_box()
    assert box["x"] + box["width"] <= 390 and box["y"] + box["height"] <= 844
    page.touchscreen.tap(*place(page, *LOG.iloc[40]))
    assert float(page.inner_text(".readout").split()[1]) == pytest.approx(400, abs=10)
    session, points = page.context.new_cdp_session(page), [place(page, time, 80) for time in (290, 400, 510)]
    for kind, touched in zip(("Start", "Move", "Move", "End"), [*([own] for own in points), []], strict=True):
        touches = [{"x": x, "y": y} for x, y in touched]
        session.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": touches})
    page.wait_for_selector("button:enabled >> text=Reset")
    assert ticks(page, 1, 0)[0][[0, -1]].tolist() == [300, 500]


def test_a_notebook_shows_a_log_a_study_and_a_result_and_keeps_its_own_style(opened):
    log = fitkit.read(pd.DataFrame({"Time (s)": TIMES, "<b>$T$ (degC)": LOG.iloc[:, 1]}))
    study = sheet_study(log)
    shown = "".join(own._repr_html_() for own in (log, study, study.fit()))
    page = opened(f'<meta charset="utf-8"><link rel="icon" href="data:,"><h1 id="own">Mine</h1>{shown}')
    assert page.locator("script, b").count() == 0
    assert page.evaluate("[...document.images].map(image => image.naturalWidth)") == [600, 600]
    assert page.locator("#own").evaluate("own => getComputedStyle(own).fontSize") == "32px"
    texts = page.locator(".fitkit-view").all_inner_texts()
    assert "<b>$T$" in texts[0] and "to be fitted" in texts[1] and "95 % interval" in texts[2]
