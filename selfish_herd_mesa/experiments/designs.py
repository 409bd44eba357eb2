"""A design: a table with one setting in each row, such as a Latin hypercube or a Sobol sample."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..model import SelfishHerd
from ..parameters import DEFAULTS, PARAMETERS, ParameterError, is_missing
from ..parameters.arrays import convert_records_to_table
from .grid import GridPlan
from .keywords import get_custom_keywords
from .plans import MAX_RUNS, RUNS, SweepPlan, expand_seeds, validate_run_count

DESIGN_ROW_COLUMN = "design_row"
RUN_ERROR_COLUMN = "run_error"


class DesignPlan(SweepPlan):
    """One setting for each row of a design.

    Args:
        rows: The keyword values of each setting.
        runs: The number of seeds for each row.
        model: SelfishHerd or a subclass.
        seeds: The seeds, or the first seed, of a row that has no ``random_seed``.
        row_numbers: The number that identifies each row in messages. The default is its index.
    """

    def __init__(
        self,
        rows: Sequence[Mapping[str, Any]],
        runs: int = 1,
        model: type = SelfishHerd,
        *,
        seeds: Sequence[int | None] = (0,),
        row_numbers: Sequence[int] | None = None,
    ) -> None:
        super().__init__(model, dict.fromkeys(itertools.chain.from_iterable(rows)))
        if not rows:
            raise ParameterError("the design has no rows; give at least one")
        if conflicts := {DESIGN_ROW_COLUMN, RUN_ERROR_COLUMN} & self.custom_keywords.keys():
            raise ParameterError(
                f"{min(conflicts)} is a reserved column of a design; rename that keyword"
            )
        runs = RUNS.validate_value(runs)
        default_seeds = expand_seeds(list(seeds), runs)
        validate_run_count(len(rows) * len(default_seeds))
        self.row_numbers = row_numbers or range(len(rows))
        for row_number, row in zip(self.row_numbers, rows, strict=True):
            try:
                keywords = {
                    name: self._register_cell(name, row[name])
                    for name in self.keyword_names
                    if name in row and _is_provided(name, row[name])
                }
                seed = keywords.pop("random_seed", None)
                row_seeds = default_seeds if seed is None else expand_seeds([seed], runs)
                self._add_setting(keywords, row_seeds)
            except ParameterError as error:
                raise ParameterError(f"row {row_number} of the design: {error}") from None
        self.labels.assign_labels({})

    def _register_cell(self, name: str, value: Any) -> Any:
        """Register a value, and suggest rounding if an integer parameter receives a fraction."""
        try:
            return self._register_value(name, value)
        except ParameterError as error:
            is_finite_float = isinstance(value, float) and abs(value) < np.inf
            if is_finite_float and not value.is_integer() and PARAMETERS[name].kind == "integer":
                raise ParameterError(f"{error}. Round that column first") from None
            raise

    def get_row_indices(self) -> list[int]:
        """Return the zero-based design row of each run."""
        return [index for index, setting in enumerate(self.settings) for _ in setting.seeds]


def _is_provided(name: str, value: Any) -> bool:
    """Return whether a cell sets its keyword. An empty cell sets None only where that is valid."""
    if not is_missing(value):
        return True
    return DEFAULTS[name] is None if name in PARAMETERS else value is None


def create_plan(parameters: Any, runs: int, model: type) -> SweepPlan:
    """Return a DesignPlan for a table or a list of dictionaries, or a GridPlan for a dictionary."""
    if isinstance(parameters, Mapping | pd.Series):
        return GridPlan(parameters, runs, model)
    if isinstance(parameters, np.ndarray):
        parameters = convert_records_to_table(parameters)
    if isinstance(parameters, pd.DataFrame):
        return DesignPlan(_extract_rows(parameters, model), runs, model)
    if isinstance(parameters, Iterable) and not isinstance(parameters, str | np.ndarray):
        rows = list(itertools.islice(parameters, MAX_RUNS + 1))
        if all(isinstance(row, Mapping | pd.Series) for row in rows):
            return DesignPlan(list(map(dict, rows)), runs, model)
        if all(isinstance(row, tuple | list) and len(row) == 2 for row in rows):
            return GridPlan(dict(rows), runs, model)
    raise ParameterError(
        "parameters must be a dictionary of values to combine, or else a pandas DataFrame or a "
        f"list of dictionaries with one setting in each row; got {type(parameters).__name__}"
    )


def _extract_rows(table: pd.DataFrame, model: type) -> list[dict[str, Any]]:
    """Return the rows of ``table``, including each index level that is named after a keyword."""
    validate_run_count(len(table))
    absent_keywords = {*PARAMETERS, *get_custom_keywords(model)} - set(table.columns)
    if levels := [name for name in table.index.names if name in absent_keywords]:
        table = table.reset_index(levels)
    if not table.columns.is_unique:
        duplicate_name = table.columns[table.columns.duplicated()][0]
        raise ParameterError(f"the design has two columns named {duplicate_name}; keep one")
    # Converting by column preserves each column's type, which converting by row would not.
    columns = {name: column.tolist() for name, column in table.items()}
    return [{name: cells[index] for name, cells in columns.items()} for index in range(len(table))]
