"""An animal's motion, which is a row of five numbers, and the vectorized move of a whole herd."""

import math

import numpy as np

from ..geometry.kernel.jit import jit_entry_point
from ..parameters.arrays import BoolArray, FloatArray

X, Y, HEADING, VELOCITY_X, VELOCITY_Y = range(5)
"""The columns of a motion. The velocity is the last move."""
COLUMN_COUNT = 5
POSITION = slice(X, Y + 1)
VELOCITY = slice(VELOCITY_X, VELOCITY_Y + 1)


@jit_entry_point
def advance_motions(
    motions: FloatArray,
    headings: FloatArray,
    stuck: BoolArray,
    turns: FloatArray,
    arena_size: float,
) -> FloatArray:
    """Apply ``Animal.move_along`` or ``Animal.turn_on_the_spot`` to all animals at once.

    Args:
        motions: (n, 5) The motions before the step.
        headings: (n,) The headings, in radians, of the animals that move.
        stuck: (n,) Which animals turn instead.
        turns: (n,) The angles, in radians, by which those turn.
        arena_size: The side of the walled arena, or 0 without walls.

    Returns:
        (n, 5) The motions after the step.
    """
    result = np.empty(motions.shape)
    for row in range(len(motions)):
        x = motions[row, X]
        y = motions[row, Y]
        if stuck[row]:
            heading = motions[row, HEADING] + turns[row]
            dx = dy = 0.0
        else:
            heading = headings[row]
            dx = math.cos(heading)
            dy = math.sin(heading)
            x += dx
            y += dy
            if arena_size:
                x = min(max(x, 0.0), arena_size)
                y = min(max(y, 0.0), arena_size)
        result[row, X] = x
        result[row, Y] = y
        result[row, HEADING] = heading % (2 * math.pi)
        result[row, VELOCITY_X] = dx
        result[row, VELOCITY_Y] = dy
    return result
