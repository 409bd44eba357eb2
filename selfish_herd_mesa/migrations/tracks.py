"""Migrations of a stored analysis of tracks. Formats before version 3 had no trials."""

from typing import Any

import pandas as pd

_FIRST_VERSION_WITH_TRIALS = 3
_DEFAULT_TRIAL_NAME = 1


def migrate_analysis_record(record: dict[str, Any]) -> dict[str, Any]:
    """Add the keys that an earlier format of ``tracks.json`` lacks and that drawing needs.

    Args:
        record: The content of ``tracks.json``, with its format metadata.

    Returns:
        The record, with a ``trials`` key.
    """
    if record["format_version"] < _FIRST_VERSION_WITH_TRIALS:
        return record | {"trials": [_DEFAULT_TRIAL_NAME]}
    return record


def migrate_position_table(table: pd.DataFrame, format_metadata: dict[str, Any]) -> pd.DataFrame:
    """Add the columns that an earlier format of a table of positions lacks.

    Args:
        table: Rows of ``domains.parquet`` or ``predators.parquet``.
        format_metadata: The format metadata of that file.

    Returns:
        The rows, with a ``trial`` column.
    """
    if format_metadata["format_version"] < _FIRST_VERSION_WITH_TRIALS:
        return table.assign(trial=_DEFAULT_TRIAL_NAME)
    return table
