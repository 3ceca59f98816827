"""Picking a set bit of a word: one instruction on most x86 CPUs, and its twin on all others."""

from typing import Any

import numpy as np
from numba import types
from numpy import uint64

from .jit import intrinsic
from .lanes import call

WORD = 64

# These have the instruction PDEP, but in microcode that is slower than its twin.
_SLOW_PDEP = ("bdver4", "znver1", "znver2")
_BYTES = uint64(0x0101010101010101)
# [byte, n]: where the n-th set bit of a byte is.
_NTH_PLACE = np.array(
    [([b for b in range(8) if byte >> b & 1] + [0] * 8)[:8] for byte in range(256)], np.uint8
)


@intrinsic
def nth_bit(typing: Any, word: Any, n: Any, wanted: Any) -> Any:
    """A word's n-th set bit alone, for n from 0 to 63; 0 if it has too few or none is `wanted`."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        _, cpu, features = context.codegen().magic_tuple()
        if "+bmi2" not in features or cpu in _SLOW_PDEP:
            return context.compile_internal(builder, nth_bit_portable, signature, args)
        bit = builder.shl(args[2], args[1])
        return call(builder, "llvm.x86.bmi.pdep.64", bit.type, bit, args[0])

    return types.uint64(types.uint64, types.uint64, types.uint64), build


def nth_bit_portable(word: uint64, n: uint64, wanted: uint64) -> uint64:
    """Count the bits of all eight bytes side by side, find the byte, and look the bit up."""
    counts = word - ((word >> uint64(1)) & (_BYTES * uint64(0x55)))
    counts = (counts & (_BYTES * uint64(0x33))) + ((counts >> uint64(2)) & (_BYTES * uint64(0x33)))
    totals = ((counts + (counts >> uint64(4))) & (_BYTES * uint64(0x0F))) * _BYTES
    passed = (((n | uint64(0x80)) * _BYTES - totals) >> uint64(7)) & _BYTES
    shift = (passed * _BYTES >> uint64(53)) & uint64(56)
    rank = (n - (totals << uint64(8) >> shift)) & uint64(7)
    place = shift + _NTH_PLACE[(word >> shift) & uint64(0xFF), rank]
    return (wanted & uint64(n < totals >> uint64(56))) << place


@intrinsic
def unlikely(typing: Any, condition: Any) -> Any:
    """The condition, with a hint to keep what it guards out of a hot loop's way."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return call(builder, "llvm.expect.i1", args[0].type, args[0], args[0].type(0))

    return types.boolean(types.boolean), build
