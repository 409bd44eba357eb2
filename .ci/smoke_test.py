"""Try an installed package from an empty directory: a run, a parallel sweep and both pages.

It needs playwright and pytest, and the checkout's ``tests`` directory on PYTHONPATH.
"""

import subprocess
import sys
import sysconfig
from pathlib import Path

from browser import Tab, launch_chromium, run_server

import selfish_herd_mesa
from selfish_herd_mesa.experiments import load_measures, load_sweep

COMMAND = str(Path(sysconfig.get_path("scripts"), "selfish-herd"))


def run_command(arguments):
    subprocess.run([COMMAND, *arguments.split()], check=True)


def check_pages():
    with (
        run_server([COMMAND, "app", "--no-open"], Path.cwd()) as (address, _),
        launch_chromium() as browser,
    ):
        tab = Tab(browser.new_context(), f"{address}?scene=gas").wait_until("step == 0")
        tab.click_button("Play")
        tab.wait_until("step > 3").page.get_by_role("link", name="Mesa's dashboard").click()
        tab.wait_for_text("Model Parameters").wait_until("step == 0").click_button("▶")
        assert tab.wait_until("step > 3").errors == []


if __name__ == "__main__":
    assert Path(selfish_herd_mesa.__file__).is_relative_to(sys.prefix)
    run_command("run --steps 20 --quiet --out run")
    assert len(load_measures("run")) == 21
    run_command("sweep --target-area 346,3464 --runs 2 --steps 20 --processes 2 --out sweep")
    assert len(load_sweep("sweep")) == 4 * 21
    check_pages()
    print(f"The installed package passed on Python {sys.version.split()[0]}.")
