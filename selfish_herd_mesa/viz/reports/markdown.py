"""Formatting helpers for Markdown reports."""

import math
import re
from collections.abc import Iterable, Sequence

_MAX_PADDED_WIDTH = 26


def escape_markdown(text: object) -> str:
    """Collapse whitespace in a user's text, and escape its Markdown and HTML syntax."""
    escaped = re.sub(r"([\\`*_\[\]|!~$])", r"\\\1", " ".join(str(text).split()))
    return escaped.replace("&", "&amp;").replace("<", "&lt;")


def format_significant(number: float) -> str:
    """Return three significant figures, with an exponent only if extreme, or "" if not finite."""
    return f"{float(f'{number:.3g}'):,.10g}" if math.isfinite(number) else ""


def format_markdown_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Format a table whose columns also align in a terminal, unless they are very wide.

    Args:
        header: The column names.
        rows: The cells, already escaped, with one for each column.

    Returns:
        Markdown without a trailing newline.
    """
    lines = [header, *rows]
    widths = [min(max(map(len, column)), _MAX_PADDED_WIDTH) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(
        "| " + " | ".join(map(str.ljust, line, widths, strict=True)) + " |" for line in lines
    )
