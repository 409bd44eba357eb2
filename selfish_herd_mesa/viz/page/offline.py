"""Makes Solara work without a network, and keeps it from contacting external hosts.

Solara imports the app before it serves or displays anything, so patching it on import is in time.
"""

import os
import sys
from typing import Any

import solara.checks
import solara.settings
from solara.server import settings, telemetry
from starlette.routing import Mount

_REQUESTED_BUNDLE = "/@widgetti/solara-vuetify-app@10.2.0/"
_INSTALLED_BUNDLE = "/@widgetti/solara-vuetify-app@10.1.1/"


def disable_telemetry() -> None:
    """Disable usage reports, their IP address lookup and the first-use iframes.

    They stay enabled if the user sets SOLARA_TELEMETRY_MIXPANEL_ENABLE to true.
    """
    if "SOLARA_TELEMETRY_MIXPANEL_ENABLE" not in os.environ:
        settings.telemetry.mixpanel_enable = False
    if not settings.telemetry.mixpanel_enable:  # none of these three reads that setting
        solara.checks.should_perform_solara_check = lambda: False
        solara.checks.should_perform_jupyter_check = lambda: False
        telemetry.jupyter_start = lambda: None


def serve_installed_bundle() -> None:
    """Make Solara's server load its front end from the package solara-assets.

    Solara 1.69 requests a bundle that the last wheel of solara-assets does not contain, and would
    download it from a CDN. The preceding bundle works, with ipyvue and ipyvuetify below 3.
    """
    web_server: Any = sys.modules.get("solara.server.starlette")
    if web_server is None:  # a notebook has its own front end
        return
    from solara.server import server  # importing this in a notebook would patch its widgets

    render_html = server.read_root

    def render_with_installed_bundle(*args: Any, **keywords: Any) -> str | None:
        html: str | None = render_html(*args, **keywords)
        return html and html.replace(_REQUESTED_BUNDLE, _INSTALLED_BUNDLE)

    server.read_root = render_with_installed_bundle
    # solara-assets installs into Solara's download cache, which would otherwise evict its files.
    settings.assets.preinstalled_dir = settings.assets.proxy_cache_dir
    # In a process that VS Code started, Solara defaults to sending the browser to the CDN.
    if not solara.settings.assets.proxy and "SOLARA_ASSETS_PROXY" not in os.environ:
        solara.settings.assets.proxy = True
        if hasattr(web_server, "app"):  # otherwise it is still being imported, and adds the route
            assets = web_server.StaticCdn(directory=settings.assets.proxy_cache_dir)
            web_server.app.routes.insert(0, Mount(f"/{web_server.cdn_url_path}", assets))
