"""Longitude and latitude, as metres east and north of the herd."""

import numpy as np

from ...errors import FileError
from ...parameters.arrays import FloatArray

_EQUATOR, _SQUARED_ECCENTRICITY = 6_378_137.0, 6.69437999014e-3  # of the WGS 84 ellipsoid
_MEAN_RADIUS = 6_371_008.8


def _in_space(lon: FloatArray, lat: FloatArray) -> FloatArray:
    normal = _EQUATOR / np.sqrt(1 - _SQUARED_ECCENTRICITY * np.sin(lat) ** 2)
    flat = normal * np.cos(lat)
    height = normal * (1 - _SQUARED_ECCENTRICITY) * np.sin(lat)
    return np.stack([flat * np.cos(lon), flat * np.sin(lon), height], axis=-1)


def project(degrees: FloatArray, as_lengths: str) -> tuple[FloatArray, str]:
    """Return (n, 2) longitudes and latitudes as metres, and a note.

    Distances and bearings from the most central fix are kept (an azimuthal equidistant map), so
    the date line and the poles are no special case. NaN stays NaN. ``as_lengths`` is the advice
    for numbers that cannot be degrees.
    """
    if (wrong := (np.abs(degrees) > [360, 90]).any(axis=1)).any():
        raise FileError(
            "{:g}, {:g} is not a longitude and a latitude; ".format(*degrees[wrong][0])
            + f"if they are lengths, {as_lengths}, and if they are degrees and minutes, or "
            "scaled, turn them into decimal degrees"
        )
    points = _in_space(*np.radians(degrees).T)
    centre = np.nanargmin(np.linalg.norm(points - np.nanmedian(points, axis=0), axis=1))
    lon, lat = np.radians(degrees[centre])
    dx, dy, dz = (points - points[centre]).T
    east = dy * np.cos(lon) - dx * np.sin(lon)
    north = dz * np.cos(lat) - (dx * np.cos(lon) + dy * np.sin(lon)) * np.sin(lat)
    chord = np.sqrt(dx * dx + dy * dy + dz * dz)
    arc = 2 * _MEAN_RADIUS * np.arcsin(np.minimum(chord / (2 * _MEAN_RADIUS), 1))
    bearing = np.arctan2(north, east)
    note = "Degrees became metres east and north of longitude {:.6f}, latitude {:.6f}."
    if np.nanmax(arc) > 500_000:
        note += " Some fixes lie over 500 km from there, where the map stretches by 0.1% or more."
    metres = np.column_stack([arc * np.cos(bearing), arc * np.sin(bearing)])
    return metres, note.format(*degrees[centre])
