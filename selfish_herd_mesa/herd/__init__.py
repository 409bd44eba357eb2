"""An immutable snapshot of a herd, and what is computed from it. Nothing here imports Mesa."""

from .herd import Herd
from .traits import Traits

__all__ = ["Herd", "Traits"]
