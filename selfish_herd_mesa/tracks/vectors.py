"""Plane vectors as complex numbers, for which a rotation is a multiplication."""

import numpy as np

from ..parameters.arrays import FloatArray

_COMPLEX_AXES = np.array([1, 1j])


def convert_to_complex(coordinates: FloatArray) -> np.ndarray:
    """Return (…, 2) coordinates as (…) complex vectors."""
    return coordinates @ _COMPLEX_AXES


def convert_to_coordinates(vectors: np.ndarray) -> FloatArray:
    """Return (…) complex vectors as (…, 2) coordinates."""
    contiguous = np.array(vectors, np.result_type(vectors, np.complex64), order="C")
    return contiguous[..., None].view(contiguous.real.dtype)


def normalize_vectors(vectors: np.ndarray) -> np.ndarray:
    """Return complex vectors scaled to length 1. A zero vector stays zero."""
    return np.asarray(vectors / np.maximum(np.abs(vectors), 1e-12))
