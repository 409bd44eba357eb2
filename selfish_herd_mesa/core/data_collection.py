"""What the DataCollector records. Every reporter can be pickled."""

from functools import partial
from operator import methodcaller
from typing import TYPE_CHECKING, Any

import mesa

from ..agents import AGENT_REPORTERS, Animal, overrides_any
from ..parameters import ParameterError
from . import mesa_adapter

if TYPE_CHECKING:
    from ..model import SelfishHerd

MEASURES = (
    "mean_speed",
    "rotational_order",
    "milling",
    "polarisation",
    "mean_unhappiness",
    "mean_area",
)
QUARTILES = ("lower_quartile_target", "median_target", "upper_quartile_target")
SELECTION_MEASURES = (*QUARTILES, "mean_fitness")
_COUNTS = ("count", "victims")
MAX_KINDS = 20
_LINEAGE_REPORTERS = {  # batch_run would write a column named target_area over that parameter's
    "parent_id": partial(Animal._recorded, "parent_id"),
    "own_target": partial(Animal._recorded, "target_area"),
}

MEASURE_DESCRIPTIONS = {
    "mean_speed": "The mean length of the last moves, in BL: the paper's Φ_S. With the usual 1 BL "
    "steps it is the share of animals that moved, and the next three measures cannot exceed 1",
    "rotational_order": "The mean size of the part of each move that goes round the herd's centre, "
    "either way: the paper's Φ_R, from 0 to 1",
    "milling": "The same with its sign, from −1 (all circle clockwise) to 1 (counter-clockwise)",
    "polarisation": "The length of the mean move, from 0 to 1 (all go the same way)",
    "mean_unhappiness": "The mean gap between the area seen and the target, over the largest gap "
    "that the view allows, from 0 to 1",
    "mean_area": "The mean area of the domains as the animals see them, in BL²",
    "count": "The animals in the herd",
    "victims": "The strikes so far, by the ambush and by hunters",
    "relative_risk": "For a kind only: its mean share of the ambush's risk, where 1 is the average",
    "lower_quartile_target": "Under selection, the lower quartile of the targets, in BL²",
    "median_target": "Under selection, the median target, in BL²",
    "upper_quartile_target": "Under selection, the upper quartile of the targets, in BL²",
    "mean_fitness": "Under selection, the mean fitness so far of the generation that lived this "
    "step, from 0 to 1. It is NaN at step 0",
}


class _HerdCollector(mesa_adapter.BulkCollector):
    def read_model_row(self, model: SelfishHerd) -> dict[str, float] | None:
        """Read the measures from the snapshot, if no reporter has been added or overridden."""
        if self.model_reporters != _DEFAULT_REPORTERS or "measure" in vars(model):
            return None
        if getattr(type(model).measure, "__module__", None) != "selfish_herd_mesa.model":
            return None
        return model.agent_index.snapshot.compute_measures() | {"victims": model.measure("victims")}

    def read_agent_columns(self, model: SelfishHerd) -> list[list[Any]] | None:
        """Read the default reporters from the snapshot, if all agents are built-in animals."""
        if (
            list(self.agent_reporters.items()) != list(AGENT_REPORTERS.items())
            or overrides_any(Animal, "pos", "heading", "speed", "area", "unhappiness", "kind")
            or set(map(type, model.agents)) != {Animal}
        ):
            return None
        herd = model.herd
        ids = [animal.unique_id for animal in model.animals]
        x, y = herd.positions.T
        columns = x, y, herd.headings, herd.speeds, herd.areas, herd.unhappiness, herd.kinds
        return [ids, *(column.tolist() for column in columns)]


def _build_reporter(name: str, kind: str | None = None) -> Any:
    return partial(methodcaller("measure", name, kind))  # Mesa passes the model to a partial


_DEFAULT_REPORTERS = {name: _build_reporter(name) for name in (*MEASURES, *_COUNTS)}


def build_collector(model: SelfishHerd) -> mesa.DataCollector:
    """Return a collector of the herd's measures and, if it is mixed, of each ``measure_kind``."""
    names = SELECTION_MEASURES if model.generation_length else ()
    reporters = _DEFAULT_REPORTERS | {name: _build_reporter(name) for name in names}
    kinds = sorted({*model.herd.kinds, *model.victims_by_kind})
    if len(kinds) > MAX_KINDS:
        raise ParameterError(f"kind has {len(kinds)} values; at most {MAX_KINDS} are allowed")
    for kind in kinds if len(kinds) > 1 else ():
        for name in (*MEASURES, *_COUNTS, "relative_risk"):
            reporters[f"{name}_{kind}"] = _build_reporter(name, kind)
    agent_reporters = AGENT_REPORTERS | (_LINEAGE_REPORTERS if model.generation_length else {})
    return _HerdCollector(reporters, agent_reporters if model.record_agents else None)


def get_custom_reporters(model: SelfishHerd) -> dict[str, Any]:
    """Return the model reporters that user code has added, by name."""
    return {
        name: function
        for name, function in model.datacollector.model_reporters.items()
        if not isinstance(getattr(function, "func", None), methodcaller)
    }


def backfill_new_columns(model: SelfishHerd) -> None:
    """Give each reporter that was added late its current value, and None in the earlier rows."""
    collector = model.datacollector
    row_count = max(map(len, collector.model_vars.values()), default=0)
    for name, function in collector.model_reporters.items():
        if not collector.model_vars.get(name):
            single_column = mesa.DataCollector({name: function})
            if row_count:
                single_column.collect(model)
            collector.model_vars[name] = [None] * (row_count - 1) + single_column.model_vars[name]
