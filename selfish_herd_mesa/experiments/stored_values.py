"""A sweep's ``values`` directory: a file for each swept object, and an index of their labels."""

import hashlib
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..storage.atomic_io import write_atomically
from ..storage.formats import read_versioned_json, write_versioned_json
from .carrying.pickling import pickle_value
from .labels import MAX_LABEL_LENGTH, LabelKey, LabelledValue

_DIRECTORY_NAME = "values"
_INDEX_FILE_NAME = "index.json"
_FORMAT_NAME = "sweep values"


@dataclass
class _ValueEntry:
    """What the index records for one label."""

    digest: str
    file_name: str | None = None
    """None if the value needs no file, because its label is its import path."""
    is_written: bool = False
    """False for a label of format version 2, until its value is stored."""


def _serialize_entry(entry: _ValueEntry) -> dict[str, Any]:
    """Return the JSON object of one label in ``index.json``."""
    if entry.is_written:
        return {"digest": entry.digest, "file": entry.file_name}
    return {"digest": entry.digest}


def _deserialize_entry(content: Mapping[str, Any]) -> _ValueEntry:
    """Invert :func:`_serialize_entry`."""
    return _ValueEntry(content["digest"], content.get("file"), is_written="file" in content)


class ValueStore:
    """Reads and extends the ``values`` directory of the sweep in ``sweep_directory``."""

    def __init__(self, sweep_directory: Path) -> None:
        self._directory = sweep_directory / _DIRECTORY_NAME
        self._index_path = self._directory / _INDEX_FILE_NAME
        index = (
            read_versioned_json(self._index_path, _FORMAT_NAME) if self._index_path.exists() else {}
        )
        self._entries = {
            keyword: {label: _deserialize_entry(content) for label, content in entries.items()}
            for keyword, entries in index.get("labels", {}).items()
        }
        """By keyword and then by label."""
        self._short_labels: dict[str, str] = index.get("shortened", {})
        """The replacement of each overlong label of format version 2, by :func:`_hash_label`."""

    def get_digests(self, keyword: str) -> dict[str, str]:
        """Return the digest of each stored value of ``keyword``, by label."""
        return {label: entry.digest for label, entry in self._entries.get(keyword, {}).items()}

    def add_legacy_label(self, keyword: str, legacy_label: str, value: LabelledValue) -> None:
        """Record that a label of format version 2 represents ``value``, shortening it if long."""
        if len(legacy_label) > MAX_LABEL_LENGTH:
            self._short_labels[_hash_label(keyword, legacy_label)] = value.text_with_digest
        label = self.resolve_label(keyword, legacy_label)
        self._entries.setdefault(keyword, {})[label] = _ValueEntry(value.digest)

    def resolve_label(self, keyword: str, label: Any) -> Any:
        """Return the replacement of an overlong legacy ``label``, or else ``label`` itself."""
        if isinstance(label, str) and len(label) > MAX_LABEL_LENGTH:
            return self._short_labels.get(_hash_label(keyword, label), label)
        return label

    def store_values(self, values: Mapping[LabelKey, LabelledValue]) -> None:
        """Write each of ``values`` that is not stored yet, and then the index."""
        if not values:
            return
        self._directory.mkdir(exist_ok=True)
        for (keyword, label), value in values.items():
            entries = self._entries.setdefault(keyword, {})
            entry = entries.setdefault(label, _ValueEntry(value.digest))
            if not entry.is_written:
                entry.file_name = self._write_value(value)
                entry.is_written = True
        write_versioned_json(self._index_path, _FORMAT_NAME, self._serialize_index())

    def _serialize_index(self) -> dict[str, Any]:
        """Return the content of ``index.json``."""
        return {
            "labels": {
                keyword: {label: _serialize_entry(entry) for label, entry in entries.items()}
                for keyword, entries in self._entries.items()
            },
            "shortened": self._short_labels,
        }

    def _write_value(self, value: LabelledValue) -> str | None:
        """Write ``value`` in the most portable format that fits it, and return the file name."""
        if value.is_named:
            return None
        content = value.content
        stem = value.digest[:16]
        if type(content) is np.ndarray and not content.dtype.hasobject:
            path = self._directory / f"{stem}.npy"
            with write_atomically(path) as temporary_path, temporary_path.open("wb") as file:
                np.save(file, content)
            return path.name
        if type(content) is pd.DataFrame:
            with (
                suppress(ValueError, TypeError, NotImplementedError),
                warnings.catch_warnings(action="ignore"),
            ):
                return self._write_bytes(f"{stem}.parquet", content.to_parquet())
        return self._write_bytes(f"{stem}.pickle", pickle_value(content))

    def _write_bytes(self, file_name: str, data: bytes) -> str:
        """Write ``data`` atomically, and return ``file_name``."""
        with write_atomically(self._directory / file_name) as temporary_path:
            temporary_path.write_bytes(data)
        return file_name


def _hash_label(keyword: str, label: str) -> str:
    """Return the key of an overlong label in the index's ``shortened`` object."""
    return f"{keyword} {hashlib.sha256(label.encode()).hexdigest()}"
