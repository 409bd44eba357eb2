"""Choosing, validating and locking output directories."""

import errno
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import filelock

from ..errors import FileError
from .formats import read_versioned_json

LOCK_FILE_NAME = ".lock"


def is_missing_or_empty(directory: Path) -> bool:
    """Return whether ``directory`` is missing, or contains only hidden files."""
    if not directory.exists():
        return True
    if not directory.is_dir():
        raise FileError(f"{directory} is a file; results need a directory")
    return all(path.name.startswith(".") for path in directory.iterdir())


def validate_empty_directory(directory: Path) -> None:
    """Raise FileError if writing to ``directory`` could overwrite anything.

    Args:
        directory: The output directory. It may be missing, or contain hidden files.
    """
    if not is_missing_or_empty(directory):
        raise FileError(
            f"{directory} already holds files, and none was changed; choose another directory"
        )


def find_next_output_directory(prefix: str) -> Path:
    """Choose a default output directory, without creating it.

    Args:
        prefix: The start of the directory's name, such as ``run``.

    Returns:
        The first of ``results/PREFIX-001``, ``results/PREFIX-002``, … that does not exist.
    """
    existing_names = {path.name for path in Path("results").glob(f"{prefix}-*")}
    names = (f"{prefix}-{number:03}" for number in range(1, len(existing_names) + 2))
    return Path("results", next(name for name in names if name not in existing_names))


@contextmanager
def lock_directory(directory: Path) -> Iterator[None]:
    """Hold the exclusive write lock of a directory for the duration of a ``with`` block.

    The operating system releases the lock when its process ends, even after ``kill -9``, so a
    remaining lock file does not block. The exception is a file system that does not implement
    ``flock``: there filelock treats the file's existence as the lock, and cannot detect that a
    process on another machine has ended.

    Args:
        directory: The output directory, which is created if it is missing.

    Raises:
        FileError: If another writer holds the lock, or the file system rejects locks.
    """
    directory.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(directory / LOCK_FILE_NAME, timeout=0)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise FileError(
            f"another command is writing to {directory}; let it end, or choose another directory. "
            f"If no command is running on any machine, delete {lock.lock_file}"
        ) from None
    except OSError as error:
        if error.errno not in (errno.ENOLCK, errno.EOPNOTSUPP):
            raise
        raise FileError(
            f"{directory} cannot be locked ({error.strerror}); "
            "choose a directory on a file system that supports locks"
        ) from None
    try:
        yield
    finally:
        lock.release()


def read_resumable_record(
    directory: Path, file_name: str, format_name: str, expected_settings: Mapping[str, Any]
) -> dict[str, Any] | None:
    """Validate that ``directory`` is new or can be resumed, and read its JSON record.

    Args:
        directory: The output directory.
        file_name: The name of the record in it, such as ``sweep.json``.
        format_name: The record's expected format, a key of ``FORMAT_VERSIONS``.
        expected_settings: Values that the record must have, by key.

    Returns:
        The record, or None if ``directory`` is missing or empty.

    Raises:
        FileError: If ``directory`` has files but no valid record, or a setting differs.
    """
    if is_missing_or_empty(directory):
        return None
    if not (directory / file_name).exists():
        raise FileError(
            f"{directory} holds other files, and none was changed; choose another directory"
        )
    record = read_versioned_json(directory / file_name, format_name)
    for key, expected_value in expected_settings.items():
        if record.get(key) != expected_value:
            raise FileError(
                f"{directory} was made with {key}={record.get(key)}, not {expected_value}; "
                "repeat that setting, or choose another directory"
            )
    return record
