import numpy as np
import pytest
from herds import step_model

from selfish_herd_mesa import SelfishHerd
from selfish_herd_mesa.experiments import sweep
from selfish_herd_mesa.viz.figures import drawing
from selfish_herd_mesa.viz.figures.runs import create_run_figure
from selfish_herd_mesa.viz.figures.sweeps import create_sweep_figure


def test_run_figure_shows_the_evolved_target_and_victim_count():
    model = SelfishHerd(8, generation_length=2, n_hunters=1, hunter_speed=90, random_seed=1)
    step_model(model, 6)
    figure = create_run_figure(model, model.datacollector.get_model_vars_dataframe())
    final_points = {
        line.get_label(): line.get_xydata()[0] for axes in figure.axes for line in axes.lines
    }
    assert final_points["Median target (BL²)"].tolist() == [6, model.measure("median_target")]
    assert final_points["Victims"].tolist() == [6, 1]


def test_hunters_outside_the_viewport_are_clamped_and_absent_ones_omitted():
    axes = drawing.create_figure(3, 3).subplots()
    hunters = {"x": [5, 400, np.nan], "y": [5, 200, np.nan], "heading": [0, 0, 0]}
    drawing.draw_hunters(axes, hunters, (np.zeros(2), 20))
    tips = [path.vertices[0].tolist() for path in axes.collections[0].get_paths()]
    assert tips == [[6, 5], [20, 9.5]]


def test_sweep_figure_shows_the_evolved_target():
    values = {"n_agents": 5, "generation_length": 2, "danger": [1, 50]}
    summary = sweep(values, steps=4, processes=1)
    axes = create_sweep_figure(summary).axes[0]
    assert "Median target" in axes.get_ylabel()
    assert list(axes.lines[0].get_ydata()) == pytest.approx(list(summary["final_median_target"]))
