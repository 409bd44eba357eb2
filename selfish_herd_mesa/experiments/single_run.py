"""One run through ``mesa.batch_run``, with each collected row assigned to its step.

``batch_run`` aligns rows with steps only if a model collects exactly once in each step. So it
receives a wrapper model that does so, and the wrapper steps the user's model.
"""

import hashlib
import json
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import mesa
import pandas as pd

from ..core import mesa_adapter
from ..model import SelfishHerd
from ..parallel.jobs import JobOutcome
from ..parameters.dependencies import ENABLING_DEFAULTS
from ..version import __version__
from .carrying.chance import seeded
from .execution import execute_jobs
from .keywords import RESERVED_COLUMNS, capture_custom_keywords, get_seed_keyword
from .labels import ObjectsByLabel, convert_to_cell
from .reporter_values import serialize_reporter_value


class SweepRun(NamedTuple):
    """A finished run of a sweep."""

    keywords: dict[str, Any]
    """The keywords that the model's constructor received, with labels for objects."""
    parameters: dict[str, Any]
    """Every parameter and custom keyword, with the value that it had when the run started."""
    final_step: int
    series: pd.DataFrame
    """The model reporters, with a row for each ``step`` in which the model collected."""
    omitted_outputs: tuple[str, ...] = ()
    """Descriptions of the other data that the model collected, which a sweep does not store."""


def compute_run_name(keywords: Mapping[str, Any]) -> str:
    """Name a run by its ``keywords`` only, so that adding a model parameter renames no run."""
    digest = hashlib.sha256(json.dumps(keywords, sort_keys=True).encode()).hexdigest()
    return f"{digest[:16]}-seed-{keywords['random_seed']}"


def get_run_sort_key(parameters: Mapping[str, Any]) -> list[tuple[bool, bool, Any]]:
    """Return a key that sorts by ``parameters`` and then by seed, with None < numbers < strings."""
    values = [value for name, value in parameters.items() if name != "random_seed"]
    values.append(parameters["random_seed"])
    return [
        (value is not None, isinstance(value, str), 0 if value is None else value)
        for value in values
    ]


class _BatchRunWrapper(mesa.Model):
    """Steps a model, and collects the last row that it collected in each step, or None."""

    def __init__(
        self, create_model: Callable[[], SelfishHerd], max_steps: int, rng: None = None
    ) -> None:
        super().__init__(rng=0)
        self._wrapped_model = create_model()
        self._max_steps = max_steps
        self._previous_row_count = -1
        self._previous_row: dict[str, Any] = {}
        self.datacollector = mesa.DataCollector({"step": "wrapped_step", "row": "new_row"})
        self._collect_new_row()

    def step(self) -> None:
        self.running = self._wrapped_model.running and self.wrapped_step < self._max_steps
        if self.running:
            self._wrapped_model.step()
        self._collect_new_row()

    def _collect_new_row(self) -> None:
        columns = self._wrapped_model.datacollector.model_vars
        row = {name: values[-1] for name, values in columns.items() if values}
        row_count = max(map(len, columns.values()), default=0)
        # A model may trim its history or replace its collector, so row_count is not sufficient.
        is_unchanged = row_count == self._previous_row_count and all(
            map(operator.is_, row.values(), self._previous_row.values(), strict=False)
        )
        self.new_row = None if is_unchanged else row
        self._previous_row_count = row_count
        self._previous_row = row
        self.wrapped_step: int = mesa_adapter.get_step_count(self._wrapped_model)
        self.datacollector.collect(self)


class _SweepJob(NamedTuple):
    """The keywords of one run, in two forms."""

    keywords: dict[str, Any]
    """With labels for objects."""
    arguments: dict[str, Any]
    """With the objects themselves."""


@contextmanager
def execute_runs(
    model: type,
    steps: int,
    objects: ObjectsByLabel,
    run_keywords: list[dict[str, Any]],
    **worker_options: Any,
) -> Iterator[Iterable[JobOutcome]]:
    """Run ``model`` once for each item of ``run_keywords``.

    Args:
        model: SelfishHerd or a subclass.
        steps: The maximum number of steps in each run.
        objects: The object that each label represents.
        run_keywords: The keywords of each run, with labels for objects.
        worker_options: Options of :func:`execute_jobs`.

    Yields:
        The outcomes, in order of completion. Each ``job`` is an item of ``run_keywords``, and each
        ``result`` is a :class:`SweepRun`, or None if the run failed.
    """
    jobs = []
    for keywords in run_keywords:
        arguments = {name: objects.get((name, label), label) for name, label in keywords.items()}
        jobs.append(_SweepJob(keywords, arguments))
    shared = {f"{name}={label}": content for (name, label), content in objects.items()}
    function = partial(_simulate_run, model, steps, __version__)
    with execute_jobs(function, jobs, shared=shared, **worker_options) as outcomes:
        yield (outcome._replace(job=outcome.job.keywords) for outcome in outcomes)


def _simulate_run(model_class: type, steps: int, parent_version: str, job: _SweepJob) -> SweepRun:
    """Run a model with exactly the job's arguments, until it stops or has taken ``steps`` steps."""
    if parent_version != __version__:
        raise RuntimeError(
            f"a worker has selfish-herd-mesa {__version__}; install {parent_version} there"
        )
    parameters: dict[str, Any] = {}
    models: list[SelfishHerd] = []

    def create_model() -> SelfishHerd:
        model, initial_parameters = _create_model(model_class, job)
        parameters.update(initial_parameters)
        models.append(model)
        return model

    wrapper_keywords = {"create_model": create_model, "max_steps": steps}
    with seeded(job.keywords["random_seed"]):
        records = mesa_adapter.run_single_batch(_BatchRunWrapper, wrapper_keywords, steps)
    rows_by_step = {record["step"]: record["row"] for record in records if record["row"]}
    return SweepRun(
        job.keywords,
        parameters,
        final_step=records[-1]["step"],
        series=_build_series(rows_by_step, (*parameters, *RESERVED_COLUMNS)),
        omitted_outputs=tuple(_iterate_omitted_outputs(models[0])),
    )


def _create_model(model_class: type, job: _SweepJob) -> tuple[SelfishHerd, dict[str, Any]]:
    """Return the job's model, and its parameters and custom keywords as a row stores them."""
    seed_keyword = get_seed_keyword(model_class)
    arguments = {
        seed_keyword if name == "random_seed" else name: value
        for name, value in job.arguments.items()
    }
    if model_class is SelfishHerd:  # the plan has validated the dependencies across all runs
        defaults = {name: getattr(SelfishHerd, name, v) for name, v in ENABLING_DEFAULTS.items()}
        arguments = defaults | arguments
    with capture_custom_keywords(model_class) as custom_keywords:
        model = model_class(**arguments)
    custom_keywords |= {
        name: job.arguments[name] for name in custom_keywords if name in job.arguments
    }
    parameters = {}
    for name, value in {**model.parameters, **custom_keywords}.items():
        is_argument = name in job.arguments and value is job.arguments[name]
        parameters[name] = job.keywords[name] if is_argument else convert_to_cell(value)
    return model, parameters


def _build_series(
    rows_by_step: Mapping[int, Mapping[Any, Any]], reserved_names: Iterable[str]
) -> pd.DataFrame:
    """Tabulate collected rows. A reporter in ``reserved_names`` gets the suffix ``_measured``."""
    series = pd.DataFrame(
        {
            str(name): value if type(value) is float else serialize_reporter_value(value)
            for name, value in row.items()
        }
        for row in rows_by_step.values()
    )
    series = series.rename(columns={name: f"{name}_measured" for name in reserved_names})
    series.insert(0, "step", pd.Series(list(rows_by_step), dtype="int64"))
    return series


def _iterate_omitted_outputs(model: SelfishHerd) -> Iterator[str]:
    """Describe the agent reporters, tables and additional collectors of ``model``."""
    collector = model.datacollector
    for reporters in (collector.agent_reporters, *collector.agenttype_reporters.values()):
        yield from (f"the agent reporter {name}" for name in reporters)
    for name, columns in collector.tables.items():
        if any(columns.values()):
            yield f"the table {name}"
    for name, value in vars(model).items():
        if isinstance(value, mesa.DataCollector) and value is not collector:
            yield f"the collector {name}"
