"""Teaches Numba a number that has a value in each lane, so that a kernel reads like its equation.

Left to itself the compiler turns few loops over lanes into vector instructions. Arithmetic on `Lanes` always is.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import (
    NativeValue,
    intrinsic,
    lower_builtin,
    models,
    register_jitable,
    register_model,
    type_callable,
    typeof_impl,
    unbox,
)

from wdnkit.solvers.sweep.workspace import LANES, LaneRows

Lanes: TypeAlias = Any  # a float in each lane. A plain number stands for the same in all.
Mask: TypeAlias = Any  # true or false in each lane
Function = TypeVar("Function", bound=Callable[..., Any])

# No kernel allocates, so arrays need no reference counts. A division by zero gives infinity, as in NumPy.
OPTIONS = {"_nrt": False, "error_model": "numpy"}

_FLOATS = ir.VectorType(ir.DoubleType(), LANES)
_BITS = ir.VectorType(ir.IntType(64), LANES)
_SMALL_INTEGERS = ir.VectorType(ir.IntType(32), LANES)
_MANTISSA_BITS = 52
_BITS_OF_ROOT_HALF = 0x3FE6A09E667F3BCD
_MAY_FUSE = ("contract",)  # a * b + c may be one instruction


def kernel(function: Function) -> Function:
    """Lets compiled code call this function."""
    return register_jitable(**OPTIONS)(function)


def formula(function: Function) -> Function:
    """A kernel so small that it is written out wherever it is called."""
    return register_jitable(forceinline=True, **OPTIONS)(function)


class _LanesType(types.Type):
    machine_type = _FLOATS


class _MaskType(types.Type):
    machine_type = ir.VectorType(ir.IntType(1), LANES)


class _RowsType(types.Type):
    machine_type = ir.DoubleType().as_pointer()


_lanes = _LanesType("wdnkit.Lanes")
_mask = _MaskType("wdnkit.Mask")
_rows = _RowsType("wdnkit.LaneRows")


@register_model(_LanesType)
@register_model(_MaskType)
@register_model(_RowsType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, numba_type.machine_type)


def _in_every_lane(context: Any, builder: Any, value: Any, value_type: Any) -> Any:
    if value_type in (_lanes, _mask):
        return value
    number = context.cast(builder, value, value_type, types.float64)
    first_lane = builder.insert_element(_FLOATS(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first_lane, _FLOATS(ir.Undefined), _SMALL_INTEGERS(None))


def _operands(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    return [_in_every_lane(context, builder, *pair) for pair in zip(values, signature.args)]


# Arithmetic


def _define(function: Any, result: Any, instruction: Callable[..., Any], operand: Any = _lanes) -> None:
    """Gives a Python function of two values its meaning for lanes."""

    def typer(first: Any, second: Any) -> Any:
        are_numbers = all(one == operand or isinstance(one, types.Number) for one in (first, second))
        return result if operand in (first, second) and are_numbers else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return instruction(builder, *_operands(context, builder, signature, values))

    type_callable(function)(lambda context: typer)
    for pair in ((operand, operand), (operand, types.Number), (types.Number, operand)):
        lower_builtin(function, *pair)(lower)


def _define_arithmetic(name: str, *functions: Any) -> None:
    for function in functions:
        _define(function, _lanes, lambda builder, a, b: getattr(builder, name)(a, b, flags=_MAY_FUSE))


def _define_comparison(sign: str, function: Any) -> None:
    _define(function, _mask, lambda builder, a, b: builder.fcmp_ordered(sign, a, b))


def least(first: Lanes, second: Lanes) -> Lanes:
    """In each lane. If either is not a number, the second."""


def greatest(first: Lanes, second: Lanes) -> Lanes:
    """In each lane. If either is not a number, the second."""


_define_arithmetic("fadd", operator.add, operator.iadd)
_define_arithmetic("fsub", operator.sub, operator.isub)
_define_arithmetic("fmul", operator.mul, operator.imul)
_define_arithmetic("fdiv", operator.truediv)
_define_comparison("<", operator.lt)
_define_comparison("<=", operator.le)
_define_comparison("==", operator.eq)
_define_comparison(">=", operator.ge)
_define_comparison(">", operator.gt)
_define(operator.and_, _mask, lambda builder, a, b: builder.and_(a, b), _mask)
_define(operator.or_, _mask, lambda builder, a, b: builder.or_(a, b), _mask)
_define(least, _lanes, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
_define(greatest, _lanes, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))


@intrinsic
def everywhere(typing: Any, number: Any) -> Any:
    """The same number in every lane."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _operands(context, builder, signature, values)[0]

    return _lanes(number), lower


@intrinsic
def where(typing: Any, mask: Any, if_true: Any, if_false: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(*_operands(context, builder, signature, values))

    return _lanes(mask, if_true, if_false), lower


@intrinsic
def magnitude(typing: Any, lanes: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        absolute = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(_FLOATS, [_FLOATS]), f"llvm.fabs.v{LANES}f64"
        )
        return builder.call(absolute, values)

    return _lanes(lanes), lower


@intrinsic
def in_lane(typing: Any, lanes: Any, lane: Any) -> Any:
    """The plain number that one lane has."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.extract_element(*values)

    return types.float64(lanes, lane), lower


@intrinsic
def binary_parts(typing: Any, lanes: Any) -> Any:
    """m and e of x = m 2^e, with m from 0.707 to 1.414. For x above zero."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(values[0], _BITS)
        shift = _BITS([_MANTISSA_BITS] * LANES)
        exponent = builder.ashr(builder.sub(bits, _BITS([_BITS_OF_ROOT_HALF] * LANES)), shift)
        mantissa = builder.bitcast(builder.sub(bits, builder.shl(exponent, shift)), _FLOATS)
        as_float = builder.sitofp(builder.trunc(exponent, _SMALL_INTEGERS), _FLOATS)
        return context.make_tuple(builder, signature.return_type, [mantissa, as_float])

    return types.UniTuple(_lanes, 2)(lanes), lower


@intrinsic
def doubled(typing: Any, lanes: Any, times: Any) -> Any:
    """x 2^k, where k is the whole number that the last bits of `times` hold."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits, count = (builder.bitcast(value, _BITS) for value in values)
        return builder.bitcast(builder.add(bits, builder.shl(count, _BITS([_MANTISSA_BITS] * LANES))), _FLOATS)

    return _lanes(lanes, times), lower


# Tables: rows[row] is `Lanes`, and rows[row, lane] is one number.


@typeof_impl.register(LaneRows)
def _type_of_rows(rows: LaneRows, context: Any) -> Any:
    return _rows


@unbox(_RowsType)
def _unbox_rows(rows_type: Any, rows: Any, unboxing: Any) -> Any:
    address = unboxing.pyapi.object_getattr_string(rows, "address")
    pointer = unboxing.pyapi.long_as_voidptr(address)
    unboxing.pyapi.decref(address)
    return NativeValue(unboxing.builder.bitcast(pointer, rows_type.machine_type))


def _type_at(index: Any) -> Any:
    return _lanes if isinstance(index, types.Integer) else types.float64


@type_callable(operator.getitem)
def _type_of_reading(context: Any) -> Any:
    return lambda rows, index: _type_at(index) if rows == _rows else None


@type_callable(operator.setitem)
def _type_of_writing(context: Any) -> Any:
    return lambda rows, index, value: types.none if rows == _rows else None


def _address(context: Any, builder: Any, rows: Any, index: Any, index_type: Any) -> Any:
    if isinstance(index_type, types.Integer):
        row = context.cast(builder, index, index_type, types.intp)
        return builder.gep(builder.bitcast(rows, _FLOATS.as_pointer()), [row])
    parts = zip(cgutils.unpack_tuple(builder, index), index_type)
    row, lane = (context.cast(builder, part, part_type, types.intp) for part, part_type in parts)
    return builder.gep(rows, [builder.add(builder.mul(row, row.type(LANES)), lane)])


@lower_builtin(operator.getitem, _RowsType, types.Any)
def _read(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    rows, index = values
    return builder.load(_address(context, builder, rows, index, signature.args[1]))


@lower_builtin(operator.setitem, _RowsType, types.Any, types.Any)
def _write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    rows, index, value = values
    _, index_type, value_type = signature.args
    if _type_at(index_type) == _lanes:
        value = _in_every_lane(context, builder, value, value_type)
    else:
        value = context.cast(builder, value, value_type, types.float64)
    builder.store(value, _address(context, builder, rows, index, index_type))
    return context.get_dummy_value()
