"""``model.space``: the herd as one of Mesa's spaces, for its drawing and its neighbour search."""

from typing import TYPE_CHECKING, Any

import mesa
import numpy as np
from numpy.typing import ArrayLike

from ..agents import Animal, get_world
from ..parameters import ParameterError
from ..parameters.arrays import FloatArray, validate_point
from . import mesa_adapter

if TYPE_CHECKING:
    from ..model import SelfishHerd

_LOWER, _UPPER = range(2)
_X, _Y = range(2)


class HerdSpace(mesa_adapter.DerivedSpace):
    """Every agent that has a ``pos``. It stores nothing, so it is never out of date.

    Its bounds are the arena's. On the open plane they enclose the herd's current positions.
    """

    x_min = property(lambda space: space._compute_bounds()[_LOWER, _X])
    y_min = property(lambda space: space._compute_bounds()[_LOWER, _Y])
    x_max = property(lambda space: space._compute_bounds()[_UPPER, _X])
    y_max = property(lambda space: space._compute_bounds()[_UPPER, _Y])
    width = property(lambda space: space.size[_X])
    height = property(lambda space: space.size[_Y])
    size = property(lambda space: np.ptp(space._compute_bounds(), axis=0))
    center = property(lambda space: space._compute_bounds().mean(axis=0))

    def __init__(self, model: SelfishHerd) -> None:
        self.model = model

    @property
    def torus(self) -> bool:
        """Whether the model's world is a torus."""
        return bool(self.model.torus)

    @torus.setter
    def torus(self, value: bool) -> None:
        if value != self.torus:
            raise ParameterError(
                "torus cannot change in a running herd; make a new model, as in "
                f"SelfishHerd(torus={bool(value)}, arena_size=600)"
            )

    def _compute_bounds(self) -> FloatArray:
        """Return the (2, 2) lower left and upper right corners."""
        if self.model.arena_size is not None:
            return np.array([(0.0, 0.0), (self.model.arena_size,) * 2])
        positions = np.array(self.agents.get("pos") or [(0.0, 0.0)])
        centre = (positions.min(axis=0) + positions.max(axis=0)) / 2
        half_side = np.ptp(positions, axis=0).max() / 2 + self.model.vision_radius
        return np.array([centre - half_side, centre + half_side])

    @property
    def agents(self) -> Any:
        """The agents that have a position."""
        return self.model.agents.select(
            lambda agent: mesa_adapter.get_agent_position(agent) is not None
        )

    def get_neighbors(
        self, pos: ArrayLike, radius: float, include_center: bool = True
    ) -> list[mesa.Agent]:
        """Return the agents within ``radius`` BL of ``pos``, in the order of ``model.agents``."""
        model = self.model
        point = validate_point(pos, "pos")
        distances: dict[Any, float] = model.agent_index.find_animals_within(point, radius)
        if other_distances := self._find_other_agents_within(point, radius):
            distances |= other_distances
            distances = {a: distances[a] for a in filter(distances.__contains__, model.agents)}
        return [agent for agent, distance in distances.items() if include_center or distance > 0]

    def _find_other_agents_within(
        self, point: tuple[float, float], radius: float
    ) -> dict[mesa.Agent, float]:
        """Return the agents in range that are not animals, with their distances."""
        model = self.model
        if len(model.agents) == len(model.agent_index.animals):
            return {}
        positions = {
            agent: position
            for cls, agents in model.agents_by_type.items()
            if not issubclass(cls, Animal)
            for agent in agents
            if agent in model.agents
            and (position := mesa_adapter.get_agent_position(agent)) is not None
        }
        distances = get_world(model).compute_distances(
            point, np.reshape([*positions.values()], (-1, 2))
        )
        pairs = zip(positions, distances.tolist(), strict=True)
        return {agent: distance for agent, distance in pairs if distance <= radius}

    def get_distance(self, pos_1: ArrayLike, pos_2: ArrayLike) -> float:
        """Return the shortest distance between two points, in BL."""
        points = validate_point(pos_1, "pos_1"), validate_point(pos_2, "pos_2")
        return float(get_world(self.model).compute_distances(*points))

    def move_agent(self, agent: mesa.Agent, pos: ArrayLike) -> None:
        """Put ``agent`` at ``pos``."""
        agent.pos = get_world(self.model).wrap_point(validate_point(pos, "pos"))

    place_agent = move_agent

    def remove_agent(self, agent: mesa.Agent) -> None:
        """Clear the position of ``agent``. An animal must have one, so it leaves the herd."""
        if isinstance(agent, Animal):
            agent.remove()
        else:
            agent.pos = None

    def out_of_bounds(self, pos: Any) -> bool:
        """Return whether ``pos`` lies outside the arena."""
        side = self.model.arena_size
        return side is not None and not all(0 <= coordinate <= side for coordinate in pos)
