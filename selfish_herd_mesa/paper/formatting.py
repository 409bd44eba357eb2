"""Formatting of the numbers and lists in the report."""

from collections.abc import Iterable

from ..parameters import SQRT12
from ..parameters.arrays import FloatArray
from .aggregation import compute_sample_std

STUDY_TITLE = "Which results depend on the probes?"
STUDY_LINK = "[which results depend on the probes](#which-results-depend-on-the-probes)"


def format_mean_std(values: FloatArray, decimals: int = 2) -> str:
    """Format the values of several runs as "mean ± std", or a single value alone."""
    mean = f"{values.mean():z.{decimals}f}"
    return f"{mean} ± {compute_sample_std(values):.{decimals}f}" if len(values) > 1 else mean


def format_mean_std_list(samples: Iterable[FloatArray], decimals: int = 2) -> str:
    """Format each sample with :func:`format_mean_std`, and join the results."""
    return format_list(format_mean_std(values, decimals) for values in samples)


def format_list(items: Iterable[str]) -> str:
    """Join items as in "a, b and c"."""
    *leading_items, last_item = items
    return f"{', '.join(leading_items)} and {last_item}" if leading_items else last_item


def format_targets(*target_areas: float) -> str:
    """Format target areas as the paper does: as multiples of √12, unless they are integers."""
    labels = (f"{area:.0f}" if area % 1 == 0 else f"{area / SQRT12:g}√12" for area in target_areas)
    return format_list("√12" if label == "1√12" else label for label in labels)
