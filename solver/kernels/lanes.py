"""SIMD vectors for kernels: eight single-precision numbers that one instruction handles at once.

Each of the eight numbers is a lane. The compiler vectorises loops as short as a route poorly, so
this module adds a vector type to Numba. Vectors support `+`, `-` and the public functions here. In
arithmetic, `maximum` and `minimum`, a plain number stands for eight copies of itself.

The Python bodies only say what each function does. The rest of the file registers the LLVM
instructions that Numba emits in their place, which Numba calls lowering.
"""

import operator
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.cgutils import do_boundscheck
from numba.extending import lower_builtin, models, register_model, type_callable

MODULE_CODE = sys._getframe().f_code
"""All of this file's code. A kernel's fingerprint holds it in place of any function from here."""

WIDTH = 8
Lanes = Any
"""A vector of `WIDTH` numbers."""


def load(numbers: Any, start: int = 0) -> Lanes:
    """Return the eight numbers from index `start` on. The array must be contiguous `float32`."""
    return numbers[start : start + WIDTH]


def maximum(first: Lanes, second: Lanes) -> Lanes:
    """Return the larger of the two numbers in each lane."""
    return np.where(second > first, second, first)


def minimum(first: Lanes, second: Lanes) -> Lanes:
    """Return the smaller of the two numbers in each lane."""
    return np.where(second < first, second, first)


def any_negative(lanes: Lanes) -> bool:
    return bool((lanes < 0).any())


def inf_if_lacking(held: int, needed: Any) -> Lanes:
    """Return, for each of eight skill masks, 0 if `held` covers it and infinity if not."""
    return np.where(needed[:WIDTH] & np.uint32(~held & 0xFFFFFFFF), np.inf, 0)


class _LanesType(types.Type):
    """The Numba type of a vector."""


_LANES = _LanesType("Lanes")
_ZERO = ir.IntType(64)(0)
_FLOATS, _MASKS = ir.VectorType(ir.FloatType(), WIDTH), ir.VectorType(ir.IntType(32), WIDTH)


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    """Tells Numba to represent a vector as an LLVM vector of floats."""

    def __init__(self, manager: Any, type_: Any) -> None:
        super().__init__(manager, type_, _FLOATS)


def _broadcast(builder: Any, value: Any) -> Any:
    """Emit the instructions that copy a scalar into every lane of a vector."""
    vector = ir.VectorType(value.type, WIDTH)(None)
    return builder.shuffle_vector(
        builder.insert_element(vector, value, _ZERO), vector, _MASKS(None)
    )


def _as_lanes(context: Any, builder: Any, type_: Any, value: Any) -> Any:
    """Return an operand as a vector, emitting a cast and a broadcast if it is a plain number."""
    if type_ == _LANES:
        return value
    return _broadcast(builder, context.cast(builder, value, type_, types.float32))


def _emit_load(context: Any, builder: Any, type_: Any, array: Any, start: Any, vector: Any) -> Any:
    """Emit a load of eight 4-byte elements, from index `start` on, as the LLVM type `vector`.

    This bypasses Numba's indexing, so it checks the bounds itself when bounds checking is on.
    """
    fields = context.make_array(type_)(context, builder, array)
    if context.enable_boundscheck:
        for index in (start, builder.add(start, start.type(WIDTH - 1))):
            do_boundscheck(context, builder, index, fields.nitems)
    address = builder.gep(fields.data, [start])
    return builder.load(builder.bitcast(address, vector.as_pointer()), align=4)


def _define_pairwise(function: Any, emit: Callable[[Any, Any, Any], Any]) -> None:
    """Register a function of two operands, of which at least one is a vector, with Numba.

    `emit(builder, a, b)` emits the instructions, given both operands as vectors.
    """
    type_callable(function)(lambda _: lambda a, b: _LANES if _LANES in (a, b) else None)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pair = zip(signature.args, values, strict=True)
        return emit(builder, *(_as_lanes(context, builder, *each) for each in pair))

    for operand_types in ((_LANES, _LANES), (_LANES, types.Number), (types.Number, _LANES)):
        lower_builtin(function, *operand_types)(lower)


_define_pairwise(operator.add, lambda builder, a, b: builder.fadd(a, b))
_define_pairwise(operator.sub, lambda builder, a, b: builder.fsub(a, b))
_define_pairwise(
    maximum, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", b, a), b, a)
)
_define_pairwise(
    minimum, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", b, a), b, a)
)
type_callable(load)(lambda _: lambda numbers, start=None: _LANES)
type_callable(any_negative)(lambda _: lambda lanes: types.boolean)
type_callable(inf_if_lacking)(lambda _: lambda held, needed: _LANES)


@lower_builtin(load, types.Array)
@lower_builtin(load, types.Array, types.Integer)
def _lower_load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Emit the instructions for `load`."""
    start = values[1] if len(values) > 1 else _ZERO
    return _emit_load(context, builder, signature.args[0], values[0], start, _FLOATS)


@lower_builtin(any_negative, _LANES)
def _lower_any_negative(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Emit the instructions for `any_negative`, which tests the eight comparisons as one byte."""
    bits = builder.bitcast(builder.fcmp_ordered("<", values[0], _FLOATS(None)), ir.IntType(WIDTH))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


@lower_builtin(inf_if_lacking, types.Integer, types.Array)
def _lower_inf_if_lacking(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Emit the instructions for `inf_if_lacking`."""
    held = _broadcast(builder, context.cast(builder, values[0], signature.args[0], types.uint32))
    needed = _emit_load(context, builder, signature.args[1], values[1], _ZERO, _MASKS)
    lacks = builder.icmp_unsigned("!=", builder.and_(needed, builder.not_(held)), _MASKS(None))
    return builder.select(lacks, _FLOATS([np.inf] * WIDTH), _FLOATS(None))
