"""Introspection of the constructor keywords of a model class."""

import functools
import inspect
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from ..model import SelfishHerd
from ..parameters import PARAMETERS, ParameterError
from ..parameters.annotations import get_signature

RESERVED_COLUMNS = ("step", "steps", "burn_in", "package_version", "format_version")
"""The columns that a sweep adds to its tables, which therefore cannot be swept."""

_SEED_KEYWORDS = ("random_seed", "rng", "seed")
_KEYWORD_KINDS = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)

_Constructor = Callable[..., None]


def get_keywords(model: type) -> dict[str, Any]:
    """Return the keywords that reach any ``__init__`` of ``model``, with their defaults."""
    if not (isinstance(model, type) and issubclass(model, SelfishHerd)):
        raise ParameterError(f"model must be SelfishHerd or a subclass of it; got {model!r:.80}")
    keywords: dict[str, Any] = {}
    for constructor in _get_constructors(model).values():
        for name, default in _get_signature_defaults(constructor).items():
            # A sweep's rows could not show a scenario's fields, so they are swept as keywords.
            if name != "scenario" or constructor is not SelfishHerd.__init__:
                keywords.setdefault(name, default)
    return keywords


def _get_constructors(model: type) -> dict[type, _Constructor]:
    """Return each ``__init__`` in the MRO, up to the first that has no ``**keywords``."""
    constructors = {}
    for cls in model.__mro__:
        if "__init__" in vars(cls):
            constructors[cls] = vars(cls)["__init__"]
            arguments = get_signature(constructors[cls]).parameters.values()
            if not any(argument.kind == argument.VAR_KEYWORD for argument in arguments):
                break
    return constructors


def _get_signature_defaults(constructor: _Constructor) -> dict[str, Any]:
    """Return the default of each keyword in the signature of ``constructor``, after ``self``."""
    arguments = list(get_signature(constructor).parameters.values())[1:]
    return {
        argument.name: argument.default for argument in arguments if argument.kind in _KEYWORD_KINDS
    }


def get_seed_keyword(model: type) -> str:
    """Return the keyword through which ``model`` accepts its seed."""
    for name in _SEED_KEYWORDS:
        if name in get_keywords(model):
            return name
    raise ParameterError(f"{model.__name__} must take random_seed, or pass on **keywords")


def get_custom_keywords(model: type) -> dict[str, Any]:
    """Return the keywords that ``model`` adds to those of SelfishHerd, with their defaults."""
    builtin_names = {*PARAMETERS, *RESERVED_COLUMNS, "rng", get_seed_keyword(model)}
    return {
        name: default for name, default in get_keywords(model).items() if name not in builtin_names
    }


def get_declared_defaults(model: type) -> dict[str, Any]:
    """Return the defaults that ``model`` declares, in a signature or as class attributes."""
    class_defaults = {name: getattr(model, name) for name in PARAMETERS if hasattr(model, name)}
    return get_keywords(model) | class_defaults


@contextmanager
def capture_custom_keywords(model: type) -> Iterator[dict[str, Any]]:
    """Yield the custom keywords of ``model``, and update them when the model is constructed.

    A subclass may pass its parent a value other than the parent's default, and the run's row must
    contain that value. Only the call reveals it, so the ``__init__`` of such a parent is wrapped
    for the duration of the context.
    """
    custom_keywords = get_custom_keywords(model)
    (_, first_constructor), *parent_constructors = _get_constructors(model).items()
    inherited_names = custom_keywords.keys() - _get_signature_defaults(first_constructor).keys()
    with ExitStack() as stack:
        for parent, constructor in parent_constructors:
            if names := inherited_names & _get_signature_defaults(constructor).keys():
                inherited_names -= names
                stack.callback(setattr, parent, "__init__", constructor)
                wrapper = _wrap_constructor(constructor, names, custom_keywords)
                parent.__init__ = wrapper  # type: ignore[misc]
        yield custom_keywords


def _wrap_constructor(constructor: _Constructor, names: set[str], captured: dict[str, Any]) -> Any:
    """Return a wrapper that copies the arguments ``names`` of its first call to ``captured``."""
    pending_names = set(names)

    @functools.wraps(constructor)
    def wrapper(*args: Any, **keywords: Any) -> None:
        arguments = get_signature(constructor).bind(*args, **keywords).arguments
        captured.update({name: arguments[name] for name in pending_names if name in arguments})
        pending_names.clear()  # a later call constructs a different model
        constructor(*args, **keywords)

    return wrapper
