"""The selfish herd of Zhou, Algar and Stemler, as a Mesa model."""

import copy
import inspect
import math
from collections import Counter
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import Any, Self

import mesa
import numpy as np
import pandas as pd
from mesa.experimental.scenarios import Scenario
from numpy.typing import ArrayLike

from . import generations, rules
from .agents import AGENT_REPORTERS, Animal, get_world, resolve_animal_class
from .core import data_collection, initialization, mesa_adapter, rollback
from .core.agent_index import AgentIndex
from .core.custom_movement import MovementPhase, apply_custom_choices
from .core.space import HerdSpace
from .ecology import ambush
from .herd import Herd
from .herd.exclusion import find_blocked_moves
from .hunters import Hunter, get_hunter_positions
from .migrations import mesa_objects, pickles
from .parameters import (
    DEFAULTS,
    PARAMETERS,
    ParameterError,
    format_parameter_docs,
    format_parameter_value,
    select_non_default_parameters,
    validate_model_parameters,
    validate_parameter_names,
)
from .parameters.annotations import stringify_unresolvable_annotations
from .parameters.arrays import BoolArray, FloatArray, validate_point
from .parameters.formatting import format_noun_count

_PREDATOR_STREAM = 1


def _delegate_array(name: str, doc: str) -> Any:
    """Return a property that reads an array that does not depend on targets from the snapshot."""
    return property(lambda model: getattr(model.agent_index.geometry, name), doc=doc)


@mesa_adapter.run_steps_in(rollback.run_transaction)
class SelfishHerd(mesa.Model):
    """Animals that each seek a domain of danger of a target area.

    Each keyword is an attribute, and most can be assigned while the herd runs. Arrays are
    read-only, and have a row for each :class:`Animal` in ``model.agents``, in that order.
    The fields of a Mesa ``scenario`` act as parameters, unless a keyword overrides them.
    """

    __doc__ = f"{inspect.cleandoc(__doc__ or '')}\n\n{format_parameter_docs()}"

    positions: FloatArray = _delegate_array("positions", "(n, 2) The animals' positions, in BL.")
    headings: FloatArray = _delegate_array("headings", "(n,) Radians, counter-clockwise from x.")
    velocities: FloatArray = _delegate_array("velocities", "(n, 2) The last moves, in BL.")
    speeds: FloatArray = _delegate_array("speeds", "(n,) The lengths of those moves.")
    areas: FloatArray = _delegate_array("areas", "(n,) The areas of the domains in view, in BL².")
    risks: FloatArray = _delegate_array("risks", "(n,) Their exact shares of an ambush's victims.")

    random_seed: Any
    """The seed that is used, whether it was given or drawn."""
    datacollector: Any
    """Mesa's DataCollector, with the measures from step 0, and each animal's data if asked."""
    inconsistent_since_step: int | None = None
    """The failed step that could not be rolled back, if any. The model then refuses to step."""
    exceeds_rollback_budget = False

    @initialization.resolve_parameters
    def __init__(
        self,
        n_agents: int = DEFAULTS["n_agents"],
        *,
        target_area: float = DEFAULTS["target_area"],
        max_target_area: float | None = None,
        vision_radius: float = DEFAULTS["vision_radius"],
        field_of_view: float = DEFAULTS["field_of_view"],
        n_directions: int = DEFAULTS["n_directions"],
        max_turn: int = DEFAULTS["max_turn"],
        probe_range: int = DEFAULTS["probe_range"],
        left_bias: float = DEFAULTS["left_bias"],
        turn_when_stuck: bool = DEFAULTS["turn_when_stuck"],
        exclusion: str = DEFAULTS["exclusion"],
        arena_size: float | None = None,
        torus: bool = DEFAULTS["torus"],
        spawn_size: float | None = None,
        rule: str | type[Animal] | rules.Rule = DEFAULTS["rule"],
        n_neighbours: int = DEFAULTS["n_neighbours"],
        heading_noise: float = DEFAULTS["heading_noise"],
        mutant_share: float = DEFAULTS["mutant_share"],
        mutant_rule: str | type[Animal] | rules.Rule | None = None,
        mutant_target_area: float | None = None,
        mutant_field_of_view: float | None = None,
        strike_rate: float = DEFAULTS["strike_rate"],
        lethal_strikes: bool = DEFAULTS["lethal_strikes"],
        record_agents: bool = DEFAULTS["record_agents"],
        n_hunters: int = DEFAULTS["n_hunters"],
        hunter_speed: float = DEFAULTS["hunter_speed"],
        handling_time: int = DEFAULTS["handling_time"],
        generation_length: int | None = None,
        appetite: float = DEFAULTS["appetite"],
        danger: float = DEFAULTS["danger"],
        mutation: float = DEFAULTS["mutation"],
        anticipation: int = DEFAULTS["anticipation"],
        random_seed: int | None = None,
        rng: Any = None,
        scenario: Scenario | None = None,
    ) -> None:
        """Start a herd. The class explains each parameter, and ``rng`` is ``random_seed``."""
        start = self.__dict__.pop("_start", None)
        self.n_agents = n_agents if start is None else len(start.positions)
        self.target_area = target_area
        self.max_target_area = max_target_area
        self.vision_radius = vision_radius
        self.field_of_view = field_of_view
        self.n_directions = n_directions
        self.max_turn = max_turn
        self.probe_range = probe_range
        self.left_bias = left_bias
        self.turn_when_stuck = turn_when_stuck
        self.exclusion = exclusion
        self.arena_size = arena_size
        self.torus = torus
        self.spawn_size = spawn_size
        self.rule = rule
        self.n_neighbours = n_neighbours
        self.heading_noise = heading_noise
        self.mutant_share = mutant_share
        self.mutant_rule = mutant_rule
        self.mutant_target_area = mutant_target_area
        self.mutant_field_of_view = mutant_field_of_view
        self.strike_rate = strike_rate
        self.lethal_strikes = lethal_strikes
        self.record_agents = record_agents
        self.n_hunters = n_hunters
        self.hunter_speed = hunter_speed
        self.handling_time = handling_time
        self.generation_length = generation_length
        self.appetite = appetite
        self.danger = danger
        self.mutation = mutation
        self.anticipation = anticipation
        self.random_seed = random_seed
        super().__init__(rng=random_seed)
        self.scenario = scenario
        self.predator_rng = np.random.default_rng([self.random_seed, _PREDATOR_STREAM])
        """The predators' random generator. Drawing from it changes no animal's moves."""
        self.victims_by_kind: Counter[str] = Counter()
        """The number of strikes so far on each kind of animal."""
        self.last_strikes: list[tuple[tuple[float, float], Animal]] = []
        """A (position, victim) pair for each strike in the last step and since."""
        self.mean_fitness = math.nan
        """Under selection, the mean fitness of the generation that lived the last step."""
        self._attach_agent_index()
        initialization.create_animals(self, start)
        for _ in range(n_hunters):
            Hunter(self).arrive()
        if not hasattr(self, "datacollector"):
            self.datacollector = data_collection.build_collector(self)
        self.datacollector.collect(self)

    @classmethod
    def from_state(
        cls, positions: Any, headings: Any = None, *, traits: Any = None, **parameters: Any
    ) -> Self:
        """Start from a given herd.

        Args:
            positions: (n, 2) The positions, in BL. If this is a table, its ``heading`` and trait
                columns are used too.
            headings: (n,) The headings, in radians, or None for random ones.
            traits: A table or a dictionary with a value for each animal under any of ``kind``,
                ``rule``, ``target_area`` and ``field_of_view``. A missing value takes the herd's.
            parameters: The constructor's keywords.

        Returns:
            The model at step 0.
        """
        model = cls.__new__(cls)
        n_agents = parameters.get("n_agents")
        model._start = initialization.validate_start(positions, headings, traits, n_agents)
        cls.__init__(model, **parameters)
        return model

    # The paper's step

    def step(self) -> None:
        """Let all animals choose on the same snapshot of the herd, and then move them all."""
        self.agent_index.refresh_classes()
        data_collection.backfill_new_columns(self)
        self.last_strikes = []
        headings, probed = self._choose_headings()
        if self.heading_noise:
            headings += self.rng.normal(0, math.radians(self.heading_noise), len(headings))
        stuck = find_blocked_moves(self.positions, headings, probed, self.parameters, self.rng)
        self._move_animals(headings, stuck)
        self._run_predators()
        if self.generation_length:
            step = mesa_adapter.get_step_count(self)
            generations.advance_generation(self, step, self.generation_length)
        self.datacollector.collect(self)

    def _choose_headings(self) -> tuple[FloatArray, BoolArray]:
        """Return the (n,) headings, with NaN to stay, and which the target rule has probed."""
        herd = self.herd
        headings = rules.choose_headings(herd, self.rng)
        if self.agent_index.classes.find_overriding("choose"):
            return apply_custom_choices(self, herd, headings)
        return headings, herd.mask_probed_moves()

    def _move_animals(self, headings: FloatArray, stuck: BoolArray) -> None:
        """Move each animal 1 BL along its heading or, if it is stuck, turn it on the spot."""
        angle = math.tau / self.n_directions if self.turn_when_stuck else 0.0
        turns = np.where(self.rng.random(len(headings)) < self.left_bias, angle, -angle)
        index = self.agent_index
        phase = MovementPhase(self)
        if index.classes.has_custom_movement():
            phase.move_individually(headings, stuck, turns)
        else:
            index.advance_all(headings, stuck, turns)
        phase.call_animal_steps()

    def _run_predators(self) -> None:
        for _ in range(self.predator_rng.poisson(self.strike_rate) if self.strike_rate else 0):
            self.strike()
        for hunter in self.hunters:
            if hunter in self.agents:
                hunter.step()

    def strike(self, point: ArrayLike | None = None) -> Animal | None:
        """Let the predator ambush the nearest animal within ``vision_radius`` of a point.

        Args:
            point: The (x, y) in BL, or None for a random point within reach of the herd.

        Returns:
            The victim, if any. It is counted, and removed if ``lethal_strikes`` is set.
        """
        positions = self.positions
        reach = self.vision_radius
        world = get_world(self)
        if point is None:
            if not len(positions):
                return None
            point = ambush.sample_strike_points(positions, 1, reach, world, self.predator_rng)[0]
        position = world.wrap_point(validate_point(point, "point"))
        row = ambush.select_victim(positions, np.array(position), reach, world, self.predator_rng)
        if row is None:
            return None
        victim = self.animals[row]
        self.record_strike(position, victim)
        return victim

    def record_strike(self, place: tuple[float, float], victim: Animal) -> None:
        """Count a strike, and remove its victim if ``lethal_strikes`` is set.

        Args:
            place: The predator's (x, y), in BL.
            victim: The animal that it struck.
        """
        victim.strikes += 1
        self.victims_by_kind[victim.kind] += 1
        self.last_strikes.append((place, victim))
        if self.lethal_strikes:
            victim.remove()

    # The current state

    @property
    def animals(self) -> tuple[Animal, ...]:
        """The agents that are animals, in the order of the arrays' rows."""
        return (self.agent_index.pinned or self.agent_index).animals

    @property
    def hunters(self) -> tuple[Hunter, ...]:
        """The agents that are hunters, present or away."""
        hunters: list[Any] = []
        for cls, agents in self.agents_by_type.items():
            if issubclass(cls, Hunter):
                hunters += agents
        return tuple(hunters)

    @property
    def herd(self) -> Herd:
        """An immutable snapshot of the animals and the hunters, as a rule receives it."""
        if self.agent_index.pinned is not None:
            return self.agent_index.pinned.herd
        herd = self.agent_index.snapshot
        if (hunters := self.hunters) or len(herd.hunters):  # a hunter does not report its moves
            positions = get_hunter_positions(h for h in hunters if h in self.agents)
            if positions != herd.hunters.tolist():
                herd = self.agent_index.snapshot = herd.replace_hunters(positions)
        return herd

    @property
    def unhappiness(self) -> FloatArray:
        """(n,) How far the areas are from their targets, from 0 to 1."""
        return self.herd.unhappiness

    @property
    def parameters(self) -> Mapping[str, Any]:
        """Every parameter's current value, the seed included."""
        return self.agent_index.parameters

    @cached_property
    def space(self) -> Any:
        """The herd as one of Mesa's continuous spaces, which Mesa's own views can draw."""
        return HerdSpace(self)

    def get_row(self, animal: Animal) -> int:
        """Return the row of ``animal`` in the arrays."""
        pinned = self.agent_index.pinned
        return self.agent_index.get_row(animal) if pinned is None else pinned.rows[animal]

    def get_rule_heading(self, animal: Animal) -> float:
        """Return the heading that its rule gives ``animal``, without disturbing the run."""
        if (headings := self.agent_index.rule_headings) is not None:
            return headings[animal]
        all_headings = rules.choose_headings(self.herd, copy.deepcopy(self.rng))
        return float(all_headings[self.get_row(animal)])

    def best_probes(self) -> FloatArray:
        """Return the (n, 2) probes that the target rule will head for next, with NaN for none."""
        return self.herd.find_best_probes(copy.deepcopy(self.rng))

    def measure(self, name: str, kind: str | None = None) -> float:
        """Return one measure's current value.

        Args:
            name: The measure, such as ``mean_speed``.
            kind: The kind of animal to measure, or None for the whole herd.
        """
        if name == "victims":
            return self.victims_by_kind.total() if kind is None else self.victims_by_kind[kind]
        if name == "mean_fitness" and kind is None:
            return self.mean_fitness
        if name in data_collection.QUARTILES and kind is None:
            return self.agent_index.traits.quartiles[data_collection.QUARTILES.index(name)]
        values = self.agent_index.snapshot.compute_measures(kind)
        if name not in values:
            validate_parameter_names([name], [*values, "victims"], "measure")
        return values[name]

    def measures_by_kind(self) -> pd.DataFrame:
        """Return the current measures, with a row for each kind that the herd has held."""
        herd = self.herd
        rows = {
            kind: herd.compute_measures(kind) | {"victims": victim_count}
            for kind, victim_count in sorted(self.victims_by_kind.items())
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("kind")

    def add_reporter(self, name: str, function: Callable[[Self], Any]) -> None:
        """Collect a new column, from the current step on.

        Args:
            name: The column's name.
            function: Returns the column's value, given the model.
        """
        if name in self.datacollector.model_vars:
            raise ParameterError(f"the column {name!r} is collected already; choose another name")
        self.datacollector.model_reporters[name] = partial(function)
        try:
            data_collection.backfill_new_columns(self)
        except BaseException:
            del self.datacollector.model_reporters[name]
            raise

    def reset_rng(self, rng: Any = None) -> None:
        """Restart all of the model's random generators.

        Args:
            rng: The new seed, or None for the model's own.
        """
        seed = initialization.resolve_seed(self.random_seed if rng is None else None, rng)
        self.agent_index.invalidate_parameters()
        mesa_adapter.reseed_generators(self, seed)
        self.predator_rng = np.random.default_rng([seed, _PREDATOR_STREAM])
        self.__dict__["random_seed"] = seed

    def __repr__(self) -> str:
        if "datacollector" not in vars(self) or "agent_index" not in vars(self):
            return f"<{type(self).__name__} that has not started>"
        changed = select_non_default_parameters(self.parameters).items()
        settings = [
            f"{name}={format_parameter_value(value)}"
            for name, value in changed
            if name != "n_agents"
        ]
        step = mesa_adapter.get_step_count(self)
        state = f"{format_noun_count(len(self.animals), 'animal')} at step {step}"
        return f"<{type(self).__name__} of {state}: {', '.join(settings)}>"

    # Changes to the agents and the parameters

    def _attach_agent_index(self) -> None:
        self.agent_index = AgentIndex(self)
        mesa_adapter.observe_agent_set(self)

    def register_agent(self, agent: mesa.Agent) -> None:
        """Add ``agent`` to the model. Its constructor calls this."""
        self.validate_agent(agent)
        super().register_agent(agent)

    def validate_agent(self, agent: object) -> None:
        """Reject another model's animal or hunter, which would continue to measure that herd."""
        if isinstance(agent, Animal | Hunter) and getattr(agent, "model", self) is not self:
            raise ParameterError(
                f"this {type(agent).__name__} belongs to another model, as a deep copy does; "
                "create a new one in this model, which adds it"
            )

    def __setattr__(self, name: str, value: Any) -> None:
        if name in PARAMETERS and "agent_index" in vars(self):
            value = validate_model_parameters({**self.parameters, name: value})[name]
            self._validate_live_change(name, value)
            self.agent_index.invalidate_parameters()
        super().__setattr__(name, value)

    def _validate_live_change(self, name: str, value: Any) -> None:
        """Raise ParameterError if the existing animals cannot adopt this parameter value."""
        old_value = getattr(self, name)
        description = "a running herd"
        if name in ("rule", "mutant_rule"):
            old_class = resolve_animal_class(old_value or self.rule)
            is_allowed = resolve_animal_class(value or self.rule) is old_class
        else:
            is_allowed = value == old_value or PARAMETERS[name].mutable
        has_evolved = mesa_adapter.get_step_count(self) >= (self.generation_length or math.inf)
        if has_evolved and "target_area" in name and value != old_value:
            is_allowed = False
            description = "a herd that has evolved its own"
        if not is_allowed:
            raise ParameterError(
                f"{name} cannot change to {value!r} in {description}; make a new model"
            )

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        stringify_unresolvable_annotations(cls.__init__)  # batch_run and SolaraViz inspect it

    # Copies

    def __copy__(self) -> Self:
        return copy.deepcopy(self)  # two models cannot share their agents

    def __getstate__(self) -> Any:
        attributes, slots = pickles.split_state(super().__getstate__())
        attributes = {
            name: value
            for name, value in attributes.items()
            if not isinstance(value, AgentIndex | HerdSpace)
        }
        attributes["format_version"] = pickles.FORMAT_VERSION
        return (attributes, slots) if slots else attributes

    def __setstate__(self, state: Any) -> None:
        attributes, slots = pickles.split_state(state)
        super().__setstate__((pickles.migrate_model_state(attributes, AGENT_REPORTERS), slots))
        if pickles.may_predate_mesa(attributes):
            mesa_objects.migrate_model(self)
        self._attach_agent_index()
