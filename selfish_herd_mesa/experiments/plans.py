"""The list of runs that a sweep requests: what grids and designs have in common."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from .. import rules
from ..agents import resolve_animal_class
from ..core.class_changes import find_class_changes
from ..core.initialization import compute_spawn_size
from ..model import SelfishHerd
from ..parameters import (
    DEFAULTS,
    PARAMETERS,
    RULES,
    Parameter,
    ParameterError,
    select_non_default_parameters,
    validate_model_parameters,
    validate_parameter_names,
    validate_parameter_value,
)
from ..parameters.dependencies import Scope, get_used_rules, validate_dependencies
from .keywords import RESERVED_COLUMNS, get_custom_keywords, get_keywords
from .labels import LabelledValue, LabelRegistry

MAX_RUNS = 100_000
RUNS = Parameter(
    "runs", 1, "integer", "Runs of each setting, with seeds counting up", low=1, high=MAX_RUNS
)


class SweepSetting(NamedTuple):
    """One combination of keyword values, and the seeds to run it with."""

    keywords: dict[str, Any]
    """Validated values, each of which is a scalar or a :class:`LabelledValue`."""
    seeds: list[int]


class SweepPlan:
    """The settings of a sweep. Iteration yields each run's keywords, with labels for objects."""

    def __init__(self, model: type, keyword_names: Iterable[Any]) -> None:
        accepted_keywords = get_keywords(model)
        self.model = model
        self.custom_keywords = get_custom_keywords(model)
        self.labels = LabelRegistry()
        self.has_builtin_defaults = model is SelfishHerd and not find_class_changes()
        """Whether the model's defaults are known to equal DEFAULTS."""
        self.settings: list[SweepSetting] = []
        requested_names = list(map(str, keyword_names))
        for name in requested_names:
            if name in RESERVED_COLUMNS:
                raise ParameterError(f"{name} is a reserved column of a sweep, and cannot be swept")
        valid_names = [
            *(name for name in PARAMETERS if name in accepted_keywords or name == "random_seed"),
            *self.custom_keywords,
        ]
        validate_parameter_names(requested_names, valid_names)
        self.keyword_names = [name for name in valid_names if name in requested_names]

    def _register_value(self, name: str, value: Any) -> Any:
        """Validate a value of the keyword ``name``, and return it as a setting stores it."""
        if name in self.custom_keywords:
            return self.labels.register_value(name, value)
        value = validate_parameter_value(name, value)
        if name == "record_agents" and value:
            raise ParameterError(
                "record_agents is not for sweeps; repeat a seed with run --trajectories"
            )
        if PARAMETERS[name].kind != "rule" or value is None or value in RULES:
            return value
        resolve_animal_class(value)  # raises if the rule is invalid
        import_path = value if isinstance(value, str) else None
        return self.labels.register_value(name, rules.load_rule(value), import_path)

    def _add_setting(self, keywords: dict[str, Any], seeds: list[int]) -> None:
        """Append a setting, or raise ParameterError if its values are known to be incompatible."""
        if self.has_builtin_defaults:
            compute_spawn_size(
                validate_model_parameters(
                    {name: _get_content(value) for name, value in keywords.items()}
                )
            )
        self.settings.append(SweepSetting(keywords, seeds))

    def validate_dependencies(self) -> None:
        """Raise ParameterError for a value that has no effect in any setting.

        A subclass has unknown defaults, so each of its models validates itself instead.
        """
        if self.has_builtin_defaults:
            all_values = (DEFAULTS | setting.keywords for setting in self.settings)
            runs = ((values, get_used_rules(values)) for values in all_values)
            validate_dependencies(runs, Scope.RUN, self.keyword_names)

    def get_swept_values(self) -> dict[str, list[Any]]:
        """Return the distinct scalars and labels of each keyword, except ``random_seed``."""
        defaults = {}
        if self.has_builtin_defaults:
            defaults = {name: DEFAULTS[name] for name in self.keyword_names}
        values: dict[str, list[Any]] = defaultdict(list)
        for setting in self.settings:
            for name, value in (defaults | setting.keywords).items():
                values[name].append(_get_label(value))
        return {
            name: remove_duplicates(values[name])
            for name in self.keyword_names
            if name != "random_seed"
        }

    def __len__(self) -> int:
        return sum(len(setting.seeds) for setting in self.settings)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        for keywords, seeds in self.settings:
            # A subclass may have different defaults, so it receives every value.
            if self.has_builtin_defaults:
                keywords = select_non_default_parameters(keywords)
            labels = {name: _get_label(value) for name, value in keywords.items()}
            for seed in seeds:
                yield labels | {"random_seed": seed}


def remove_duplicates(values: Iterable[Any]) -> list[Any]:
    """Return the distinct ``values`` in order. Unlike a set, this distinguishes 1, 1.0 and True."""
    return list({(type(value), value): value for value in values}.values())


def expand_seeds(seeds: list[int | None], runs: int) -> list[int]:
    """Return either several ``seeds`` unchanged, or ``runs`` consecutive seeds from one seed."""
    if None in seeds:
        raise ParameterError("random_seed must be a number in a sweep, so that it can be resumed")
    if len(seeds) > 1 and runs > 1:
        raise ParameterError("give either several seeds, or runs and one first seed, but not both")
    return [
        validate_parameter_value("random_seed", (seed or 0) + offset)
        for seed in seeds
        for offset in range(runs)
    ]


def validate_run_count(run_count: int) -> None:
    """Raise ParameterError if ``run_count`` exceeds MAX_RUNS."""
    if run_count > MAX_RUNS:
        raise ParameterError(f"the sweep has {run_count:,} runs; at most {MAX_RUNS:,} are allowed")


def _get_label(value: Any) -> Any:
    """Return the label of a LabelledValue, or a scalar unchanged."""
    return value.label if isinstance(value, LabelledValue) else value


def _get_content(value: Any) -> Any:
    """Return the content of a LabelledValue, or a scalar unchanged."""
    return value.content if isinstance(value, LabelledValue) else value
