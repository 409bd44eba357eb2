"""A predator that chases."""

from __future__ import annotations  # so that Hunter.__annotations__ does not evaluate SelfishHerd

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import mesa
import numpy as np

from .agents import Animal, get_world
from .ecology import ambush, chase
from .parameters import PARAMETERS, ParameterError, validate_parameter_value
from .parameters.arrays import FloatArray, Point, make_read_only, validate_point
from .traits import build_model_parameter_error, validate_agent_class

if TYPE_CHECKING:
    from .model import SelfishHerd

_HUNTER_PARAMETERS = ("hunter_speed", "handling_time")


class Hunter(mesa.Agent):
    """Arrives from outside the herd, runs at the nearest animal, and strikes it on contact.

    It is then away for its handling time, and comes back from a new side. An arena's walls do not
    stop it. Creating one adds it to the model, and it arrives in the next step. A subclass can
    override :meth:`choose_prey`, :meth:`arrive` or :meth:`step`, and can have its own
    ``hunter_speed`` and ``handling_time``.
    """

    model: SelfishHerd
    kind = "hunter"
    pos: Any = None
    hunter_speed: float
    """Its own speed, in BL a step, if you set one."""
    handling_time: int
    """Its own time away after a strike, in steps, if you set one."""
    heading = 0.0
    """Its heading, in radians counter-clockwise from the x axis."""
    away = 0
    """The number of steps until it returns."""
    catches = 0
    """How often it has struck."""

    def step(self) -> None:
        """Wait while it is away. Otherwise run at its prey, and strike on contact."""
        self.pos = None if self.pos is None else validate_point(self.pos, "a hunter's pos")
        if not self.present:
            self.away = max(self.away - 1, 0)
        elif self.model.animals and (prey := self.choose_prey()) is not None:
            self._chase_prey(prey)
        if not (self.present or self.away) and self.model.animals:
            self.arrive()

    def choose_prey(self) -> Animal | None:
        """Return the animal to run at in this step, or None to stand still."""
        model = self.model
        row = ambush.select_victim(
            model.positions, np.array(self.position), math.inf, get_world(model), model.predator_rng
        )
        return None if row is None else model.animals[row]

    def arrive(self) -> None:
        """Appear on a random side of the herd, one vision radius beyond its outermost animal."""
        model = self.model
        bearing = model.predator_rng.uniform(0, math.tau)
        self.position = chase.compute_spawn_position(
            model.positions, bearing, model.vision_radius, get_world(model)
        )
        self.heading = (bearing + math.pi) % math.tau

    @property
    def present(self) -> bool:
        """Whether it has a position, and is not away."""
        return self.pos is not None

    @property
    def speed(self) -> float:
        """Its speed, in BL a step."""
        return float(self._get_parameter("hunter_speed"))

    @property
    def position(self) -> FloatArray:
        """(2,) Its position, in BL, or NaN while it is away. It can be assigned."""
        return make_read_only(
            np.array(self.pos if self.present else (math.nan, math.nan)).view(Point)
        )

    @position.setter
    def position(self, value: Any) -> None:
        self.pos = get_world(self.model).wrap_point(validate_point(value, "position"))

    def __repr__(self) -> str:
        location = "at ({:g}, {:g})".format(*self.position) if self.present else "away"
        return f"<{type(self).__name__} {getattr(self, 'unique_id', '')}: {location}>"

    def _chase_prey(self, prey: object) -> None:
        if not (isinstance(prey, Animal) and prey in self.model.agents):
            raise ValueError(
                f"{type(self).__name__}.choose_prey() must return an animal of the herd or "
                f"None; got {prey!r:.80}"
            )
        world = get_world(self.model)
        self.pos, self.heading, in_contact = chase.pursue_prey(
            self.pos, prey.pos, self.speed, world
        )
        if in_contact:
            self.model.record_strike(self.pos, prey)
            self.pos = None
            self.away = self._get_parameter("handling_time")
            self.catches += 1

    def _get_parameter(self, name: str) -> Any:
        """Return the hunter's own value of the parameter ``name``, or else the model's."""
        override = getattr(self, name, None)
        return (
            getattr(self.model, name)
            if override is None
            else validate_parameter_value(name, override)
        )

    def __setattr__(self, name: str, value: Any) -> None:
        if name in PARAMETERS and name not in _HUNTER_PARAMETERS:
            raise build_model_parameter_error(type(self), name)
        super().__setattr__(name, value)

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        if isinstance(getattr(cls, "speed", None), int | float):
            raise ParameterError(f"{cls.__name__}.speed would not act; name it hunter_speed")
        validate_agent_class(cls, _HUNTER_PARAMETERS)


def get_hunter_positions(hunters: Iterable[Hunter]) -> list[list[float]]:
    """Return the [x, y] of each hunter that is present, validating a user-assigned ``pos``."""
    positions = (hunter.pos for hunter in hunters if hunter.present)
    return [
        list(p if isinstance(p, tuple) else validate_point(p, "a hunter's pos")) for p in positions
    ]
