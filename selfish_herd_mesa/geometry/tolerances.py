"""The numerical tolerances that the reference implementation and the kernel share."""

BODY_WIDTH = 2.0
"""Two animals touch when their centres are this far apart, in BL."""

LENGTH_TOLERANCE = 1e-8
"""Lengths that differ by less are equal: a few rounding errors of a coordinate in the millions."""

CONTACT_DISTANCE = BODY_WIDTH - LENGTH_TOLERANCE
"""Two animals overlap when their centres are nearer than this, in BL."""


def compute_area_tolerance(vision_radius: float) -> float:
    """Compute the largest difference between two areas that counts as a tie.

    Args:
        vision_radius: In BL.

    Returns:
        The area in BL² of a strip that is ``vision_radius`` long and LENGTH_TOLERANCE wide.
    """
    return LENGTH_TOLERANCE * vision_radius
