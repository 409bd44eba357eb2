"""Migrates the Mesa objects in a model that was pickled under Mesa 3.3.1 to 3.5.4.

Mesa adds private attributes in most releases, and does not migrate its own pickles.
"""

import gc
from collections.abc import Iterator
from types import FunctionType, ModuleType
from typing import Any

import mesa
from mesa.agentset import _HardKeyAgentSet
from mesa.discrete_space import PropertyLayer
from mesa.experimental.continuous_space import ContinuousSpace
from mesa.experimental.scenarios import Scenario

from ..core.mesa_adapter import get_step_count, set_step_count


def migrate_model(model: Any) -> None:
    """Give an unpickled ``model``, and the Mesa objects that it holds, the current attributes."""
    for instance in list(_iterate_reachable_objects(model)):
        if isinstance(instance, mesa.DataCollector):
            _migrate_collector(instance, get_step_count(model))
        elif isinstance(instance, PropertyLayer) and "_mesa_data" in vars(instance):
            instance._data = vars(instance).pop("_mesa_data")
        elif isinstance(instance, ContinuousSpace) and "_agent_to_index" in vars(instance):
            _migrate_continuous_space(instance)
    # Release 0.1.0 numbered animals and other agents separately.
    last_id = max((getattr(agent, "unique_id", 0) for agent in model.agents), default=0)
    model.agent_id_counter = max(model.agent_id_counter, last_id + 1)
    if "_event_list" in vars(model):
        events = model._event_list
        events._n_canceled = sum(event.CANCELED for event in events._events)
    else:
        _use_strong_references(model)
        _add_event_scheduler(model)


def _iterate_reachable_objects(root: object) -> Iterator[object]:
    """Yield the instances and containers that ``root`` refers to, directly or indirectly."""
    visited_ids = {id(root)}
    stack = [root]
    while stack:
        yield (instance := stack.pop())
        if isinstance(instance, mesa.DataCollector):  # its records can hold millions of values
            continue
        for referent in gc.get_referents(instance):
            is_code = isinstance(referent, type | ModuleType | FunctionType)
            if not is_code and id(referent) not in visited_ids:
                visited_ids.add(id(referent))
                stack.append(referent)


def _migrate_collector(collector: Any, step: int) -> None:
    """Add the attributes of Mesa 3.5.5. Mesa 3.3 assumed one row per step, up to ``step``."""
    attributes = vars(collector)
    if not attributes.get("_collection_steps"):
        row_count = max(map(len, collector.model_vars.values()), default=0)
        collector._collection_steps = list(range(step + 1 - row_count, step + 1))
    attributes.setdefault("_agent_attr_names", {})
    names_by_type = attributes.setdefault("_agenttype_attr_names", {})
    for agent_type in collector.agenttype_reporters:
        names_by_type.setdefault(agent_type, {})


def _migrate_continuous_space(space: Any) -> None:
    """Move each agent's row index from the space to the agent, and add the cached bounds."""
    for agent, index in vars(space).pop("_agent_to_index").items():
        agent._mesa_index = index
    space._lower, space._upper = map(tuple, space.dimensions.T.astype(float).tolist())


def _use_strong_references(model: Any) -> None:
    """Convert Mesa 3.3's weak agent sets, from which new agents would be garbage-collected.

    The sets are converted in place, because user attributes may refer to them.
    """
    for agent_set in (model._all_agents, *model._agents_by_type.values()):
        agent_set._agents = dict.fromkeys(agent_set._agents)
        agent_set.__class__ = _HardKeyAgentSet
    del model._agents


def _add_event_scheduler(model: Any) -> None:
    """Add the clock, event list, signals and scenario, which Mesa 3.3 did not have."""
    attributes = vars(model)
    is_mesa_3_4 = "_simulator" in attributes  # there, `time` is already Mesa's own
    for name in ("scenario",) if is_mesa_3_4 else ("scenario", "time"):
        if name in attributes:
            raise ValueError(
                f"the pickled {type(model).__name__} has its own attribute {name!r}, a name that "
                "Mesa 3.5 reserves; rename it in the class, and in the state that the class's "
                "__setstate__ passes to super().__setstate__"
            )
    attributes.pop("time", None)
    template = mesa.Model(rng=0)
    template._default_schedule.cancel()
    attributes |= {name: value for name, value in vars(template).items() if name not in attributes}
    model.scenario = Scenario(rng=model.random_seed)
    set_step_count(model, get_step_count(model))
    if model.step == model._do_step:  # which would bypass the clock and the events
        model.step = model._wrapped_step
