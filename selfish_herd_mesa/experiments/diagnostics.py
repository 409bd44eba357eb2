"""Errors and warnings that point to a line of the user's code."""

import sys
import traceback
import warnings
from pathlib import Path

from ..parallel.jobs import format_error
from .carrying.own_code import OwnCode

_INTERNAL_MODULE_PREFIXES = ("selfish_herd_mesa.", "tqdm.")


def format_user_error(error: Exception) -> str:
    """Describe ``error``, with the file and line of its innermost frame in the user's code."""
    user_code = OwnCode()
    for frame, line_number in reversed(list(traceback.walk_tb(error.__traceback__))):
        if user_code.has(frame.f_globals.get("__name__")):
            file_name = Path(frame.f_code.co_filename).name
            return f"{format_error(error)} ({file_name}, line {line_number})"
    return format_error(error)


def warn_at_call_site(message: str) -> None:
    """Issue a RuntimeWarning that is attributed to the line that called into this package."""
    stack_level = 1
    for frame, _ in traceback.walk_stack(sys._getframe()):
        if not str(frame.f_globals.get("__name__")).startswith(_INTERNAL_MODULE_PREFIXES):
            break
        stack_level += 1
    warnings.warn(message, RuntimeWarning, stacklevel=stack_level)
