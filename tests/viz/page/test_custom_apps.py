"""The page in apps other than app.py, each on a separate Solara server."""

import sys
import time

import pytest
from browser import ROOT, Tab, TcpProxy, build_solara_command, run_server
from manual import read_documented_file

STEP_COUNTING_RULE = """

class StepCounter(Centrist):
    def choose(self):
        if self.unique_id == 1:
            with open("steps", "a") as step_log:
                step_log.write(".")
        return super().choose()
"""
# After a failed attempt, Jupyter's client waits 10 to 30 seconds before it reconnects.
SHORTEN_TIMEOUTS_SCRIPT = """() => {
    const originalSetTimeout = window.setTimeout;
    window.setTimeout = (callback, delay, ...rest) =>
        originalSetTimeout(callback, delay >= 10000 ? 1500 : delay, ...rest);
}"""
FIRST_RELEASE_APP = "from selfish_herd_mesa.viz.page import HerdPage\npage = HerdPage()\n"
BLOCKING_COMPILER_MOCK = """
import os, time, numba
from selfish_herd_mesa.viz.page import layout

def compile_until_file_exists():
    def kernel():
        return 1

    kernel.__module__ = "selfish_herd_mesa.geometry.kernel.interface"
    numba.njit(kernel)()
    while not os.path.exists("compiled"):
        time.sleep(0.05)

layout.warm_up_kernels = compile_until_file_exists
"""


@pytest.fixture(scope="module")
def cli_app(context, tmp_path_factory):
    """The URL of ``selfish-herd app``, and the file to which its rule appends a byte per step."""
    directory = tmp_path_factory.mktemp("installed")
    (directory / "my_rules.py").write_text(read_documented_file("my_rules.py") + STEP_COUNTING_RULE)
    command = [
        sys.executable,
        str(ROOT / "run.py"),
        "app",
        "--no-open",
        "--rule=my_rules:StepCounter",
    ]
    with run_server(command, directory) as (url, _):
        yield url, directory / "steps"


def test_app_command_serves_a_custom_rule_on_both_routes(open_tab, cli_app):
    url, _ = cli_app
    tab = open_tab(url)
    tab.wait_until("step == 0").click_button("Play")
    tab.wait_until("step > 10").click_button("Pause")
    assert "It follows the rule my_rules:StepCounter" in tab.inspect_animal().inner_text()
    tab.page.get_by_role("link", name="Mesa's dashboard").click()
    tab.wait_for_text("Model Parameters").wait_until("step == 0")
    assert "It follows the rule my_rules:StepCounter" in tab.inspect_animal().inner_text()


def test_playback_resumes_after_a_disconnection(context, cli_app):
    url, _ = cli_app
    with TcpProxy(url) as cable:
        tab = Tab(context, f"{cable.url}?scene=narrow-view&n_agents=10").wait_until("step == 0")
        tab.click_button("Play")
        run = tab.wait_until("step > 5").get_canvas_data("run")
        tab.page.evaluate(SHORTEN_TIMEOUTS_SCRIPT)
        cable.is_connected = False
        step = tab.wait_for_text("Server disconnected").get_canvas_data("step")
        cable.is_connected = True
        tab.wait_until(f"run == {run} && step > {step + 100}").page.close()


def test_mesa_play_loop_pauses_while_disconnected_and_stops_when_the_tab_closes(context, cli_app):
    url, step_log = cli_app

    def wait_until_steps_stop():
        counts = []
        while len(counts) < 15 or counts[-1] != counts[-15]:
            assert len(counts) < 300, "the model was still stepping after 30 seconds"
            counts.append(step_log.stat().st_size)
            time.sleep(0.1)
        return counts[-1]

    with TcpProxy(url) as cable:
        tab = Tab(context, f"{cable.url}mesa").wait_until("step == 0")
        step_log.write_text("")
        tab.click_button("▶")
        tab.wait_until("step > 3")
        tab.page.evaluate(SHORTEN_TIMEOUTS_SCRIPT)
        cable.is_connected = False
        step_count = wait_until_steps_stop()
        cable.is_connected = True
        assert step_count > 3
        tab.wait_until(f"step > {step_count + 3}").page.get_by_role(
            "link", name="The lesson"
        ).click()
        tab.wait_for_text("This herd follows your own rule.")
        wait_until_steps_stop()
        tab.page.close()


def test_documented_custom_dashboard_plays_and_resets(open_tab, tmp_path):
    (tmp_path / "my_app.py").write_text(read_documented_file("my_app.py"))
    with run_server(build_solara_command("my_app.py"), tmp_path) as (url, _):
        tab = open_tab(url).wait_until("step == 0")
        initial_image = tab.capture_canvas()
        tab.click_button("▶")
        assert tab.wait_until("step > 5").capture_canvas() != initial_image
        tab.click_button("Reset")
        step = tab.wait_until("run == 1").get_canvas_data("step")
        if step == 1:  # Mesa's play thread may run one more step
            tab.click_button("Reset")
            step = tab.wait_until("run == 2").get_canvas_data("step")
        tab.page.close()
        assert step == 0


def test_first_release_app_works_and_reports_compilation(open_tab, tmp_path):
    (tmp_path / "app.py").write_text(FIRST_RELEASE_APP + BLOCKING_COMPILER_MOCK)
    with run_server(build_solara_command("app.py"), tmp_path) as (url, _):
        tab = open_tab(f"{url}?scene=gas").wait_for_text("Compiling the kernel")
        (tmp_path / "compiled").touch()
        tab.wait_for_text("Free play").wait_until("step == 0").click_button("Step")
        assert (
            tab.wait_until("step == 1").page.get_by_role("link", name="Mesa's dashboard").count()
            == 0
        )
        tab.page.close()
