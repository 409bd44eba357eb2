"""The Solara app of ``selfish-herd app``. It equals app.py, with the rules of ``--rule`` added."""

import os
from typing import Any

import solara
from mesa.visualization import Slider, SolaraViz

from ...model import SelfishHerd
from ..server import RULES_ENVIRONMENT_VARIABLE
from . import HerdCharts, HerdPage, HerdView, herd_routes, mesa_inputs

_CUSTOM_RULES = os.environ.get(RULES_ENVIRONMENT_VARIABLE, "").split()
_INITIAL_VALUES: dict[str, Any] = {
    "target_area": 3464,
    "random_seed": 1,
    "rule": _CUSTOM_RULES[0] if _CUSTOM_RULES else "target",
}


@solara.component
def _Dashboard() -> None:
    model = solara.use_memo(lambda: SelfishHerd(**_INITIAL_VALUES), [])
    inputs = mesa_inputs(_CUSTOM_RULES, **_INITIAL_VALUES)
    inputs["target_area"] = Slider("Target area (BL²)", _INITIAL_VALUES["target_area"], 0, 22000, 1)
    SolaraViz(
        model,
        components=[HerdView, HerdCharts],
        model_params=inputs,
        name="The selfish herd",
        play_interval=20,
    )


routes = herd_routes(HerdPage(rules=_CUSTOM_RULES), _Dashboard)
