"""The page works without a network, and nothing that it displays contacts an external host."""

import json
import os
import subprocess
import sys

import pytest
from browser import build_solara_command, run_server

# The mocks replace all network access in the process, so the control sends nothing either.
DISPLAY_IN_NOTEBOOK = """
import json, socket, sys, threading
from unittest import mock
import requests
request = requests.Session.request = mock.Mock()
resolve = socket.getaddrinfo = mock.Mock(side_effect=OSError)

import IPython.display, ipyvue, solara
display = IPython.display.display = mock.Mock()
if sys.argv[1] == "control":
    elements = [solara.Text("Solara alone")]
else:
    from mesa.visualization import SolaraViz
    from selfish_herd_mesa import SelfishHerd
    from selfish_herd_mesa.viz.page import HerdCharts, HerdPage, HerdView, HerdWidget
    model = SelfishHerd(5, random_seed=1)
    dashboard = SolaraViz(model, components=[HerdView, HerdCharts])
    elements = [HerdPage(), HerdView(model), HerdCharts(model), dashboard]
    HerdWidget(model)._repr_mimebundle_()

open_widget = mock.create_autospec(ipyvue.Html.open, side_effect=ipyvue.Html.open)
ipyvue.Html.open = open_widget
for element in elements:
    element._ipython_display_()
for thread in threading.enumerate():
    if "jupyter_track" in thread.name:
        thread.join()
outputs = [str(getattr(call.args[0], "data", "")) for call in display.call_args_list]
print(json.dumps({
    "requests": request.call_count + resolve.call_count,
    "iframe_widgets": sum(call.args[0].tag == "iframe" for call in open_widget.call_args_list),
    "iframe_scripts": sum("iframe" in output for output in outputs),
}))
"""


@pytest.mark.parametrize(("subject", "expects_contact"), [("page", False), ("control", True)])
def test_notebook_display_contacts_no_external_host(subject, expects_contact, tmp_path):
    environment = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("SOLARA_", "PYTEST_"))
    }
    result = subprocess.run(
        [sys.executable, "-c", DISPLAY_IN_NOTEBOOK, subject],
        env=environment | {"SOLARA_HOME": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr
    counts = json.loads(result.stdout.splitlines()[-1])
    assert [count > 0 for count in counts.values()] == [expects_contact] * 3, counts


@pytest.mark.parametrize(
    "command",
    [
        [argument for argument in build_solara_command("app.py") if argument != "--production"],
        [sys.executable, "run.py", "app", "--no-open"],
    ],
    ids=["solara run in development mode", "selfish-herd app"],
)
def test_lesson_and_dashboard_play_offline(open_tab, command):
    """`open_tab` fails the test on an external request, and on an asset that is not installed."""
    with run_server(command, VSCODE_PID="1") as (address, _):  # where Solara would use the CDN
        tab = open_tab(f"{address}?scene=gas").wait_until("step == 0")
        tab.click_button("Play")
        tab.wait_until("step > 3").page.get_by_role("link", name="Mesa's dashboard").click()
        initial_image = (
            tab.wait_for_text("Model Parameters").wait_until("step == 0").capture_canvas()
        )
        tab.click_button("▶")
        assert tab.wait_until("step > 3").capture_canvas() != initial_image
        tab.page.close()
