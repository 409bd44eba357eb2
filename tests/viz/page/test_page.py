"""The complete page, in headless Chromium, in the order of the lesson."""

import re

import pandas as pd
import pytest
from browser import HERD_CANVAS, TIMEOUT_MS, Tab, build_solara_command, run_server
from matplotlib.image import imread
from playwright.sync_api import expect

from selfish_herd_mesa import SelfishHerd
from selfish_herd_mesa.viz.lesson.session import FREE_PLAY, PART_IDS


@pytest.fixture(scope="module")
def base_url(context):
    with run_server(build_solara_command("app.py")) as (url, _):
        yield url


@pytest.fixture(scope="module")
def shared_tab(context, base_url):
    """One tab for most tests, because loading a page takes longer than a test."""
    return Tab(context, base_url).wait_until("step == 0")


@pytest.fixture
def visit(shared_tab):
    """A function that loads a query string in the shared tab."""
    yield shared_tab.navigate_to_query
    shared_tab.page.mouse.up()  # isolates the next test from a failed one
    shared_tab.page.keyboard.press("Escape")
    shared_tab.page.evaluate("localStorage.clear()")
    shared_tab.navigate_to_query("")
    assert shared_tab.errors == []


def test_dragging_the_player_lowers_its_risk_and_strikes_are_drawn(visit):
    tab = visit("").wait_for_text("Your share of the risk: 12.8%")
    tab.page.mouse.move(*tab.convert_to_screen(-46, -28))
    tab.page.mouse.down()
    tab.page.mouse.move(*tab.convert_to_screen(3, 2), steps=8)
    tab.page.mouse.up()
    tab.wait_for_text(re.compile(r"Your share of the risk: 2\.\d%"))
    initial_image = tab.capture_canvas()
    tab.click_button("Strike")
    assert tab.wait_until("step == 1").capture_canvas() != initial_image
    assert "in 30 strikes" in tab.play_until_verdict()


def test_prediction_does_not_start_playback_and_the_result_pauses_it(visit):
    tab = visit("")
    tab.click_button("Next")
    tab.click_button("The huddlers")
    assert (
        tab.wait_for_text("Now press Play.").wait_until("step == 0").page.url.endswith("/?lesson=2")
    )
    result = tab.play_until_verdict()
    step = re.search(r"Not as you predicted\s+At step (\d+), the predator had eaten", result)[1]
    tab.wait_until(f"step == {step}").page.get_by_role("button", name="Play", exact=True).wait_for()
    tab.click_button("Back")
    tab.wait_for_text("1. Who gets caught?").page.go_back()
    tab.wait_for_text("2. Huddlers and wanderers")


def test_inspector_shows_the_full_domain_in_a_part_about_risk(visit):
    card = visit("lesson=3").inspect_animal()
    visible_area, full_area = (
        float(re.search(rf"{name}\s+([\d.,]+)", card.inner_text())[1].replace(",", ""))
        for name in ("Domain in view", "Whole domain")
    )
    assert full_area > visible_area


def test_click_inspects_an_animal_and_its_construction_plays(visit):
    tab = visit("lesson=4")
    model = SelfishHerd(random_seed=1)
    tab.page.mouse.click(*tab.convert_to_screen(*model.positions[6]))
    tab.wait_for_text("Animal 7").wait_for_text("better but blocked").click_button(
        "Build its domain"
    )
    tab.wait_for_text("With nobody near, the domain would be 15,708").click_button("Next fence")
    tab.wait_for_text(re.compile(r"Fence 1 of \d+, nearest first")).get_slider("Fence").press("End")
    area = model.areas[6]
    last_stage_text = re.compile(rf" {area:,.{int(area < 100)}f}\sBL². That was the last")
    tab.wait_for_text(last_stage_text).click_button("Previous fence")
    tab.click_button("Previous fence")
    tab.click_button("Play the fences")
    tab.wait_for_text(last_stage_text).page.get_by_label("In the paper's order").check()
    tab.wait_for_text(re.compile(r"Fence 1 of \d+, in order of angle")).get_slider("Fence").press(
        "End"
    )
    tab.wait_for_text(last_stage_text)


def test_target_slider_tracks_a_drag_immediately_after_navigation(visit):
    tab = visit(f"lesson={FREE_PLAY}")
    values = ["3,464"]

    def wait_for_new_value():
        expect(tab.get_textbox("Target area (BL²)")).not_to_have_value(
            values[-1], timeout=TIMEOUT_MS
        )
        values.append(tab.get_textbox("Target area (BL²)").input_value())

    tab.click_button("Liquid")
    tab.wait_until("step > 0").drag_slider(
        tab.get_slider("Target area"), 0.6, 0.5, 0.4, 0.3, 0, after_move=wait_for_new_value
    )
    tab.wait_for_text("You have changed this scene: target area from 3,464 to 0.")
    tab.page.wait_for_url("**/?scene=liquid&target_area=0")


def test_play_changes_the_image_and_reset_restores_it(visit):
    tab = visit("scene=narrow-view&n_agents=20")
    initial_image = tab.capture_canvas()
    tab.click_button("Play")
    assert tab.wait_until("step > 20").capture_canvas() != initial_image
    tab.click_button("Pause")
    tab.click_button("Reset")
    assert tab.wait_until("step == 0").capture_canvas() == initial_image
    tab.click_button("Step")
    assert tab.wait_until("step > 0").get_canvas_data("step") == 1
    saved_image = imread(tab.download_file("Save a picture"), "png")
    _, width, _ = saved_image.shape
    assert width > 900
    assert saved_image.std() > 0.05


def test_invalid_value_is_reverted_and_its_error_is_shown_below_the_input(visit):
    tab = visit("scene=liquid")
    tab.enter_text("Animals", "<b>5000")
    tab.wait_for_text("Animals must be a whole number from 1 to 1,000, so “<b>5000” was not used.")
    text_input = tab.get_textbox("Animals")
    error = tab.page.locator(".sh-error:not(:empty)")
    assert text_input.input_value() == "100"
    assert 0 < error.bounding_box()["y"] - text_input.bounding_box()["y"] < 40
    tab.enter_text("Animals", "20")
    tab.enter_text("Target area (BL²)", "700")
    tab.wait_for_text("target area from 3,464 to 700").enter_text("Target area (BL²)", "3,464")
    tab.click_button("Copy the command for this run")
    tab.wait_for_text("selfish-herd run --n-agents 20 --target-area 3464 --random-seed 1 --steps 0")
    tab.click_button("Close")
    assert error.count() == 0


def test_wheel_zooms_and_click_strikes(visit):
    tab = visit("scene=predator")
    scale = tab.get_canvas_data("scale")
    tab.page.locator(HERD_CANVAS).hover()
    tab.page.mouse.wheel(0, -150)
    assert not tab.wait_until(f"scale > {scale * 1.3}").page.get_by_label("Follow").is_checked()
    tab.page.get_by_label("Follow").check()
    tab.wait_until(f"scale < {scale * 1.01}").page.locator(HERD_CANVAS).click()
    tab.page.get_by_role("img", name=re.compile(r"Eaten, .*ers 1")).wait_for()
    assert len(pd.read_csv(tab.download_file("Herd"))) == 99


def test_controls_are_keyboard_accessible_and_have_accessible_names(visit):
    tab = visit("")
    keyboard = tab.page.keyboard

    def focus_with_tab_key(role, name):
        target = tab.page.get_by_role(role, name=re.compile(name))
        for _ in range(80):
            keyboard.press("Tab")
            if target.evaluate("node => node === document.activeElement"):
                return
        pytest.fail(f"80 presses of the Tab key did not focus {name!r}")

    focus_with_tab_key("application", "arrow keys move you")
    keyboard.press("ArrowRight")
    expect(tab.page.locator(".sh-readout")).not_to_contain_text("12.8%", timeout=TIMEOUT_MS)
    focus_with_tab_key("button", "Free play")
    keyboard.press("Enter")
    tab.wait_for_text("More parameters")
    focus_with_tab_key("slider", "Target area")
    keyboard.press("Home")
    tab.wait_for_text("target area from 3,464 to 0")
    focus_with_tab_key("button", "Inspect an animal")
    keyboard.press("Enter")
    tab.wait_for_text("Domain in view").page.get_by_text("More parameters").press("Enter")
    aria_tree = tab.page.locator(".sh-page").aria_snapshot()
    assert 'textbox "Vision radius (BL)"' in aria_tree
    assert not re.findall(r'- (?:button|slider|textbox|checkbox|combobox|img)(?! ").*', aria_tree)
    tab.page.get_by_text("More parameters").press("Enter")


@pytest.mark.parametrize("size", [(1366, 768), (1024, 768)])
def test_every_part_fits_a_projector_and_the_inspector_does_not_overlap_the_herd(visit, size):
    for part_id in PART_IDS:
        tab = visit(f"lesson={part_id}", size)
        assert [
            tab.is_within_viewport(selector)
            for selector in (HERD_CANVAS, ".sh-charts", ".sh-onward")
        ] == [True] * 3
        assert tab.page.locator(HERD_CANVAS).bounding_box()["height"] > 400
        text_pane = tab.page.locator(".sh-scroll")
        assert text_pane.evaluate("node => node.scrollHeight <= node.clientHeight")
    card_box = tab.inspect_animal().bounding_box()
    herd_box = tab.page.locator(HERD_CANVAS).bounding_box()
    assert card_box["x"] >= herd_box["x"] + herd_box["width"]
    assert tab.is_within_viewport(".sh-card")


def test_phone_viewport_shows_the_herd_and_its_controls_together(visit):
    tab = visit("scene=liquid", (390, 700))
    control = ".sh-random_seed"
    tab.page.locator(control).evaluate("node => node.scrollIntoView({block: 'end'})")
    assert [
        tab.is_within_viewport(selector) for selector in (HERD_CANVAS, ".sh-play", control)
    ] == [True] * 3
    assert tab.page.locator(".sh-page").evaluate("node => node.scrollWidth <= node.clientWidth")


def test_url_loads_its_scene_paused_in_an_independent_session(visit, open_tab, base_url):
    tab = visit("scene=gas")
    second_tab = open_tab(
        f"{base_url}?scene=liquid&target_area=700&random_seed=3&rule=<img src=x>:y"
    )
    second_tab.wait_for_text("so “<img src=x>:y” was not used").page.wait_for_url(
        "**&random_seed=3"
    )
    initial_image = second_tab.wait_until("step == 0").capture_canvas()
    second_tab.click_button("Step")
    second_tab.wait_until("step == 1").page.reload()
    second_tab.wait_until("step == 0")
    assert [
        second_tab.get_textbox(name).input_value() for name in ("Target area (BL²)", "Seed")
    ] == [
        "700",
        "3",
    ]
    assert second_tab.capture_canvas() == initial_image
    assert tab.get_canvas_data("step") == 0
    assert tab.get_textbox("Seed").input_value() == "1"


def test_mesa_dashboard_handles_its_controls_and_links_to_the_lesson(visit, open_tab, base_url):
    tab = visit("")
    tab.page.get_by_role("link", name="Mesa's dashboard").click()
    tab.wait_for_text("Model Parameters").wait_until("step == 0").click_button("Reset")
    tab.wait_until("run == 1").click_button("▶")
    slider = tab.wait_until("step > 3").page.locator(".v-input", has_text="Target area (BL²)").first
    slider.locator(".v-slider__thumb").hover()
    tab.page.mouse.down()
    tab.page.mouse.move(0, slider.bounding_box()["y"], steps=12)
    tab.page.mouse.up()
    tab.wait_until(f"step > {tab.get_canvas_data('step') + 5}").click_button("❚❚")
    open_tab(f"{base_url}mesa").wait_until("step == 0").page.close()
    tab.click_button("Reset")
    assert (
        "It wants the smallest domain" in tab.wait_until("step == 0").inspect_animal().inner_text()
    )
    tab.enter_text("Seed", "x")
    tab.click_button("Reset")
    tab.wait_for_text("“Seed” must be a whole number").click_button("Start again")
    assert tab.wait_until("step == 0").get_textbox("Seed").input_value() == "1"
    tab.page.get_by_role("link", name="The lesson").click()
    tab.wait_for_text("1. Who gets caught?")


def test_click_on_a_periodic_image_selects_its_animal(visit):
    parameters = {"n_agents": 30, "arena_size": 300, "spawn_size": 300}
    query = "&".join(f"{name}={value}" for name, value in parameters.items())
    tab = visit(f"scene=liquid&torus=on&{query}")
    model = SelfishHerd(torus=True, random_seed=1, **parameters)
    animal = min(model.animals, key=lambda animal: animal.pos[0])
    assert tab.get_canvas_data("x") == 150
    x, y = animal.pos
    tab.page.mouse.click(*tab.convert_to_screen(x + 300, y))
    tab.wait_for_text(f"Animal {animal.unique_id}").wait_for_text(f"{animal.area:,.0f} BL²")
