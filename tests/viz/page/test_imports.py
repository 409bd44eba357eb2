import subprocess
import sys

from browser import ROOT


def test_class_server_avoids_solara_and_importing_the_page_disables_telemetry(monkeypatch):
    monkeypatch.delenv("SOLARA_TELEMETRY_MIXPANEL_ENABLE", raising=False)
    monkeypatch.delenv("PYTEST_CURRENT_TEST")  # Solara changes its defaults if this is set
    code = (
        "import sys, selfish_herd_mesa.viz.class_server.http_server; "
        "print('solara' in sys.modules); "
        "from solara.server.settings import telemetry; "
        "before = telemetry.mixpanel_enable; "
        "import app, solara; "
        "print(before, telemetry.mixpanel_enable, solara.checks.should_perform_solara_check())"
    )
    result = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert result.stdout == "False\nTrue False False\n"
    assert result.stderr == ""
