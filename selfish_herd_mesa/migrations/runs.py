"""Migrations of the ``state.json`` and the trajectories of runs that earlier releases stored."""

import math
import warnings
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from .. import measures, rules
from ..errors import FileError
from ..parameters import format_parameter_value
from ..storage.formats import read_versioned_json
from ..storage.start_file import read_start
from ..traits import MUTANT

type TableMigration = Callable[[pa.Table], pa.Table]


def migrate_state(state: dict[str, Any]) -> dict[str, Any]:
    """Convert a run's state to the current format.

    Version 1 stored no class names. Version 2 stored a factory-made class under its ``<locals>``
    name, which cannot be imported. In both cases the class is derived from the animal's rule.

    Args:
        state: The content of a ``state.json`` of any version.

    Returns:
        A copy that has every key of the current version.
    """
    defaults: dict[str, Any] = {
        "lives": [],
        "hunters": [],
        "mean_fitness": None,
        "order": [],
        "reporters": [],
        "running": True,
    }
    state = defaults | state
    rule_names = [_get_rule_name(traits, state["parameters"]) for traits in state["traits"]]
    class_names = state.get("classes", rule_names)
    state["classes"] = [
        rule_name if _is_local_class_of_rule(class_name, rule_name) else class_name
        for class_name, rule_name in zip(class_names, rule_names, strict=True)
    ]
    return state


def _get_rule_name(traits: Mapping[str, Any], parameters: Mapping[str, Any]) -> Any:
    """Return the name of the rule that an animal with these ``traits`` follows."""
    mutant_rule = traits.get("kind") == MUTANT and parameters["mutant_rule"]
    return traits.get("rule") or mutant_rule or parameters["rule"]


def _is_local_class_of_rule(class_name: str | None, rule_name: Any) -> bool:
    """Return whether ``class_name`` is the ``<locals>`` name of what ``rule_name`` imports."""
    return (
        "<locals>" in (class_name or "")
        and format_parameter_value(rules.load_rule(rule_name)) == class_name
    )


def get_trajectory_migrations(
    directory: Path, format_metadata: Mapping[str, Any], column_names: Collection[str]
) -> list[TableMigration]:
    """Select the migrations that add the columns which a trajectory file lacks.

    Args:
        directory: The run's directory, whose other files supply the missing values.
        format_metadata: The trajectory file's format metadata.
        column_names: The columns that the current version of this table has.

    Returns:
        Functions to apply, in order, to each table read from the file. The list is empty for the
        current version.
    """
    version = format_metadata["format_version"]
    migrations: list[TableMigration] = []
    if version == 1:
        migrations.append(_TargetAreaMigration(directory))
    if version < 3 and "parent_id" in column_names:
        migrations.append(_ParentIdMigration(directory))
    return migrations


class _TargetAreaMigration:
    """Appends the ``target_area`` column, which version 1 lacked.

    The run's directory holds each animal's initial and final target. A row gets the one that
    reproduces its stored unhappiness, or NaN if a user's rule had assigned a third value.
    """

    def __init__(self, directory: Path) -> None:
        self._parameters = read_versioned_json(directory / "settings.json", "run")["parameters"]
        self._initial_targets: dict[int, float | None] = {}
        self._final_targets: dict[int, float | None] = {}
        with suppress(FileError), warnings.catch_warnings(action="ignore"):
            initial_traits = read_start(directory / "start.csv").traits
            self._initial_targets = dict(enumerate(initial_traits.get("target_area", ()), start=1))
        with suppress(FileError, KeyError):
            state = read_versioned_json(directory / "state.json", "state")
            targets = [traits.get("target_area") for traits in state["traits"]]
            self._final_targets = dict(zip(state["ids"], targets, strict=True))

    def __call__(self, table: pa.Table) -> pa.Table:
        rows = table.to_pandas()
        areas = rows["area"].to_numpy()
        view_angles = np.radians(rows["field_of_view"].to_numpy())
        sector_areas = view_angles / 2 * self._parameters["vision_radius"] ** 2
        target_areas = np.full(len(rows), math.nan)
        for targets_by_id in (self._final_targets, self._initial_targets):
            min_targets, max_targets = self._get_target_ranges(rows, targets_by_id)
            unhappiness = measures.unhappiness(areas, min_targets, max_targets, sector_areas)
            is_match = np.isclose(unhappiness, rows["unhappiness"], rtol=0, atol=1e-12)
            target_areas = np.where(is_match, min_targets, target_areas)
        return table.append_column("target_area", pa.array(target_areas))

    def _get_target_ranges(
        self, rows: pd.DataFrame, targets_by_id: Mapping[int, float | None]
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return each row's minimum and maximum target, defaulting to the run's parameters."""
        overrides = rows["id"].map(targets_by_id).astype(float)
        if (mutant_target := self._parameters["mutant_target_area"]) is not None:
            overrides = overrides.mask(overrides.isna() & (rows["kind"] == "mutant"), mutant_target)
        default_min = self._parameters["target_area"]
        default_max = self._parameters["max_target_area"] or default_min
        return overrides.fillna(default_min).to_numpy(), overrides.fillna(default_max).to_numpy()


class _ParentIdMigration:
    """Appends the ``parent_id`` column, which versions 1 and 2 lacked.

    Only the final generation's parents were stored, so the other rows get null.
    """

    def __init__(self, directory: Path) -> None:
        self._parent_ids: dict[int, int | None] = {}
        with suppress(FileError, KeyError):
            state = read_versioned_json(directory / "state.json", "state")
            parent_ids = [parent_id for parent_id, _life_totals in state["lives"]]
            self._parent_ids = dict(zip(state["ids"], parent_ids, strict=True))

    def __call__(self, table: pa.Table) -> pa.Table:
        parent_ids = [self._parent_ids.get(child_id) for child_id in table["id"].to_pylist()]
        return table.append_column("parent_id", pa.array(parent_ids, pa.int64()))
