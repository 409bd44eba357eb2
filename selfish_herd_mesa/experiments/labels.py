"""Labels: the short strings that represent objects, arrays and tables in a sweep's rows."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..parameters import format_parameter_value, is_missing
from ..storage.importable_names import is_importable_by_name
from .carrying.digests import Digester
from .carrying.own_code import OwnCode, Variable

MAX_LABEL_LENGTH = 120
NOT_SCALAR: Any = object()
"""What :func:`convert_to_scalar` returns for a value that requires a label."""

_DIGEST_SUFFIX_LENGTH = 12

LabelKey = tuple[str, Any]
"""A keyword and a label."""
ObjectsByLabel = Mapping[LabelKey, Any]
"""The rules and other objects that labels represent."""


@dataclass(eq=False)
class LabelledValue:
    """A keyword's value that a table cell cannot store. Its ``digest`` identifies it."""

    content: Any
    text: str
    """A one-line description, which need not be unique."""
    digest: str
    is_named: bool = False
    """Whether ``content`` is a class or function that ``text`` names as ``module:name``."""
    is_fully_digested: bool = True
    """Whether ``digest`` covers all of ``content``."""
    user_variables: set[Variable] = field(default_factory=set)
    """The variables of the user's modules that ``content`` refers to."""
    label: str = ""
    """``text``, with a digest suffix if another value of the keyword has the same ``text``."""

    @property
    def text_with_digest(self) -> str:
        """``text``, followed by the first characters of ``digest``."""
        return _append_digest(self.text, self.digest)


def convert_to_scalar(value: Any) -> Any:
    """Return ``value`` as a builtin number, bool, short string or None, or else NOT_SCALAR."""
    is_numpy_scalar = isinstance(value, np.generic | np.ndarray) and not value.ndim
    if is_numpy_scalar and value.dtype.kind in "biufU":
        value = value.tolist()
    if is_missing(value):
        return None
    if type(value) is str:
        return value if len(value) <= MAX_LABEL_LENGTH else NOT_SCALAR
    if type(value) is int:
        return value if abs(value) < 2**63 else NOT_SCALAR
    return value if type(value) in (bool, float) else NOT_SCALAR


def convert_to_cell(value: Any) -> Any:
    """Return the scalar or the description that a row stores for a value that was not swept."""
    scalar = convert_to_scalar(value)
    return create_labelled_value(value, OwnCode()).text if scalar is NOT_SCALAR else scalar


def format_value(value: Any) -> str:
    """Return the ``repr`` of ``value`` without memory addresses, which differ between processes."""
    if hasattr(value, "__qualname__"):
        return format_parameter_value(value)
    value = value.tolist() if isinstance(value, np.generic | np.ndarray) else value
    return value if type(value) is str else re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))


def create_labelled_value(
    content: Any, user_code: OwnCode, import_path: str | None = None
) -> LabelledValue:
    """Digest and describe ``content``. An ``import_path`` (``module:name``) identifies a rule."""
    if import_path is None and callable(content) and is_importable_by_name(content):
        import_path = format_parameter_value(content)
    digester = Digester(user_code)
    digest = digester.digest(import_path or content)
    text = (
        import_path
        or _format_short_text(content)
        or _append_digest(_format_type_and_shape(content), digest)
    )
    return LabelledValue(
        content,
        text,
        digest,
        is_named=bool(import_path),
        is_fully_digested=not digester.unreadable,
        user_variables=digester.uses,
    )


def _append_digest(text: str, digest: str) -> str:
    """Return ``text`` with exactly one digest suffix."""
    suffix = f" #{digest[:_DIGEST_SUFFIX_LENGTH]}"
    return text.removesuffix(suffix) + suffix


def _format_type_and_shape(content: Any) -> str:
    """Return the type name of ``content``, with the shape of an array or table."""
    if isinstance(content, np.ndarray | pd.DataFrame | pd.Series):
        return f"{type(content).__name__} {'x'.join(map(str, content.shape))}"
    return type(content).__name__


def _format_short_text(content: Any) -> str:
    """Return ``content`` as one line of up to MAX_LABEL_LENGTH characters, or else ``""``."""
    if hasattr(content, "__qualname__"):
        return format_parameter_value(content)
    if isinstance(content, np.ndarray) and content.size > MAX_LABEL_LENGTH:
        return ""
    if type(content).__repr__ is object.__repr__:
        attributes = getattr(content, "__dict__", {})
        arguments = (f"{name}={format_value(value)}" for name, value in attributes.items())
        text = f"{type(content).__name__}({', '.join(arguments)})"
    elif type(content) is set and content:
        text = "{" + ", ".join(sorted(map(repr, content))) + "}"
    else:
        text = format_value(content)
    return text if len(text) <= MAX_LABEL_LENGTH and "\n" not in text else ""


class LabelRegistry:
    """The values of each swept keyword, with one label for each distinct content."""

    def __init__(self) -> None:
        self.values_by_keyword: dict[str, dict[str, LabelledValue]] = defaultdict(dict)
        """The non-scalar values, by keyword and then by digest."""
        self.user_code = OwnCode()
        self._scalars_by_keyword: dict[str, set[Any]] = defaultdict(set)
        self._values_by_id: dict[tuple[str, int], LabelledValue] = {}
        self._registered_objects: list[Any] = []  # these references prevent the reuse of an id

    def register_value(self, keyword: str, content: Any, import_path: str | None = None) -> Any:
        """Return ``content`` as a scalar if possible, and otherwise as a LabelledValue."""
        if (scalar := convert_to_scalar(content)) is not NOT_SCALAR:
            self._scalars_by_keyword[keyword].add(scalar)
            return scalar
        key = (keyword, id(content))
        if key not in self._values_by_id:
            value = create_labelled_value(content, self.user_code, import_path)
            if not value.is_fully_digested:  # only its identity distinguishes it from other values
                value.digest = Digester(self.user_code).digest(str(len(self._values_by_id)))
            values_by_digest = self.values_by_keyword[keyword]
            self._values_by_id[key] = values_by_digest.setdefault(value.digest, value)
            self._registered_objects.append(content)
        return self._values_by_id[key]

    def assign_labels(self, stored_digests: Mapping[str, Mapping[str, str | None]]) -> None:
        """Set each value's ``label``, consistently with ``stored_digests[keyword][label]``."""
        for keyword, values in self.values_by_keyword.items():
            digests_by_label = stored_digests.get(keyword, {})
            labels_by_digest = {digest: label for label, digest in digests_by_label.items()}
            text_counts = Counter(value.text for value in values.values())
            for value in values.values():
                is_ambiguous = (
                    text_counts[value.text] > 1
                    or value.text in digests_by_label
                    or value.text in self._scalars_by_keyword[keyword]
                )
                new_label = value.text_with_digest if is_ambiguous else value.text
                value.label = labels_by_digest.get(value.digest) or new_label

    def get_values(self) -> dict[LabelKey, LabelledValue]:
        """Return every non-scalar value, by keyword and label."""
        return {
            (keyword, value.label): value
            for keyword, values in self.values_by_keyword.items()
            for value in values.values()
        }

    def get_objects(self) -> dict[LabelKey, Any]:
        """Return the object that each label represents, by keyword and label."""
        return {key: value.content for key, value in self.get_values().items()}
