"""Running jobs that may call the user's code, in this process or in a pool of workers."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, closing, contextmanager
from functools import partial
from typing import Any

from ..core.class_changes import find_class_changes
from ..model import SelfishHerd
from ..parallel.dask_pool import open_dask_pool
from ..parallel.jobs import JobFunction, JobOutcome, JobOutcomes, WorkerPool, resolve_process_count
from ..parallel.local_pool import open_local_pool
from ..parameters import ParameterError
from ..storage.progress import create_progress_bar
from ..version import __version__
from .carrying import receiving
from .carrying.digests import variables_in
from .carrying.own_code import OwnCode
from .carrying.restoring import Runner
from .carrying.sending import packed
from .diagnostics import warn_at_call_site


@contextmanager
def execute_jobs(
    function: JobFunction,
    jobs: list[Any],
    *,
    shared: Mapping[str, Any] | None = None,
    processes: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    label: str | None = None,
) -> Iterator[Iterable[JobOutcome]]:
    """Call ``function`` on each job. A job that fails does not stop the others.

    Args:
        function: A function of one job.
        jobs: The arguments.
        shared: The values that several jobs refer to, by name. Each is sent to a worker once.
        processes: The number of local processes, or None for one for each CPU core. With one
            process or one job, the jobs run in this process.
        scheduler: The address of a Dask scheduler, to use instead of local processes.
        progress: Whether to show a progress bar.
        label: The progress bar's label.

    Yields:
        The outcomes, in order of completion. Exiting the context stops the workers.
    """
    process_count = min(resolve_process_count(processes, scheduler), len(jobs))
    if jobs and (process_count > 1 or scheduler is not None):
        outcomes = _run_in_pool(function, jobs, shared or {}, process_count, scheduler)
    else:
        outcomes = _run_in_process(function, jobs)
    with (
        closing(outcomes),
        create_progress_bar(_issue_warnings(outcomes), len(jobs), "run", progress, label) as bar,
    ):
        yield bar


def _issue_warnings(outcomes: JobOutcomes) -> JobOutcomes:
    """Yield ``outcomes``, and issue each distinct warning that they contain once."""
    issued_messages: set[str] = set()
    for outcome in outcomes:
        for message in sorted(set(outcome.warnings) - issued_messages):
            issued_messages.add(message)
            warn_at_call_site(message)
        yield outcome


def _run_in_process(function: JobFunction, jobs: list[Any]) -> JobOutcomes:
    """Run ``jobs`` sequentially, and restore the user's variables after each."""
    if jobs:
        user_code = OwnCode()
        runner = Runner(function, user_code, variables_in([function, jobs], user_code))
        yield from map(runner.do, jobs)


def _run_in_pool(
    function: JobFunction,
    jobs: list[Any],
    shared: Mapping[str, Any],
    process_count: int,
    scheduler: str | None,
) -> JobOutcomes:
    """Send the user's code to a pool of workers, and run ``jobs`` there."""
    if changes := find_class_changes():
        raise ParameterError(
            f"you have assigned {', '.join(changes)}, which workers would not see, as they import "
            "this package afresh. Make the change in a subclass, or use processes=1"
        )
    with _open_pool(process_count, scheduler) as pool:
        payload = packed(function, jobs, shared, partial(_call_in_worker, pool))
        if payload is None:  # the Dask workers are threads of this process
            yield from _run_in_process(function, jobs)
            return
        parcel, pickled_jobs = payload
        with closing(pool(receiving.do, parcel, pickled_jobs)) as pool_outcomes:
            for pool_outcome in pool_outcomes:
                # receiving.do returns the job's outcome, unless the worker itself failed.
                outcome = pool_outcome.result or pool_outcome
                yield outcome._replace(job=jobs[pool_outcome.job])


def _open_pool(process_count: int, scheduler: str | None) -> AbstractContextManager[WorkerPool]:
    """Return the Dask pool at ``scheduler``, or else a local pool."""
    if scheduler is not None:
        return open_dask_pool(scheduler)
    SelfishHerd(2, random_seed=0).step()  # fill numba's cache once, instead of in every worker
    return open_local_pool(process_count)


def _call_in_worker(pool: WorkerPool, function: Any, parcel: receiving.Parcel) -> Any:
    """Return the result of ``function(parcel, None)`` in one worker of ``pool``."""
    (outcome,) = pool(function, parcel, [None])
    if outcome.error:
        raise ParameterError(
            f"a worker could not load your code ({outcome.error}). Give a cluster this release, "
            f"{__version__}, or use processes=1\n{outcome.traceback}".rstrip()
        )
    return outcome.result
