"""Comparisons of earlier format versions.

Version 1 was stored only when finished, and without its runs. Version 2 accepted no model
parameters, so its ``compare.json`` has no ``parameters``.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..errors import FileError


def validate_resumable(record: Mapping[str, Any], directory: Path) -> None:
    """Check that a stored comparison has the runs that resuming it requires.

    Args:
        record: The content of ``compare.json``.
        directory: The comparison's directory, for the error message.

    Raises:
        FileError: If the comparison has format version 1.
    """
    if record["format_version"] == 1:
        raise FileError(
            f"{directory} holds a finished comparison from an earlier release, which cannot be "
            "extended, and was not changed; read its report.md, or choose another directory"
        )


def migrate_record(record: Mapping[str, Any]) -> dict[str, Any]:
    """Add the keys that an earlier ``compare.json`` lacks.

    Args:
        record: The content of ``compare.json``.

    Returns:
        A copy that has every key of the current version.
    """
    return {"parameters": {}, **record}
