"""The lesson at /, and Mesa's dashboard at /mesa: solara run app.py"""

import solara
from mesa.visualization import Slider, SolaraViz

from selfish_herd_mesa import SelfishHerd
from selfish_herd_mesa.viz.page import HerdCharts, HerdPage, HerdView, herd_routes, mesa_inputs

INITIAL_VALUES: dict = {"target_area": 3464, "random_seed": 1}

# mesa_inputs builds an input for every parameter. Any entry can be replaced, as below.
model_params = mesa_inputs(**INITIAL_VALUES)
model_params["target_area"] = Slider(
    "Target area (BL²)", INITIAL_VALUES["target_area"], 0, 22000, 1
)


@solara.component
def Dashboard() -> None:
    """Mesa's dashboard. The component creates the model, so each browser tab has its own."""
    model = solara.use_memo(lambda: SelfishHerd(**INITIAL_VALUES), [])
    SolaraViz(
        model,
        components=[HerdView, HerdCharts],
        model_params=model_params,
        name="The selfish herd",
        play_interval=20,
    )


page = HerdPage()
routes = herd_routes(page, Dashboard)
