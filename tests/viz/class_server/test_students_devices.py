"""The lesson on phones, on old tablets and in print."""

import json
import re

import pytest
from browser import HERD_CANVAS, Tab, run_class_server

from selfish_herd_mesa.viz.lesson import assets

# Relevant features that Safari added after 15.4, according to MDN's compatibility tables.
UNSUPPORTED_FEATURE_PATTERN = (
    r"AbortSignal\.(timeout|any)|@container|container-type|\.(toSorted|toReversed|roundRect)\("
    r"|\bgroupBy|withResolvers|\(\?<[=!]|static \{|OffscreenCanvas|color-mix|subgrid|popover"
    r"|requestIdleCallback"
)


@pytest.fixture(scope="module")
def class_url(context):
    with run_class_server("--processes=1") as (url, _):
        yield url


@pytest.fixture
def phone(context, class_url):
    touch_context = context.browser.new_context(has_touch=True, is_mobile=True)
    tab = Tab(touch_context, f"{class_url}?lesson=3")
    tab.resize_viewport((390, 664))
    yield tab.wait_until("step == 0")
    touch_context.close()
    assert tab.errors == []


def test_page_uses_only_features_of_safari_15():
    source = assets.bundle_scripts(*assets.PAGE_SCRIPTS, "class.js") + assets.read_static_files(
        "herd.css", "page.css"
    )
    assert re.search(UNSUPPORTED_FEATURE_PATTERN, source) is None
    assert re.search(UNSUPPORTED_FEATURE_PATTERN, "signal: AbortSignal.timeout(1)")


def test_url_with_a_trailing_slash_opens_the_lesson(open_tab, class_url):
    assert (
        open_tab(f"{class_url}/?lesson=6")
        .wait_until("step == 0")
        .wait_for_text("6. Milling")
        .get_canvas_data("step")
        == 0
    )


def test_choice_after_the_first_step_does_not_count_as_a_prediction(open_tab, class_url):
    tab = open_tab(f"{class_url}?lesson=3&random_seed=2").wait_until("step == 0")
    tab.click_button("Step")
    tab.wait_until("step == 1").click_button("A few carry most of the risk")
    tab.wait_for_text("does not count as a prediction")
    assert tab.play_until_verdict().startswith("What happened")
    tab.click_button("Reset")
    tab.wait_until("step == 0").click_button("A few carry most of the risk")
    tab.wait_for_text("does not count as a prediction")

    tab.navigate_to_query("lesson=3&random_seed=3").click_button("Everyone is about equally safe")
    tab.click_button("Step")
    tab.wait_until("step == 1").click_button(
        "A few carry most of the risk"
    )  # the prediction is already locked
    tab.page.locator(".sh-verdict h3").wait_for(state="detached")
    assert tab.play_until_verdict().startswith("Not as you predicted")
    tab.click_button("My summary")
    tab.wait_for_text("After watching, I chose: A few").wait_for_text("I predicted: Everyone")
    tab.page.evaluate("localStorage.clear()")


def test_tapping_an_animal_does_not_scroll_the_canvas(phone):
    phone.play_until_verdict()
    phone.page.evaluate("document.querySelector('.sh-page').scrollTop = 0")
    phone.page.locator(".sh-transport").evaluate("bar => bar.scrollIntoView()")
    phone.page.evaluate("document.querySelector('.sh-page').scrollBy(0, 120)")
    initial_box = phone.page.locator(HERD_CANVAS).bounding_box()
    phone.page.touchscreen.tap(
        initial_box["x"] + initial_box["width"] / 2, initial_box["y"] + initial_box["height"] / 2
    )
    phone.page.locator(".sh-card").wait_for()
    phone.page.evaluate("new Promise(requestAnimationFrame)")
    assert phone.page.locator(HERD_CANVAS).bounding_box()["y"] == pytest.approx(
        initial_box["y"], abs=2
    )


def test_a_pinch_zooms_the_herd(phone):
    phone.page.locator(HERD_CANVAS).scroll_into_view_if_needed()
    box = phone.page.locator(HERD_CANVAS).bounding_box()
    scale = phone.wait_until("scale > 0").get_canvas_data("scale")
    x = box["x"] + box["width"] / 2
    y = box["y"] + box["height"] / 2
    devtools = phone.page.context.new_cdp_session(phone.page)
    for event_type, offsets in (("touchStart", [20]), ("touchMove", [30, 40, 50, 60])):
        for offset in offsets:
            touch_points = [{"x": x, "y": y + side * offset, "id": side + 1} for side in (-1, 1)]
            devtools.send(
                "Input.dispatchTouchEvent", {"type": event_type, "touchPoints": touch_points}
            )
    devtools.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    assert phone.wait_until(f"scale > {2.8 * scale}").get_canvas_data("scale") == pytest.approx(
        3 * scale, rel=0.05
    )
    assert phone.page.locator(".sh-card").is_hidden()


def test_browser_print_includes_the_complete_summary_and_removed_parts(open_tab, class_url):
    tab = open_tab(f"{class_url}?lesson=3").wait_until("step == 0")
    run = {"question": "Q", "choices": [], "text": "words " * 200, "address": "?lesson=8"}
    parts = {part: {"runs": [run]} for part in ("1", "2", "3", "4", "7", "8", "9", "10")}
    notes = json.dumps({"format_version": 1, "name": "", "words": "", "parts": parts})
    tab.page.evaluate("notes => localStorage['selfish-herd-lesson'] = notes", notes)
    tab.click_button("My summary")
    tab.page.get_by_label("In your own words").fill("To hide")
    assert tab.page.pdf(format="A4").count(b"/Type /Page\n") > 2
    tab.page.emulate_media(media="print")
    printed_text = tab.page.locator("body").inner_text()
    assert printed_text.startswith("The selfish herd: my summary")
    assert all(
        text in printed_text for text in ("8. Still more room", "To hide", "The idea to keep")
    )
    tab.page.evaluate("localStorage.clear()")


def test_drawn_length_is_limited_to_the_vision_radius_when_zoomed_out(open_tab):
    code = f"{assets.bundle_scripts('animals.js')}; return computeAnimalSize(camera, frame);"
    frame = {"positions": [[0, 0], [3000, 0], [0, 3000]], "radius": 100}
    size = open_tab("about:blank").page.evaluate(
        f"([camera, frame]) => {{ {code} }}", [{"scale": 0.05, "width": 700}, frame]
    )
    assert 2 * size / 0.05 == 100
