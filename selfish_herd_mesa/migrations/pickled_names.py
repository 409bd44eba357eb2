"""The modules and classes that pickles of earlier releases name, and that have since moved."""

import sys
from importlib import import_module
from types import ModuleType

_PACKAGE = "selfish_herd_mesa"
_MOVED_NAMES = {
    # Release 0.1.0
    "reporting:_coordinate": "migrations.pickles:_report_coordinate",
    "reporting:_of_herd": "migrations.pickles:_report_herd_measure",
    "reporting:_of_kind": "migrations.pickles:_report_kind_measure",
    "rules.target:Probes": "herd.probes:Probes",
    "state:HerdState": "migrations.pickles:LegacyHerdState",
    "state:Roster": "migrations.pickles:DiscardedCache",
    # Release 0.2.0
    "probes:Probes": "herd.probes:Probes",
    "space:HerdSpace": "core.space:HerdSpace",
    # Releases 0.3.0 and 0.4.0
    "bookkeeping.space:HerdSpace": "core.space:HerdSpace",
    # Releases up to 0.4.0. A named tuple is pickled by position, so its field names may change.
    "geometry.domains:Domains": "migrations.pickles:DiscardedCache",
    "geometry.halfplanes:Arc": "geometry.halfplanes:CellArc",
    "geometry.halfplanes:Edge": "geometry.halfplanes:CellEdge",
    "geometry.halfplanes:Fence": "geometry.halfplanes:HalfPlane",
    "geometry.halfplanes:Side": "geometry.halfplanes:PolygonSide",
    "geometry.kernel.scan:Fences": "migrations.pickles:DiscardedCache",
    "geometry.kernel.scan:Rays": "migrations.pickles:DiscardedCache",
    "geometry.kernel.scan:Scan": "migrations.pickles:DiscardedCache",
    "geometry.kernel.tree:Tree": "migrations.pickles:DiscardedCache",
}


def register_aliases() -> None:
    """Make each old ``module:name`` resolve to the current object."""
    for old_path, new_path in _MOVED_NAMES.items():
        old_module, old_name = f"{_PACKAGE}.{old_path}".split(":")
        new_module, new_name = f"{_PACKAGE}.{new_path}".split(":")
        value = getattr(import_module(new_module), new_name)
        # Every module that still exists has been imported, so any other needs a placeholder.
        setattr(sys.modules.setdefault(old_module, ModuleType(old_module)), old_name, value)
