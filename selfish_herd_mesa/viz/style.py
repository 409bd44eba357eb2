"""Colours and labels shared by the figures and the page. All colours are colour-blind safe."""

from ..herd.probes import PROBE_CATEGORIES
from ..model import SelfishHerd

PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
"""The Okabe-Ito categorical palette."""

UNHAPPINESS_COLOURMAP = "viridis"
UNHAPPINESS_POWER = 0.5  # most animals are below 0.3, so the low end gets more of the scale
UNHAPPINESS_TICKS = (0, 0.1, 0.3, 0.6, 1)

PROBE_COLOURS = dict(
    zip(PROBE_CATEGORIES, ("#C62828", "#F0A000", "#009E73", "#00D5F0"), strict=True)
)
"""The paper's red, orange, green and cyan. Each category also has a distinct marker shape."""

MEASURE_LABELS = {
    "mean_speed": "Mean speed",
    "rotational_order": "Rotational order",
    "milling": "Milling",
    "polarisation": "Polarisation",
    "mean_unhappiness": "Mean unhappiness",
    "mean_area": "Mean domain area (BL²)",
    "groups": "Groups",
    "largest_group": "Largest group",
    "domain_area": "Domain area (BL²)",
    "speed": "Speed",
    "risk_gini": "Risk inequality (Gini)",
}

RISK_COLOURMAP = "OrRd"
TARGET_COLOURMAP = "plasma"

LINE_COLOURS = {
    "mean_speed": "#332288",
    "rotational_order": "#AA4499",
    "milling": "#117733",
    "median_target": "#882255",
    "tally": "#1C2733",
    "largest_group": "#6B4226",
    "alone": "#C2477F",
    "up": "#A67C00",
    "down": "#1B8A8F",
    "luck": "#9AA5B1",
    "food": "#2E7D32",
    "risk": "#B3261E",
    "young": "#7B4FA3",
    "heart": "#C2185B",
    "cross": "#55626F",
}
"""The colour of each series in the page's charts. PALETTE is reserved for kinds of animal."""


def has_predators(model: SelfishHerd) -> bool:
    """Return whether charts and summaries should show victims.

    Args:
        model: The model to inspect.

    Returns:
        True if the model has ambush strikes, hunters or any past victims.
    """
    return bool(model.strike_rate or model.hunters or model.victims_by_kind.total())
