"""Serialization of a running model to ``state.json``, from which it continues bit for bit.

The state is JSON and contains no pickle, so later releases can read it.
"""

import functools
import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

import mesa

from .. import rules
from ..agents import Animal, resolve_animal_class
from ..core import mesa_adapter
from ..core.data_collection import build_collector, get_custom_reporters
from ..errors import FileError
from ..hunters import Hunter
from ..migrations.runs import migrate_state
from ..model import SelfishHerd
from ..parameters import format_parameter_value, validate_model_parameters
from ..traits import validate_trait
from .importable_names import find_importable_names

# These keys are part of the format. Each is stored only if the instance overrides its default.
_TRAIT_KEYS = ("kind", "rule", "target_area", "field_of_view")
_HUNTER_KEYS = ("away", "catches", "handling_time", "heading", "hunter_speed", "pos", "unique_id")


def serialize_model(model: SelfishHerd) -> dict[str, Any]:
    """Return everything that the model's next step depends on, as JSON-serializable values.

    The key ``unstored`` lists any user-defined state that the result omits.
    """
    animals = model.animals
    hunters = model.hunters
    herd = model.herd
    traits = [_get_instance_attributes(animal, _TRAIT_KEYS) for animal in animals]
    callables = [
        value
        for values in (model.parameters, *traits)
        for value in values.values()
        if callable(value)
    ]
    callables += set(map(type, (*animals, *hunters)))
    import_names = find_importable_names(callables)
    unimportable = {
        f"nameless {format_parameter_value(value)}"
        for value in callables
        if id(value) not in import_names
    }

    def serialize_values(values: Mapping[str, Any]) -> dict[str, Any]:
        return {
            key: import_names.get(id(value)) if callable(value) else value
            for key, value in values.items()
        }

    has_lineage = model.generation_length or any(animal.parent_id is not None for animal in animals)
    return {
        "parameters": serialize_values(model.parameters),
        "step": mesa_adapter.get_step_count(model),
        "running": bool(model.running),
        "unstored": sorted(_find_unstored_state(model) | unimportable),
        "reporters": list(get_custom_reporters(model)),
        "victims": dict(model.victims_by_kind),
        "last_id": model.agent_id_counter - 1,
        "order": model.agents.get("unique_id") if hunters else [],
        "ids": [animal.unique_id for animal in animals],
        "classes": [
            None if type(animal) is Animal else import_names.get(id(type(animal)))
            for animal in animals
        ],
        "strikes": [animal.strikes for animal in animals],
        "traits": list(map(serialize_values, traits)),
        "lives": (
            [(animal.parent_id, animal.life_totals) for animal in animals] if has_lineage else []
        ),
        "mean_fitness": None if math.isnan(model.mean_fitness) else model.mean_fitness,
        "hunters": [
            (import_names.get(id(type(hunter))), _get_instance_attributes(hunter, _HUNTER_KEYS))
            for hunter in hunters
        ],
        "positions": herd.positions.tolist(),
        "headings": herd.headings.tolist(),
        "velocities": herd.velocities.tolist(),
        "rng": model.rng.bit_generator.state,
        "predator_rng": model.predator_rng.bit_generator.state,
        "random": model.random.getstate(),
    }


def _get_instance_attributes(agent: mesa.Agent, names: tuple[str, ...]) -> dict[str, Any]:
    """Return those of the attributes ``names`` that are set on the instance, not on its class."""
    attributes = agent.__dict__
    return {name: attributes[name] for name in names if name in attributes}


def _find_unstored_state(model: SelfishHerd) -> set[str]:
    """Return the names of the user-defined attributes, agents and events that are not stored."""
    animal_attributes = {name for animal in model.animals for name in vars(animal)}
    hunter_attributes = {name for hunter in model.hunters for name in vars(hunter)}
    names = animal_attributes - _STORED_ANIMAL_ATTRIBUTES
    names |= hunter_attributes - {"model", *_HUNTER_KEYS}
    names |= {f"model.{name}" for name in _find_custom_model_attributes(model)}
    for agent_class, agents in model.agents_by_type.items():
        if not len(agents):
            continue
        if not issubclass(agent_class, Animal | Hunter):
            names.add(agent_class.__name__)
        names |= {slot for base in agent_class.__mro__ for slot in vars(base).get("__slots__", ())}
    if mesa_adapter.get_user_events(model):
        names.add("scheduled events")
    return names


def deserialize_model(state: dict[str, Any]) -> SelfishHerd:
    """Rebuild a model from a ``state`` of any version. Its DataCollector starts at that step."""
    state = migrate_state(state)
    _validate_nothing_unstored(state["unstored"])
    model = _create_empty_model(validate_model_parameters(state["parameters"]))
    reporters = get_custom_reporters(model)
    _validate_nothing_unstored(
        [f"reporter {name}" for name in state["reporters"] if name not in reporters]
    )
    _restore_agents(model, state)
    if state["mean_fitness"] is not None:
        model.mean_fitness = state["mean_fitness"]
    model.victims_by_kind = Counter(state["victims"])
    model.agent_id_counter = state["last_id"] + 1
    model.running = state["running"]
    model.rng.bit_generator.state = state["rng"]
    model.predator_rng.bit_generator.state = state["predator_rng"]
    random_version, internal_state, next_gaussian = state["random"]
    model.random.setstate((random_version, tuple(internal_state), next_gaussian))
    mesa_adapter.set_step_count(model, state["step"])
    _reset_derived_state(model)
    for name, reporter in reporters.items():
        model.add_reporter(name, reporter)
    model.datacollector.collect(model)
    return model


def _validate_nothing_unstored(unstored_names: list[str]) -> None:
    """Raise FileError if the run had state that its checkpoint omits."""
    if unstored_names:
        raise FileError(
            "the run has custom state that a checkpoint does not store "
            f"({', '.join(unstored_names)}), so it cannot continue exactly; "
            "pickle such a model instead"
        )


def _restore_agents(model: SelfishHerd, state: dict[str, Any]) -> None:
    """Add the stored animals and hunters to ``model``, in their stored order."""
    for index, traits in enumerate(state["traits"]):
        agent_class = resolve_animal_class(state["classes"][index] or "target")
        attributes = {
            name: validate_trait(name, value, agent_class) for name, value in traits.items()
        }
        attributes |= _create_motion_attributes(
            state["positions"][index], state["headings"][index], state["velocities"][index]
        )
        attributes["unique_id"] = state["ids"][index]
        attributes["strikes"] = state["strikes"][index]
        if state["lives"]:
            attributes["parent_id"], attributes["life_totals"] = state["lives"][index]
        _add_agent(model, agent_class, attributes)
    for class_name, attributes in state["hunters"]:
        position = attributes["pos"] and tuple(attributes["pos"])
        _add_agent(model, rules.load_rule(class_name), attributes | {"pos": position})
    if index_by_id := {unique_id: index for index, unique_id in enumerate(state["order"])}:
        model.agents.sort(lambda agent: index_by_id[agent.unique_id], ascending=True, inplace=True)


# Only the definitions below depend on the private attributes of SelfishHerd and Animal.

_STORED_ANIMAL_ATTRIBUTES = {
    "model",
    "unique_id",
    "strikes",
    "_motion",
    "parent_id",
    "life_totals",
    *_TRAIT_KEYS,
}


def _create_motion_attributes(
    position: list[float], heading: float, velocity: list[float]
) -> dict[str, Any]:
    """Return the instance attributes in which an Animal keeps these values."""
    return {"_motion": (*position, heading, *velocity)}


def _add_agent(model: SelfishHerd, agent_class: type, attributes: dict[str, Any]) -> None:
    """Create an agent as unpickling does, because its constructor could change stored state."""
    agent: Any = object.__new__(agent_class)
    model.register_agent(agent)
    agent.__dict__.update(attributes, model=model)


def _create_empty_model(parameters: dict[str, Any]) -> SelfishHerd:
    """Create a model with one animal, then remove it and its constructor's side effects."""
    minimal_parameters: dict[str, Any] = {**parameters, "n_agents": 1, "spawn_size": None}
    model = SelfishHerd(**minimal_parameters)
    for agent in list(model.agents):
        mesa.Agent.remove(agent)
    for event in mesa_adapter.get_user_events(model):
        event.cancel()
    for name in _find_custom_model_attributes(model):
        delattr(model, name)
    model.__dict__.update(parameters, last_strikes=[])
    return model


def _reset_derived_state(model: SelfishHerd) -> None:
    """Discard the cached herd and the DataCollector of the model's removed initial animal."""
    model.agent_index.clear()
    model.datacollector = build_collector(model)


def _find_custom_model_attributes(model: SelfishHerd) -> set[str]:
    """Return the names of the attributes that user code has added to ``model``."""
    return vars(model).keys() - _get_builtin_model_attributes()


@functools.cache
def _get_builtin_model_attributes() -> set[str]:
    """Return the names of the attributes that every SelfishHerd has."""
    return {*vars(SelfishHerd(1, random_seed=0)), *dir(SelfishHerd)}
