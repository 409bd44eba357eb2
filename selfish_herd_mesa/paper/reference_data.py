"""The results that the authors recorded, from their repository TWA2Jerry/UWA-Masters.

Each is a mean over all 5000 steps of a run, given as the mean and standard deviation between runs,
to four decimals. Neither table states its parameters, which we infer from their code.
"""

from typing import Any, NamedTuple

import pandas as pd

from ..parameters import SQRT12


class ReferenceTable(NamedTuple):
    """One of the authors' tables, with its source and the parameters that we infer for it."""

    source: str
    parameters: dict[str, Any]
    statistics: pd.DataFrame
    """Indexed by target area, with a (measure, "mean" or "std") column for each statistic."""


def _build_statistics(measures: list[str], *rows: tuple[float, ...]) -> pd.DataFrame:
    """Build a table from rows of a target area, then a mean and a std for each measure."""
    columns = pd.MultiIndex.from_product([measures, ["mean", "std"]])
    values_by_target = {target_area: values for target_area, *values in rows}
    return pd.DataFrame(list(values_by_target.values()), list(values_by_target), columns)


FORWARD_VIEW_REFERENCE = ReferenceTable(
    "commit c59f7ca, Records/stdod71",
    {"exclusion": "probe"},
    _build_statistics(
        ["mean_speed", "rotational_order"],
        (0.1 * SQRT12, 0.0111, 0.0019, 0.0062, 0.0012),
        (SQRT12, 0.0102, 0.0012, 0.0055, 0.0010),
        (10 * SQRT12, 0.0161, 0.0022, 0.0098, 0.0016),
        (100 * SQRT12, 0.0361, 0.0019, 0.0255, 0.0016),
        (1000 * SQRT12, 0.9573, 0.0006, 0.6667, 0.0036),
        (2000 * SQRT12, 0.9660, 0.0012, 0.6411, 0.0041),
        (22000.0, 1.0000, 0.0000, 0.4191, 0.0157),
    ),
)
FULL_VIEW_REFERENCE = ReferenceTable(
    "commit 46cedd6, Records/stdod66",
    {"field_of_view": 360, "max_turn": 4, "exclusion": "probe"},
    _build_statistics(
        ["rotational_order"],
        (SQRT12, 0.0060, 0.0008),
        (10 * SQRT12, 0.0094, 0.0084),
        (100 * SQRT12, 0.0272, 0.0216),
        (1000 * SQRT12, 0.7207, 0.0064),
        (2000 * SQRT12, 0.6914, 0.0042),
        (22000.0, 0.5191, 0.0201),
    ),
)
