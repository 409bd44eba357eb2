"""The trials. Each records a running model until it can answer its scene's question.

Every number in a result, and the choice of its explanation, is computed from the recorded run.
"""

from .ambush import AmbushTrial, LossComparisonTrial
from .base import LessonTrial, ResumeAction, TrialResult
from .evolution import EvolutionTrial
from .hunting import ChaseTrial, EscapeTrial
from .motion import FreezingTrial, MeltingTrial, MillingTrial, MobilityTrial
from .scattering import ScatteringTrial

__all__ = [
    "AmbushTrial",
    "ChaseTrial",
    "EscapeTrial",
    "EvolutionTrial",
    "FreezingTrial",
    "LessonTrial",
    "LossComparisonTrial",
    "MeltingTrial",
    "MillingTrial",
    "MobilityTrial",
    "ResumeAction",
    "ScatteringTrial",
    "TrialResult",
]
