"""A pool of Dask workers. Results return over the network, so no shared disk is required."""

import itertools
import pickle
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from tqdm import tqdm

from ..parameters import ParameterError
from .jobs import JobOutcome, JobOutcomes, WorkerPool, run_job

MAX_SUBMITTED_JOBS = 10_000
"""This is large because an adaptive cluster scales with the jobs that its scheduler holds."""

_CONNECT_TIMEOUT_SECONDS = 10
_POLL_INTERVAL_SECONDS = 0.1


@contextmanager
def open_dask_pool(address: str) -> Iterator[WorkerPool]:
    """Connect to a Dask scheduler for the duration of the context.

    Args:
        address: The scheduler's address, such as ``tcp://HOST:8786``.

    Yields:
        A pool that runs jobs on the scheduler's workers.

    Raises:
        ParameterError: If Dask is not installed.
        ConnectionError: If the scheduler does not respond, or the connection is lost later.
    """
    try:
        import distributed
    except ImportError:
        raise ParameterError("a scheduler needs Dask: pip install distributed") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_TIMEOUT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConnectionError(
            f"no Dask scheduler answers at {address} ({error}); give it as tcp://HOST:8786"
        ) from None
    with client:
        if not client.nthreads():
            tqdm.write(f"Waiting for workers to join {address}", sys.stderr)
        yield partial(_iterate_outcomes, client, address)


def _iterate_outcomes(
    client: Any,
    address: str,
    function: Callable[[Any, Any], Any],
    shared_argument: Any,
    jobs: Sequence[Any],
) -> JobOutcomes:
    """Implement :class:`WorkerPool` on ``client``.

    Dask retries the jobs of a worker that dies, but counts the failure against the jobs that were
    only queued on that worker too. So each job that raises ``KilledWorker`` is retried at the end,
    in isolation.
    """
    from distributed import KilledWorker

    with suppress(OSError, CancelledError):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # Unlike scattered data, a task survives the death of any worker, and can be submitted
            # before the first worker joins.
            function_future = client.submit(
                pickle.loads, pickle.dumps(partial(function, shared_argument)), pure=False
            )
        pending_indices = iter(range(len(jobs)))
        job_index_by_future: dict[Any, int] = {}
        retry_indices: list[int] = []
        is_retrying = False
        while client.status == "running":
            capacity = MAX_SUBMITTED_JOBS - len(job_index_by_future)
            batch_indices = list(itertools.islice(pending_indices, capacity))
            if not (batch_indices or job_index_by_future):
                if not retry_indices:
                    return
                batch_indices = [retry_indices.pop()]
                is_retrying = True
            if batch_indices:
                batch = [jobs[index] for index in batch_indices]
                futures = client.map(run_job, [function_future] * len(batch), batch, pure=False)
                job_index_by_future.update(zip(futures, batch_indices, strict=True))
                del futures  # a worker retains a result for as long as its future is referenced
            time.sleep(_POLL_INTERVAL_SECONDS)
            for future in [future for future in job_index_by_future if future.done()]:
                job_index = job_index_by_future.pop(future)
                try:
                    outcome = future.result()._replace(job=job_index)
                except KilledWorker:
                    if not is_retrying:
                        retry_indices.append(job_index)
                        continue
                    message = "its worker died on each attempt; it may be out of memory"
                    outcome = JobOutcome(job_index, error=message)
                except Exception as error:
                    if future.status != "error":  # the connection failed, and not the job
                        raise
                    outcome = JobOutcome(job_index, error=repr(error))
                yield outcome
    raise ConnectionError(f"the scheduler at {address} was lost")
