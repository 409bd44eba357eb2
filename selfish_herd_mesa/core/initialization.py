"""What a model needs before its first step: valid parameters, a seed and the initial animals."""

import functools
import inspect
import math
import secrets
from collections.abc import Callable, Collection, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np
import pandas as pd
from mesa.experimental.scenarios import Scenario

from ..agents import Animal, resolve_animal_class
from ..parameters import (
    PARAMETERS,
    ParameterError,
    arrays,
    validate_model_parameters,
    validate_parameter_names,
    validate_parameter_value,
)
from ..parameters.arrays import FloatArray
from ..parameters.dependencies import Scope, validate_dependencies
from ..traits import MUTANT, TRAITS

if TYPE_CHECKING:
    from ..model import SelfishHerd

_SEED_NAMES = ("rng", "random_seed")
_PARAMETER_NAMES = (*PARAMETERS, "rng")
_MUTANT_STREAM = 2
_LATTICE_SPACING = 2.0


def resolve_parameters[Init: Callable[..., None]](init: Init) -> Init:
    """Decorate ``__init__`` to receive every parameter, validated, and keep its signature.

    A keyword overrides the scenario's field, which overrides the model's attribute of that name.
    """
    signature = inspect.signature(init)

    @functools.wraps(init)
    def initialize(model: SelfishHerd, *args: Any, **keywords: Any) -> None:
        validate_parameter_names(keywords, [*_PARAMETER_NAMES, "scenario"])
        arguments = dict(list(signature.bind(model, *args, **keywords).arguments.items())[1:])
        scenario = arguments.pop("scenario", None)
        if not isinstance(scenario, Scenario | None):
            raise ParameterError(f"scenario must be a Mesa Scenario or None; got {scenario!r:.80}")
        fields = {name: value for name, value in scenario or () if name in _PARAMETER_NAMES}
        provided = _merge_parameters(fields, arguments)
        attributes = {
            name: _read_attribute(model, name) for name in _PARAMETER_NAMES if hasattr(model, name)
        }
        for name in provided.keys() & vars(model).keys() & PARAMETERS.keys():
            if validate_parameter_value(name, provided[name]) != validate_parameter_value(
                name, attributes[name]
            ):
                raise ParameterError(f"{name} was assigned one value and passed another; keep one")
        values = _merge_parameters(attributes, provided)
        seed = resolve_seed(values.get("random_seed"), values.pop("rng", None))
        values = validate_model_parameters(values | {"random_seed": seed})
        has_seed = any(str(provided.get(name, "")).strip() for name in _SEED_NAMES)
        init(model, **values, scenario=_update_scenario(scenario, values, has_seed))
        validate_model_dependencies(model, Scope.MODEL, {*provided, *attributes})

    return cast(Init, initialize)


def validate_model_dependencies(
    model: SelfishHerd, scope: Scope, explicit_names: Collection[str]
) -> None:
    """Apply :func:`validate_dependencies` to the animals that a new ``model`` really has."""
    index = model.agent_index
    rules = {rule for rule, rows in index.traits.rows_by_rule.items() if len(rows)}
    rules |= index.classes.traits.keys() - {Animal}
    has_mutants = MUTANT in index.traits.kinds  # a start can give kinds without mutant_share
    values = {**model.parameters, "mutant_share": float(has_mutants)}
    validate_dependencies([(values, rules)], scope, explicit_names)


def _merge_parameters(base: dict[str, Any], overrides: dict[str, Any]) -> dict[str, Any]:
    """Apply ``overrides`` to ``base``. A seed under either name replaces one under the other."""
    overrides = {k: v for k, v in overrides.items() if v is not None or k not in _SEED_NAMES}
    if overrides.keys() & _SEED_NAMES:
        base = {name: value for name, value in base.items() if name not in _SEED_NAMES}
    return base | overrides


def _update_scenario(scenario: Any, values: Mapping[str, Any], has_seed: bool) -> Any:
    """Return ``scenario``, or a copy if another model owns it or its fields were overridden.

    A seed that was drawn is left out, so that a model built from the scenario draws another.
    """
    scenario = Scenario() if scenario is None else scenario
    fields = dict(scenario)
    seed = values["random_seed"] if has_seed else None
    current = {name: values[name] for name in fields.keys() & values.keys()}
    current |= dict.fromkeys(fields.keys() & _SEED_NAMES, seed)
    if scenario.model is None and all(fields[name] == value for name, value in current.items()):
        return scenario
    return type(scenario)(**fields | current)


def _read_attribute(model: SelfishHerd, name: str) -> Any:
    value = inspect.getattr_static(model, name)  # so that a rule is not bound as a method
    if isinstance(value, property):
        raise ParameterError(f"{name} cannot be a property; to vary it, assign it in step()")
    return value.__func__ if isinstance(value, staticmethod) else value


def resolve_seed(random_seed: Any, rng: Any) -> int:
    """Reduce either name for the seed to one integer, so that any run can be repeated."""
    seed = validate_parameter_value("random_seed", random_seed)
    try:
        if isinstance(rng, str | float | int | np.number | None):
            rng = validate_parameter_value("random_seed", rng)
        else:
            rng = int(np.random.default_rng(rng).integers(2**32))
    except TypeError, ValueError:
        raise ParameterError(
            f"rng must be an integer from 0 to 2**63 - 1, a generator or None; got {rng!r}"
        ) from None
    if seed is not None and rng not in (None, seed):
        raise ParameterError("rng and random_seed are two names for one seed; give only one")
    seed = rng if seed is None else seed
    return secrets.randbits(32) if seed is None else int(seed)


class InitialState(NamedTuple):
    """The (n, 2) positions, the (n,) headings or None, and n values for each given trait."""

    positions: FloatArray
    headings: FloatArray | None
    traits: dict[str, list[Any]]


def create_animals(model: SelfishHerd, start: InitialState | None) -> None:
    """Create the animals of ``start``, or those of a random start if it is None."""
    start = start or draw_lattice_start(model.parameters, model.rng)
    resolve_animal_class(model.mutant_rule or model.rule)  # rejects a bad rule even with no mutants
    animal_traits = _assign_traits(start, model.mutant_share, model.random_seed)
    headings = start.headings
    if headings is None:
        headings = model.rng.uniform(0, math.tau, len(start.positions))
    for position, heading, traits in zip(start.positions, headings, animal_traits, strict=True):
        traits.setdefault("kind", None)  # a subclass's constructor may require it
        mutant_rule = model.mutant_rule if traits["kind"] == MUTANT else None
        cls = resolve_animal_class(traits.get("rule") or mutant_rule or model.rule)
        cls(model, position, heading, **traits)


def _assign_traits(start: InitialState, mutant_share: float, seed: int) -> list[dict[str, Any]]:
    """Return each animal's own traits. The mutants are drawn from a separate random stream."""
    if mutant_share and "kind" in start.traits:
        raise ParameterError("mutant_share must be 0 when the start gives each animal's kind")
    count = len(start.positions)
    traits = [
        {name: values[row] for name, values in start.traits.items() if values[row] is not None}
        for row in range(count)
    ]
    mutant_count = max(round(mutant_share * count), 1) if mutant_share else 0
    for row in np.random.default_rng([seed, _MUTANT_STREAM]).permutation(count)[:mutant_count]:
        traits[row]["kind"] = MUTANT
    return traits


def validate_start(positions: Any, headings: Any, traits: Any, n_agents: Any) -> InitialState:
    """Validate the arguments of ``SelfishHerd.from_state``."""
    points = arrays.validate_position_array(positions)
    table = {} if traits is None else arrays.convert_records_to_table(traits)
    if not (count := len(points)):
        raise ParameterError("positions must hold at least one animal")
    if n_agents is not None and validate_parameter_value("n_agents", n_agents) != count:
        raise ParameterError(
            f"n_agents is {n_agents}, but the start has {count} animals; leave it out"
        )
    if not hasattr(table, "items") or len(set(table)) != len(list(table)):
        raise ParameterError(
            f"traits must map each of its names, once, to a value for {count} animals"
        )
    validate_parameter_names(map(str, table), TRAITS, "trait")
    if isinstance(
        position_table := arrays.convert_records_to_table(positions), pd.DataFrame | Mapping
    ):
        headings = position_table.get("heading") if headings is None else headings
        inline_traits = {name: position_table[name] for name in TRAITS if name in position_table}
        table = inline_traits | dict(table.items())
    columns = {f"traits[{name!r}]": column for name, column in table.items()}
    arrays.validate_label_order({"positions": positions, "headings": headings, **columns})
    values = {
        name: arrays.validate_column_values(table[name], count, f"traits[{name!r}]")
        for name in table
    }
    angles = None if headings is None else arrays.validate_heading_array(headings, count)
    return InitialState(points, angles, values)


def draw_lattice_start(parameters: Mapping[str, Any], rng: np.random.Generator) -> InitialState:
    """Draw distinct sites of a 2 BL lattice in the starting square."""
    side = compute_spawn_size(parameters)
    sites_per_side = int(side // _LATTICE_SPACING)
    sites = rng.choice(sites_per_side**2, parameters["n_agents"], replace=False)
    centre = (parameters["arena_size"] or side) / 2
    offsets = _LATTICE_SPACING * np.column_stack(np.divmod(sites, sites_per_side))
    return InitialState(centre + offsets - (sites_per_side - 1), None, {})


def compute_spawn_size(parameters: Mapping[str, Any]) -> float:
    """Return the side of the starting square in BL, or raise ParameterError if it is too small."""
    n_agents = parameters["n_agents"]
    spawn_size = parameters["spawn_size"]
    arena_size = parameters["arena_size"]
    min_size = 2 * math.ceil(math.sqrt(n_agents))
    for name, size in (("arena_size", arena_size), ("spawn_size", spawn_size)):
        if size is not None and size < min_size:
            raise ParameterError(
                f"{name} must be at least {min_size} BL to hold n_agents={n_agents}; got {size:g}"
            )
    if spawn_size is None:
        return float(min(10 * math.sqrt(n_agents), arena_size or math.inf))
    if arena_size is not None and spawn_size > arena_size:
        raise ParameterError(
            f"spawn_size must be at most arena_size ({arena_size:g}); got {spawn_size:g}"
        )
    return float(spawn_size)
