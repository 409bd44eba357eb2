"""A sweep's ``code.json``: a digest of each piece of the user's code that a stored run used."""

import sys
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ..core.class_changes import find_class_changes
from ..errors import FileError
from ..storage.formats import read_versioned_json, write_versioned_json
from .carrying.places import Reader
from .labels import LabelledValue, create_labelled_value
from .plans import SweepPlan

_FILE_NAME = "code.json"
_FORMAT_NAME = "sweep code"
_PYTHON_VERSION = f"{sys.version_info.major}.{sys.version_info.minor}"
_MAX_LISTED_CHANGES = 5


def _serialize_code_record(digests: Mapping[str, str]) -> dict[str, Any]:
    """Return the content of ``code.json``."""
    return {"python": _PYTHON_VERSION, "digests": dict(sorted(digests.items()))}


class CodeRecord:
    """Validates and extends the ``code.json`` of the sweep in ``sweep_directory``."""

    def __init__(self, sweep_directory: Path, plan: SweepPlan, has_runs: bool) -> None:
        """Raise FileError if the code of ``plan`` differs from that of the stored runs."""
        user_code = plan.labels.user_code
        self._path = sweep_directory / _FILE_NAME
        self._code_reader = Reader(user_code)
        # Every run depends on these. Their keys are stored in code.json.
        self._common_values = {
            "the model": create_labelled_value(plan.model, user_code),
            "what is assigned inside this package": create_labelled_value(
                find_class_changes(), user_code
            ),
        }
        current_digests = self._compute_digests(plan.labels.get_values().values())
        self._stored_digests: dict[str, str] = {}
        if not (has_runs and self._path.exists()):
            return
        record = read_versioned_json(self._path, _FORMAT_NAME)
        stored_digests = record["digests"]
        changed_names = sorted(
            name
            for name in current_digests.keys() & stored_digests.keys()
            if current_digests[name] != stored_digests[name]
        )
        if not changed_names:
            self._stored_digests = stored_digests
        elif record["python"] != _PYTHON_VERSION:  # digests of bytecode depend on the version
            warnings.warn(
                f"{sweep_directory} was made with Python {record['python']}, so it cannot tell "
                "whether your code has changed since",
                stacklevel=2,
            )
        else:
            raise FileError(
                f"{sweep_directory} was made before a change to "
                f"{', '.join(changed_names[:_MAX_LISTED_CHANGES])}. Choose another directory or, "
                f"if that change cannot affect the results, delete {self._path}"
            )

    def record_dependencies(self, values: Iterable[LabelledValue]) -> None:
        """Add the digests of the code that a stored run with ``values`` depends on."""
        digests = self._compute_digests(values)
        if not digests.keys() <= self._stored_digests.keys():
            self._stored_digests |= digests
            write_versioned_json(
                self._path, _FORMAT_NAME, _serialize_code_record(self._stored_digests)
            )

    def _compute_digests(self, values: Iterable[LabelledValue]) -> dict[str, str]:
        """Return the digests of the code that a run with ``values`` depends on, by name."""
        variables = [
            variable
            for value in (*self._common_values.values(), *values)
            for variable in value.user_variables
        ]
        dependencies = self._code_reader.reached_from(variables)
        digests = {name: value.digest for name, value in self._common_values.items()}
        digests |= {name: dependency.digest for name, dependency in dependencies.items()}
        # Release 0.4.0 stored digests of annotations, which depend on the class's line number.
        return {
            name: digest
            for name, digest in digests.items()
            if not name.endswith(".__annotate_func__")
        }
