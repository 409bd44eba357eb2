"""The teaching page, and its parts for your own ``SolaraViz`` or notebook."""

from . import offline as _offline
from . import tabs as _tabs
from .components import HerdCharts, HerdView
from .inputs import mesa_inputs
from .layout import HerdPage, herd_routes
from .widgets import HerdWidget

__all__ = ["HerdCharts", "HerdPage", "HerdView", "HerdWidget", "herd_routes", "mesa_inputs"]

_offline.disable_telemetry()
_offline.serve_installed_bundle()
_tabs.shorten_cull_timeout()
