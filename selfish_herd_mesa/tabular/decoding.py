"""The character encoding of a text file."""

import codecs
import warnings
from pathlib import Path

from ..errors import FileError

# Tables hold too few letters to tell code pages apart, so cp1252 is the only candidate among them.
_CANDIDATE_ENCODINGS = (
    *("ascii", "utf-8", "utf-8-sig", "cp1252"),
    *("utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"),
)
_SELF_IDENTIFYING_ENCODINGS = ("utf-8-sig", "utf-16", "utf-32")
"""Name prefixes of the encodings that a byte-order mark or a pattern of NUL bytes identifies."""


def detect_encoding(path: Path, requested_encoding: str | None = None) -> str:
    """Return the codec that decodes a text file, with a UnicodeWarning if cp1252 is assumed.

    Raises FileError if ``requested_encoding`` is unknown or does not match the file.
    """
    import chardet  # deferred, since it would add 60 ms to the start of every command

    data = path.read_bytes()
    detected = chardet.detect(
        data,
        include_encodings=_CANDIDATE_ENCODINGS,
        max_bytes=max(len(data), 1),  # the first non-ASCII byte may be in the last row
        compat_names=False,
    )["encoding"]
    declared = None
    if detected and detected.startswith(_SELF_IDENTIFYING_ENCODINGS):
        declared = detected.removesuffix("-sig")
    if requested_encoding is not None:
        return _validate_encoding(data, requested_encoding, declared)
    if declared:
        return declared
    if detected != "cp1252" or data.isascii():
        return "utf-8"  # a superset of ASCII, and the one encoding that Arrow need not transcode
    warnings.warn(
        f"{path} is not UTF-8 or UTF-16, so it is read as Windows-1252. If its accents come out "
        "wrong, name its encoding with --encoding, or with encoding= in Python",
        UnicodeWarning,
        skip_file_prefixes=(str(Path(__file__).parents[1]),),
    )
    return detected


def _validate_encoding(data: bytes, requested: str, declared: str | None) -> str:
    """Return the codec for ``requested``, which must match ``declared`` and decode ``data``."""
    try:
        "x".encode(requested)  # also rejects codecs that are not text encodings, such as hex
    except LookupError, ValueError:
        raise FileError(
            f"the encoding {requested!r:.40} is unknown; "
            "give one such as utf-8, cp1250 or mac-roman"
        ) from None
    codec_name = codecs.lookup(requested).name
    if declared and not codec_name.startswith(declared.removesuffix("-le").removesuffix("-be")):
        raise FileError(
            f"the file marks itself as {declared}, not {requested}; leave the encoding out"
        )
    encoding = declared or codec_name
    try:
        data.decode(encoding)
    except UnicodeError as error:
        row_number = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise FileError(
            f"row {row_number} is not valid {requested}; name another encoding"
        ) from None
    return encoding
