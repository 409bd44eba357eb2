import math

import matplotlib.pyplot as plt
import numpy as np
import pytest
import shapely
from herds import step_model

from selfish_herd_mesa import ParameterError, SelfishHerd
from selfish_herd_mesa.viz.figures import draw_model
from selfish_herd_mesa.viz.figures.drawing import create_figure


def render_model(model, **options):
    axes = create_figure(4, 4).subplots()
    assert draw_model(model, axes, **options) is axes
    axes.figure.draw_without_rendering()
    return axes


def compute_visible_areas(axes):
    """Return the area inside the axis limits of each polygon in the first collection."""
    left, right = axes.get_xlim()
    bottom, top = axes.get_ylim()
    polygons = [shapely.Polygon(path.vertices) for path in axes.collections[0].get_paths()]
    return shapely.area(shapely.intersection(polygons, shapely.box(left, bottom, right, top)))


def test_domains_are_fully_visible_and_the_highest_risk_is_darkest():
    model = step_model(SelfishHerd(12, vision_radius=20, rng=0), 3)
    assert compute_visible_areas(render_model(model, domains=True)) == pytest.approx(
        model.areas, rel=1e-3
    )
    axes = render_model(model, risks=True)
    assert compute_visible_areas(axes) == pytest.approx(model.herd.full_areas, rel=1e-3)
    assert axes.collections[0].get_facecolor().sum(axis=1).argmin() == model.risks.argmax()
    assert axes.figure.axes[1].get_ylabel() == "Share of the risk (%)"


def test_a_domain_on_the_corner_of_a_torus_is_drawn_in_four_parts():
    model = SelfishHerd.from_state([(1, 1)], torus=True, arena_size=300)
    axes = render_model(model, risks=True, legend=False)
    part_areas = compute_visible_areas(axes)
    assert len(part_areas) == 4
    assert part_areas.sum() == pytest.approx(math.pi * 100**2, rel=1e-3)
    assert axes.get_xlim() == (0, 300)
    assert axes.figure.axes == [axes]


def test_default_axes_are_pyplots_and_drawing_does_not_modify_the_model():
    model, control_model = (SelfishHerd(6, n_hunters=1, mutant_share=0.5, rng=0) for _ in range(2))
    plt.switch_backend("agg")
    axes = plt.figure().gca()
    assert draw_model(model, domains=True, risks=True) is axes
    plt.close()
    assert np.array_equal(step_model(model, 5).positions, step_model(control_model, 5).positions)


@pytest.mark.parametrize("torus", [False, True])
def test_an_empty_herd_can_be_drawn(torus):
    model = SelfishHerd(1, arena_size=300, torus=torus)
    model.agents.do("remove")
    assert not render_model(model, domains=True, risks=True).collections[0].get_paths()


def test_errors_name_the_invalid_argument():
    with pytest.raises(ParameterError, match="model must be"):
        draw_model(SelfishHerd(2).herd)
    with pytest.raises(ParameterError, match="one matplotlib Axes"):
        draw_model(SelfishHerd(2), create_figure(2, 2).subplots(2))


def test_redrawing_keeps_one_colour_bar_and_a_custom_title():
    model = SelfishHerd(5, random_seed=1)
    axes = create_figure(4, 4).subplots()
    for risks in (False, True, False):
        axes.clear()
        axes.set_title("Mine")
        draw_model(model, axes, risks=risks)
    _, colour_bar_axes = axes.figure.axes
    assert axes.get_title() == "Mine"
    assert colour_bar_axes.get_ylabel() == "Unhappiness"
