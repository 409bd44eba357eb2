"""The current state of a model, drawn on any Matplotlib axes."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import PowerNorm

from ...core import mesa_adapter
from ...geometry.domains import build_all_domains
from ...model import SelfishHerd
from ...parameters import ParameterError
from ...storage.trajectories import get_animal_columns, get_hunter_columns
from ..style import RISK_COLOURMAP, UNHAPPINESS_TICKS
from . import drawing


def draw_model(
    model: SelfishHerd,
    ax: Axes | None = None,
    *,
    domains: bool = False,
    risks: bool = False,
    legend: bool = True,
) -> Axes:
    """Draw a model on Matplotlib axes. Animals are arrowheads, coloured by their unhappiness.

    Args:
        model: The model to draw. It is not modified.
        ax: The axes to draw on. The default is pyplot's current axes.
        domains: Whether to outline the domain that each animal sees.
        risks: Whether to colour each 360° domain by its share of the risk, with the animals white.
        legend: Whether to add the colour bar and the legend of kinds and hunters.

    Returns:
        The axes, whose coordinates are in BL.
    """
    if not isinstance(model, SelfishHerd):
        raise ParameterError(f"model must be a SelfishHerd; got {model!r:.80}")
    axes = _resolve_axes(ax)
    herd = model.herd
    frame = get_animal_columns(model)
    colour_by_kind = drawing.assign_kind_colours(list(model.victims_by_kind))
    if herd.world.period:
        viewport = drawing.compute_torus_viewport(herd.world.period)
    else:
        centre, half_width = drawing.compute_bounding_viewport(herd.positions)
        viewport = centre, half_width + (model.vision_radius if domains or risks else 0)
    risk_mappable = _draw_risks(axes, model) if risks else None
    if domains:
        cells = [herd.domain(row) for row in range(len(herd))]
        drawing.draw_cells(axes, cells, edge_colour="0.25" if risks else "0.55", world=herd.world)
    title = axes.get_title() or f"Step {mesa_adapter.get_step_count(model)}"
    animal_colour = "white" if risks else None
    drawing.draw_herd(axes, frame, title, viewport, colour=animal_colour, world=herd.world)
    drawing.draw_hunters(axes, get_hunter_columns(model), viewport)
    drawing.draw_arena(axes, herd.world)
    drawing.draw_kind_rings(axes, frame, colour_by_kind)
    if legend:
        drawing.add_legend(axes, colour_by_kind, bool(model.hunters), herd.world)
        _set_colour_bar(axes, risk_mappable)
    return axes


def _set_colour_bar(axes: Axes, risk_mappable: ScalarMappable | None) -> None:
    """Add the colour bar of risk or unhappiness, replacing any from a previous call on ``axes``."""
    gid = f"colour-bar-{id(axes)}"
    placement: dict[str, Any] = {"ax": axes, "shrink": 0.7, "aspect": 30}
    if existing_axes := [other for other in axes.figure.axes if other.get_gid() == gid]:
        existing_axes[0].clear()
        placement = {"cax": existing_axes[0]}
    if risk_mappable is None:
        mappable = drawing.create_unhappiness_mappable()
        colour_bar = axes.figure.colorbar(mappable, ticks=UNHAPPINESS_TICKS, **placement)
        colour_bar.set_label("Unhappiness")
    else:
        colour_bar = axes.figure.colorbar(risk_mappable, **placement)
        colour_bar.set_label("Share of the risk (%)")
    colour_bar.ax.set_gid(gid)


def _resolve_axes(ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot  # may select a GUI backend, which no other figure needs

        return pyplot.gca()
    if not isinstance(ax, Axes):
        raise ParameterError(f"ax must be one matplotlib Axes; got {ax!r:.80}")
    return ax


def _draw_risks(axes: Axes, model: SelfishHerd) -> ScalarMappable:
    """Fill the 360° domains by risk, and return their colour scale."""
    herd = model.herd
    percentages = 100 * model.risks
    mappable = ScalarMappable(PowerNorm(0.5, 0, percentages.max(initial=0) or 100), RISK_COLOURMAP)
    fields_of_view = np.full(len(herd), 360.0)
    cells = build_all_domains(
        herd.positions, herd.headings, fields_of_view, model.vision_radius, herd.world
    )
    drawing.draw_cells(axes, cells, mappable.to_rgba(percentages), world=herd.world)
    return mappable
