"""A sweep's summary: one row for each run, with the time means of its measures."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..parameters import DEFAULTS, PARAMETERS
from .designs import DESIGN_ROW_COLUMN, RUN_ERROR_COLUMN, DesignPlan
from .keywords import get_declared_defaults
from .labels import ObjectsByLabel, convert_to_scalar
from .plans import SweepPlan
from .single_run import SweepRun, compute_run_name, get_run_sort_key

_COUNT_PREFIXES = ("count", "victims")
_NUMERIC_DTYPES = ("floating", "integer", "mixed-integer-float", "boolean")


class SummaryRow(NamedTuple):
    """One run's row of the summary."""

    parameters: dict[str, Any]
    results: dict[str, Any]
    """The columns after the parameters, from ``steps`` onward."""


class SummaryIndex:
    """The summary rows of finished runs, indexed by the runs' keywords."""

    def __init__(self, plan: SweepPlan, burn_in: int) -> None:
        self._burn_in = burn_in
        self._defaults = {
            name: convert_to_scalar(default)
            for name, default in get_declared_defaults(plan.model).items()
        }
        self._defaults["random_seed"] = None  # the seed is always part of a run's name
        self._rows_by_name: dict[str, SummaryRow] = {}
        self._rows_by_canonical_name: dict[str, list[tuple[set[str], SummaryRow]]]
        self._rows_by_canonical_name = defaultdict(list)

    def add_run(self, run: SweepRun) -> None:
        """Summarize ``run``, and index its row."""
        row = SummaryRow(run.parameters, _summarize_run(run, self._burn_in))
        self._rows_by_name[compute_run_name(run.keywords)] = row
        canonical_name = self._compute_canonical_name(run.keywords)
        self._rows_by_canonical_name[canonical_name].append((set(run.keywords), row))

    def find_row(self, keywords: dict[str, Any]) -> SummaryRow | None:
        """Return the row for ``keywords``. A run that used a default matches an explicit one."""
        if row := self._rows_by_name.get(compute_run_name(keywords)):
            return row
        candidates = self._rows_by_canonical_name.get(self._compute_canonical_name(keywords), ())
        for names, row in candidates:
            if names <= keywords.keys() and all(
                row.parameters.get(name) == keywords[name] for name in keywords.keys() - names
            ):
                return row
        return None

    def _compute_canonical_name(self, keywords: dict[str, Any]) -> str:
        """Return a run's name without the keywords that equal their defaults."""
        overrides = {
            name: value
            for name, value in keywords.items()
            if name not in self._defaults or value != self._defaults[name]
        }
        return compute_run_name(overrides)

    def get_all_rows(self) -> list[SummaryRow]:
        """Return every row, sorted by parameters and seed."""
        return _sort_rows(self._rows_by_name.values())

    def get_grid_rows(self, grid: SweepPlan) -> list[SummaryRow]:
        """Return the rows of the finished runs of ``grid``, sorted by parameters and seed."""
        return _sort_rows(row for keywords in grid if (row := self.find_row(keywords)))

    def get_design_rows(self, design: DesignPlan, errors: Mapping[str, str]) -> list[SummaryRow]:
        """Return a row for every run of ``design``, including those named in ``errors``."""
        rows = []
        for row_index, keywords in zip(design.get_row_indices(), design, strict=True):
            error = errors.get(compute_run_name(keywords))
            row = None if error else self.find_row(keywords)
            if row is None:  # a placeholder keeps the later rows aligned with the design
                parameters = DEFAULTS | keywords if design.has_builtin_defaults else keywords
                row = SummaryRow(parameters, {"steps": np.nan, "burn_in": np.nan})
            results = {
                "steps": row.results["steps"],
                "burn_in": row.results["burn_in"],
                DESIGN_ROW_COLUMN: row_index,
                RUN_ERROR_COLUMN: error,
            }
            for name, value in row.results.items():
                is_reserved = name in (DESIGN_ROW_COLUMN, RUN_ERROR_COLUMN)
                results[f"{name}_measured" if is_reserved else name] = value
            rows.append(SummaryRow(row.parameters, results))
        return rows


def build_summary_table(rows: list[SummaryRow], objects: ObjectsByLabel) -> pd.DataFrame:
    """Tabulate ``rows`` with the parameters first, and with ``objects`` instead of their labels."""
    if not rows:
        return pd.DataFrame(columns=list(PARAMETERS))
    columns = {}
    object_keywords = {keyword for keyword, _ in objects}
    for name in max((row.parameters for row in rows), key=len):
        cells = [row.parameters.get(name) for row in rows]
        if name in object_keywords:
            cells = [objects.get((name, cell), cell) for cell in cells]
            columns[name] = pd.Series(np.fromiter(cells, object, len(cells)), dtype=object)
        else:
            # The object dtype prevents pandas from converting a custom keyword's 1 to 1.0.
            has_mixed_types = name not in PARAMETERS and len(set(map(type, cells))) > 1
            columns[name] = pd.Series(cells, dtype=object if has_mixed_types else None)
    return pd.concat([pd.DataFrame(columns), pd.DataFrame(row.results for row in rows)], axis=1)


def get_non_numeric_reporters(run: SweepRun) -> list[str]:
    """Return the reporters of ``run`` whose values are not numbers, and so have no mean."""
    return [
        str(name)
        for name, column in run.series.items()
        if pd.api.types.infer_dtype(column) not in (*_NUMERIC_DTYPES, "empty")
    ]


def _summarize_run(run: SweepRun, burn_in: int) -> dict[str, Any]:
    """Return the means after ``burn_in``, and the final counts and median target."""
    results: dict[str, Any] = {"steps": run.final_step, "burn_in": burn_in}
    is_after_burn_in = run.series["step"].to_numpy() > burn_in
    column_names = set(run.series)
    for name, column in run.series.items():
        if name == "step" or pd.api.types.infer_dtype(column) not in _NUMERIC_DTYPES:
            continue
        prefix, _, _ = name.partition("_")
        if prefix in _COUNT_PREFIXES or name == "median_target":
            results[f"final_{name}"] = column.tolist()[-1]
        if not _is_builtin_count(name, column_names):
            values = column.to_numpy(float, na_value=np.nan)[is_after_burn_in]
            valid_count = np.count_nonzero(~np.isnan(values))
            results[name] = float(np.nansum(values) / valid_count) if valid_count else np.nan
    return results


def _is_builtin_count(name: str, column_names: set[str]) -> bool:
    """Return whether ``name`` is in a builtin pair, ``count[_KIND]`` and ``victims[_KIND]``."""
    prefix, separator, kind = name.partition("_")
    return prefix in _COUNT_PREFIXES and all(
        count_prefix + separator + kind in column_names for count_prefix in _COUNT_PREFIXES
    )


def _sort_rows(rows: Iterable[SummaryRow]) -> list[SummaryRow]:
    """Return ``rows`` sorted by parameters and seed."""
    return sorted(rows, key=lambda row: get_run_sort_key(row.parameters))
