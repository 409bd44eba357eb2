"""The lesson in headless Chromium, served by the class server."""

import json
import re
from contextlib import ExitStack

import numpy as np
import pandas as pd
import pytest
import shapely
from browser import (
    HERD_CANVAS,
    PROJECTOR_SIZE,
    TIMEOUT_MS,
    Tab,
    TcpProxy,
    find_free_port,
    run_class_server,
)
from playwright.sync_api import expect

from selfish_herd_mesa import SelfishHerd, domain_areas
from selfish_herd_mesa.viz.lesson import assets
from selfish_herd_mesa.viz.lesson.scenes import SCENES
from selfish_herd_mesa.viz.lesson.session import FREE_PLAY

PHONE_SIZE = (390, 700)
FORMAT_1_NOTES = """{"format_version": 1, "name": "Ewe", "words": "", "parts": {"3": {
    "words": "The rim pays.", "guess": null, "runs": [{"question": "How is it shared?",
    "choices": ["Evenly", "Not"], "predicted": "Evenly", "happened": "Not", "text": "It froze.",
    "address": "?lesson=3"}]}}}"""


class RestartableServer:
    """A class server that keeps its port across restarts."""

    def __init__(self):
        self.port = find_free_port()
        self.exit_stack = ExitStack()

    def restart(self):
        self.exit_stack.close()
        self.url, _ = self.exit_stack.enter_context(
            run_class_server("--processes=1", port=self.port)
        )


@pytest.fixture(scope="module")
def server(context):
    class_server = RestartableServer()
    with class_server.exit_stack:
        class_server.restart()
        yield class_server


@pytest.fixture(scope="module")
def shared_tab(context):
    return Tab(context, "about:blank")


@pytest.fixture
def load_page(shared_tab, server):
    """A function that loads the page in the shared tab. Opening a tab takes longer than a test."""

    def load_query(query, size=PROJECTOR_SIZE, url=None):
        shared_tab.resize_viewport(size)
        shared_tab.page.goto(f"{url or server.url}?{query}")
        return shared_tab.wait_until("step == 0")

    shared_tab.errors.clear()
    yield load_query
    shared_tab.page.evaluate("localStorage.clear()")
    assert shared_tab.errors == []


def get_charts(tab):
    return tab.page.locator(".sh-charts")


def get_finished_parts(tab):
    return tab.page.locator(".sh-done").all_inner_texts()


@pytest.mark.parametrize("field_of_view", [60, 180, 250, 360])
def test_javascript_domains_match_the_models_areas(shared_tab, field_of_view):
    model = SelfishHerd(60, spawn_size=500, field_of_view=field_of_view, rng=1)
    positions = np.vstack([model.positions, model.positions[0], (5000, 0)])
    headings = np.append(model.headings, [1, 2])
    herd = {
        "positions": positions.tolist(),
        "headings": headings.tolist(),
        "views": [field_of_view] * 62,
    }
    script = assets.bundle_scripts("torus.js", "domains.js")
    code = f"{script}; return JSON.stringify(computeOutlines(herd, true, true));"
    outline_sets = json.loads(
        shared_tab.page.evaluate(f"herd => {{ {code} }}", herd | {"radius": 100})
    )
    for name, angle in (("fullCells", 360), ("visibleCells", field_of_view)):
        areas = [shapely.Polygon(ring).area for _, _, (ring,) in outline_sets[name]]
        expected_areas = domain_areas(positions, headings, field_of_view=angle)
        assert areas == pytest.approx(expected_areas, rel=1e-3)


def test_paired_animals_are_separated_when_zoomed_out(shared_tab):
    frame = {"positions": [[0, 0], [9, 9], [2, 0], [50, 0], [80, 0]], "pairs": [[0, 2], [3, 4]]}
    code = f"{assets.bundle_scripts('drawing.js')}; return separatePairs(frame, 10).positions;"
    positions = shared_tab.page.evaluate(f"frame => {{ {code} }}", frame)
    assert positions == [[-4, 0], [9, 9], [6, 0], [50, 0], [80, 0]]


def test_positions_are_interpolated_between_frames(load_page):
    tab = load_page("lesson=4")
    tab.click_button("Step")
    assert tab.wait_until("step == 1 && frames > 1").get_canvas_data("step") == 1


def test_playback_resumes_after_reconnection(load_page, server):
    with TcpProxy(server.url) as proxy:
        tab = load_page("lesson=4", url=proxy.url)
        tab.page.evaluate("delete AbortSignal.timeout")  # as on Safari 15
        tab.click_button("Play")
        run = tab.wait_until("step > 5").get_canvas_data("run")
        proxy.is_connected = False
        step = tab.wait_for_text("The connection to the class is lost").get_canvas_data("step")
        proxy.is_connected = True
        tab.wait_until(f"run == {run} && step > {step + 30}")
        assert tab.page.locator(".sh-banner").inner_text() == ""
        load_page("").errors.clear()  # the browser logs each failed reconnection


def test_tracking_parameters_in_the_url_cause_no_warning(load_page):
    tab = load_page("utm_source=mail&lesson=6&fbclid=IwAR0&left_bias=0").wait_for_text("6. Milling")
    tab.page.wait_for_url("**?lesson=6&left_bias=0")
    assert tab.page.locator(".sh-notice").inner_text() == ""


def test_part_3_hides_risk_colours_until_the_first_step(load_page):
    tab = load_page("lesson=3")
    max_redness_script = """canvas => {
        const {data} = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
        return data.reduce(
            (max, red, index) => index % 4 ? max : Math.max(max, red - data[index + 2]), 0);
    }"""
    expect(get_charts(tab)).to_have_accessible_name(
        re.compile("Press Play to see"), timeout=TIMEOUT_MS
    )
    tab.page.evaluate("new Promise(requestAnimationFrame)")  # waits until both canvases are drawn
    assert (
        max(
            tab.page.locator(canvas).evaluate(max_redness_script)
            for canvas in (HERD_CANVAS, ".sh-charts")
        )
        < 100
    )
    tab.click_button("Step")
    tab.wait_until("step == 1 && frames > 1")
    assert (
        min(
            tab.page.locator(canvas).evaluate(max_redness_script)
            for canvas in (HERD_CANVAS, ".sh-charts")
        )
        > 100
    )


def test_sliders_are_initially_visible_on_a_phone(load_page):
    tab = load_page("")
    for part in ("10", "9b", "5"):
        tab.navigate_to_query(f"lesson={part}", PHONE_SIZE)
        assert tab.is_within_viewport(".sh-sliders")
        assert tab.is_within_viewport(".sh-parts")
    tab.click_button("Play")
    expect(get_charts(tab)).to_be_in_viewport(ratio=0.9, timeout=TIMEOUT_MS)
    assert tab.is_within_viewport(HERD_CANVAS)
    assert tab.is_within_viewport(".sh-sliders")


def test_canvas_does_not_cover_the_next_button_on_a_phone(load_page):
    tab = load_page("lesson=3", PHONE_SIZE)
    tab.play_until_verdict("Everyone is about equally safe")
    tab.page.reload()
    tab.wait_for_text("Last time")
    is_topmost_script = """button => {
        const {x, y, width, height} = button.getBoundingClientRect();
        return document.elementFromPoint(x + width / 2, y + height / 2) === button;
    }"""
    assert tab.page.get_by_role("button", name="Next", exact=True).evaluate(is_topmost_script)


def test_each_scene_plays_and_shows_only_effective_controls(load_page):
    tab = load_page(f"lesson={FREE_PLAY}")
    for name, scene in SCENES.items():
        tab.click_button(scene.title)
        tab.wait_for_text(scene.question).wait_until("step > 0").click_button("Pause")
        assert tab.get_slider("Target area").count() == (name not in ("predator", "evolving"))
        assert tab.get_slider("Chance of turning left").count() == (
            name not in ("predator", "evolving", "no-turning")
        )


def test_dragging_the_target_slider_causes_a_phase_change(load_page):
    tab = load_page("lesson=5")
    tab.set_max_speed()
    tab.click_button("Play")
    tab.wait_for_text("Now drag the target slowly up").drag_slider(
        tab.get_slider("Target area"), 0.3, 0.6, 1
    )
    tab.wait_for_text("Now drag the target slowly down").drag_slider(
        tab.get_slider("Target area"), 0.6, 0.3, 0
    )
    assert "phase change" in tab.wait_for_verdict()
    table = pd.read_csv(tab.download_file("Measures"))
    assert table["target_area"].agg(["min", "max"]).tolist() == [100, 5000]
    assert "going up, going down" in tab.page.locator(".sh-charts").get_attribute("aria-label")


def test_the_prey_can_flee_or_huddle(load_page):
    tab = load_page("lesson=9")
    tab.click_button("Next")
    tab.click_button("The runners")
    tab.set_max_speed()
    tab.click_button("Play")
    catches_pattern = re.compile("runners 0, huddlers [1-9]")
    expect(get_charts(tab)).to_have_accessible_name(catches_pattern, timeout=TIMEOUT_MS)
    tab.click_button("Pause")
    tab.page.get_by_label("The blue half").select_option(label="carries on")
    tab.wait_for_text("The grazers").wait_for_text("Choose your prediction").wait_until("step == 0")


def test_part_10_shows_food_risk_and_parent_counts(load_page):
    tab = load_page("lesson=10")
    tab.click_button("They will grow")
    initial_image = get_charts(tab).evaluate("canvas => canvas.toDataURL()")
    tab.wait_for_text("Now press Play.").enter_text("Danger", "60")
    tab.wait_for_text("With danger 60").wait_for_text("Choose your prediction")
    has_changed_script = "([canvas, image]) => canvas.toDataURL() != image"
    tab.page.wait_for_function(
        has_changed_script, arg=[get_charts(tab).element_handle(), initial_image]
    )
    tab.click_button("Play")
    tab.wait_for_text("Generation 1 ends")
    counts = re.search(r"bred (\d+), did not (\d+)", get_charts(tab).get_attribute("aria-label"))
    assert sum(map(int, counts.groups())) == 100


def test_progress_persists_across_navigation_reload_and_server_restart(
    load_page, shared_tab, server
):
    sent_frames = []
    shared_tab.page.on(
        "websocket", lambda socket: socket.on("framesent", lambda frame: sent_frames.append(frame))
    )
    tab = load_page("lesson=3")
    verdict = tab.play_until_verdict("Everyone is about equally safe").split("\n\n")[1]
    tab.click_button("Next")
    tab.click_button("Still spreading out")
    tab.click_button("Back")
    tab.wait_for_text("Last time: not as you predicted").wait_for_text(verdict).page.reload()
    assert tab.wait_for_text(verdict).get_observed_choices() == ["A few carry most of the risk"]
    assert len(sent_frames) > 5
    assert re.search("equally|spreading", str(sent_frames)) is None
    server.restart()
    tab.wait_for_text("This class link has ended")
    load_page("lesson=4").errors.clear()  # the browser logs each failed reconnection
    assert get_finished_parts(tab.wait_for_text("Now press Play.")) == ["3"]
    assert tab.page.get_by_role("button", pressed=True).inner_text() == "Still spreading out"


def test_the_summary_can_be_edited_saved_printed_and_erased(load_page):
    tab = load_page("lesson=11")
    tab.page.evaluate("text => localStorage['selfish-herd-lesson'] = text", FORMAT_1_NOTES)
    tab.click_button("Finish")
    tab.wait_for_text("I predicted: Evenly").page.get_by_label("In your own words").fill(
        "<b>To hide</b>"
    )
    tab.page.reload()
    tab.wait_until("step == 0").click_button("My summary")
    saved_html = tab.download_file("Save to hand in").read_text("utf-8")
    for expected_text in (
        "Ewe",
        "finished 1 of the 9",
        "The rim pays.",
        "&lt;b&gt;To hide&lt;/b&gt;",
    ):
        assert expected_text in saved_html
    tab.page.evaluate("() => { window.print = () => (window.printed = true) }")
    tab.click_button("Print")
    assert tab.page.evaluate("window.printed")
    tab.page.on("dialog", lambda dialog: dialog.accept())
    tab.click_button("Start afresh")
    tab.page.locator(".sh-opening", has_text="1. Who gets caught?").wait_for()
    assert get_finished_parts(tab) == []
    assert tab.page.evaluate("localStorage.length") == 0


def test_notes_of_a_newer_format_are_not_overwritten(load_page):
    tab = load_page("lesson=4")
    tab.page.evaluate("localStorage['selfish-herd-lesson'] = '{\"format_version\": 2}'")
    tab.click_button("Still spreading out")
    tab.wait_for_text("Now press Play.").click_button("My summary")
    tab.wait_for_text("This browser cannot keep your work")
    assert tab.page.evaluate("localStorage['selfish-herd-lesson']") == '{"format_version": 2}'
