"""The interface that all pools share: jobs, their outcomes and the number of workers."""

import traceback
from collections.abc import Callable, Generator, Sequence
from typing import Any, NamedTuple, Protocol

import loky

from ..parameters import Parameter, ParameterError

PROCESSES = Parameter(
    "processes", None, "integer", "Worker processes; None is one a core", low=1, high=1024
)


class JobOutcome(NamedTuple):
    """A job, with either its result or its error."""

    job: Any
    result: Any = None
    error: str | None = None
    """A one-line description of the failure, or None if the job succeeded."""
    traceback: str = ""
    warnings: tuple[str, ...] = ()
    """Warning messages that the parent process should show to the user."""


JobFunction = Callable[[Any], Any]
JobOutcomes = Generator[JobOutcome]


class WorkerPool(Protocol):
    """A callable that distributes jobs among workers."""

    def __call__(
        self, function: Callable[[Any, Any], Any], shared_argument: Any, jobs: Sequence[Any], /
    ) -> JobOutcomes:
        """Call ``function(shared_argument, job)`` in a worker for each of ``jobs``.

        Outcomes are yielded in order of completion. Their ``job`` is an index into ``jobs``.
        """


def format_error(error: Exception) -> str:
    """Return the type and the message of ``error``."""
    return f"{type(error).__name__}: {error}"


def run_job(
    function: JobFunction, job: Any, error_formatter: Callable[[Exception], str] = format_error
) -> JobOutcome:
    """Call ``function(job)``, and capture any exception.

    Args:
        function: The function to call.
        job: Its only argument.
        error_formatter: Converts an exception to the outcome's ``error``.

    Returns:
        An outcome with either the return value, or the error and its traceback.
    """
    try:
        return JobOutcome(job, function(job))
    except Exception as error:
        return JobOutcome(job, error=error_formatter(error), traceback=traceback.format_exc())


def resolve_process_count(processes: Any = None, scheduler: str | None = None) -> int:
    """Validate the options that select a pool, and return the number of local processes.

    Args:
        processes: The requested number of processes, or None for one for each CPU core.
        scheduler: The address of a Dask scheduler, or None.

    Returns:
        The number of processes, which is at least 1.

    Raises:
        ParameterError: If ``processes`` is invalid, or if both arguments are provided.
    """
    if scheduler is not None and processes is not None:
        raise ParameterError("give either processes or a scheduler, but not both")
    return int(PROCESSES.validate_value(processes) or loky.cpu_count())
