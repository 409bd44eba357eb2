"""One animal of the herd."""

from __future__ import (
    annotations,  # so that inspect.signature(Animal) does not evaluate SelfishHerd
)

import math
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import mesa
import numpy as np
from numpy.typing import ArrayLike

from . import rules
from .geometry.cells import Cell
from .geometry.world import World
from .herd.motion import HEADING, POSITION, VELOCITY_X, VELOCITY_Y, X, Y
from .herd.probes import Probes
from .migrations import pickles
from .parameters import MAX_COORDINATE, PARAMETERS, ParameterError
from .parameters.arrays import (
    FloatArray,
    Point,
    make_read_only,
    validate_heading_array,
    validate_point,
)
from .traits import (
    TRAITS,
    Trait,
    build_model_parameter_error,
    resolve_class_traits,
    validate_animal_class,
    validate_trait,
)

if TYPE_CHECKING:
    from .model import SelfishHerd

MOVEMENT_METHODS = ("move_along", "turn_on_the_spot")


class Animal(mesa.Agent):
    """A disc of radius 1 BL that moves 1 BL a step. Creating one adds it to the herd.

    In each step it evaluates its :meth:`domain` and its :attr:`probes`, and must :meth:`choose` a
    heading. Then it will :meth:`move_along` it or, if it is stuck, :meth:`turn_on_the_spot`.
    For a rule of your own, override :meth:`choose`, and pass the class as ``rule=``.

    Args:
        model: The model that it joins.
        position: Its (x, y), in BL.
        heading: Its heading, in radians.
        kind, rule, target_area, field_of_view: Its traits. None takes the class's or the herd's.
    """

    model: SelfishHerd
    kind: Any = Trait("kind")
    """The name under which its measures are reported."""
    rule: Any = Trait("rule")
    """The rule that chooses its heading."""
    target_area: Any = Trait("target_area")
    """The area that it aims for, in BL²."""
    field_of_view: Any = Trait("field_of_view")
    """The width of its view, in degrees."""
    strikes = 0
    """How often a predator has struck it."""
    parent_id: int | None = None
    """Under selection, its parent's ``unique_id``."""
    life_totals: Sequence[float] = (0.0, 0.0, 0.0)
    """Under selection, the steps that it has lived, and the sums of its meals and exposures."""
    _motion: Any
    """Its position, heading and last move: a tuple, or a view of its row in the agent index."""

    def __init__(
        self,
        model: SelfishHerd,
        position: ArrayLike,
        heading: float = 0.0,
        *,
        kind: str | None = None,
        rule: Any = None,
        target_area: float | None = None,
        field_of_view: float | None = None,
    ) -> None:
        for name, value in zip(TRAITS, (kind, rule, target_area, field_of_view), strict=True):
            if (value := validate_trait(name, value, type(self))) is not None:
                self.__dict__[name] = value
        self._motion = (*_validate_position(position, model), _validate_heading(heading), 0.0, 0.0)
        super().__init__(model)

    # The paper's steps

    def domain(self, probe: ArrayLike | None = None) -> Cell:
        """Return the domain of danger that it sees.

        Args:
            probe: An (x, y) at which to evaluate the domain, in place of its position.
        """
        return self.model.agent_index.compute_domain(self, probe)

    @property
    def probes(self) -> Probes:
        """The positions that it evaluates, each with its area and whether it is excluded."""
        herd, row = self.model.agent_index.locate(self, needs_traits=True)
        return herd.probes(row)

    def choose(self) -> float | None:
        """Choose the next move by its ``rule``. Override this for a rule of your own.

        The paper's rule heads for the probe whose area is nearest the target, unless staying is
        as near.

        Returns:
            The heading in radians, or None to stay and turn on the spot.
        """
        heading = self.model.get_rule_heading(self)
        return None if math.isnan(heading) else heading

    def move_along(self, heading: float, distance: float = 1.0) -> None:
        """Turn to a heading and move along it. Override this to give an animal another speed.

        Args:
            heading: The direction, in radians. The model passes only this.
            distance: The length of the move, in BL. A wall shortens it.
        """
        if not 0 <= (distance := float(distance)) <= MAX_COORDINATE:
            raise ParameterError(
                f"distance must be from 0 to {MAX_COORDINATE:g} BL; got {distance!r}"
            )
        dx = distance * math.cos(heading)
        dy = distance * math.sin(heading)
        x = float(self._motion[X]) + dx
        y = float(self._motion[Y]) + dy
        if self.model.torus:
            x, y = get_world(self.model).wrap_point((x, y))
        elif (arena_size := self.model.arena_size) is not None:
            x = min(max(x, 0.0), arena_size)
            y = min(max(y, 0.0), arena_size)
        self.model.agent_index.set_motion(self, (x, y, heading % math.tau, dx, dy))

    def turn_on_the_spot(self, angle: float) -> None:
        """Stay, and turn counter-clockwise by ``angle`` radians."""
        heading = (self._motion[HEADING] + angle) % math.tau
        self.model.agent_index.set_motion(self, (*self.pos, heading, 0.0, 0.0))

    def step(self) -> None:
        """Do nothing. Override it to act after all the animals have moved."""

    def make_child(self, position: ArrayLike, heading: float) -> Animal:
        """Create a child with this animal's traits. Selection then mutates its target.

        Override it if your class needs more arguments, or has more to inherit.

        Args:
            position: The child's (x, y), in BL.
            heading: Its heading, in radians.

        Returns:
            The child, which has joined the herd.
        """
        try:
            child = type(self)(self.model, position, heading, kind=self.kind)
        except TypeError as error:
            error.add_note(
                f"Override {type(self).__name__}.make_child() to say how a child is made."
            )
            raise
        for name in vars(self).keys() & TRAITS:
            setattr(child, name, vars(self)[name])
        return child

    # Its state

    @property
    def position(self) -> FloatArray:
        """(2,) Its position, in BL. Assign to it, or add to it, to move the animal."""
        return make_read_only(np.array(self._motion[POSITION]).view(Point))

    @position.setter
    def position(self, value: ArrayLike) -> None:
        self._require_initialized("position")
        self._set_pose(_validate_position(value, self.model), self.heading)

    @property
    def pos(self) -> tuple[float, float]:
        """The position, under Mesa's usual name."""
        return float(self._motion[X]), float(self._motion[Y])

    @pos.setter
    def pos(self, value: ArrayLike | None) -> None:
        if value is not None:  # Mesa assigns None to a new agent, and to one that leaves a space
            self.position = value

    @property
    def heading(self) -> float:
        """Its heading, in radians counter-clockwise from the x axis."""
        return float(self._motion[HEADING])

    @heading.setter
    def heading(self, value: float) -> None:
        self._require_initialized("heading")
        self._set_pose(self.pos, _validate_heading(value))

    @property
    def speed(self) -> float:
        """The length of its last move, in BL: 1 or 0, unless it has custom movement."""
        return round(math.hypot(self._motion[VELOCITY_X], self._motion[VELOCITY_Y]), 12)

    @property
    def area(self) -> float:
        """The area of the domain that it sees, in BL²."""
        return self.model.agent_index.compute_area(self)

    @property
    def unhappiness(self) -> float:
        """How far that area is from its target, from 0 to 1."""
        return self.model.agent_index.compute_unhappiness(self)

    @property
    def risk(self) -> float:
        """Its exact share of the herd's risk from an ambush."""
        herd, row = self.model.agent_index.locate(self)
        return float(herd.risks[row])

    def __repr__(self) -> str:
        if not hasattr(self, "unique_id"):
            return f"<{type(self).__name__} that has not joined a herd>"
        x, y = self.pos
        state = f"{self.kind} at ({x:g}, {y:g}), heading {self.heading:.3g}"
        return f"<{type(self).__name__} {self.unique_id}: {state}>"

    def _set_pose(self, position: tuple[float, float], heading: float) -> None:
        velocity = self._motion[VELOCITY_X], self._motion[VELOCITY_Y]
        self.model.agent_index.set_motion(self, (*position, heading, *velocity))

    def _require_initialized(self, name: str) -> None:
        if "_motion" not in vars(self):
            raise ParameterError(f"pass {name} to super().__init__(), or assign it afterwards")

    def __setattr__(self, name: str, value: Any) -> None:
        """Reject an attribute that looks like a setting of this animal, and would not act."""
        if name in _GUARDED_ATTRIBUTES:
            self._validate_assignment(name, value)
        super().__setattr__(name, value)

    def _validate_assignment(self, name: str, value: Any) -> None:
        cls = type(self)
        if name in PARAMETERS:
            raise build_model_parameter_error(cls, name)
        if name in ("choose", "step"):
            if callable(value) and not overrides_any(cls, name):
                raise ParameterError(
                    f"the model does not call a {name}() that is assigned to one animal; "
                    "override it in a subclass"
                )
        elif hasattr(self, "unique_id"):
            self.model.agent_index.invalidate_trait(self, name)

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        validate_animal_class(cls)
        resolve_class_traits(cls)

    def __getstate__(self) -> Any:
        attributes, slots = pickles.split_state(super().__getstate__())
        return (_detach_motion(attributes), slots) if slots else _detach_motion(attributes)

    def __setstate__(self, state: Any) -> None:
        attributes, slots = pickles.split_state(state)
        self.__dict__.update(_detach_motion(pickles.migrate_animal_state(attributes)))
        for name, value in slots.items():
            setattr(self, name, value)

    # Pickled agent reporters refer to these two by name, so they cannot be renamed.

    @staticmethod
    def _recorded(name: str, agent: mesa.Agent) -> Any:
        return getattr(agent, name, None)

    @staticmethod
    def _coordinate(axis: int, agent: mesa.Agent) -> Any:
        position: Any = getattr(agent, "pos", None)
        return position[axis] if hasattr(position, "__len__") else None


_BUILTIN_MEMBERS = dict(vars(Animal))
_GUARDED_ATTRIBUTES = {*PARAMETERS, "choose", "step", "__class__", *MOVEMENT_METHODS} - {*TRAITS}

AGENT_REPORTERS = {
    "x": partial(Animal._coordinate, X),
    "y": partial(Animal._coordinate, Y),
    **{
        name: partial(Animal._recorded, name)
        for name in ("heading", "speed", "area", "unhappiness", "kind")
    },
}
"""The reporters of ``record_agents``. They give None for an attribute that an agent lacks."""


def overrides_any(cls: type, *names: str) -> bool:
    """Return whether the animal class ``cls`` has a user's version of any of these members."""
    for name in names:  # noqa: SIM110 - any() is slower, and each step calls this three times
        if getattr(cls, name) is not _BUILTIN_MEMBERS[name]:
            return True
    return False


def get_world(model: SelfishHerd) -> World:
    """Return the model's world, without building a snapshot."""
    return World(model.arena_size, model.torus)


def set_last_move(animal: Animal, move: Sequence[float]) -> None:
    """Record the (dx, dy) of an animal's last move, without changing its position."""
    animal.model.agent_index.set_motion(animal, (*animal.pos, animal.heading, *move))


def resolve_animal_class(rule: Any) -> type[Animal]:
    """Return the class of the animals that follow ``rule``: the rule itself, or Animal."""
    loaded = rules.load_rule(rule)
    if isinstance(loaded, type) and not issubclass(loaded, Animal):
        raise ParameterError(f"rule must be a subclass of Animal; got {rule!r}")
    return loaded if isinstance(loaded, type) else Animal


def _detach_motion(attributes: dict[str, Any]) -> dict[str, Any]:
    """Return an animal's attributes with its motion as a tuple, for a copy or a pickle."""
    if "_motion" not in attributes:
        return attributes
    return attributes | {"_motion": tuple(map(float, attributes["_motion"]))}


def _validate_heading(heading: Any) -> float:
    if isinstance(heading, float) and abs(heading) <= math.tau:  # the fast path
        return float(heading)
    return float(validate_heading_array([heading], 1, "heading")[0])


def _validate_position(position: Any, model: SelfishHerd) -> tuple[float, float]:
    point = validate_point(position, "position")
    world = get_world(model)
    if world.wall_length and world.is_outside_walls(np.array([point]))[0]:
        raise ParameterError(
            f"position {point} is outside the arena, which runs from 0 to "
            f"arena_size={model.arena_size:g}; move the herd or enlarge the arena"
        )
    return world.wrap_point(point)
