"""The selfish herd with a target (Zhou, Algar and Stemler, arXiv:2410.13167), in Mesa."""

from . import measures, rules
from .agents import Animal
from .core import class_changes
from .ecology.ambush import risk_shares
from .geometry.cells import Cell
from .geometry.domains import domain, domain_areas
from .hunters import Hunter
from .migrations import pickled_names
from .model import SelfishHerd
from .parameters import PRESETS, ParameterError
from .version import __version__

pickled_names.register_aliases()
class_changes.record_definitions(Animal, Hunter, SelfishHerd)

__all__ = [
    "PRESETS",
    "Animal",
    "Cell",
    "Hunter",
    "ParameterError",
    "SelfishHerd",
    "__version__",
    "domain",
    "domain_areas",
    "measures",
    "risk_shares",
    "rules",
]
