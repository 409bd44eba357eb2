"""Introspection of user functions whose annotations cannot be evaluated.

Python defers annotations, so they may use names that are imported only under ``TYPE_CHECKING``.
"""

import inspect
from annotationlib import Format, get_annotations
from collections.abc import Callable
from typing import Any


def get_signature(function: Callable[..., Any]) -> inspect.Signature:
    """Inspect a callable without evaluating its annotations.

    Args:
        function: A function, class or other callable.

    Returns:
        The signature of ``function``, with its annotations as strings.
    """
    return inspect.signature(function, annotation_format=Format.STRING)


def stringify_unresolvable_annotations(function: Callable[..., Any]) -> None:
    """Replace the annotations of ``function`` with their source text, if evaluating them raises.

    Mesa and cloudpickle evaluate the annotations of the functions that they receive.

    Args:
        function: The function to modify in place.
    """
    try:
        get_annotations(function)
    except Exception:  # an annotation is an arbitrary expression
        function.__annotations__ = get_annotations(function, format=Format.STRING)
