"""Operations on bits that Numba lacks.

They are written in LLVM's portable terms. It picks the best instructions that the CPU has, and the
result is the same on all.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

WORD = 64


@intrinsic
def popcount(typing: Any, word: Any) -> Any:
    """The number of set bits in a word."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.ctpop(args[0])

    return types.int64(types.uint64), build


@intrinsic
def match_bits(typing: Any, row: Any, start: Any, value: Any) -> Any:
    """A word whose bit b says whether `row[start + b] == value`. It reads 64 items."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(row)(context, builder, args[0]).data
        vector = ir.VectorType(context.get_value_type(row.dtype), WORD)
        address = builder.bitcast(builder.gep(data, [args[1]]), vector.as_pointer())
        first = builder.insert_element(vector(None), args[2], ir.IntType(32)(0))
        copies = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WORD)(None))
        equal = builder.icmp_unsigned("==", builder.load(address, align=1), copies)
        return builder.bitcast(equal, ir.IntType(WORD))

    return types.uint64(row, types.int64, row.dtype), build
