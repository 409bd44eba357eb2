"""Fair scheduling of several sessions' requests on one worker process."""

import asyncio
import heapq
import itertools
import multiprocessing
import os
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from ...parallel.local_pool import block_sigint
from . import worker

_CONTROL_PRIORITY_SECONDS = 0.05  # a student is waiting to see the response to a control


@dataclass
class SessionAccount:
    """A session's identifier in the worker process, and its virtual time in seconds."""

    session_id: int
    virtual_time: float = 0.0


class _QueuedRequest(NamedTuple):
    priority: float
    """The lowest value runs first."""
    sequence_number: int
    """Breaks ties in order of arrival."""
    ready: asyncio.Event


def _has_control_command(request: str) -> bool:
    """Return whether ``request`` has a command other than a step. Only the worker parses JSON."""
    return request.count('"action"') != request.count('"step"')


class WorkerScheduler:
    """Owns one worker process, and sends it one request at a time.

    Each session has a virtual time, which advances by the seconds that its requests take. The
    waiting session with the lowest virtual time runs next.
    """

    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._executor = ProcessPoolExecutor(1, context, initializer=worker.initialize_process)
        with block_sigint():
            self._startup_future = self._executor.submit(os.getpid)  # any job starts the process
        self.is_broken = False
        self._is_busy = False
        self._virtual_time = 0.0
        self._queue: list[_QueuedRequest] = []
        self._sequence_numbers = itertools.count()

    def wait_until_started(self) -> None:
        """Block until the worker process has loaded its kernels."""
        self._startup_future.result()

    async def submit_request(
        self, account: SessionAccount, rules: list[str], request: str, step_budget_seconds: float
    ) -> str:
        """Wait until the session is scheduled, and return the reply or raise BrokenExecutor."""
        account.virtual_time = max(account.virtual_time, self._virtual_time)  # no credit for idling
        if self._is_busy:
            priority = account.virtual_time
            if _has_control_command(request):
                priority -= _CONTROL_PRIORITY_SECONDS
            queued = _QueuedRequest(priority, next(self._sequence_numbers), asyncio.Event())
            heapq.heappush(self._queue, queued)
            await queued.ready.wait()
        self._is_busy = True
        self._virtual_time = account.virtual_time
        try:
            future = self._executor.submit(
                worker.process_request, account.session_id, rules, request, step_budget_seconds
            )
            reply, elapsed_seconds = await asyncio.wrap_future(future)
        except BrokenExecutor:
            self.is_broken = True
            raise
        finally:
            self._is_busy = bool(self._queue)
            if self._is_busy:
                heapq.heappop(self._queue).ready.set()
        account.virtual_time += elapsed_seconds
        return reply

    def discard_state(self, account: SessionAccount) -> None:
        """Discard a session's state in the worker process."""
        with suppress(RuntimeError):  # the process has exited, so the state is already gone
            self._executor.submit(worker.discard_session, account.session_id)

    def close(self) -> None:
        """Cancel pending requests, and stop the worker process."""
        self._executor.shutdown(cancel_futures=True)
