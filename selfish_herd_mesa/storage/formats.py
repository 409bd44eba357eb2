"""The names and versions of the stored formats, and JSON files that carry them."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..errors import FileError
from ..migrations.formats import validate_format_version
from ..version import __version__
from .atomic_io import write_text_atomically

FORMAT_VERSIONS = {
    "run": 2,
    "state": 3,
    "trajectory": 3,
    "sweep": 3,
    "sweep run": 3,
    "sweep values": 1,
    "sweep code": 1,
    "reproduction": 2,
    "comparison": 3,
    "tracks analysis": 3,
    "fit": 4,
    "domains": 3,
    "predators": 3,
}
"""The version that this release writes, by format name. Every earlier version is still read."""


def add_format_metadata(format_name: str, content: Mapping[str, Any]) -> dict[str, Any]:
    """Prefix ``content`` with the keys that identify its format.

    Args:
        format_name: A key of FORMAT_VERSIONS.
        content: JSON-serializable content.

    Returns:
        A new dict with ``format``, ``format_version``, ``package_version`` and then ``content``.
    """
    return {
        "format": f"selfish-herd {format_name}",
        "format_version": FORMAT_VERSIONS[format_name],
        "package_version": __version__,
        **content,
    }


def parse_versioned_json(data: bytes, format_name: str, path: Path) -> dict[str, Any]:
    """Parse ``data``, and raise FileError unless it is a readable version of ``format_name``."""
    try:
        content = json.loads(data)
        stored_format = content["format"]
        version = int(content["format_version"])
    except ValueError, KeyError, TypeError:
        raise FileError(f"{path} is damaged, or was not written by selfish-herd") from None
    if stored_format != f"selfish-herd {format_name}":
        raise FileError(
            f"{path} holds a {stored_format}, not a {format_name}; choose another directory"
        )
    validate_format_version(version, FORMAT_VERSIONS[format_name], path)
    return dict(content)


def write_versioned_json(
    path: Path,
    format_name: str,
    content: Mapping[str, Any],
    indent: int | None = 1,
    wait: bool = True,
) -> None:
    """Write ``content`` and its format metadata to a JSON file, atomically.

    Args:
        path: The file to create or replace.
        format_name: A key of FORMAT_VERSIONS.
        content: JSON-serializable content.
        indent: The indentation in spaces. None writes one line, which is much faster.
        wait: Whether to retry while another program has the file open.
    """
    text = json.dumps(add_format_metadata(format_name, content), indent=indent)
    write_text_atomically(path, text + "\n", wait)


def read_versioned_json(path: Path, format_name: str) -> dict[str, Any]:
    """Read a file that :func:`write_versioned_json` wrote, without migrating it.

    Args:
        path: The file.
        format_name: The expected format, a key of FORMAT_VERSIONS.

    Returns:
        The content, including its format metadata.

    Raises:
        FileError: If the file is missing or invalid, or has another format or a later version.
    """
    if not path.is_file():
        raise FileError(
            f"{path.parent} is not the folder of a stored {format_name}: it has no {path.name}"
        )
    return parse_versioned_json(path.read_bytes(), format_name, path)
