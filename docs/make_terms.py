"""Draw the diagram in model.md that labels the model's terms: python docs/make_terms.py"""

import math
from pathlib import Path

import numpy as np
from matplotlib.patches import Circle, Wedge

from selfish_herd_mesa import SelfishHerd, domain
from selfish_herd_mesa.viz.figures.drawing import create_figure, draw_cells, save_figure
from selfish_herd_mesa.viz.style import PALETTE

BLUE, ORANGE = PALETTE[:2]
POSITIONS = np.array([(0, 0), (17, 5), (-14, 15), (-7, -13), (10, -12)])
VISION_RADIUS = 15
FIELD_OF_VIEW = 180

model = SelfishHerd.from_state(
    POSITIONS, np.radians([90, 40, 170, 250, 320]), vision_radius=VISION_RADIUS, probe_range=12
)
focal_animal = model.animals[0]
figure = create_figure(8.4, 5.6)
axes = figure.subplots()
axes.add_patch(Circle((0, 0), VISION_RADIUS, fill=False, color="0.6", linestyle=":"))
half_angle = FIELD_OF_VIEW / 2
axes.add_patch(Wedge((0, 0), VISION_RADIUS, 90 - half_angle, 90 + half_angle, color="#F0E44250"))
draw_cells(axes, [domain(POSITIONS, 0, vision_radius=VISION_RADIUS)], BLUE + "18", BLUE)
draw_cells(axes, [focal_animal.domain()], BLUE + "50", BLUE)
for x, y in POSITIONS[1:]:
    midpoint = np.array([x, y]) / 2
    tangent = 13 * np.array([-y, x]) / math.hypot(x, y)
    bisector = np.array([midpoint - tangent, midpoint + tangent])
    axes.plot(*bisector.T, color=ORANGE, linestyle="--")
axes.plot(*POSITIONS[[0, 1]].T, color="0.6", linewidth=0.7)
axes.scatter(*focal_animal.probes.positions[:, 1:].reshape(-1, 2).T, 9, "black", zorder=3)
for animal in model.animals:
    colour = "black" if animal is focal_animal else "0.5"
    axes.add_patch(Circle(animal.pos, 1, color=colour, zorder=4))
    direction = 0.3 * math.cos(animal.heading), 0.3 * math.sin(animal.heading)
    axes.arrow(*animal.pos, *direction, head_width=0.8, head_length=0.6, color="white", zorder=5)
for label, point, label_position in (
    ("View", (-12.5, 3), (-25, 6)),
    ("Domain that it sees", (-2.5, 7), (-27, 11)),
    ("Rest of its whole domain", (-4, -2.5), (-28, -8)),
    ("Probe", (0, 12), (2, 18)),
    ("Fence, halfway to\nanother animal", (10.4, -4), (17, -6)),
    ("Another animal", (17.6, 5.9), (17, 11)),
    ("Vision circle", (2, -14.9), (12, -17.5)),
):
    axes.annotate(
        label, point, label_position, fontsize=12, arrowprops={"arrowstyle": "-", "color": "0.2"}
    )
axes.set(xlim=(-29, 29), ylim=(-19, 20), aspect="equal")
axes.set_axis_off()
save_figure(figure, Path(__file__).with_name("terms.png"))
