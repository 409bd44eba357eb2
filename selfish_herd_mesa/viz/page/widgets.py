"""The anywidget classes, which carry the lesson's messages under Solara and in notebooks."""

from typing import Any

import anywidget
import traitlets

from ...model import SelfishHerd
from ..lesson import assets, frames
from ..lesson.charts import build_charts
from ..lesson.herd_controller import HerdController
from ..lesson.page_controller import PageController


def _build_widget_module(render_function: str, *file_names: str) -> str:
    """Return an ES module of the scripts ``file_names``, which exports ``render_function``."""
    return f"{assets.bundle_scripts(*file_names)}\nexport default {{ render: {render_function} }};"


class ChartsWidget(anywidget.AnyWidget):
    """Live charts of a model's measures."""

    _esm = _build_widget_module("renderCharts", "charts.js")

    def __init__(self, model: SelfishHerd) -> None:
        super().__init__()
        self._charts_message = {"charts": build_charts(model)}
        self.on_msg(lambda *_: self.send(self._charts_message))

    def show(self, model: SelfishHerd) -> None:
        """Redraw the charts from the current state of ``model``."""
        self._charts_message = {"charts": build_charts(model)}
        self.send(self._charts_message)


class HerdWidget(HerdController, anywidget.AnyWidget):
    """A notebook widget to play, zoom and inspect a herd: ``HerdWidget(SelfishHerd())``.

    Args:
        herd: The model to display. The widget's Play button steps it.
        **traits: Initial trait values, such as ``domains=True`` or ``height="400px"``.
    """

    _esm = _build_widget_module("renderHerd", *assets.HERD_SCRIPTS)
    _css = assets.read_static_files("herd.css")
    height = traitlets.Unicode("560px").tag(sync=True)

    def __init__(self, herd: SelfishHerd, **traits: Any) -> None:
        super().__init__(herd, **traits)
        self._is_handling_request = False
        self.on_msg(lambda _, request, __: self._send_reply(request))
        self.observe(self._handle_view_change, self.trait_names(view=True))

    def _handle_view_change(self, _: Any) -> None:
        if not self._is_handling_request:  # Python code set the trait, so no reply will report it
            self.show()

    def _send_reply(self, request: Any) -> None:
        self._is_handling_request = True
        try:
            self.send(self.handle_request(request))
        finally:
            self._is_handling_request = False

    def show(self, herd: SelfishHerd | None = None) -> None:
        """Redraw the widget, for example after Python code has modified the model.

        Args:
            herd: Another model to display, or None to keep the current one.
        """
        self.set_model(self._model if herd is None else herd)
        if not self.drives:  # requests must not read a model that another thread is stepping
            self._snapshot = frames.FrameSnapshot(self._model, include_best_probes=True)
            self._pending_strikes = self._serialize_last_strikes()
        self._sent_state = {}
        self.send(self.build_state_delta())


class PageWidget(anywidget.AnyWidget):
    """The complete lesson page, which forwards the browser's requests to a ``PageController``."""

    _esm = _build_widget_module("renderPage", *assets.PAGE_SCRIPTS)
    _css = assets.read_static_files("herd.css", "page.css")
    owns_url = traitlets.Bool(False).tag(sync=True)  # False in a notebook
    dashboard_url = traitlets.Unicode("").tag(sync=True)  # empty if there is no Mesa dashboard

    def __init__(self, controller: PageController, **traits: Any) -> None:
        super().__init__(**traits)
        self.on_msg(lambda _, request, __: self.send(controller.handle_request(request)))
