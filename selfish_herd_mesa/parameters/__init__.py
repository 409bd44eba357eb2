"""The model's parameters, and the validation of the values and arrays that users pass.

- ``parameter``: the ``Parameter`` class, which parses and validates one value.
- ``definitions``: every model parameter, the limits and the presets.
- ``validation``: parameter names, and constraints between parameters.
- ``dependencies``: the parameters that have no effect without another.
- ``expressions``: arithmetic in numeric text, such as ``1000*sqrt(12)``.
- ``formatting``: parameter values as text and as JSON.
- ``arrays``: array types, and validation of array arguments.
- ``annotations``: introspection of user functions.
"""

from .definitions import (
    DEFAULTS,
    MAX_ANIMALS,
    MAX_COORDINATE,
    MAX_STEPS,
    PARAMETERS,
    PERIOD,
    PRESETS,
    SQRT12,
    STEPS,
    ReadOnlyParameters,
    select_non_default_parameters,
)
from .formatting import format_parameter_docs, format_parameter_value, serialize_parameter_values
from .parameter import HUNTER_RESPONSE_RULES, RULES, Parameter, ParameterError, is_missing
from .validation import (
    validate_model_parameters,
    validate_parameter_names,
    validate_parameter_value,
)

__all__ = [
    "DEFAULTS",
    "HUNTER_RESPONSE_RULES",
    "MAX_ANIMALS",
    "MAX_COORDINATE",
    "MAX_STEPS",
    "PARAMETERS",
    "PERIOD",
    "PRESETS",
    "RULES",
    "SQRT12",
    "STEPS",
    "Parameter",
    "ParameterError",
    "ReadOnlyParameters",
    "format_parameter_docs",
    "format_parameter_value",
    "is_missing",
    "select_non_default_parameters",
    "serialize_parameter_values",
    "validate_model_parameters",
    "validate_parameter_names",
    "validate_parameter_value",
]
