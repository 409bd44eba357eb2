"""Measure the page's frame rate in headless Chromium, with domains and charts shown.

python benchmarks/page.py             (needs the benchmark extra and chromium; takes about a minute)
python benchmarks/page.py --memory    (plays 30,000 steps instead, which takes a few minutes)
"""

import sys
from pathlib import Path

import numpy as np
import psutil

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from browser import HERD_CANVAS, Tab, build_solara_command, launch_chromium, run_server

ROUND_COUNT = 3
SAMPLE_SECONDS = 2.5
MEMORY_SAMPLE_STEPS = (11_000, 20_000, 30_000)
SCENE_QUERY = "scene=liquid"
CASES = [(100, 60), (100, 480), (1000, 60)]  # (animal count, requested steps per second)
COUNT_REFRESHES_SCRIPT = """(function countRefresh(count) {
    window.refreshCount = count;
    requestAnimationFrame(() => countRefresh(count + 1));
})(0)"""
READ_COUNTERS_SCRIPT = (
    "({dataset}) => [performance.now() / 1000, refreshCount, +dataset.frames, +dataset.step]"
)
RECORD_FRAME_GAPS_SCRIPT = """canvas => {
    window.lastFrameTime = performance.now();
    window.maxGap = 0;
    new MutationObserver(() => {
        if (canvas.dataset.frames === window.lastFrameCount) return;
        window.maxGap = Math.max(window.maxGap, performance.now() - lastFrameTime);
        window.lastFrameTime = performance.now();
        window.lastFrameCount = canvas.dataset.frames;
    }).observe(canvas, { attributes: true });
}"""


def measure_rates(tab: Tab) -> tuple[float, float, float]:
    """Play, and return the screen refreshes, drawn frames and model steps per second."""

    def read_counters() -> np.ndarray:
        return np.array(tab.page.locator(HERD_CANVAS).evaluate(READ_COUNTERS_SCRIPT), float)

    tab.click_button("Play")
    tab.wait_until(f"frames > {tab.get_canvas_data('frames') + 20}")
    initial_counters = read_counters()
    tab.page.wait_for_timeout(SAMPLE_SECONDS * 1000)
    elapsed_seconds, *increments = read_counters() - initial_counters
    tab.click_button("Pause")
    return tuple(increment / elapsed_seconds for increment in increments)


def measure_max_frame_gap(tab: Tab) -> float:
    """Return the longest time between frames, in ms, while the target slider is dragged."""
    tab.click_button("Play")
    tab.page.locator(HERD_CANVAS).evaluate(RECORD_FRAME_GAPS_SCRIPT)
    fractions = (0.4 + 0.045 * (move * 7 % 10) for move in range(50))
    tab.drag_slider(tab.get_slider("Target area"), *fractions)
    return tab.page.evaluate("Math.max(maxGap, performance.now() - lastFrameTime)")


def report_frame_rates(tab: Tab) -> None:
    """Print the rates. The cases are interleaved, so that other load affects them equally."""
    tab.page.evaluate(COUNT_REFRESHES_SCRIPT)
    rates_by_case = {case: [] for case in CASES}
    for animal_count, speed in CASES * ROUND_COUNT:
        tab.navigate_to_query(f"{SCENE_QUERY}&n_agents={animal_count}")
        set_speed(tab, speed)
        rates_by_case[animal_count, speed].append(measure_rates(tab))
    for (animal_count, speed), rates in rates_by_case.items():
        refresh_rate, frame_rate, step_rate = np.median(rates, axis=0)
        print(
            f"{animal_count:,} animals, asked for {speed} steps/s: {step_rate:.0f} steps/s, "
            f"{frame_rate:.0f} frames/s, "
            f"moving in {frame_rate / refresh_rate:.0%} of the screen's refreshes"
        )
    set_speed(tab.navigate_to_query(SCENE_QUERY), 60)
    print(f"Longest gap between frames in 50 slider moves: {measure_max_frame_gap(tab):.0f} ms")


def set_speed(tab: Tab, steps_per_second: int) -> None:
    """Set the playback speed."""
    tab.get_slider("Speed").evaluate(
        "(input, speed) => { input.value = Math.log2(speed); input.oninput(); }", steps_per_second
    )


def report_memory(tab: Tab, server_pid: int) -> None:
    """Print the server's RSS and the page's live heap, once the charts' buffers are full."""
    devtools = tab.page.context.new_cdp_session(tab.page)
    tab.page.set_default_timeout(1_200_000)
    tab.set_max_speed()
    tab.click_button("Play")
    for step in MEMORY_SAMPLE_STEPS:
        tab.wait_until(f"step > {step}")
        devtools.send("HeapProfiler.collectGarbage")
        heap_mb = devtools.send("Runtime.getHeapUsage")["usedSize"] / 1e6
        server_mb = psutil.Process(server_pid).memory_info().rss / 1e6
        print(f"Step {step:,}: server {server_mb:.0f} MB, page {heap_mb:.0f} MB", flush=True)


if __name__ == "__main__":
    with run_server(build_solara_command("app.py")) as (url, server), launch_chromium() as browser:
        tab = Tab(browser.new_context(), f"{url}?{SCENE_QUERY}").wait_until("step == 0")
        if "--memory" in sys.argv:
            report_memory(tab, server.pid)
        else:
            report_frame_rates(tab)
        print("Errors:", tab.errors)
