"""Real animals: reading their tracks, their domains of danger, and a test for a target."""

from .analysis import Analysis
from .data import Tracks, Trial
from .inference.fit import Fit
from .reading.read import read_tracks

__all__ = ["Analysis", "Fit", "Tracks", "Trial", "read_tracks"]
