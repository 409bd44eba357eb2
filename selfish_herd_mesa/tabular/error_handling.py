"""Context managers that convert exceptions raised while reading a file to FileError."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ..errors import FileError


@contextmanager
def prefix_errors_with_path(path: Path) -> Iterator[None]:
    """Re-raise a FileError or OSError as a FileError whose message starts with ``path``.

    Args:
        path: The file or directory that the enclosed block reads.
    """
    try:
        yield
    except FileError as error:
        raise FileError(f"{path}: {error}") from None
    except OSError as error:
        raise FileError(f"{path} cannot be read: {error.strerror or error}") from None


@contextmanager
def convert_parser_errors() -> Iterator[None]:
    """Re-raise any exception from the parser of a binary format as a FileError."""
    try:
        with np.errstate(invalid="ignore", over="ignore"):
            yield
    except FileError:
        raise
    except Exception as error:  # zipfile, zlib and the format parsers share no base exception
        raise FileError(f"it is damaged or cut short ({error!s:.100}); export it again") from None
