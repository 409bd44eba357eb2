"""The adapter for Mesa's private names. Only ``migrations/mesa_objects.py`` uses any besides.

It is also the only user of what Mesa 4 will drop: ``batch_run``, ``model.steps``, ``mesa.space``,
``Agent.pos`` and ``reset_rng``. Animals and hunters have a ``pos`` of their own.
"""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import mesa
import mesa.space
from mesa.agentset import _HardKeyAgentSet
from mesa.experimental.mesa_signals import ModelSignals

if TYPE_CHECKING:
    from ..model import SelfishHerd

GENERATED_CLASS_ATTRIBUTES = ("_datasets",)
"""The attributes that Mesa adds to each subclass of Agent."""
MODEL_ATTRIBUTES = frozenset(vars(mesa.Model(rng=0)))
"""The attributes that Mesa gives each model."""


# The agents


class _ObservedAgentSet(_HardKeyAgentSet):
    """``model.agents``, which notifies the agent index when its members or their order change."""

    model: SelfishHerd | None = None  # None in the selections that Mesa makes from it

    def add(self, agent: mesa.Agent) -> None:
        if self.model is None or agent in self:
            super().add(agent)
            return
        self.model.validate_agent(agent)
        super().add(agent)
        # `agents.add` bypasses `register_agent`, so it must undo the rest of `Agent.remove` itself.
        vars(agent).pop("_removed", None)
        if (agents_of_type := self.model.agents_by_type.get(type(agent))) is not None:
            agents_of_type.add(agent)
        self.model.agent_index.add_agent(agent)

    def discard(self, agent: mesa.Agent) -> None:
        if agent in self:
            self.remove(agent)

    def remove(self, agent: mesa.Agent) -> None:
        super().remove(agent)
        if self.model is not None:
            self.model.agent_index.remove_agent(agent)

    def shuffle(self, inplace: bool = False) -> Any:
        shuffled = super().shuffle(inplace)
        if inplace and self.model is not None:
            self.model.agent_index.clear()
        return shuffled

    def _update(self, agents: Any) -> Any:  # Mesa sorts and selects in place through this
        super()._update(agents)
        if self.model is not None:
            self.model.agent_index.clear()
        return self

    def __reduce_ex__(self, protocol: Any) -> Any:
        return _HardKeyAgentSet, (list(self), self.random)


def observe_agent_set(model: SelfishHerd) -> None:
    """Make ``model.agents`` notify ``model.agent_index``.

    A pickle holds Mesa's own set, and user attributes may refer to it too, so the set is converted
    in place.
    """
    agent_set: Any = model.agents
    agent_set.__class__ = _ObservedAgentSet
    agent_set.model = model


def list_agents(model: mesa.Model) -> list[Any]:
    """Return ``list(model.agents)``, faster."""
    return list(model._all_agents._agents)


def get_agent_position(agent: mesa.Agent) -> Any:
    """Return the (x, y) of any agent, or None if it has none."""
    return getattr(agent, "pos", None)


def notify_membership(model: mesa.Model, agent: mesa.Agent, is_added: bool) -> None:
    """Send the signal that registering or deregistering ``agent`` would."""
    signal = ModelSignals.AGENT_ADDED if is_added else ModelSignals.AGENT_REMOVED
    model.notify("agents", signal, args=(agent,))


class DerivedSpace(mesa.space.ContinuousSpace):
    """A space whose subclass computes ``agents`` on demand."""

    _agent_to_index = property(lambda space: space.agents)  # Mesa's Altair view reads this


# The clock and the events


def run_steps_in[Model: mesa.Model](
    run_transaction: Callable[[Any, Callable[[], None]], None],
) -> Callable[[type[Model]], type[Model]]:
    """Return a class decorator that runs each unit of a model's time in its own transaction.

    ``step``, ``run_for`` and ``run_until`` all advance time in that way. A unit holds the events
    since the last step, the next step, and the events that share its time.
    """

    def advance_time(model: mesa.Model, until: float) -> None:
        while True:
            end_time = min(until, math.floor(model.time) + 1)
            run_transaction(model, partial(_advance_one_unit, model, end_time))
            if end_time >= until:
                return

    def decorate(cls: type[Model]) -> type[Model]:
        cls._advance_time = advance_time  # type: ignore[method-assign, assignment]
        return cls

    return decorate


def _advance_one_unit(model: mesa.Model, end_time: float) -> None:
    mesa.Model._advance_time(model, end_time)
    next_step_time = model._default_schedule.next_scheduled_time
    if next_step_time is not None and next_step_time > math.floor(end_time) + 1:
        raise ValueError(
            "step() changed model.time, which is Mesa's clock, so later steps would be skipped; "
            "give your own attribute another name"
        )


def list_mutable_state(model: mesa.Model) -> tuple[list[dict[Any, Any]], list[Any]]:
    """Return the dictionaries, and the other containers, of Mesa's agent sets and events."""
    event_list = model._event_list
    agent_sets = (model._all_agents, *model._agents_by_type.values())
    owners = (*agent_sets, event_list, *event_list._events, *model._event_generators)
    dicts: list[Any] = [model._agents_by_type]
    dicts += [agent_set._agents for agent_set in agent_sets]
    dicts += [owner.__dict__ for owner in owners]
    return dicts, [event_list._events, model._event_generators]


def get_step_count(model: mesa.Model) -> int:
    """Return the number of steps taken."""
    return int(model.steps)


def set_step_count(model: Any, step_count: int) -> None:
    """Set the model's clock to ``step_count``, and schedule its next step."""
    model.steps = step_count
    model._default_schedule.cancel()
    model.time = float(step_count)
    schedule = mesa.time.Schedule(interval=1.0, start=step_count + 1.0)
    priority = mesa.time.Priority.HIGH
    model._default_schedule = model.schedule_recurring(model._do_step, schedule, priority)


def get_user_events(model: Any) -> list[Any]:
    """Return the pending events that user code has scheduled."""
    next_step = model._default_schedule._current_event
    return [e for e in model._event_list._events if not e.CANCELED and e is not next_step]


def reseed_generators(model: mesa.Model, seed: int) -> None:
    """Restart both of Mesa's random generators from ``seed``."""
    mesa.Model.reset_rng(model, seed)
    model.random.seed(seed)


# Data collection


class BulkCollector(mesa.DataCollector):
    """A DataCollector that reads a whole row or column at a time, where it can."""

    def read_agent_columns(self, model: Any) -> list[list[Any]] | None:
        """Return the ids and each reporter's values, or None to have Mesa query every agent."""
        raise NotImplementedError

    def read_model_row(self, model: Any) -> dict[str, float] | None:
        """Return every model reporter's value, or None to have Mesa call each reporter."""
        raise NotImplementedError

    def collect(self, model: Any) -> None:
        """Append a row, as Mesa's own method does."""
        has_agent_reporters = self.agent_reporters or self.agenttype_reporters
        if has_agent_reporters or (row := self.read_model_row(model)) is None:
            super().collect(model)
            return
        for name, value in row.items():
            self.model_vars[name].append(value)
        self._collection_steps.append(model.time)
        self._validated = True

    def _record_agents(self, model: Any) -> Any:
        if (columns := self.read_agent_columns(model)) is None:
            return super()._record_agents(model)
        return zip([model.time] * len(columns[0]), *columns, strict=True)

    def __reduce_ex__(self, protocol: Any) -> Any:
        return mesa.DataCollector, (), vars(self)  # so that no pickle names this class


def save_collector_lengths(collector: Any) -> Callable[[], None]:
    """Return a function that discards the rows that ``collector`` gains from now on."""
    columns = [*collector.model_vars.values(), collector._collection_steps]
    for table in collector.tables.values():
        columns += table.values()
    column_lengths = list(map(len, columns))
    mappings = (
        collector._agent_records,
        collector._agenttype_records,
        collector.model_reporters,
        collector.model_vars,
    )
    mapping_lengths = list(map(len, mappings))

    def truncate() -> None:
        for column, length in zip(columns, column_lengths, strict=True):
            del column[length:]
        for mapping, length in zip(mappings, mapping_lengths, strict=True):
            while len(mapping) > length:
                mapping.popitem()

    return truncate


def trim_history(collector: Any, keep: int = 0) -> None:
    """Discard all but the last ``keep`` model rows of ``collector``, and all its agent rows."""
    for values in (*collector.model_vars.values(), collector._collection_steps):
        del values[: max(len(values) - keep, 0)]
    collector._agent_records.clear()


def run_single_batch(
    model: type, parameters: Mapping[str, Any], steps: int
) -> list[dict[str, Any]]:
    """Run one model through ``mesa.batch_run``, and return the rows of steps 0 to ``steps``."""
    rows: list[dict[str, Any]] = mesa.batch_run(
        model, parameters, max_steps=steps, data_collection_period=1, display_progress=False
    )
    return rows
