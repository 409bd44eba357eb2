"""The progress bar that all commands use."""

from collections.abc import Iterable
from typing import Any

from tqdm import tqdm


def create_progress_bar(
    items: Iterable[Any] | None, total: int, unit: str, enabled: bool, label: str | None = None
) -> tqdm:
    """Create a progress bar, which is drawn only if standard error is a terminal.

    Args:
        items: The items to count as they are iterated, or None to count calls of ``update()``.
        total: The expected count. If it is 0, no bar is drawn.
        unit: The name of one item, such as ``step``.
        enabled: Whether a bar may be drawn.
        label: The text before the bar.

    Returns:
        The bar, which is an iterable over ``items`` and a context manager.
    """
    disable = None if enabled and total else True  # with None, tqdm tests for a terminal
    return tqdm(items, label, total, unit=unit, smoothing=0, disable=disable)
