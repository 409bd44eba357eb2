"""Migrates the state of models and animals that earlier releases pickled.

A model's state carries ``format_version``. That of release 0.1.0 has none, and refers to the
placeholder classes and reporters here, through ``pickled_names.py``.
"""

import math
from collections.abc import Mapping
from functools import partial
from operator import methodcaller
from typing import Any, Self

from ..parameters import DEFAULTS

FORMAT_VERSION = 4
"""3 added the torus. 4 has the attributes of Mesa 3.5.5, which also numbers the agents."""


class LegacyHerdState:
    """Held every animal's traits, and its x, y, heading and last move as a row of ``_rows``."""


class DiscardedCache:
    """Replaces a cache that a model or a snapshot pickled, and that is now computed again."""

    def __new__(cls, *tuple_fields: Any) -> Self:
        return super().__new__(cls)


def _report_herd_measure(name: str, model: Any) -> Any:
    return model.measure(name)


def _report_kind_measure(name: str, kind: str, model: Any) -> Any:
    return model.measure(name, kind)


def _report_coordinate(axis: int, animal: Any) -> Any:
    return animal.pos[axis]


def split_state(state: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the attributes and the ``__slots__`` values in a result of ``__getstate__``."""
    return state if isinstance(state, tuple) else (state, {})


def may_predate_mesa(state: dict[str, Any]) -> bool:
    """Return whether a model's ``state`` may hold objects of a Mesa older than 3.5.5."""
    return bool(state.get("format_version", 1) < 4)


def migrate_animal_state(state: dict[str, Any]) -> dict[str, Any]:
    """Return a pickled animal's attributes in the current format."""
    if isinstance(state.get("_state"), LegacyHerdState):
        state = dict(state)
        herd = vars(state.pop("_state"))
        row = state.pop("_row")
        state |= {name: value for name, value in herd["traits"][row].items() if value is not None}
        state["_motion"] = tuple(herd["_rows"][row].tolist())
    return state


def migrate_model_state(
    state: dict[str, Any], agent_reporters: Mapping[str, Any]
) -> dict[str, Any]:
    """Return a pickled model's attributes in the current format."""
    state = dict(state)
    version = state.pop("format_version", 1)
    if version > FORMAT_VERSION:
        raise ValueError(
            f"this model was pickled in format version {version}, and this release reads up to "
            f"{FORMAT_VERSION}; upgrade selfish-herd-mesa"
        )
    if version == 1:
        for name in ("_state", "_animals", "_moment", "_intended"):
            del state[name]
        state |= state.pop("_parameters")
        state["last_id"] = state.pop("_last_id")
        state["victims_by_kind"] = state.pop("_victims")
        state["predator_rng"] = state.pop("_predator_rng")
        _replace_reporters(state["datacollector"], agent_reporters)
    if version < 4:
        next_id = state.pop("last_id") + 1
        state["agent_id_counter"] = max(next_id, state.get("agent_id_counter", 1))
        for cache_name in ("_roster", "_herd", "_choices"):
            state.pop(cache_name, None)
    return DEFAULTS | {"last_strikes": [], "mean_fitness": math.nan} | state


def _replace_reporters(collector: Any, agent_reporters: Mapping[str, Any]) -> None:
    for name, reporter in collector.model_reporters.items():
        if getattr(reporter, "func", None) in (_report_herd_measure, _report_kind_measure):
            collector.model_reporters[name] = partial(methodcaller("measure", *reporter.args))
    if getattr(collector.agent_reporters.get("x"), "func", None) is _report_coordinate:
        collector.agent_reporters.update(agent_reporters)
