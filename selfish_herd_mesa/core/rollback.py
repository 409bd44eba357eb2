"""Step transactions: a step either completes, or leaves the model as it was."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from ..parameters import PARAMETERS
from . import mesa_adapter
from .interrupts import DeferredInterrupt
from .saved_state import SavedState, find_slots

if TYPE_CHECKING:
    from ..model import SelfishHerd

_BASE_BUDGET = 35_000
_BUDGET_PER_AGENT = 100
"""These limit the copy of user data to about 8 MB of arrays, or a few milliseconds, per step."""
_RETRY_INTERVAL = 16
"""The number of steps after which data that exceeded the budget is measured again."""

_BUILTIN_MODEL_ATTRIBUTES = mesa_adapter.MODEL_ATTRIBUTES | {
    *PARAMETERS,
    "agent_index",
    "datacollector",
    "exceeds_rollback_budget",
    "last_strikes",
    "mean_fitness",
    "predator_rng",
    "victims_by_kind",
}
_BUILTIN_AGENT_ATTRIBUTES = {"model", "unique_id", "_motion", "life_totals"}
_MIN_ANIMAL_ATTRIBUTE_COUNT = 3  # model, unique_id and _motion


def run_transaction(model: SelfishHerd, action: Callable[[], None]) -> None:
    """Call ``action`` with Ctrl-C deferred, and roll ``model`` back if it raises."""
    if model.inconsistent_since_step is not None:
        raise RuntimeError(
            f"step {model.inconsistent_since_step} failed, and the model's or its agents' own "
            "attributes were too large, or held a pandas table that changed, so they were not "
            "rolled back. Make a new model, or repair those attributes and set "
            "model.inconsistent_since_step = None"
        )
    with DeferredInterrupt():
        agents = mesa_adapter.list_agents(model)
        state = _save_model(model, agents)
        try:
            action()
        except BaseException:
            _restore_model(model, agents, state)
            raise


def _save_model(model: SelfishHerd, agents: list[Any]) -> SavedState:
    state = SavedState(_BASE_BUDGET + _BUDGET_PER_AGENT * len(agents))
    state.save_array(model.agent_index.table.array)  # first, since it may rebind `_motion`
    agent_dicts = [agent.__dict__ for agent in agents]
    state.save_dicts([*agent_dicts, model.__dict__, model.victims_by_kind])
    dicts, other_containers = mesa_adapter.list_mutable_state(model)
    state.save_dicts(dicts)
    state.save_containers([*other_containers, model.last_strikes])
    generators = model.rng, model.predator_rng, model.random
    for generator in generators:
        state.save_generator(generator)
    state.save_collector(model.datacollector)

    user_values = _list_user_values(model, agent_dicts)
    owners_by_class: dict[type, Any] = {type(model): [model], **model.agents_by_type}
    for cls, owners in owners_by_class.items():
        for owner in owners if find_slots(cls) else ():
            user_values += state.save_slots(owner)
    if model.exceeds_rollback_budget and mesa_adapter.get_step_count(model) % _RETRY_INTERVAL:
        state.is_complete = False  # an attempt at every step would only waste time
    elif user_values or model.exceeds_rollback_budget:
        state.exclude(*agents, *generators, model.datacollector)
        state.exclude(model.agents, *model.agents_by_type.values())
        state.save_recursively(user_values)
        if model.exceeds_rollback_budget == state.is_complete:
            model.exceeds_rollback_budget = not state.is_complete
    return state


def _list_user_values(model: SelfishHerd, agent_dicts: list[dict[str, Any]]) -> list[Any]:
    """Return the values that user code has put on the model and on its agents."""
    attributes = model.__dict__
    values: list[Any] = [rule for rule in (model.rule, model.mutant_rule) if callable(rule)]
    if not _BUILTIN_MODEL_ATTRIBUTES.issuperset(attributes):
        values += map(attributes.get, attributes.keys() - _BUILTIN_MODEL_ATTRIBUTES)
    values += [
        value
        for agent_dict in agent_dicts
        if len(agent_dict) != _MIN_ANIMAL_ATTRIBUTE_COUNT or "_motion" not in agent_dict
        for name, value in agent_dict.items()
        if name not in _BUILTIN_AGENT_ATTRIBUTES
    ]
    if len(vars(model.scenario)) > 1:  # it always has the field `rng`
        values.append(model.scenario)
    if model.data_registry.datasets:
        values.append(model.data_registry)
    return values


def _restore_model(model: SelfishHerd, agents: list[Any], state: SavedState) -> None:
    agents_at_failure = dict.fromkeys(model.agents)
    state.restore()
    model.agent_index.clear()
    if not state.is_complete:
        model.inconsistent_since_step = mesa_adapter.get_step_count(model) + 1
    # Observers have seen the failed step's births and deaths, so they must see them reversed.
    for agent in agents_at_failure:
        if agent not in model.agents:
            mesa_adapter.notify_membership(model, agent, is_added=False)
    for agent in agents:
        if agent not in agents_at_failure:
            mesa_adapter.notify_membership(model, agent, is_added=True)
