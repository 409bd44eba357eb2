import mesa
import numpy as np
import pytest
from herds import step_model
from matplotlib.figure import Figure
from mesa.visualization import SpaceRenderer
from mesa.visualization.components import AgentPortrayalStyle
from mesa.visualization.mpl_space_drawing import draw_space

from selfish_herd_mesa import Animal, SelfishHerd


def get_marker_positions(axes):
    return np.concatenate([collection.get_offsets() for collection in axes.collections])


@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::PendingDeprecationWarning")
@pytest.mark.parametrize("arena", [None, 80])
def test_mesa_draws_the_herd_at_its_current_positions(arena):
    model = SelfishHerd(10, arena_size=arena, rng=1)
    renderer = SpaceRenderer(model, backend="matplotlib")
    mesa.Agent(step_model(model, 30))
    drawn = renderer.render(lambda animal: AgentPortrayalStyle()).canvas
    axes = draw_space(model.space, lambda animal: AgentPortrayalStyle(), ax=Figure().subplots())
    assert np.array_equal(get_marker_positions(drawn), model.positions)
    assert np.array_equal(get_marker_positions(axes), model.positions)
    (left, right) = axes.get_xlim()
    (x, _) = model.positions.T
    assert left < x.min() < x.max() < right


def test_the_space_finds_moves_and_removes_agents():
    model = SelfishHerd.from_state([(0, 0), (3, 4), (30, 0)])
    space = model.space
    (first, second, third) = model.animals
    space.place_agent(tree := mesa.Agent(model), (0, 1))
    assert space.get_neighbors(first.pos, 5, include_center=False) == [second, tree]
    space.move_agent(third, (-900, 0))
    space.remove_agent(second)
    assert model.positions.tolist() == [[0, 0], [-900, 0]]
    assert space.get_distance(first.pos, third.pos) == 900


def test_a_subclass_may_keep_a_space_of_its_own():
    model = SelfishHerd(3)
    model.space = custom_space = mesa.space.ContinuousSpace(9, 9, False)
    assert step_model(model, 1).space is custom_space


def test_a_distance_on_a_torus_is_the_shortest_across_any_number_of_periods():
    space = SelfishHerd(2, torus=True, arena_size=300).space
    assert [space.get_distance((1, 1), (x, 1)) for x in (601, 299)] == [0, 2]


@pytest.mark.parametrize("parameters", [{}, {"torus": True, "arena_size": 300, "spawn_size": 300}])
@pytest.mark.parametrize("radius", [0, 2, 45, 400, np.inf])
def test_neighbours_match_a_loop_over_the_agents(parameters, radius):
    model = SelfishHerd(30, n_hunters=2, random_seed=1, **parameters)
    model.animals[3].remove()
    Animal(model, (1, 299))
    space = model.space
    for point in (model.animals[0].pos, (299, 1), (-700, 40)):
        expected = [a for a in model.agents if space.get_distance(point, a.pos) <= radius]
        assert space.get_neighbors(point, radius) == expected
