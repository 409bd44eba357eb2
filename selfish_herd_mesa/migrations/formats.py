"""The check that a stored file is not from a later release."""

from pathlib import Path

from ..errors import NewerFormatError


def validate_format_version(version: int, max_version: int, path: Path) -> None:
    """Raise NewerFormatError if ``version`` exceeds ``max_version``.

    Args:
        version: The ``format_version`` that the file stores.
        max_version: The version that this release writes.
        path: The file, for the error message.
    """
    if version > max_version:
        raise NewerFormatError(
            f"{path} has format version {version}, and this release reads up to "
            f"{max_version}; upgrade selfish-herd-mesa"
        )
