"""Comparison of rules: each as the resident rule, and as a rare mutant among each other rule.

Stored sweeps depend on this module's name, on the name and keywords of :class:`Pairing`, and on the
name and fields of :class:`_Contender`, which are part of a digest. None of them can be renamed.
"""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from .. import rules
from ..agents import resolve_animal_class
from ..core.initialization import compute_spawn_size
from ..errors import FileError
from ..migrations import comparisons as comparison_migrations
from ..model import SelfishHerd
from ..parameters import (
    DEFAULTS,
    HUNTER_RESPONSE_RULES,
    MAX_ANIMALS,
    PARAMETERS,
    Parameter,
    ParameterError,
    format_parameter_value,
    select_non_default_parameters,
    validate_model_parameters,
    validate_parameter_value,
)
from ..parameters.dependencies import ENABLING_DEFAULTS, Scope, validate_dependencies
from ..storage.directories import find_next_output_directory, lock_directory, read_resumable_record
from ..storage.formats import write_versioned_json
from .comparison_collector import ComparisonCollector
from .comparison_result import HERD_MEASURES, ComparisonResult
from .grid import GridPlan, parse_parameter_values
from .sweep_directory import load_sweep
from .sweeps import SWEEP_STEPS, run_sweep

DEFAULT_CONTENDERS = ("target", "target=0", "nearest_neighbour", "crowded_horizon", "random_walk")
DEFAULT_LINK_DISTANCE = 6.0  # in BL; three body widths
COMPARISON_SETTINGS = (
    Parameter("runs", 20, "integer", "Seeds for each pairing", low=2, high=1000),
    Parameter("steps", 1000, "integer", "Steps in each run", low=1, high=SWEEP_STEPS.high),
    Parameter("n_agents", 100, "integer", "Animals in each herd", low=2, high=MAX_ANIMALS),
    Parameter(
        "mutant_share",
        0.05,
        "number",
        "Share of a herd that is mutant",
        high=0.5,
        low_exclusive=True,
    ),
    Parameter(
        "link",
        DEFAULT_LINK_DISTANCE,
        "number",
        "Distance that links a group",
        "BL",
        high=1e4,
        low_exclusive=True,
    ),
    Parameter("seed", 0, "integer", "First seed", high=2**62),
)
UNSUPPORTED_PARAMETERS = {
    **dict.fromkeys(("rule", "mutant_rule"), "list the rules in --rules"),
    "mutant_target_area": "give a rule its own target in --rules, as in target=0",
    "mutant_field_of_view": "mutants may differ only in their rule; name a class with that view",
    **dict.fromkeys(
        ("generation_length", "appetite", "danger", "mutation"),
        "selection would change the number of mutants; sweep it, and read final_count_mutant",
    ),
    "record_agents": "repeat a seed with run --trajectories",
}
"""The model parameters that a comparison rejects, each with its alternative."""

_EXCLUDED_NAMES = {
    *UNSUPPORTED_PARAMETERS,
    "random_seed",
    *(setting.name for setting in COMPARISON_SETTINGS),
}
SHARED_PARAMETERS = tuple(
    parameter for name, parameter in PARAMETERS.items() if name not in _EXCLUDED_NAMES
)
"""The other model parameters, each of which has one value for all runs."""

COLUMNS = {
    "herd": "The rule of the residents",
    "mutant": "The rule of the mutants",
    "seed": "The run's seed",
    "groups": "The number of groups, in which each animal is within `link` of another",
    "largest_group": "The animals in the largest group",
    "domain_area": "The mean domain that the animals see, in BL²",
    "speed": "The mean speed, in BL a step",
    "risk_gini": "The Gini coefficient of the risks: 0 if all are equal, near 1 if one has it all",
    "relative_risk": "The mutants' mean risk from an ambush, where 1 is the herd's average",
    "strikes": "With a predator, its strikes in the second half, or in the whole run if they kill",
    "strikes_on_mutants": "With a predator, those of its strikes that fell on mutants",
}
"""The columns of ``runs.csv``. Each measure is a mean over the second half of a run."""

_RECORD_FILE_NAME = "compare.json"
_FORMAT_NAME = "comparison"
_MAX_CONTENDERS = 8
_FIXED_KEYS = ("steps", "n_agents", "mutant_share", "link")
"""The keys of ``compare.json`` that cannot change when a comparison is extended."""
_FINAL_VALUE_COLUMNS = ("mutants", "risks", "strikes", "strikes_on_mutants", "strikes_on_each")
"""The collected columns for which a run's row has the last value instead of the mean."""


@dataclass(frozen=True, repr=False)
class _Contender:
    """A rule and its target area, in BL². Its ``repr`` is its label in the sweep."""

    name: str
    rule: Any
    target_area: float

    def __repr__(self) -> str:
        return self.name


class Pairing(SelfishHerd):
    """A model with residents of one contender and mutants of another.

    Args:
        herd: The residents' contender.
        mutant: The mutants' contender.
        link: The maximum distance between neighbours in a group, in BL.
        last: The final step of the run.
        keywords: Other parameters of SelfishHerd.
    """

    def __init__(
        self, herd: _Contender, mutant: _Contender, link: float, last: int, **keywords: Any
    ) -> None:
        self.datacollector = ComparisonCollector(link, last)
        # With max_target_area, the mutants share the residents' range of targets.
        has_target_range = keywords.get("max_target_area") is not None
        keywords |= {
            "rule": herd.rule,
            "target_area": herd.target_area,
            "mutant_rule": mutant.rule,
            "mutant_target_area": None if has_target_range else mutant.target_area,
        }
        super().__init__(**ENABLING_DEFAULTS | keywords)  # ComparisonPlan validates dependencies


class ComparisonPlan:
    """A validated comparison, which pairs every rule with every rule.

    Args:
        rule_names: From 1 to 8 rules, each as ``RULE`` or ``RULE=TARGET_AREA``.
        options: Values of any of COMPARISON_SETTINGS and SHARED_PARAMETERS, by name. One of
            UNSUPPORTED_PARAMETERS raises ParameterError, and any other key is ignored.
    """

    def __init__(self, rule_names: Iterable[str], options: dict[str, Any]) -> None:
        self.settings = {
            setting.name: setting.validate_value(options.get(setting.name, setting.default))
            for setting in COMPARISON_SETTINGS
        }
        overrides = _parse_shared_parameters(options)
        parameters = validate_model_parameters(overrides | {"n_agents": self.settings["n_agents"]})
        compute_spawn_size(parameters)  # raises if the animals do not fit in the arena
        contenders = [_parse_contender(name, parameters) for name in rule_names]
        self._contenders = list({contender.name: contender for contender in contenders}.values())
        if not 1 <= len(self._contenders) <= _MAX_CONTENDERS:
            raise ParameterError(
                f"rules must name from 1 to {_MAX_CONTENDERS} rules; got {len(self._contenders)}"
            )
        target_areas = [contender.target_area for contender in contenders]
        if "target_area" in overrides and parameters["target_area"] not in target_areas:
            raise ParameterError("target_area would not act, as every rule has a target of its own")
        self._explicit_names = list(options)
        self.settings["rules"] = [contender.name for contender in self._contenders]
        self.settings["parameters"] = overrides

    def find_default_directory(self) -> Path:
        """Choose the output directory of a comparison for which none was specified.

        Returns:
            The directory in ``results`` where this comparison is unfinished, or else a new one.
        """
        unfinished_record = _serialize_comparison_record(self.settings, is_finished=False)
        del unfinished_record["parameters"]  # _validate_directory compares these individually
        for directory in sorted(Path("results").glob("compare-*")):
            with suppress(FileError):
                if self._validate_directory(directory, unfinished_record):
                    return directory
        return find_next_output_directory("compare")

    def run(self, output_directory: Path, **worker_options: Any) -> ComparisonResult:
        """Compute the runs that are not stored yet, as a sweep of :class:`Pairing`.

        Args:
            output_directory: The directory to create or resume.
            worker_options: Options of :func:`run_sweep`.

        Returns:
            A result with a row for each resident rule, mutant rule and seed.

        Raises:
            FileError: If ``output_directory`` contains other files or an incompatible comparison.
            ChildProcessError: If any run fails.
        """
        if stored_record := read_resumable_record(
            output_directory, _RECORD_FILE_NAME, _FORMAT_NAME, {}
        ):
            comparison_migrations.validate_resumable(stored_record, output_directory)
        else:  # a stored comparison stays usable, whatever an earlier release accepted
            self.validate_dependencies()
        grid = self._create_grid()
        sweep_directory = output_directory / "sweep"
        with lock_directory(output_directory):
            fixed_settings = {key: self.settings[key] for key in _FIXED_KEYS}
            self._validate_directory(output_directory, fixed_settings)
            self._write_record(output_directory, is_finished=False)
            result = run_sweep(grid, self.settings["steps"], 0, sweep_directory, **worker_options)
            if failures := result.failures:
                raise ChildProcessError(f"{failures[0]} ({len(failures)} runs failed in all)")
            samples = load_sweep(sweep_directory).rename(columns={"random_seed": "seed"})
            self._write_record(output_directory, is_finished=True)
        runs = _aggregate_samples(samples, self.settings["rules"], grid.seeds)
        return ComparisonResult(runs, self.settings)

    def validate_dependencies(self) -> None:
        """Raise ParameterError if a parameter or a rule has no effect in any pairing."""
        used_rules = {rules.get_rule_name(contender.rule) for contender in self._contenders}
        class_rules = {resolve_animal_class(rule).rule for rule in used_rules}
        used_rules |= class_rules.intersection(HUNTER_RESPONSE_RULES)
        values = DEFAULTS | self.settings["parameters"]
        validate_dependencies([(values, used_rules)], Scope.COMPARISON, self._explicit_names)

    def _create_grid(self) -> GridPlan:
        """Return the grid of every resident and mutant contender."""
        settings = self.settings
        values = {
            "n_agents": settings["n_agents"],
            "mutant_share": settings["mutant_share"],
            "link": settings["link"],
            "last": settings["steps"],
            "random_seed": settings["seed"],
            "herd": self._contenders,
            "mutant": self._contenders,
            **settings["parameters"],
        }
        values.pop("target_area", None)  # each contender includes its target area
        return GridPlan(values, settings["runs"], Pairing)

    def _write_record(self, directory: Path, is_finished: bool) -> None:
        """Write ``compare.json``."""
        record = _serialize_comparison_record(self.settings, is_finished)
        write_versioned_json(directory / _RECORD_FILE_NAME, _FORMAT_NAME, record)

    def _validate_directory(self, directory: Path, expected_entries: Mapping[str, Any]) -> bool:
        """Return whether ``directory`` has a comparison, and raise FileError if it differs.

        Its ``compare.json`` must have ``expected_entries`` and this comparison's model parameters.
        """
        record = read_resumable_record(directory, _RECORD_FILE_NAME, _FORMAT_NAME, expected_entries)
        if record is None:
            return False
        stored_parameters = DEFAULTS | comparison_migrations.migrate_record(record)["parameters"]
        for name, value in (DEFAULTS | self.settings["parameters"]).items():
            if stored_parameters[name] != value:
                stored_text = format_parameter_value(stored_parameters[name])
                requested_text = format_parameter_value(value)
                raise FileError(
                    f"{directory} was made with {name}={stored_text}, not {requested_text}; "
                    "repeat that setting, or choose another directory"
                )
        return True


def _serialize_comparison_record(settings: Mapping[str, Any], is_finished: bool) -> dict[str, Any]:
    """Return the content of ``compare.json``."""
    return {
        "runs": settings["runs"],
        "steps": settings["steps"],
        "n_agents": settings["n_agents"],
        "mutant_share": settings["mutant_share"],
        "link": settings["link"],
        "seed": settings["seed"],
        "rules": settings["rules"],
        "parameters": settings["parameters"],
        "finished": is_finished,
    }


def _parse_contender(text: str, parameters: Mapping[str, Any]) -> _Contender:
    """Parse ``RULE``, or ``RULE=TARGET_AREA`` for a rule that overrides ``target_area``."""
    rule_text, _, area_text = (part.strip() for part in text.partition("="))
    rule = validate_parameter_value("rule", rule_text)
    class_target = resolve_animal_class(rule).target_area
    has_class_target = isinstance(class_target, float)  # otherwise it is a descriptor
    default_target = class_target if has_class_target else parameters["target_area"]
    target_area = validate_parameter_value("target_area", area_text or default_target)
    if has_class_target and target_area != class_target:
        raise ParameterError(
            f"{rule} sets target_area={class_target:g} in its class; leave out ={area_text}"
        )
    if (area_text or has_class_target) and parameters["max_target_area"] is not None:
        raise ParameterError(
            f"{text} has a target of its own, and so no range; leave out that or max_target_area"
        )
    name = (
        f"{format_parameter_value(rule)}={area_text}" if area_text else format_parameter_value(rule)
    )
    return _Contender(name, rules.load_rule(rule) if ":" in rule else rule, target_area)


def _parse_shared_parameters(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the validated SHARED_PARAMETERS in ``options`` that differ from their defaults."""
    for name, alternative in UNSUPPORTED_PARAMETERS.items():
        if name in options:
            raise ParameterError(f"{name} is not for a comparison: {alternative}")
    values_by_name = {
        parameter.name: parse_parameter_values(parameter.name, options[parameter.name])
        for parameter in SHARED_PARAMETERS
        if parameter.name in options
    }
    for name, values in values_by_name.items():
        if len(values) > 1:
            raise ParameterError(
                f"{name} has {len(values)} values, but only one is taken; compare once for each"
            )
    return select_non_default_parameters({name: value for name, (value,) in values_by_name.items()})


def _aggregate_samples(
    samples: pd.DataFrame, rule_names: list[str], seeds: list[int]
) -> pd.DataFrame:
    """Reduce the sampled steps to one row for each requested resident, mutant and seed."""
    keys = ["herd", "mutant", "seed"]
    samples_by_run = samples.groupby(keys)
    means = samples_by_run[[*HERD_MEASURES, "relative_risk"]].mean()
    final_values = samples_by_run[[name for name in _FINAL_VALUE_COLUMNS if name in samples]].last()
    requested_runs = pd.MultiIndex.from_product([rule_names, rule_names, seeds], names=keys)
    return means.join(final_values).loc[requested_runs].reset_index()
