"""Components for Mesa's ``SolaraViz``, whose play loop steps the model."""

import threading
from collections.abc import Callable

import solara
from mesa.visualization.utils import update_counter

from ...model import SelfishHerd
from . import tabs
from .widgets import ChartsWidget, HerdWidget

_DASHBOARD_TOOLS = ("domains", "danger", "trails", "best", "inspect", "camera")


def _use_model_widget(
    create_widget: Callable[[], HerdWidget | ChartsWidget], model: SelfishHerd
) -> solara.Element:
    """Create a widget once, and update it after each step of Mesa's play loop."""
    widget = solara.use_memo(create_widget, [])
    model_ref = solara.use_ref(model)
    model_ref.current = model
    update_lock = solara.use_memo(threading.Lock, [])

    def update_widget() -> None:
        with update_lock:  # otherwise a frame of the old model could arrive after a Reset
            widget.show(model_ref.current)

    def handle_step(_: int) -> None:
        tabs.wait_while_disconnected()  # pauses Mesa's play thread
        update_widget()

    def subscribe_to_steps() -> Callable[[], None]:
        # Mesa's play thread sends each frame between steps. Sending it from a render would make
        # renders so slow that the render of a click during playback could never finish.
        update_widget()
        return update_counter.subscribe(handle_step)

    def stop_model() -> None:
        model_ref.current.running = False  # the only way to end Mesa's play thread

    solara.use_effect(subscribe_to_steps, [model])
    solara.use_effect(lambda: tabs.register_close_callback(stop_model), [])
    solara.use_effect(lambda: widget.close, [])
    return solara.Div(children=[widget], style={"width": "100%"})


@solara.component
def HerdView(model: SelfishHerd) -> solara.Element:
    """A ``SolaraViz`` component that draws the herd, with display options and an inspector.

    Args:
        model: The model to draw, which ``SolaraViz`` passes.
    """
    return _use_model_widget(
        lambda: HerdWidget(model, height="380px", drives=False, tools=_DASHBOARD_TOOLS), model
    )


@solara.component
def HerdCharts(model: SelfishHerd) -> solara.Element:
    """A ``SolaraViz`` component that charts speed, rotation, milling and unhappiness.

    Args:
        model: The model to chart, which ``SolaraViz`` passes.
    """
    return _use_model_widget(lambda: ChartsWidget(model), model)
