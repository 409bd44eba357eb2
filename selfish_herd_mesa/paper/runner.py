"""Simulation and storage of the paper's experiments. A repeated call resumes missing runs.

The output directory holds paper.json, a directory in ``watched/`` for each run of the plan, and the
sweeps ``authors-rule/`` and ``authors-360/``. These names are part of the stored format.
"""

import itertools
from pathlib import Path
from typing import Any, NamedTuple

from ..experiments.execution import execute_jobs
from ..experiments.grid import GridPlan
from ..experiments.sweeps import SweepResult, run_sweep
from ..model import SelfishHerd
from ..storage.atomic_io import remove_path, retry_while_in_use
from ..storage.directories import lock_directory, read_resumable_record
from ..storage.formats import write_versioned_json
from ..storage.runs import record_run
from .plan import ExperimentBatch, Scale, select_batches
from .recorded_run import FRAME_INTERVAL, RecordedRun
from .reference_data import FORWARD_VIEW_REFERENCE, FULL_VIEW_REFERENCE, ReferenceTable
from .results import PaperResults

_MANIFEST_FILENAME = "paper.json"
_MANIFEST_FORMAT = "reproduction"
_MAX_REPORTED_FAILURES = 3


class _RecordingJob(NamedTuple):
    """The arguments for simulating and storing one run."""

    directory: Path
    parameters: dict[str, Any]
    step_count: int
    warmup_target: float | None
    frame_interval: int


def run_paper_experiments(
    output_directory: Path, scale: Scale, **worker_options: Any
) -> PaperResults:
    """Simulate the runs that ``output_directory`` lacks.

    Args:
        output_directory: An empty or missing directory, or one that an earlier call wrote.
        scale: The numbers of runs and steps.
        **worker_options: ``processes``, ``scheduler`` and ``progress``, as for a sweep.

    Returns:
        The results of every experiment. A run's files are read on first use.

    Raises:
        FileError: If the directory holds other files, or reference sweeps of another size.
        ChildProcessError: If a run fails. The other runs are still stored.
    """
    manifest = _serialize_scale(scale)
    # A recorded run's name includes its step count, so only the sweeps' size must match.
    sweep_size = {key: manifest[key] for key in ("table_runs", "table_steps")}
    read_resumable_record(output_directory, _MANIFEST_FILENAME, _MANIFEST_FORMAT, sweep_size)
    jobs_by_batch = {
        name: _create_jobs(batch, scale, output_directory)
        for name, batch in select_batches(scale).items()
    }
    with lock_directory(output_directory):
        write_versioned_json(output_directory / _MANIFEST_FILENAME, _MANIFEST_FORMAT, manifest)
        failures = _record_missing_runs(jobs_by_batch, worker_options)
        full_view_sweep = _run_reference_sweep(
            FULL_VIEW_REFERENCE,
            run_count=1,
            step_count=scale.step_count,
            directory=output_directory / "authors-360",
            worker_options=worker_options,
        )
        forward_view_sweep = _run_reference_sweep(
            FORWARD_VIEW_REFERENCE,
            run_count=scale.reference_run_count,
            step_count=scale.reference_step_count,
            directory=output_directory / "authors-rule",
            worker_options=worker_options,
        )
    failures += full_view_sweep.failures + forward_view_sweep.failures
    if failures:
        summary = "; ".join(failures[:_MAX_REPORTED_FAILURES])
        raise ChildProcessError(f"{summary}. Repeat the command to simulate the missing runs")
    batches = {
        name: [
            RecordedRun(job.directory, job.parameters, min(job.step_count, scale.step_count))
            for job in jobs
        ]
        for name, jobs in jobs_by_batch.items()
    }
    return PaperResults(scale, forward_view_sweep.requested, full_view_sweep.requested, batches)


def _serialize_scale(scale: Scale) -> dict[str, int]:
    """Return the content of paper.json."""
    return {
        "table_runs": scale.reference_run_count,
        "table_steps": scale.reference_step_count,
        "runs": scale.max_run_count,
        "steps": scale.step_count,
    }


def _create_jobs(
    batch: ExperimentBatch, scale: Scale, output_directory: Path
) -> list[_RecordingJob]:
    """Return a job for each setting and seed of ``batch``."""
    run_count, step_count = batch.compute_size(scale)
    frame_interval = step_count if batch.endpoints_only else FRAME_INTERVAL
    jobs = []
    for setting, run_index in itertools.product(batch.settings, range(run_count)):
        parameters = setting | {"random_seed": batch.first_seed + run_index}
        name = _format_run_name(parameters, step_count, batch.warmup_target)
        directory = output_directory / "watched" / name
        jobs.append(
            _RecordingJob(directory, parameters, step_count, batch.warmup_target, frame_interval)
        )
    return jobs


def _format_run_name(
    parameters: dict[str, Any], step_count: int, warmup_target: float | None
) -> str:
    """Return a run's directory name. Resuming finds runs by this name, so it must not change."""
    fields: dict[str, Any] = parameters | {"steps": step_count, "before": warmup_target}
    return ",".join(
        f"rule={value.rpartition(':')[2]}" if key == "rule" else f"{key}={value:g}"
        for key, value in fields.items()
        if value is not None
    )


def _record_missing_runs(
    jobs_by_batch: dict[str, list[_RecordingJob]], worker_options: dict[str, Any]
) -> list[str]:
    """Run each distinct job whose directory does not exist, and return the error messages."""
    jobs_by_directory = {job.directory: job for jobs in jobs_by_batch.values() for job in jobs}
    missing_jobs = [job for directory, job in jobs_by_directory.items() if not directory.exists()]
    with execute_jobs(_record_job, missing_jobs, label="watched", **worker_options) as outcomes:
        return [f"{job.directory}: {error}" for job, _, error, *_ in outcomes if error]


def _record_job(job: _RecordingJob) -> None:
    """Simulate one run into a temporary directory, and rename that once the run is complete."""
    model = SelfishHerd(**job.parameters)
    if job.warmup_target is not None:
        model.target_area = job.warmup_target
        for _ in range(job.step_count // 3):
            model.step()
        model = SelfishHerd.from_state(model.positions, model.headings, **job.parameters)
    temporary_directory = job.directory.with_name(f".draft-{job.directory.name}")
    remove_path(temporary_directory)
    written_directory, is_complete = record_run(
        model, job.step_count, temporary_directory, trajectory_interval=job.frame_interval
    )
    if not is_complete:
        raise KeyboardInterrupt
    retry_while_in_use(written_directory, lambda: written_directory.rename(job.directory))


def _run_reference_sweep(
    reference: ReferenceTable,
    run_count: int,
    step_count: int,
    directory: Path,
    worker_options: dict[str, Any],
) -> SweepResult:
    """Sweep over the target areas of ``reference``, with its parameters and no burn-in."""
    grid = GridPlan(
        reference.parameters | {"target_area": list(reference.statistics.index)}, run_count
    )
    return run_sweep(grid, step_count, 0, directory, label=directory.name, **worker_options)
