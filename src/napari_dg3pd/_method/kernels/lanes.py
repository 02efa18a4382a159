"""A SIMD value of 16 float32 lanes for numba kernels.

numba vectorises simple loops by itself, but cannot keep a block of sums in registers, which is
what makes patch searches and small solves fast. LLVM lowers this type to whatever vector
instructions the processor has. Loads and stores are unchecked: callers pad their arrays.
"""

from __future__ import annotations

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils, registry
from numba.extending import models, overload, register_model

from .compiler import subroutine

LANES = 16
# With AVX-512 a value takes one of 32 registers. With AVX2 it takes two of 16, so half as many sums
# must be kept at once. numba caches its code by these features.
ROOMY = "+avx512f" in registry.cpu_target.target_context.codegen().magic_tuple()[2]
ROWS = 8 if ROOMY else 4
# An intrinsic is called without its first parameter, which numba's type hints do not say.
intrinsic: Any = extending.intrinsic
_SINGLE = ir.FloatType()
_VECTOR = ir.VectorType(_SINGLE, LANES)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("dg3pd_lanes")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _address(context: Any, builder: Any, signature: Any, args: Any, kind: Any = _VECTOR) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), kind.as_pointer())


def _broadcast(builder: Any, value: Any) -> Any:
    index = ir.IntType(32)
    first = builder.insert_element(ir.Constant(_VECTOR, None), value, index(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(index, LANES), None))


@intrinsic
def load(_typing: Any, array: Any, index: Any) -> Any:
    """The 16 values from flat position `index` of a contiguous float32 array."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=4)

    return _lanes(array, types.intp), emit


@intrinsic
def store(_typing: Any, array: Any, index: Any, value: Any) -> Any:
    """Write 16 values from flat position `index` of a contiguous float32 array."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args), align=4)

    return types.void(array, types.intp, _lanes), emit


@intrinsic
def splat(_typing: Any, value: Any) -> Any:
    """One number in every lane."""

    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return _broadcast(builder, args[0])

    return _lanes(types.float32), emit


@intrinsic
def spread(_typing: Any, array: Any, index: Any) -> Any:
    """The value at flat position `index` of a contiguous float32 array, in every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _broadcast(
            builder, builder.load(_address(context, builder, signature, args, _SINGLE))
        )

    return _lanes(array, types.intp), emit


@intrinsic
def sqrt(_typing: Any, value: Any) -> Any:
    """The square root of each lane."""

    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        name = f"llvm.sqrt.v{LANES}f32"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)

    return _lanes(_lanes), emit


@intrinsic
def exceeds(_typing: Any, value: Any, limit: Any) -> Any:
    """1 in the lanes where `value` is above `limit`, else 0."""

    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.uitofp(builder.fcmp_ordered(">", *args), _VECTOR)

    return _lanes(_lanes, _lanes), emit


@intrinsic
def total(_typing: Any, value: Any) -> Any:
    """The sum over the lanes."""

    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(_SINGLE, [_SINGLE, _VECTOR])
        name = f"llvm.vector.reduce.fadd.v{LANES}f32"
        function = cgutils.get_or_insert_function(builder.module, kind, name)
        return builder.call(function, [_SINGLE(0), args[0]], fastmath=("reassoc",))

    return types.float32(_lanes), emit


def _define(instruction: str, *operators: Any) -> None:
    @intrinsic
    def apply(_typing: Any, left: Any, right: Any) -> Any:
        def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
            return getattr(builder, instruction)(*args, flags=("contract",))

        return _lanes(_lanes, _lanes), emit

    def resolve(left, right):  # type: ignore[no-untyped-def]  # numba matches the two signatures
        if left == _lanes and right == _lanes:
            return lambda left, right: apply(left, right)
        return None

    for symbol in operators:
        overload(symbol)(resolve)


_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub, operator.isub)
_define("fmul", operator.mul, operator.imul)
_define("fdiv", operator.truediv)


def aligned_zeros(*shape: int) -> np.ndarray:
    """A float32 array that starts on a cache line, so that no 16 lanes straddle two."""
    size = int(np.prod(shape))
    raw = np.zeros(size + LANES, np.float32)
    start = -raw.ctypes.data // raw.itemsize % LANES
    return raw[start : start + size].reshape(shape)


Matrix = tuple[np.ndarray, int, int]  # flat array, first position, step between rows


@subroutine
def _add_rows(out: np.ndarray, at: int, step: int, rows: tuple[Any, ...]) -> None:
    for row in rows:
        store(out, at, load(out, at) + row)
        at += step


@subroutine
def add_product(
    a: Matrix, a_step: int, b: Matrix, c: Matrix, rows: int, inner: int, columns: int
) -> None:
    """``c += a @ b``, for multiples of `ROWS` rows and 16 columns. `a_step` is a's column step."""
    left, a_start, a_row = a
    right, b_start, b_row = b
    out, c_start, c_row = c
    for row in range(0, rows, ROWS):
        for column in range(0, columns, LANES):
            s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = splat(0)
            for k in range(inner):
                value = load(right, b_start + k * b_row + column)
                at = a_start + row * a_row + k * a_step
                s0 = s0 + spread(left, at) * value
                s1 = s1 + spread(left, at + a_row) * value
                s2 = s2 + spread(left, at + 2 * a_row) * value
                s3 = s3 + spread(left, at + 3 * a_row) * value
                if ROOMY:
                    s4 = s4 + spread(left, at + 4 * a_row) * value
                    s5 = s5 + spread(left, at + 5 * a_row) * value
                    s6 = s6 + spread(left, at + 6 * a_row) * value
                    s7 = s7 + spread(left, at + 7 * a_row) * value
            at = c_start + row * c_row + column
            _add_rows(out, at, c_row, (s0, s1, s2, s3))
            if ROOMY:
                _add_rows(out, at + 4 * c_row, c_row, (s4, s5, s6, s7))
