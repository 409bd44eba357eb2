"""A pool of worker processes on this machine.

A standard process pool loses every running job when one worker dies. Here each worker has a
separate pipe, and a thread of the parent waits on it. On every operating system, end-of-file on
the pipe tells either side that the other has exited.
"""

import ctypes
import itertools
import multiprocessing.resource_tracker
import os
import pickle
import queue
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from functools import partial
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

import loky.backend.resource_tracker
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from .jobs import JobFunction, JobOutcome, JobOutcomes, WorkerPool, run_job

_SINGLE_THREAD_ENVIRONMENT = {
    f"{library}_NUM_THREADS": "1" for library in ("NUMBA", "OMP", "OPENBLAS", "MKL")
}
_MAX_ATTEMPTS = 3
_WAIT_TIMEOUT_SECONDS = 0.2  # Windows delivers Ctrl-C only between waits
_DESCRIPTORS_PER_WORKER = 2
_RESERVED_DESCRIPTORS = 16


class _WorkerProcess:
    """The parent's handle on one worker."""

    def __init__(self) -> None:
        self._sent_function = b""
        context = loky.backend.get_context("loky")  # unlike spawn, it does not re-run __main__
        self._connection, child_connection = context.Pipe()
        self._process = context.Process(
            target=_serve_jobs, args=(child_connection,), env=_SINGLE_THREAD_ENVIRONMENT
        )
        with child_connection, block_sigint():
            self._process.start()

    def run_job(self, pickled_function: bytes, job: Any) -> JobOutcome | None:
        """Return the outcome of ``job``, or None if the worker died. A function is sent once."""
        new_function = b"" if pickled_function is self._sent_function else pickled_function
        self._sent_function = pickled_function
        with suppress(EOFError, OSError):
            self._connection.send((new_function, job))
            return self._connection.recv()
        return None

    def kill(self) -> None:
        """Kill the process, and wait for it to exit."""
        if self._process.is_alive():
            with suppress(OSError):
                os.kill(self._process.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
        self._process.join()


class _JobAttempt(NamedTuple):
    """A job that a worker is running."""

    worker_index: int
    job_index: int
    attempt_number: int = 1


@contextmanager
def open_local_pool(process_count: int) -> Iterator[WorkerPool]:
    """Start worker processes, and kill them when the context exits.

    Args:
        process_count: The number of workers. It is reduced, with a warning, if the limit on open
            files does not allow that many.

    Yields:
        A pool that retries a job in a new process if its worker dies, for 3 attempts in total.
    """
    worker_count = _reserve_file_descriptors(process_count)
    workers: list[_WorkerProcess] = []
    with ThreadPoolExecutor(worker_count) as executor:
        try:
            workers.extend(_WorkerProcess() for _ in range(worker_count))
            yield partial(_iterate_outcomes, workers, executor)
        finally:
            for worker in workers:
                worker.kill()


def _iterate_outcomes(
    workers: list[_WorkerProcess],
    executor: ThreadPoolExecutor,
    function: Callable[[Any, Any], Any],
    shared_argument: Any,
    jobs: Sequence[Any],
) -> JobOutcomes:
    """Implement :class:`WorkerPool` on ``workers``, and replace any worker that dies."""
    pickled_function = pickle.dumps(partial(function, shared_argument))
    pending_indices = iter(range(len(jobs)))
    attempts: dict[Future[JobOutcome | None], _JobAttempt] = {}

    def submit_attempt(attempt: _JobAttempt) -> None:
        worker = workers[attempt.worker_index]
        future = executor.submit(worker.run_job, pickled_function, jobs[attempt.job_index])
        attempts[future] = attempt

    for worker_index, job_index in enumerate(itertools.islice(pending_indices, len(workers))):
        submit_attempt(_JobAttempt(worker_index, job_index))
    while attempts:
        for future in wait(attempts, _WAIT_TIMEOUT_SECONDS, FIRST_COMPLETED).done:
            worker_index, job_index, attempt_number = attempts.pop(future)
            if (outcome := future.result()) is None:
                workers[worker_index].kill()
                workers[worker_index] = _WorkerProcess()
                if attempt_number < _MAX_ATTEMPTS:
                    submit_attempt(_JobAttempt(worker_index, job_index, attempt_number + 1))
                    continue
                message = f"its worker died {attempt_number} times; it may be out of memory"
                outcome = JobOutcome(job_index, error=message)
            if (next_index := next(pending_indices, None)) is not None:
                submit_attempt(_JobAttempt(worker_index, next_index))
            yield outcome._replace(job=job_index)


@contextmanager
def map_in_background(
    function: JobFunction, jobs: Sequence[Any], process_count: int
) -> Iterator[Iterator[Any]]:
    """Compute ``map(function, jobs)`` in this process and ``process_count - 1`` workers.

    The workers start immediately, from the last job. This process runs a job itself if no worker
    has started it when its result is requested, or if it failed in a worker. Within the context,
    BLAS uses one thread here, as it does in the workers, so that rounding does not depend on which
    process runs a job.

    Args:
        function: A picklable function of one argument.
        jobs: The arguments.
        process_count: The number of processes, including this one.

    Yields:
        An iterator over the results, in the order of ``jobs``.
    """
    worker_count = min(process_count, len(jobs)) - 1
    if worker_count < 1:
        with threadpool_limits(1):
            yield map(function, jobs)
        return
    worker_count = _reserve_file_descriptors(worker_count)
    workers: list[_WorkerProcess] = []
    idle_workers: queue.SimpleQueue[_WorkerProcess] = queue.SimpleQueue()
    pickled_function = pickle.dumps(function)

    def run_on_idle_worker(job: Any) -> JobOutcome | None:
        worker = idle_workers.get()
        try:
            return worker.run_job(pickled_function, job)
        finally:
            idle_workers.put(worker)

    with ThreadPoolExecutor(worker_count) as executor, threadpool_limits(1):
        try:
            for _ in range(worker_count):
                workers.append(_WorkerProcess())
                idle_workers.put(workers[-1])
            futures = [executor.submit(run_on_idle_worker, job) for job in reversed(jobs)]
            yield (
                _get_result(future, partial(function, job))
                for job, future in zip(jobs, reversed(futures), strict=True)
            )
        finally:
            for worker in workers:
                worker.kill()


def _get_result(future: Future[JobOutcome | None], run_in_process: Callable[[], Any]) -> Any:
    """Return a worker's result, or call ``run_in_process`` if the job is unstarted or failed."""
    if future.cancel():
        return run_in_process()
    while not future.done():
        wait([future], _WAIT_TIMEOUT_SECONDS)
    outcome = future.result()
    return run_in_process() if outcome is None or outcome.error else outcome.result


def _reserve_file_descriptors(worker_count: int) -> int:
    """Raise the soft limit on open files if necessary, and return how many workers it allows."""
    if sys.platform == "win32":
        return worker_count
    import resource

    base_count = len(os.listdir("/dev/fd")) + _RESERVED_DESCRIPTORS
    required_count = base_count + _DESCRIPTORS_PER_WORKER * worker_count
    soft_limit, hard_limit = resource.getrlimit(resource.RLIMIT_NOFILE)
    is_unlimited = hard_limit == resource.RLIM_INFINITY
    allowed_count = required_count if is_unlimited else min(required_count, hard_limit)
    if soft_limit != resource.RLIM_INFINITY and soft_limit < allowed_count:
        resource.setrlimit(resource.RLIMIT_NOFILE, (allowed_count, hard_limit))
    max_worker_count = max((allowed_count - base_count) // _DESCRIPTORS_PER_WORKER, 1)
    if max_worker_count < worker_count:
        warnings.warn(
            f"the limit of {hard_limit} open files (ulimit -n) allows {max_worker_count} workers, "
            f"not {worker_count}",
            stacklevel=2,
        )
    return max_worker_count


@contextmanager
def block_sigint() -> Iterator[None]:
    """Block Ctrl-C within the context.

    A process that is started within the context inherits the block, so only its parent handles
    Ctrl-C, and the parent is responsible for stopping it.
    """
    if sys.platform == "win32":
        set_ctrl_c_ignored = partial(ctypes.windll.kernel32.SetConsoleCtrlHandler, None)
        set_ctrl_c_ignored(True)
        try:
            yield
        finally:
            set_ctrl_c_ignored(False)
        return
    for tracker in (multiprocessing.resource_tracker, loky.backend.resource_tracker):
        tracker.ensure_running()  # starting a resource tracker unblocks SIGINT
    previous_mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous_mask)


def _serve_jobs(connection: Connection) -> None:
    """Run a worker's main loop. A receiver thread exits the process as soon as the parent exits."""
    requests: queue.SimpleQueue[tuple[bytes, Any]] = queue.SimpleQueue()

    def receive_requests() -> None:
        with suppress(EOFError, OSError):
            while True:
                requests.put(connection.recv())
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    tqdm.set_lock(threading.RLock())  # tqdm's default lock leaks when a worker is killed
    threading.Thread(target=receive_requests, daemon=True).start()
    with suppress(OSError):
        while True:
            new_function, job = requests.get()
            if new_function:
                function = pickle.loads(new_function)
            outcome = run_job(function, job)
            sys.stdout.flush()  # the job may have printed, and this process ends by being killed
            connection.send(outcome)
