"""Handles closed and disconnected browser tabs under Solara's server."""

import os
import sys
from collections.abc import Callable
from typing import Any

from solara.server import settings


def shorten_cull_timeout() -> None:
    """Keep the kernel of a disconnected tab for 30 minutes, instead of Solara's 24 hours."""
    if "SOLARA_KERNEL_CULL_TIMEOUT" not in os.environ:
        settings.kernel.cull_timeout = "30m"


def _get_kernel_context() -> Any:
    """Return the current tab's kernel context, or None in a notebook."""
    # Importing this module would interfere with a notebook, so it is used only if it is loaded.
    module = sys.modules.get("solara.server.kernel_context")
    return module.get_current_context() if module and module.has_current_context() else None


def register_close_callback(callback: Callable[[], None]) -> None:
    """Call ``callback`` when the current tab is closed, or its kernel is culled."""
    if context := _get_kernel_context():
        context.on_close(callback)


def _is_disconnected(context: Any) -> bool:
    return {status.name for status in list(context.page_status.values())} == {"DISCONNECTED"}


def wait_while_disconnected() -> None:
    """Block the calling thread until its tab reconnects or is closed."""
    context = _get_kernel_context()
    while context and _is_disconnected(context):
        context.closed_event.wait(0.25)
