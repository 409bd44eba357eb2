"""How animals choose their moves.

A rule is a function ``rule(herd, rows, rng)``. It receives a snapshot of the herd, the (k,) rows of
the animals that follow it, and the model's random generator. It returns their (k,) headings in
radians, with NaN for an animal that stays. Each built-in rule is here under its own name.
"""

import functools
import importlib
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..herd import Herd
from ..parameters import HUNTER_RESPONSE_RULES, ParameterError, format_parameter_value
from ..parameters.annotations import get_signature
from ..parameters.arrays import FloatArray, IntArray
from .anticipating import anticipating
from .crowded_horizon import crowded_horizon
from .fleeing import fleeing
from .huddling import huddling
from .nearest_neighbour import nearest_neighbour
from .random_walk import random_walk
from .target import target

__all__ = ["Herd", "target"]

Rule = Callable[[Herd, IntArray, np.random.Generator], ArrayLike]

_BUILT_IN: dict[str, Rule] = {
    rule.__name__: rule
    for rule in (
        target,
        anticipating,
        crowded_horizon,
        fleeing,
        huddling,
        nearest_neighbour,
        random_walk,
    )
}


def load_rule(rule: Any) -> Any:
    """Return the function or class that ``rule`` names. ``module:name`` imports that module."""
    loaded: Any = rule
    if isinstance(rule, str):
        if rule in _BUILT_IN:
            return _BUILT_IN[rule]
        module, _, path = rule.partition(":")
        try:
            loaded = functools.reduce(getattr, path.split("."), importlib.import_module(module))
        except (ImportError, AttributeError, TypeError, ValueError) as error:
            raise ParameterError(
                f"rule {rule!r} cannot be loaded ({error}); "
                "name a class or a function in an importable module"
            ) from None
    if callable(loaded):
        try:
            hash(loaded)
        except TypeError:
            raise ParameterError(
                f"a rule must be hashable, and this {type(loaded).__name__} is not; "
                "if it is a dataclass, write @dataclass(eq=False)"
            ) from None
    if not (isinstance(loaded, type) or (callable(loaded) and _has_rule_signature(loaded))):
        raise ParameterError(
            f"rule must be a subclass of Animal, or a function of (herd, rows, rng); got {rule!r}"
        )
    return loaded


def get_rule_name(rule: Any) -> Any:
    """Return the name of a built-in ``rule``, however it was given, and any other unchanged."""
    loaded = load_rule(rule)
    return next((name for name, function in _BUILT_IN.items() if function is loaded), rule)


@functools.lru_cache(32)
def _has_rule_signature(function: Callable[..., Any]) -> bool:
    try:
        return bool(get_signature(function).bind("herd", "rows", "rng"))
    except TypeError, ValueError:
        return False


def choose_headings(herd: Herd, rng: np.random.Generator) -> FloatArray:
    """Evaluate each rule for its followers, and return the (n,) headings of the whole herd."""
    if herd.traits.all_follow_target:  # the fast path
        return herd.choose_all_target_headings(rng)
    headings = np.empty(len(herd))
    initial_state = rng.bit_generator.state if herd.traits.any_react_to_hunters else {}
    for rule, rows in herd.traits.rows_by_rule.items():
        if (
            rule in HUNTER_RESPONSE_RULES
        ):  # reusing the tie-breakers makes a calm herd match the target rule
            rng.bit_generator.state = initial_state
        result = load_rule(rule)(herd, rows, rng)
        headings.put(rows, result if rule in _BUILT_IN else _validate_headings(result, rule, rows))
    return headings


def _validate_headings(result: Any, rule: Any, rows: IntArray) -> FloatArray:
    headings = np.asarray(result)
    is_numeric = headings.dtype.kind in "iuf"
    if np.ma.is_masked(result) and is_numeric:
        headings = np.where(np.ma.getmask(result), np.nan, headings)
    if headings.shape != rows.shape or not is_numeric or np.isinf(headings).any():
        raise ValueError(
            f"rule {format_parameter_value(rule)} must return {len(rows)} angles in radians, "
            f"one for each of its rows, with NaN to stay; got {result!r:.80}"
        )
    return headings
