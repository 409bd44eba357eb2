"""A SIMD vector of four float64 lanes, as a numba type.

``+ - * /`` and ``abs`` act on each lane, and a scalar operand is broadcast to all lanes. A
comparison gives a mask, for ``& | ^ ~`` and :func:`where`. Each operation rounds as its scalar
form does, so the results are the same on every processor.

Vectors are stored in *tables*: arrays of shape (rows, FIELD_COUNT, LANE_COUNT).
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

LANE_COUNT = 4
FIELD_COUNT = 4

Vector = Any
VectorTable = Any


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__("Float64x4")


_VECTOR_TYPE: Any = _VectorType()
_ROW_TYPE: Any = types.UniTuple(_VECTOR_TYPE, FIELD_COUNT)
_LLVM_FLOATS = ir.VectorType(ir.DoubleType(), LANE_COUNT)
_LLVM_INTEGERS = ir.VectorType(ir.IntType(64), LANE_COUNT)


@extending.register_model(_VectorType)
class _VectorDataModel(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _LLVM_FLOATS)


def _make_lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap ``emit(builder, *vectors)`` as a numba lowering that broadcasts scalar arguments."""

    def lower_call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vectors = []
        for value, numba_type in zip(values, signature.args, strict=True):
            vector = value
            if numba_type != _VECTOR_TYPE:
                scalar = context.cast(builder, value, numba_type, types.float64)
                vector = _LLVM_FLOATS(None)
                for lane in range(LANE_COUNT):
                    vector = builder.insert_element(vector, scalar, ir.IntType(32)(lane))
            vectors.append(vector)
        return emit(builder, *vectors)

    return lower_call


def _register_operators(emit: Callable[..., Any], *operators: Any, unary: bool = False) -> None:
    """Register ``emit`` with numba as the implementation of ``operators`` for vectors."""

    def infer_result_type(left: Any, right: Any = None) -> Any:
        return _VECTOR_TYPE if _VECTOR_TYPE in (left, right) else None

    binary_signatures = [
        (_VECTOR_TYPE, _VECTOR_TYPE),
        (_VECTOR_TYPE, types.Number),
        (types.Number, _VECTOR_TYPE),
    ]
    for function in operators:
        extending.type_callable(function)(lambda _: infer_result_type)
        for argument_types in [(_VECTOR_TYPE,)] if unary else binary_signatures:
            extending.lower_builtin(function, *argument_types)(_make_lowering(emit))


def _make_comparison_emitter(symbol: str) -> Callable[..., Any]:
    """Return an emitter for a comparison, whose mask has all bits set in each true lane."""
    return lambda builder, left, right: builder.bitcast(
        builder.sext(builder.fcmp_ordered(symbol, left, right), _LLVM_INTEGERS), _LLVM_FLOATS
    )


def _make_bitwise_emitter(method_name: str) -> Callable[..., Any]:
    """Return an emitter that applies a bitwise method of the IR builder to masks."""
    return lambda builder, *masks: builder.bitcast(
        getattr(builder, method_name)(*(builder.bitcast(mask, _LLVM_INTEGERS) for mask in masks)),
        _LLVM_FLOATS,
    )


def _make_intrinsic_emitter(name: str) -> Callable[..., Any]:
    """Return an emitter that calls a unary LLVM intrinsic."""
    function_type = ir.FunctionType(_LLVM_FLOATS, [_LLVM_FLOATS])
    full_name = f"llvm.{name}.v{LANE_COUNT}f64"
    return lambda builder, vector: builder.call(
        cgutils.get_or_insert_function(builder.module, function_type, full_name), [vector]
    )


def _make_extremum_emitter(symbol: str) -> Callable[..., Any]:
    """Return an emitter that selects the left operand where the comparison is true."""
    return lambda builder, left, right: builder.select(
        builder.fcmp_ordered(symbol, left, right), left, right
    )


def _emit_sign_bits(builder: Any, mask: Any) -> Any:
    """Convert a mask to an LLVM vector of booleans."""
    return builder.icmp_signed("<", builder.bitcast(mask, _LLVM_INTEGERS), _LLVM_INTEGERS(None))


_register_operators(ir.IRBuilder.fadd, operator.add, operator.iadd)
_register_operators(ir.IRBuilder.fsub, operator.sub, operator.isub)
_register_operators(ir.IRBuilder.fmul, operator.mul)
_register_operators(ir.IRBuilder.fdiv, operator.truediv)
_register_operators(ir.IRBuilder.fneg, operator.neg, unary=True)
_register_operators(_make_intrinsic_emitter("fabs"), abs, unary=True)
_register_operators(_make_comparison_emitter("<"), operator.lt)
_register_operators(_make_comparison_emitter(">"), operator.gt)
_register_operators(_make_comparison_emitter("!="), operator.ne)
_register_operators(_make_bitwise_emitter("and_"), operator.and_)
_register_operators(_make_bitwise_emitter("or_"), operator.or_, operator.ior)
_register_operators(_make_bitwise_emitter("xor"), operator.xor)
_register_operators(_make_bitwise_emitter("not_"), operator.invert, unary=True)

_intrinsic: Callable[[Callable[..., Any]], Any] = extending.intrinsic


@_intrinsic
def broadcast(_: Any, scalar: Any) -> Any:
    """Return a vector with ``scalar`` in every lane."""
    return _VECTOR_TYPE(scalar), _make_lowering(lambda _, vector: vector)


@_intrinsic
def where(_: Any, mask: Any, if_true: Any, if_false: Any) -> Any:
    """Return ``if_true`` in the lanes where ``mask`` is set, and ``if_false`` in the others."""

    def emit_select(builder: Any, mask_value: Any, *operands: Any) -> Any:
        return builder.select(_emit_sign_bits(builder, mask_value), *operands)

    return _VECTOR_TYPE(mask, if_true, if_false), _make_lowering(emit_select)


@_intrinsic
def minimum(_: Any, left: Any, right: Any) -> Any:
    """Return the smaller value in each lane."""
    return _VECTOR_TYPE(left, right), _make_lowering(_make_extremum_emitter("<"))


@_intrinsic
def maximum(_: Any, left: Any, right: Any) -> Any:
    """Return the larger value in each lane."""
    return _VECTOR_TYPE(left, right), _make_lowering(_make_extremum_emitter(">"))


@_intrinsic
def sqrt(_: Any, vector: Any) -> Any:
    """Return the square root of each lane."""
    return _VECTOR_TYPE(vector), _make_lowering(_make_intrinsic_emitter("sqrt"))


@_intrinsic
def to_bitmask(_: Any, mask: Any) -> Any:
    """Return ``mask`` as an integer with bit k for lane k, which is 0 if no lane is set."""

    def emit_bitmask(builder: Any, mask_value: Any) -> Any:
        packed = builder.bitcast(_emit_sign_bits(builder, mask_value), ir.IntType(LANE_COUNT))
        return builder.zext(packed, ir.IntType(64))

    return types.int64(mask), _make_lowering(emit_bitmask)


@_intrinsic
def get_lane(_: Any, vector: Any, lane: Any) -> Any:
    """Return the scalar at index ``lane`` of ``vector``."""

    def lower_call(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.extract_element(*values)

    return types.float64(vector, types.int64), lower_call


@_intrinsic
def replace_lane(_: Any, vector: Any, lane: Any, scalar: Any) -> Any:
    """Return a copy of ``vector`` with ``scalar`` at index ``lane``."""

    def lower_call(_: Any, builder: Any, __: Any, values: Any) -> Any:
        vector_value, lane_value, scalar_value = values
        return builder.insert_element(vector_value, scalar_value, lane_value)

    return _VECTOR_TYPE(vector, types.int64, types.float64), lower_call


def _emit_field_pointers(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """Return a pointer to each field of a row, for a call that starts with (table, index)."""
    table_type, *_ = signature.args
    table, index, *_ = values
    data = context.make_array(table_type)(context, builder, table).data
    rows = builder.bitcast(data, ir.ArrayType(_LLVM_FLOATS, FIELD_COUNT).as_pointer())
    return [builder.gep(rows, [index, ir.IntType(32)(field)]) for field in range(FIELD_COUNT)]


@_intrinsic
def load_row(_: Any, table: Any, index: Any) -> Any:
    """Return the FIELD_COUNT vectors of ``table[index]``, without a bounds check."""

    def lower_call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointers = _emit_field_pointers(context, builder, signature, values)
        fields = [builder.load(pointer, align=8) for pointer in pointers]
        return context.make_tuple(builder, _ROW_TYPE, fields)

    return _ROW_TYPE(table, types.int64), lower_call


@_intrinsic
def store_row(_: Any, table: Any, index: Any, row: Any) -> Any:
    """Write a tuple of FIELD_COUNT vectors to ``table[index]``, without a bounds check."""

    def lower_call(context: Any, builder: Any, signature: Any, values: Any) -> None:
        *_, row_value = values
        for field, pointer in enumerate(_emit_field_pointers(context, builder, signature, values)):
            builder.store(builder.extract_value(row_value, field), pointer, align=8)

    return types.void(table, types.int64, _ROW_TYPE), lower_call
