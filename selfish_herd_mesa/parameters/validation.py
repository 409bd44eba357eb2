"""Validation of parameter names, and of the constraints between the model's parameters."""

from collections.abc import Iterable, Mapping
from typing import Any

from .definitions import DEFAULTS, MAX_RAYS, PARAMETERS
from .formatting import format_parameter_value
from .parameter import ParameterError, format_suggestion


def validate_parameter_names(
    names: Iterable[str], valid_names: Iterable[str] = PARAMETERS, noun: str = "parameter"
) -> None:
    """Check names for misspellings.

    Args:
        names: The names to check.
        valid_names: The allowed names. By default, those of the model's parameters.
        noun: What the error message calls a name, such as "parameter" or "trait".

    Raises:
        ParameterError: If a name is not in ``valid_names``. The message suggests the closest.
    """
    for name in names:
        if name not in valid_names:
            hint = format_suggestion(name, valid_names) or "."
            raise ParameterError(f"unknown {noun} {name!r}{hint} Allowed: {', '.join(valid_names)}")


def validate_parameter_value(name: str, value: Any) -> Any:
    """Validate the value of one model parameter, independently of the others.

    Args:
        name: A key of ``PARAMETERS``.
        value: A scalar, or text to parse.

    Returns:
        ``value`` as a built-in type. See :meth:`Parameter.validate_value`.
    """
    return PARAMETERS[name].validate_value(value)


def validate_model_parameters(provided: Mapping[str, Any]) -> dict[str, Any]:
    """Validate names, values, and the constraints between parameters.

    Args:
        provided: Values by parameter name, for any subset of ``PARAMETERS``.

    Returns:
        The value of every parameter, with defaults for those not in ``provided``.

    Raises:
        ParameterError: If a name, a value or a combination of values is invalid.
    """
    validate_parameter_names(provided)
    values = DEFAULTS | {
        name: validate_parameter_value(name, value) for name, value in provided.items()
    }
    _validate_target_range(values)
    _validate_probe_directions(values["n_agents"], values["n_directions"], values["max_turn"])
    if values["torus"]:
        _validate_torus_size(values["arena_size"], values["vision_radius"], values["probe_range"])
    return values


def _validate_target_range(values: Mapping[str, Any]) -> None:
    """Check ``max_target_area`` against ``target_area`` and ``generation_length``."""
    target_area = values["target_area"]
    max_target_area = values["max_target_area"]
    if max_target_area is None:
        return
    if max_target_area < target_area:
        raise ParameterError(
            f"max_target_area must be at least target_area ({target_area:g}); "
            f"got {max_target_area:g}"
        )
    if values["generation_length"]:
        raise ParameterError(
            "max_target_area must be None with generation_length, since single targets evolve"
        )


def _validate_probe_directions(n_agents: int, n_directions: int, max_turn: int) -> None:
    """Check ``max_turn`` against ``n_directions``, and the ray count against ``MAX_RAYS``."""
    if max_turn >= n_directions:
        raise ParameterError(
            f"max_turn must be less than n_directions ({n_directions}); got {max_turn}"
        )
    direction_count = 2 * min(max_turn, n_directions // 2) + 1
    if n_agents * direction_count > MAX_RAYS:
        raise ParameterError(
            f"n_agents times the directions probed must be at most {MAX_RAYS:,}; got "
            f"{n_agents:,} times {direction_count}. Lower n_agents or max_turn"
        )


def _validate_torus_size(arena_size: float | None, vision_radius: float, probe_range: int) -> None:
    """Check that an animal's periodic image neither bounds a probe's domain nor is nearer to it."""
    min_size = probe_range + max(2 * vision_radius, probe_range + 2)
    if arena_size is None or arena_size < min_size:
        raise ParameterError(
            f"arena_size must be at least {min_size:.12g} BL on a torus, so that no animal meets "
            f"its own image; got {format_parameter_value(arena_size)}. The limit is probe_range "
            "plus the larger of 2 × vision_radius and probe_range + 2"
        )
