"""Sweeps of earlier format versions.

Version 1 recorded neither a run's keywords nor its final step, and labelled the runs of a subclass
with the defaults of ``SelfishHerd``. Versions 1 and 2 identified an object only by its ``repr``,
and stored a reporter's array as its truncated ``str``. What such a file omits is recovered by
repeating its run.
"""

import ast
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..experiments.labels import LabelKey, LabelledValue, ObjectsByLabel, format_value
from ..experiments.plans import SweepPlan
from ..experiments.single_run import SweepRun, execute_runs
from ..model import SelfishHerd
from ..parameters import format_parameter_value, select_non_default_parameters

_VERIFICATION_STEP_COUNT = 3
_COMPARISON_MODULE = "selfish_herd_mesa.experiments.compare"


class LabelMatch(NamedTuple):
    """A label of format version 2, and the value that it represented."""

    keyword: str
    legacy_label: str
    value: LabelledValue


def rename_legacy_damaged_files(runs_directory: Path) -> None:
    """Rename each ``.damaged-NAME.parquet``, so that it no longer matches ``*.parquet``.

    Args:
        runs_directory: The sweep's ``runs`` directory.
    """
    for path in runs_directory.glob(".damaged-*.parquet"):
        path.replace(runs_directory / f"{path.name.replace('.damaged-', '.', 1)}.damaged")


def migrate_run_metadata(metadata: Mapping[str, Any], series: pd.DataFrame) -> dict[str, Any]:
    """Add the keys that the metadata of an earlier run file lacks.

    Args:
        metadata: The file's format metadata.
        series: The run's time series, with a ``step`` column.

    Returns:
        A copy that has every key of the current version. ``format_version`` is unchanged.
    """
    defaults: dict[str, Any] = {"arrays": {}}
    if metadata["format_version"] == 1:
        # Version 1 passed the model only the values that differed from DEFAULTS.
        defaults["given"] = select_non_default_parameters(metadata["parameters"])
        defaults["steps"] = int(series["step"].iloc[-1])
    return {**defaults, **metadata}


def may_be_mislabelled(metadata: Mapping[str, Any], model_name: str) -> bool:
    """Return whether a run's stored parameters may differ from those that its model used.

    Args:
        metadata: The run file's format metadata.
        model_name: The model class in ``sweep.json``, as ``module:name``.

    Returns:
        True for a run of a subclass in format version 1.
    """
    return metadata["format_version"] == 1 and model_name != format_parameter_value(SelfishHerd)


def migrate_run(
    run: SweepRun, metadata: Mapping[str, Any], plan: SweepPlan, steps: int
) -> SweepRun | None:
    """Verify a stored run, and correct its parameters if its format could mislabel them.

    Args:
        run: The stored run.
        metadata: The run file's format metadata.
        plan: The plan that resumes the sweep.
        steps: The sweep's number of steps.

    Returns:
        ``run`` itself if it is valid, a corrected copy that the caller should store, or None if
        the run must be recomputed.
    """
    version = metadata["format_version"]
    if version >= 3:
        return run
    if _contains_truncated_array(run.series):
        return None
    if version == 2 or plan.model is SelfishHerd:
        return run
    return _recover_parameters(run, plan, steps)


def _contains_truncated_array(series: pd.DataFrame) -> bool:
    """Return whether a cell is the ``str`` of an array, with its middle elided."""
    cells = (
        cell for _, column in series.select_dtypes(exclude="number").items() for cell in column
    )
    return any(isinstance(cell, str) and "[" in cell and " ..." in cell for cell in cells)


def _recover_parameters(run: SweepRun, plan: SweepPlan, steps: int) -> SweepRun | None:
    """Repeat the first steps of ``run`` to learn its parameters. Return None if it is invalid."""
    step_count = min(steps, _VERIFICATION_STEP_COUNT)
    repeated_run = _repeat_run(run, plan, step_count, plan.labels.get_objects())
    if repeated_run is None:
        return None
    # With Mesa 3.3, a collector's n-th row was stored as step n, and an early stop lost the last.
    is_complete = run.series["step"].iloc[-1] == steps and run.series["step"].is_unique
    if is_complete and _starts_with(run.series, repeated_run.series):
        return run._replace(parameters=repeated_run.parameters)
    return None


def match_legacy_labels(
    plan: SweepPlan,
    legacy_labels: Mapping[str, set[Any]],
    stored_runs: Iterable[SweepRun],
    steps: int,
) -> Iterator[LabelMatch]:
    """Find the values of ``plan`` that labels of format version 2 represented.

    Such a label was only the value's ``repr``. If that does not determine the value, one stored run
    with that label is repeated with the candidate value, and must give the same results.

    Args:
        plan: The plan that resumes the sweep.
        legacy_labels: The stored labels that have no digest, by keyword.
        stored_runs: The sweep's runs. They are read only if a label is ambiguous.
        steps: The sweep's number of steps.

    Yields:
        Each confirmed match.
    """
    objects = plan.labels.get_objects()
    candidates: dict[LabelKey, list[LabelledValue]] = {}
    for (keyword, _), value in plan.labels.get_values().items():
        if not legacy_labels.get(keyword):
            continue
        label = value.text if value.is_named else format_value(value.content)
        if label in legacy_labels[keyword]:
            objects[keyword, label] = value.content
            if value.is_named or _is_determined_by_label(value.content, label):
                yield LabelMatch(keyword, label, value)
            else:
                candidates.setdefault((keyword, label), []).append(value)
    for run in stored_runs if candidates else ():
        for keyword, label in candidates.keys() & run.keywords.items():
            for value in candidates[keyword, label]:
                candidate_objects = objects | {(keyword, label): value.content}
                repeated_run = _repeat_run(run, plan, steps, candidate_objects)
                if repeated_run and _is_same_run(run, repeated_run):
                    objects[keyword, label] = value.content
                    yield LabelMatch(keyword, label, value)
                    break
            if repeated_run:
                del candidates[keyword, label]


def _is_determined_by_label(content: Any, label: str) -> bool:
    """Return whether ``content`` is a literal, or has only literal attributes, all in ``label``."""
    if type(content).__module__ == _COMPARISON_MODULE:  # a contender is parsed from its name
        return True
    if isinstance(content, np.ndarray):
        return content.dtype.kind in "biufU"
    is_named_tuple = hasattr(content, "_asdict")
    attributes = content._asdict() if is_named_tuple else getattr(content, "__dict__", None)
    if attributes and not hasattr(content, "__qualname__"):
        return all(
            _is_literal(value) and f"{name}={value!r}" in label
            for name, value in attributes.items()
        )
    return _is_literal(content)


def _is_literal(value: Any) -> bool:
    """Return whether ``ast.literal_eval`` restores ``value`` from its ``repr``."""
    text = re.sub(r"np\.(?:float|int)\d+", "", repr(value))
    with suppress(ValueError, SyntaxError, RecursionError):
        return bool(ast.literal_eval(text) == value)
    return False


def _is_same_run(stored_run: SweepRun, repeated_run: SweepRun) -> bool:
    """Return whether two runs have the same numeric parameters, measures and final step."""
    has_same_parameters = all(
        repeated_run.parameters.get(name, value) == value
        for name, value in stored_run.parameters.items()
        if not isinstance(value, str)
    )
    common_columns = [name for name in repeated_run.series if name in stored_run.series]
    has_same_series = _starts_with(stored_run.series, repeated_run.series[common_columns])
    has_same_length = stored_run.final_step == repeated_run.final_step
    return has_same_parameters and has_same_series and has_same_length


def _starts_with(series: pd.DataFrame, prefix: pd.DataFrame) -> bool:
    """Return whether the first rows of ``series`` equal ``prefix`` in its numeric columns."""
    expected = prefix.select_dtypes(["number", "bool"])
    actual = series.reindex(columns=expected.columns).iloc[: len(expected)]
    return len(actual) == len(expected) and np.allclose(
        actual.astype(float), expected.astype(float), rtol=1e-9, atol=1e-9, equal_nan=True
    )


def _repeat_run(
    run: SweepRun, plan: SweepPlan, steps: int, objects: ObjectsByLabel
) -> SweepRun | None:
    """Repeat ``run`` for ``steps`` steps in this process. Return None if it fails."""
    with execute_runs(plan.model, steps, objects, [run.keywords], processes=1) as outcomes:
        (outcome,) = outcomes
    repeated_run: SweepRun | None = outcome.result
    return repeated_run
