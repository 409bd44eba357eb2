"""The settings that may differ between the animals of one herd, and their precedence."""

import re
from collections.abc import Iterable
from types import FunctionType
from typing import Any

from . import rules
from .parameters import PARAMETERS, ParameterError, is_missing, validate_parameter_value

RESIDENT = "resident"
MUTANT = "mutant"
TRAITS = ("kind", "rule", "target_area", "field_of_view")
_COMPUTED_ATTRIBUTES = ("position", "pos", "heading", "speed", "area", "unhappiness")


class Trait:
    """A descriptor. It gives the animal's value, else the mutants', the class's or the herd's."""

    def __init__(self, name: str, default: Any = None) -> None:
        self.name = name
        self.default = default

    def __get__(self, animal: Any, owner: type) -> Any:
        if animal is None:
            return self if self.default is None else self.default
        value = self.get_override(animal)
        if value is None:
            value = RESIDENT if self.name == "kind" else getattr(animal.model, self.name)
        if self.name == "rule" and isinstance(cls := rules.load_rule(value), type):
            return value if isinstance(animal, cls) else "target"
        return value

    def __set__(self, animal: Any, value: Any) -> None:
        value = validate_trait(self.name, value, type(animal))
        if hasattr(animal, "unique_id"):
            animal.model.agent_index.invalidate_trait(animal, self.name)
        vars(animal)[self.name] = value

    def get_override(self, animal: Any) -> Any:
        """Return the value that overrides the herd's for ``animal``, or None."""
        value = vars(animal).get(self.name)
        if value is None and self.name != "kind" and animal.kind == MUTANT:
            value = getattr(animal.model, f"mutant_{self.name}")
        return self.default if value is None else value


def validate_kind(kind: object) -> str:
    """Return ``kind`` as a string, or raise ParameterError if it cannot be a column's name."""
    if not (
        isinstance(kind, str) and kind.strip() and re.fullmatch(r"[^\0-\x1f\x7f-\x9f]{1,60}", kind)
    ):
        raise ParameterError(f"kind must be one line of 1 to 60 characters; got {kind!r:.80}")
    return str(kind)


def validate_trait(name: str, value: Any, animal_class: type) -> Any:
    """Return a valid ``value`` of the trait ``name``, or None if the value is missing."""
    if is_missing(value):
        return None
    value = validate_kind(value) if name == "kind" else validate_parameter_value(name, value)
    rule = rules.load_rule(value) if name == "rule" else None
    if isinstance(rule, type) and rule not in animal_class.mro():
        raise ParameterError(f"rule {value!r} is a class: create the animal from that class")
    return value


def resolve_class_traits(cls: type) -> dict[str, Trait]:
    """Return the descriptors of ``cls`` by name. A value set on the class becomes their default."""
    traits = {}
    for name in TRAITS:
        owners = [base for base in cls.__mro__ if name in vars(base)]
        # Animal's descriptor has no default, so even a mixin listed after Animal overrides it.
        owner = next((base for base in owners if _has_default(vars(base)[name])), owners[0])
        if not isinstance(trait := vars(owner)[name], Trait):
            if isinstance(trait, property) or (isinstance(trait, FunctionType) and name != "rule"):
                raise ParameterError(
                    f"{cls.__name__}.{name} must be a plain value; to vary it, assign it in step()"
                )
            trait = Trait(name, validate_trait(name, getattr(owner, name), cls))
            setattr(owner if hasattr(owner, "choose") else cls, name, trait)
        traits[name] = trait
    return traits


def _has_default(value: Any) -> bool:
    return not isinstance(value, Trait) or value.default is not None


def validate_animal_class(cls: type) -> None:
    """Raise ParameterError for a class attribute that looks like a setting and would not act."""
    validate_agent_class(cls, TRAITS)
    for base in cls.__mro__:
        for name in vars(base).keys() & _COMPUTED_ATTRIBUTES:
            if not hasattr(vars(base)[name], "__get__"):
                raise ParameterError(
                    f"{cls.__name__} cannot set {name} in its class; "
                    f"only {', '.join(TRAITS)} can be"
                )


def validate_agent_class(cls: type, allowed_names: Iterable[str]) -> None:
    """Raise ParameterError if ``cls`` sets a parameter of the model, other than as a method."""
    for base in cls.__mro__:
        for name in (vars(base).keys() & PARAMETERS.keys()).difference(allowed_names):
            if not isinstance(vars(base)[name], FunctionType):
                raise build_model_parameter_error(cls, name)


def build_model_parameter_error(cls: type, name: str) -> ParameterError:
    """Return the error for setting the model's parameter ``name`` on an agent of class ``cls``."""
    return ParameterError(
        f"{name} is the same for the whole herd: set it on the model, not on {cls.__name__}. "
        "If only your own code reads it, give the attribute another name"
    )
