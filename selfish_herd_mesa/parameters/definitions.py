"""Each parameter's default, range, unit and help text, for the model, flags and sliders."""

import math
from collections.abc import Mapping
from typing import Any, NoReturn

from .parameter import Parameter

MAX_ANIMALS = 100_000
MAX_COORDINATE = 1e9
MAX_STEPS = 10_000_000
MAX_RAYS = 10_000_000
"""The limit on ``n_agents`` times the number of probed directions. It bounds a step's memory."""

SQRT12 = math.sqrt(12)
"""The area of a cell in the densest packing of animals, which the paper uses as its unit."""

_AREA_LIMITS: dict[str, Any] = {"unit": "BL²", "high": 1e9}
_VIEW_LIMITS: dict[str, Any] = {"unit": "degrees", "high": 360, "low_exclusive": True}
_SIDE_LIMITS: dict[str, Any] = {"unit": "BL", "low": 2, "high": MAX_COORDINATE, "mutable": False}
_DEFINITIONS = (
    Parameter(
        "n_agents", 100, "integer", "Animals at the start", low=1, high=MAX_ANIMALS, mutable=False
    ),
    Parameter(
        "target_area",
        1000 * SQRT12,
        "number",
        "Domain area that an animal aims for",
        **_AREA_LIMITS,
    ),
    Parameter(
        "max_target_area", None, "number", "Makes the target a range, up to this", **_AREA_LIMITS
    ),
    Parameter(
        "vision_radius", 100.0, "number", "Radius that bounds a domain", "BL", low=0.1, high=10_000
    ),
    Parameter("field_of_view", 180.0, "number", "Width of the view", **_VIEW_LIMITS),
    Parameter("n_directions", 8, "integer", "Turns in a full circle", low=1, high=360),
    Parameter("max_turn", 1, "integer", "Turns probed to each side", high=359),
    Parameter(
        "probe_range", 100, "integer", "Distance to the farthest probe", "BL", low=1, high=10_000
    ),
    Parameter("left_bias", 0.5, "number", "Chance that a stuck animal turns left"),
    Parameter("turn_when_stuck", True, "boolean", "Whether a stuck animal turns"),
    Parameter(
        "exclusion",
        "direction",
        "choice",
        "How animals keep apart",
        choices=("direction", "probe", "strict"),
    ),
    Parameter(
        "arena_size", None, "number", "Side of a closed square; None is open", **_SIDE_LIMITS
    ),
    Parameter(
        "torus", False, "boolean", "Whether the arena's opposite walls are joined", mutable=False
    ),
    Parameter(
        "spawn_size", None, "number", "Side of the starting square; None is 10·√n", **_SIDE_LIMITS
    ),
    Parameter("rule", "target", "rule", "How an animal chooses its move"),
    Parameter(
        "n_neighbours", 1, "integer", "Animals that nearest_neighbour heads for", low=1, high=100
    ),
    Parameter(
        "heading_noise", 0.0, "number", "Standard deviation of a move's error", "degrees", high=360
    ),
    Parameter("mutant_share", 0.0, "number", "Share of the herd that is mutant", mutable=False),
    Parameter("mutant_rule", None, "rule", "The mutants' rule; None is the herd's"),
    Parameter(
        "mutant_target_area",
        None,
        "number",
        "The mutants' target; None is the herd's",
        **_AREA_LIMITS,
    ),
    Parameter(
        "mutant_field_of_view",
        None,
        "number",
        "The mutants' view; None is the herd's",
        **_VIEW_LIMITS,
    ),
    Parameter(
        "strike_rate", 0.0, "number", "Mean number of predator strikes", "per step", high=1000
    ),
    Parameter("lethal_strikes", False, "boolean", "Whether a strike removes its victim"),
    Parameter(
        "record_agents", False, "boolean", "Whether to collect each animal's data", mutable=False
    ),
    Parameter("n_hunters", 0, "integer", "Predators that chase", high=100, mutable=False),
    Parameter(
        "hunter_speed",
        1.5,
        "number",
        "A hunter's speed",
        "BL per step",
        high=100,
        low_exclusive=True,
    ),
    Parameter(
        "handling_time",
        50,
        "integer",
        "A hunter's time away after a strike",
        "steps",
        high=MAX_STEPS,
    ),
    Parameter(
        "generation_length",
        None,
        "integer",
        "Length of a generation; None is no selection",
        "steps",
        low=1,
        high=MAX_STEPS,
        mutable=False,
    ),
    Parameter("appetite", 1000.0, "number", "Domain area that gives half a meal", **_AREA_LIMITS),
    Parameter(
        "danger", 10.0, "number", "Strikes that a lone animal meets in a generation", high=1e6
    ),
    Parameter("mutation", 0.2, "number", "Standard deviation of a child's log target", high=10),
    Parameter("anticipation", 1, "integer", "Depth of the rule anticipating", low=1, high=3),
    Parameter(
        "random_seed", None, "integer", "Seed; None draws one", high=2**63 - 1, mutable=False
    ),
)
PARAMETERS: dict[str, Parameter] = {parameter.name: parameter for parameter in _DEFINITIONS}
DEFAULTS: dict[str, Any] = {parameter.name: parameter.default for parameter in _DEFINITIONS}
STEPS = Parameter("steps", 5000, "integer", "Steps to simulate", high=MAX_STEPS)
PERIOD = Parameter(
    "period", None, "number", "Side of a torus", "BL", high=MAX_COORDINATE, low_exclusive=True
)

PRESETS: dict[str, dict[str, Any]] = {
    "crystal": {"target_area": SQRT12},
    "no-turning": {"target_area": 0.0, "turn_when_stuck": False},
    "liquid": {},
    "milling": {"target_area": 1800.0, "left_bias": 1.0},
    "caving-in": {"target_area": 3000 * SQRT12},
    "pair-flying": {"target_area": 18000.0},
    "gas": {"target_area": 22000.0},
    "narrow-view": {"field_of_view": 60.0},
    "authors": {"exclusion": "probe"},
    "algar-2019": {"target_area": 0.0, "max_turn": 4, "field_of_view": 360.0},
    "evolving": {"target_area": 1000.0, "generation_length": 150},
}
"""The paper's regimes, its forerunner and our selection: ``SelfishHerd(**PRESETS["gas"])``."""


class ReadOnlyParameters(dict[str, Any]):
    """An immutable dict of parameter values. Its copies and pickles are built-in dicts."""

    def _reject_mutation(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("parameters are read-only here; assign to the model, as model.name = value")

    __setitem__ = _reject_mutation
    __delitem__ = _reject_mutation
    __ior__ = _reject_mutation
    update = _reject_mutation
    pop = _reject_mutation
    popitem = _reject_mutation
    clear = _reject_mutation
    setdefault = _reject_mutation

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


def select_non_default_parameters(values: Mapping[str, Any]) -> dict[str, Any]:
    """Drop the parameters that have their default values.

    Args:
        values: Values by parameter name. Each name must be in ``PARAMETERS``.

    Returns:
        The items of ``values`` that differ from ``DEFAULTS``, in the same order.
    """
    return {name: value for name, value in values.items() if value != DEFAULTS[name]}
