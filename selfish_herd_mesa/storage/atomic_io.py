"""Atomic file writes, retried while another program has the file open."""

import errno
import os
import shutil
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

IN_USE_TIMEOUT_SECONDS = 5.0
"""How long a writer waits for another program, such as a virus scanner, to close a file."""

_RETRY_INTERVAL_SECONDS = 0.05
_IN_USE_ERRNOS = (errno.EACCES, errno.EPERM, errno.EBUSY)


class FileInUseError(PermissionError):
    """Another program has a file open, which on Windows prevents modifying it."""


def retry_while_in_use[Result](
    path: Path, operation: Callable[[], Result], wait: bool = True
) -> Result:
    """Call ``operation``, and retry while it fails because another program has ``path`` open.

    Args:
        path: The file or directory that ``operation`` modifies, for the error message.
        operation: The file operation. It must be safe to repeat after a failure.
        wait: Whether to retry for IN_USE_TIMEOUT_SECONDS. Otherwise there is one attempt.

    Returns:
        The result of ``operation``.

    Raises:
        FileInUseError: If the last attempt is denied access.
    """
    deadline = time.monotonic() + (IN_USE_TIMEOUT_SECONDS if wait else 0)
    while True:
        try:
            return operation()
        except OSError as error:
            if error.errno not in _IN_USE_ERRNOS:
                raise
            if time.monotonic() >= deadline:
                raise FileInUseError(
                    f"{path} is open in another program, or is read-only; close it there"
                ) from error
        time.sleep(_RETRY_INTERVAL_SECONDS)


def remove_path(path: Path) -> None:
    """Delete a file or directory tree. If it stays in use, warn and leave it.

    Args:
        path: The file or directory, which need not exist.
    """
    delete = shutil.rmtree if path.is_dir() else os.unlink
    try:
        with suppress(FileNotFoundError):
            retry_while_in_use(path, lambda: delete(path))
    except FileInUseError:
        warnings.warn(f"{path} is open in another program; you may delete it", stacklevel=2)


@contextmanager
def write_atomically(path: Path, wait: bool = True) -> Iterator[Path]:
    """Provide a temporary path whose file replaces ``path`` if the ``with`` block succeeds.

    Args:
        path: The file to create or replace. After any error it is unchanged.
        wait: Whether to retry while the file is in use. See :func:`retry_while_in_use`.

    Yields:
        The path of a hidden file in the same directory, which the caller must write.
    """
    temporary_path = path.with_name(f".draft-{path.name}")
    if path.suffix == ".parquet":  # in some readers, the glob *.parquet matches hidden files too
        temporary_path = temporary_path.with_name(f"{temporary_path.name}.part")
    try:
        yield temporary_path
        with retry_while_in_use(temporary_path, lambda: temporary_path.open("r+b"), wait) as file:
            os.fsync(file.fileno())
        retry_while_in_use(path, lambda: temporary_path.replace(path), wait)
    finally:
        with suppress(OSError):  # if it is in use, it stays hidden until the next write reuses it
            temporary_path.unlink()


def write_text_atomically(path: Path, text: str, wait: bool = True) -> None:
    """Write UTF-8 text atomically, with the same bytes on every platform.

    Args:
        path: The file to create or replace.
        text: The content. Its newlines are not translated.
        wait: Whether to retry while the file is in use. See :func:`retry_while_in_use`.
    """
    with write_atomically(path, wait) as temporary_path:
        temporary_path.write_bytes(text.encode())
