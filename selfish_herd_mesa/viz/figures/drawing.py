"""Matplotlib primitives that create and save figures, and draw animals, hunters and domains."""

import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure, FigureBase
from matplotlib.lines import Line2D

from ...geometry.cells import Cell
from ...geometry.world import PLANE, World
from ...parameters.arrays import BoolArray, FloatArray
from ...storage.atomic_io import write_atomically
from ...traits import RESIDENT
from ..style import PALETTE, UNHAPPINESS_COLOURMAP, UNHAPPINESS_POWER, UNHAPPINESS_TICKS

Frame = Mapping[str, Any]
"""The columns of one step of a trajectory, by name."""

Viewport = tuple[FloatArray, float]
"""The (2,) centre and the half-width of the visible square."""

HUNTER_COLOUR = "#C62828"
_ARROWHEAD_VERTICES = np.array([1, -0.8 + 0.7j, -0.4, -0.8 - 0.7j])
_UNHAPPINESS_MAPPABLE = ScalarMappable(PowerNorm(UNHAPPINESS_POWER, 0, 1), UNHAPPINESS_COLOURMAP)


def create_figure(width: float, height: float) -> Figure:
    """Create a figure that needs no display and is not registered with pyplot.

    Args:
        width: The width in inches.
        height: The height in inches.

    Returns:
        An empty figure at 100 dpi, with constrained layout.
    """
    return Figure((width, height), dpi=100, layout="constrained")


def save_figure(figure: Figure, path: Path) -> None:
    """Write a figure atomically.

    Args:
        figure: The figure to write.
        path: The file to create or replace. Its suffix selects the image format.
    """
    with write_atomically(path) as temporary_path:
        figure.savefig(temporary_path)


def escape_mathtext(text: object) -> str:
    """Return ``str(text)`` escaped so that Matplotlib does not parse it as mathtext."""
    return str(text).replace("$", r"\$")


def get_frame_positions(frame: Frame) -> FloatArray:
    """Return the columns ``x`` and ``y`` of ``frame`` as an (n, 2) array."""
    return np.column_stack([frame["x"], frame["y"]])


def compute_bounding_viewport(points: FloatArray) -> Viewport:
    """Compute a square that contains all points, with a margin.

    Args:
        points: (n, 2) positions in BL. n may be 0.

    Returns:
        The (2,) centre and the half-width, in BL.
    """
    if not len(points):
        return np.zeros(2), 10.0
    lower_corner = points.min(axis=0)
    upper_corner = points.max(axis=0)
    return (lower_corner + upper_corner) / 2, float((upper_corner - lower_corner).max()) * 0.55 + 3


def compute_torus_viewport(period: float) -> Viewport:
    """Return the viewport that shows exactly one period of a torus."""
    return np.full(2, period / 2), period / 2


def set_viewport(axes: Axes, centre: FloatArray, half_width: float) -> None:
    """Limit the axes to a square, and label them in BL.

    Args:
        axes: The axes to modify.
        centre: The (2,) centre of the square, in BL.
        half_width: Half of the square's side, in BL.
    """
    x, y = centre
    axes.set(xlim=(x - half_width, x + half_width), ylim=(y - half_width, y + half_width))
    axes.set_aspect("equal")
    axes.set_xlabel("x (BL)")
    axes.set_ylabel("y (BL)")
    axes.locator_params(nbins=5)


def draw_herd(
    axes: Axes,
    frame: Frame,
    title: str = "",
    viewport: Viewport | None = None,
    colour: str | None = None,
    world: World = PLANE,
) -> None:
    """Draw each animal as an arrowhead that is no smaller than its body.

    Args:
        axes: The axes to draw on.
        frame: The (n,) columns ``x`` and ``y`` in BL, ``heading`` in radians and ``unhappiness``.
        title: The title of the axes.
        viewport: The visible square. The default contains all animals.
        colour: One colour for all animals. The default colours them by unhappiness.
        world: The boundary conditions. On a torus, arrowheads wrap around the edges.
    """
    positions = get_frame_positions(frame)
    centre, half_width = viewport or compute_bounding_viewport(positions)
    scale = (200 / max(len(positions), 200)) ** 0.5  # limits the overlap in a large herd
    size = max(1.0, half_width * 0.03 * scale)
    polygons = _build_arrowheads(positions, frame["heading"], size)
    colours = colour or _UNHAPPINESS_MAPPABLE.to_rgba(np.asarray(frame["unhappiness"]))
    polygons, colours = _add_periodic_copies(polygons, colours, world)
    axes.add_collection(
        PolyCollection(polygons, facecolors=colours, edgecolors="0.2", linewidths=0.3, zorder=3)
    )
    set_viewport(axes, centre, half_width)
    axes.set_title(title, fontsize="medium")


def _build_arrowheads(positions: FloatArray, headings: Any, size: float) -> list[FloatArray]:
    offsets = size * np.exp(1j * np.asarray(headings))[:, None] * _ARROWHEAD_VERTICES
    return list(positions[:, None] + np.stack([offsets.real, offsets.imag], axis=2))


def _add_periodic_copies(
    polygons: list[FloatArray], colours: Any, world: World
) -> tuple[list[FloatArray], Any]:
    """Return every periodic image of ``polygons`` that overlaps the torus, with its colour."""
    if not world.period:
        return polygons, colours
    shifts = world.tile_points(np.zeros((1, 2)))
    copies = []
    source_indices = []
    for index, polygon in enumerate(polygons):
        upper_corners = polygon.max(axis=0) + shifts
        lower_corners = polygon.min(axis=0) + shifts
        is_visible = ((upper_corners > 0) & (lower_corners < world.period)).all(axis=1)
        for shift in shifts[is_visible]:
            copies.append(polygon + shift)
            source_indices.append(index)
    return copies, colours if isinstance(colours, str) else colours[source_indices]


def clamp_to_viewport(
    points: FloatArray, viewport: Viewport, margin: float
) -> tuple[FloatArray, BoolArray]:
    """Move the (n, 2) points outside ``viewport`` to ``margin`` inside it, and flag them."""
    centre, half_width = viewport
    offsets = points - centre
    chebyshev_distances = np.abs(offsets).max(axis=1, initial=0)
    is_outside = chebyshev_distances > half_width
    offsets[is_outside] *= ((half_width - margin) / chebyshev_distances[is_outside])[:, None]
    return centre + offsets, is_outside


def draw_hunters(axes: Axes, hunters: Frame, viewport: Viewport) -> None:
    """Draw the hunters that are present. One outside ``viewport`` is drawn hollow at its edge."""
    _, half_width = viewport
    size = max(1.0, half_width * 0.05)
    positions = get_frame_positions(hunters)
    is_present = np.isfinite(positions).all(axis=1)
    marker_positions, is_outside = clamp_to_viewport(positions[is_present], viewport, size)
    polygons = _build_arrowheads(marker_positions, np.asarray(hunters["heading"])[is_present], size)
    fill_colours = ["white" if outside else HUNTER_COLOUR for outside in is_outside]
    edge_colours = [HUNTER_COLOUR if outside else "white" for outside in is_outside]
    axes.add_collection(
        PolyCollection(polygons, facecolors=fill_colours, edgecolors=edge_colours, zorder=5),
        autolim=False,
    )


def assign_kind_colours(kinds: Sequence[str]) -> dict[str, str]:
    """Return a colour for each of ``kinds``, or an empty dict if there is only one kind."""
    colours = {kind: PALETTE[index % len(PALETTE)] for index, kind in enumerate(sorted(kinds))}
    return colours if len(colours) > 1 else {}


def draw_kind_rings(axes: Axes, frame: Frame, colour_by_kind: Mapping[str, str]) -> None:
    """Draw a ring in the colour of its kind around each animal that is not a resident."""
    for kind, colour in colour_by_kind.items():
        if kind != RESIDENT:
            x, y = get_frame_positions(frame)[np.asarray(frame["kind"]) == kind].T
            axes.scatter(x, y, 90, facecolors="none", edgecolors=colour, linewidths=1, zorder=4)


def select_strided_indices(count: int, max_count: int) -> range:
    """Return up to ``max_count`` indices below ``count``, from 0 with a constant stride."""
    return range(0, count, math.ceil(count / max_count))


def add_legend(
    axes: Axes, colour_by_kind: Mapping[str, str], has_hunters: bool, world: World
) -> None:
    """Add a legend of the kinds' rings and the hunters below ``axes``."""
    handles = [
        _create_legend_handle(escape_mathtext(kind), "o", colour, "none")
        for kind, colour in colour_by_kind.items()
        if kind != RESIDENT
    ]
    if has_hunters:
        handles.append(_create_legend_handle("Hunter", ">", HUNTER_COLOUR, HUNTER_COLOUR))
    if has_hunters and not world.torus:
        handles.append(_create_legend_handle("Hunter out of view", ">", HUNTER_COLOUR, "white"))
    if handles:
        # Matplotlib omits an implicit label that starts with "_", as a kind's name may.
        labels = [str(handle.get_label()) for handle in handles]
        axes.legend(
            handles,
            labels,
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            borderaxespad=4.5,  # in font sizes, to clear the axis labels
            ncols=5,
            frameon=False,
            fontsize="small",
        )


def _create_legend_handle(label: str, marker: str, edge_colour: str, fill_colour: str) -> Line2D:
    return Line2D([], [], ls="", marker=marker, ms=9, mec=edge_colour, mfc=fill_colour, label=label)


def draw_arena(axes: Axes, world: World) -> None:
    """Draw any walls. On a torus, draw the frame of ``axes`` dashed, as the periodic boundary."""
    if side := world.wall_length:
        axes.plot([0, side, side, 0, 0], [0, 0, side, side, 0], "k")
    if world.torus:
        axes.spines[:].set_linestyle((0, (6, 4)))


def create_unhappiness_mappable() -> ScalarMappable:
    """Return a copy of the colour scale of :func:`draw_herd`, for a colour bar to own."""
    return ScalarMappable(_UNHAPPINESS_MAPPABLE.norm, _UNHAPPINESS_MAPPABLE.cmap)


def add_colour_bar(figure: FigureBase, axes: Any) -> None:
    """Add the colour bar of unhappiness that :func:`draw_herd` uses.

    Args:
        figure: The figure or subfigure that gets the colour bar.
        axes: The axes, or the array of axes, from which the colour bar takes its space.
    """
    mappable = create_unhappiness_mappable()
    figure.colorbar(
        mappable, ax=axes, label="Unhappiness", ticks=UNHAPPINESS_TICKS, shrink=0.7, aspect=30
    )


def draw_cells(
    axes: Axes,
    cells: Iterable[Cell],
    fill_colours: Any = "#0072B214",
    edge_colour: str = "0.55",
    world: World = PLANE,
) -> None:
    """Fill and outline domains.

    Args:
        axes: The axes to draw on.
        cells: The n domains.
        fill_colours: One colour as a string, or an (n, 4) array of RGBA values.
        edge_colour: The colour of all outlines.
        world: The boundary conditions. On a torus, domains wrap around the edges.
    """
    geometries = np.array([cell.to_shapely(180) for cell in cells], object)
    parts, cell_indices = shapely.get_parts(geometries, return_index=True)
    has_area = ~shapely.is_empty(parts)
    polygons = [shapely.get_coordinates(part) for part in parts[has_area]]
    if not isinstance(fill_colours, str):
        fill_colours = fill_colours[cell_indices[has_area]]
    polygons, fill_colours = _add_periodic_copies(polygons, fill_colours, world)
    axes.add_collection(
        PolyCollection(polygons, facecolors=fill_colours, edgecolors=edge_colour, linewidths=0.6)
    )
