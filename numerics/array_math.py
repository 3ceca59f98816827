"""Arithmetic that gives the same bits on every CPU, for float32 vectors and for arrays.

NumPy's exp, log and matrix products round differently on different CPUs, so we use these instead.
Its +, −, ×, ÷, square roots and sums are safe.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numpy import float32, int32

from . import exp_log
from .jit import Array, helper, intrinsic, kernel
from .simd_shuffles import pick
from .simd_vectors import LANES, Lanes, Vector, call, reinterpret, where

_LN2 = 0.6931471805599453
# Adding this constant rounds a float32 to the nearest integer, which can then be read from the low
# bits of the sum.
_ROUNDER = 1.5 * 2.0**23
_ROUNDER_BITS = int(float32(_ROUNDER).view(int32))
_ROOT_HALF_BITS = int(float32(math.sqrt(0.5)).view(int32))


def _reduction(join: Callable[[Any, Any, Any], Any]) -> Any:
    """Reduce a vector by combining its halves repeatedly, in the same order on every CPU."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector, index = args[0], ir.IntType(32)
        while (half := vector.type.count // 2) > 0:
            halves = (pick(builder, vector, vector, range(at, at + half)) for at in (0, half))
            vector = join(builder, *halves)
        return builder.extract_element(vector, index(0))

    return intrinsic(lambda typing, lanes: (lanes.dtype(lanes), build))


# `summed` returns the sum of the floats in a SIMD vector, and `largest` returns their maximum.
summed = _reduction(lambda builder, a, b: builder.fadd(a, b))
largest = _reduction(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))


@intrinsic
def summed_four(typing: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """`summed` of four float32 vectors at once, with the same bits, in four float64 lanes."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        ab, cd = (pick(builder, args[n], args[n + 1], range(2 * a.count)) for n in (0, 2))
        vector = pick(builder, ab, cd, range(4 * a.count))
        while (half := vector.type.count // 8) > 0:
            lower = [2 * half * n + lane for n in range(4) for lane in range(half)]
            upper = [lane + half for lane in lower]
            vector = builder.fadd(*(pick(builder, vector, vector, x) for x in (lower, upper)))
        return builder.fpext(vector, ir.VectorType(ir.DoubleType(), 4))

    return Vector(types.float64, 4)(a, a, a, a), build


@intrinsic
def root(typing: Any, lanes: Any) -> Any:
    """The square roots of lanes of float32."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return call(builder, f"llvm.sqrt.v{lanes.count}f32", args[0].type, *args)

    return lanes(lanes), build


@helper
def exp32(x: Lanes) -> Lanes:
    """exp(x) to six digits, for lanes of x < 88. An x below -40 counts as -40 (no underflow)."""
    x = where(x > -40.0, x, -40.0) * (1 / _LN2)
    rounded = x + _ROUNDER
    r = x - (rounded - _ROUNDER)
    # A polynomial fit to 2^r for r from -1/2 to 1/2, constrained to be exactly 1 at r = 0.
    power = ((0.001326472 * r + 0.009671513) * r + 0.05550734) * r + 0.2402224
    power = (power * r + 0.693147) * r + 1.0
    return reinterpret(reinterpret(power, int32) + (reinterpret(rounded, int32) << 23), float32)


@helper
def log32(x: Lanes) -> Lanes:
    """ln(x) for lanes of x > 0, computed as n ln 2 + ln m with m between √½ and √2."""
    bits = reinterpret(x, int32)
    n = (bits - _ROOT_HALF_BITS) >> 23
    m = reinterpret(bits - (n << 23), float32)
    s = (m - 1) / (m + 1)
    square = s * s
    series = ((square * (2 / 7) + 2 / 5) * square + 2 / 3) * square + 2
    return (reinterpret(n + _ROUNDER_BITS, float32) - _ROUNDER) * _LN2 + s * series


@kernel
def _take_logs_or_exps(values: Array, logs: bool) -> None:
    for i in range(len(values)):
        values[i] = exp_log.log(values[i]) if logs else exp_log.exp(values[i])


def log(values: Any) -> Array:
    """The natural logarithm of each element. For 0 it gives about -709, not minus infinity."""
    _take_logs_or_exps((result := np.array(values, np.float64, order="C")).reshape(-1), True)
    return result


def exp(values: Array) -> Array:
    """The exponentials of an array of numbers up to 0."""
    _take_logs_or_exps((result := np.array(values, np.float64, order="C")).reshape(-1), False)
    return result


@kernel
def _multiply(left: Array, right: Array, out: Array) -> None:
    for i in range(len(left)):
        for j in range(right.shape[1]):
            out[i, j] = left[i, 0] * right[0, j]
        for at in range(1, len(right)):
            for j in range(right.shape[1]):
                out[i, j] += left[i, at] * right[at, j]


def product(left: Array, right: Array) -> Array:
    """Like `numpy.tensordot(left, right, 1)`, but the terms are always added in the same order."""
    result = np.empty((*left.shape[:-1], *right.shape[1:]), np.result_type(left, right))
    rows = np.ascontiguousarray(left, result.dtype).reshape(-1, len(right))
    columns = np.ascontiguousarray(right, result.dtype).reshape(len(right), -1)
    _multiply(rows, columns, result.reshape(len(rows), columns.shape[1]))
    return result


def to_lanes(rows: Array, fill: float, dtype: type) -> Array:
    """Reshape (n, columns) to (blocks, columns, LANES), so that each row has a vector lane.

    The unused lanes of the last block are set to `fill`.
    """
    padded: Array = np.full((-(-len(rows) // LANES) * LANES, rows.shape[1]), fill, dtype)
    padded[: len(rows)] = rows
    return np.ascontiguousarray(padded.reshape(-1, LANES, rows.shape[1]).transpose(0, 2, 1))


def from_lanes(blocks: Array, n: int) -> Array:
    """The reverse of `to_lanes`, as float64."""
    rows = blocks.transpose(0, 2, 1).reshape(-1, blocks.shape[1])[:n]
    return np.ascontiguousarray(rows, np.float64)
