"""Maps the state of the animals to colours.

A *colour value* is a position on one of the ``COLOUR_SCALES``, normalized to the range 0 to 1.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import matplotlib
import numpy as np
from matplotlib.colors import to_hex
from numpy.typing import ArrayLike

from ...herd import Herd
from ...measures import group_labels
from ...parameters.arrays import FloatArray, IntArray
from .. import style
from .protocol import Message, pack_array

COLOUR_MODES = ("auto", "unhappiness", "kind", "motion", "target", "company", "plain")
COLOUR_RESOLUTION = 1 / 250  # a packed colour value fits in one byte
_COLOURS_PER_SCALE = 64
_AMBUSH_RULE_LABELS = {"crowded_horizon": "huddlers", "random_walk": "wanderers"}
_HUNTER_RULE_LABELS = {"target": "grazers", "fleeing": "runners", "huddling": "huddlers"}
_KIND_COLOUR_NAMES = {"mutant": "blue", "resident": "orange"}
_TARGET_SCALE_RANGE = (30, 30_000)  # BL²


def normalize_unhappiness(unhappiness: ArrayLike) -> FloatArray:
    """Return the colour values of ``unhappiness``."""
    return np.asarray(unhappiness, float) ** style.UNHAPPINESS_POWER


def normalize_danger(herd: Herd) -> FloatArray:
    """Return the (n,) colour values of the full domain areas. A lone animal has the value 1."""
    return np.asarray(np.sqrt(herd.full_areas / (math.pi * herd.parameters["vision_radius"] ** 2)))


def _normalize_targets(targets: ArrayLike) -> FloatArray:
    minimum, maximum = _TARGET_SCALE_RANGE
    clipped = np.clip(targets, minimum, maximum)
    return np.asarray(np.log(clipped / minimum) / math.log(maximum / minimum))


def compute_group_sizes(herd: Herd) -> IntArray:
    """Return the (n,) size of each animal's group, linking animals within 2 * vision_radius."""
    link_distance = 2 * herd.parameters["vision_radius"]
    labels = group_labels(herd.positions, link_distance, period=herd.world.period)
    return np.bincount(labels)[labels]


def _build_colour_scale(
    title: str,
    colormap_name: str,
    tick_values: FloatArray,
    tick_labels: Iterable[Any],
    colormap_end: float = 1,
) -> Message:
    colormap = matplotlib.colormaps[colormap_name]
    last_index = _COLOURS_PER_SCALE - 1
    ticks = zip(tick_values.tolist(), tick_labels, strict=True)
    return {
        "title": title,
        "colours": [
            to_hex(colormap(colormap_end * index / last_index))
            for index in range(_COLOURS_PER_SCALE)
        ],
        "ticks": [[value, str(label)] for value, label in ticks],
    }


COLOUR_SCALES = {
    "unhappiness": _build_colour_scale(
        "Unhappiness",
        style.UNHAPPINESS_COLOURMAP,
        normalize_unhappiness(style.UNHAPPINESS_TICKS),
        style.UNHAPPINESS_TICKS,
    ),
    "danger": _build_colour_scale(
        "Risk", style.RISK_COLOURMAP, np.array([0, 1]), ["low", "high"], colormap_end=0.8
    ),
    "target": _build_colour_scale(
        "Target (BL²)",
        style.TARGET_COLOURMAP,
        _normalize_targets([100, 1000, 10_000]),
        ["100", "1,000", "10,000"],
    ),
}


def get_kind_label(kind: str, settings: Mapping[str, Any]) -> str:
    """Return the plural display name of the animals of ``kind``."""
    rule_by_kind = {"resident": settings["rule"], "mutant": settings["mutant_rule"]}
    if kind not in rule_by_kind:
        return kind
    active_rules = set(rule_by_kind.values())
    if active_rules == set(_AMBUSH_RULE_LABELS):
        return _AMBUSH_RULE_LABELS[rule_by_kind[kind]]
    if settings["n_hunters"] and active_rules <= set(_HUNTER_RULE_LABELS):
        label = _HUNTER_RULE_LABELS[rule_by_kind[kind]]
        return label if len(active_rules) == 2 else f"{_KIND_COLOUR_NAMES[kind]} {label}"
    return f"{kind}s"


def _serialize_continuous(scale_name: str, colour_values: FloatArray) -> Message:
    return {"scale": scale_name, "tones": pack_array(colour_values, COLOUR_RESOLUTION)}


def _serialize_categorical(categories: list[list[Any]], category_indices: ArrayLike) -> Message:
    """Serialize one category per animal. Each category is [label, colour, shape index]."""
    return {"classes": categories, "of": pack_array(category_indices)}


def serialize_colouring(mode: str, herd: Herd, kinds: list[str]) -> Message:
    """Assign each animal a colour value or a category, for a ``mode`` in ``COLOUR_MODES``."""
    settings = herd.parameters
    if mode == "auto":
        is_evolving = settings["generation_length"]
        mode = "kind" if len(kinds) > 1 else "target" if is_evolving else "unhappiness"
    match mode:
        case "unhappiness":
            return _serialize_continuous(mode, normalize_unhappiness(herd.unhappiness))
        case "target":
            min_targets, _ = herd.targets.T
            return _serialize_continuous(mode, _normalize_targets(min_targets))
        case "kind":
            colours = style.PALETTE * len(kinds)
            categories = [
                [get_kind_label(kind, settings), colours[index], index]
                for index, kind in enumerate(kinds)
            ]
            return _serialize_categorical(categories, [kinds.index(kind) for kind in herd.kinds])
        case "motion":
            categories = [["moving", style.LINE_COLOURS["mean_speed"], 0], ["still", "#ffffff", 0]]
            return _serialize_categorical(categories, herd.speeds == 0)
        case "company":
            categories = [
                ["in a group", style.LINE_COLOURS["largest_group"], 0],
                ["alone", style.LINE_COLOURS["alone"], 1],
            ]
            return _serialize_categorical(categories, compute_group_sizes(herd) == 1)
    return {}
