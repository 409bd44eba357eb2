"""Diagrams of an animal's probes and of a domain's construction. They need no stored run."""

import numpy as np
from matplotlib.figure import Figure, SubFigure
from matplotlib.patches import Circle

from ...geometry.cells import iterate_construction_steps
from ...geometry.domains import domain
from ...model import SelfishHerd
from ...parameters.arrays import FloatArray
from ...viz.figures.drawing import (
    compute_bounding_viewport,
    create_figure,
    draw_cells,
    set_viewport,
)
from ...viz.style import PALETTE

INTRODUCTION = (
    "The first figure shows where an animal probes, as in the paper's Fig. 4, with only three "
    "of its hundred distances. The second shows bounded domains and how one is built, as in "
    "Figs. 1 and 2 and the appendix. A *fence* is the line halfway to a neighbour."
)
_VISION_RADIUS = 18
_NEIGHBOUR_COUNT = 5


def draw_sampling_figure() -> Figure:
    """Draw one animal's probes, in all eight directions and in the three forward ones."""
    figure = create_figure(7.5, 3.7)
    titles = {4: "Eight directions (max_turn=4)", 1: "The paper's three (max_turn=1)"}
    for axes, (max_turn, title) in zip(figure.subplots(1, 2), titles.items(), strict=True):
        model = SelfishHerd.from_state([[0, 0]], [np.pi / 2], max_turn=max_turn, probe_range=3)
        for ray in model.animals[0].probes.positions:
            axes.plot(*np.vstack([[0, 0], ray]).T, color="0.75", zorder=1)
            axes.scatter(*ray.T, color=PALETTE[0])
        axes.quiver(0, 0, 0, 0.8, scale=1, scale_units="xy", width=0.015)
        set_viewport(axes, np.zeros(2), 3.5)
        axes.set_title(title, fontsize="medium")
    return figure


def draw_construction_figure() -> Figure:
    """Draw the domains under three fields of view, and the construction of one domain."""
    figure = create_figure(13, 7.4)
    top, bottom = figure.subfigures(2, squeeze=False, height_ratios=[1.6, 1]).flat
    model = SelfishHerd(12, spawn_size=60, random_seed=3)
    positions = model.positions
    headings = model.headings
    centre, half_width = compute_bounding_viewport(positions)
    for axes, view in zip(top.subplots(1, 3), (360, 180, 240), strict=True):
        cells = [
            domain(positions, index, headings, vision_radius=_VISION_RADIUS, field_of_view=view)
            for index in range(len(positions))
        ]
        draw_cells(axes, cells, "#0072B230", "#0072B2")
        axes.quiver(*positions.T, np.cos(headings), np.sin(headings), scale=18, zorder=3)
        set_viewport(axes, centre, half_width + _VISION_RADIUS)
        title = f"A {view}° view, with a vision radius of {_VISION_RADIUS} BL"
        axes.set_title(title, fontsize="medium")
    # The example is the cell of the last panel that has an arc and the most edges.
    candidates = [index for index, cell in enumerate(cells) if cell.arcs]
    animal_index = max(candidates, key=lambda index: len(cells[index].edges))
    _draw_clipping_stages(bottom, positions, animal_index, headings[animal_index])
    return figure


def _draw_clipping_stages(
    subfigure: SubFigure, positions: FloatArray, animal_index: int, heading: float
) -> None:
    """Draw one panel for each half-plane that clips an animal's domain, under a 180° view."""
    position = positions[animal_index]
    x, y = position
    neighbours = np.argsort(np.linalg.norm(positions - position, axis=1))[1 : _NEIGHBOUR_COUNT + 1]
    stages = list(
        iterate_construction_steps(
            (x, y), positions[neighbours], neighbours.tolist(), _VISION_RADIUS, heading, 180
        )
    )
    panels = subfigure.subplots(1, len(stages))
    for stage_number, (axes, stage) in enumerate(zip(panels, stages, strict=True), 1):
        normal_x, normal_y, offset, neighbour = stage.half_plane
        line_x = x + normal_x * offset
        line_y = y + normal_y * offset
        axes.add_patch(Circle((x, y), _VISION_RADIUS, fill=False, color="0.6", linestyle=":"))
        draw_cells(axes, [stage.cell], "#0072B230", "#0072B2")
        axes.axline((line_x, line_y), (line_x - normal_y, line_y + normal_x), color=PALETTE[1])
        colours = [PALETTE[1] if index == neighbour else "0.5" for index in neighbours]
        axes.scatter(*positions[neighbours].T, 22, colours, zorder=3)
        axes.quiver(x, y, np.cos(heading), np.sin(heading), scale=7, width=0.02, zorder=3)
        set_viewport(axes, position, 1.6 * _VISION_RADIUS)
        axes.set(xticks=[], yticks=[], xlabel=f"{stage.cell.area:.0f} BL²", ylabel="")
        source = "the view's edge" if neighbour is None else "a neighbour"
        axes.set_title(f"{stage_number}: {source}", fontsize="medium")
    subfigure.suptitle("Fences are taken in order of angle, and each cuts what lies beyond it")
