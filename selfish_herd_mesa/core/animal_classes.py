"""The classes of a herd's animals: their traits, and the methods that they override."""

from collections.abc import Mapping, Sequence
from operator import is_not
from typing import Any

from ..agents import MOVEMENT_METHODS, Animal, overrides_any
from ..traits import TRAITS, Trait, resolve_class_traits, validate_animal_class


class AnimalClasses:
    """Records the classes as they are when an animal is added, so that a change can be detected."""

    def __init__(self, animals: Sequence[Animal]) -> None:
        self.traits: dict[type, dict[str, Trait]] = {}
        """The trait descriptors of each class."""
        self._has_instance_movement = False
        self._namespaces: list[Mapping[str, Any]] = []
        self._namespace_sizes: list[int] = []
        self._trait_values: list[Any] = []
        self.add_animals(animals)

    def add_animals(self, animals: Sequence[Animal]) -> None:
        """Validate and record the classes of ``animals``."""
        for cls in set(map(type, animals)) - self.traits.keys():
            validate_animal_class(cls)
            self.traits[cls] = resolve_class_traits(cls)
            namespaces = [vars(base) for base in cls.__mro__[:-1]]
            self._namespaces += namespaces
            self._namespace_sizes += map(len, namespaces)
            self._trait_values += _read_trait_values(namespaces)
        instance_attributes = set[str]().union(*map(vars, animals))
        self._has_instance_movement |= not instance_attributes.isdisjoint(MOVEMENT_METHODS)

    def has_changed(self) -> bool:
        """Return whether a trait or a new attribute has since been assigned to a class."""
        trait_values = _read_trait_values(self._namespaces)
        if any(map(is_not, self._trait_values, trait_values, strict=True)):
            return True
        return self._namespace_sizes != list(map(len, self._namespaces))

    def find_overriding(self, *methods: str) -> list[type]:
        """Return the classes that override any of ``methods``."""
        return [cls for cls in self.traits if overrides_any(cls, *methods)]

    def has_custom_movement(self) -> bool:
        """Return whether a class or a single animal overrides how it moves or turns."""
        return self._has_instance_movement or bool(self.find_overriding(*MOVEMENT_METHODS))


def _read_trait_values(namespaces: Sequence[Mapping[str, Any]]) -> list[Any]:
    return [namespace.get(name) for namespace in namespaces for name in TRAITS]
