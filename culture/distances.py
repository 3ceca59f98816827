"""Distances between agents: their mean (AIVD), their spread (SIVD) and their histogram.

Let A = F - D be the number of features in which a pair agrees. Over all pairs, ΣA counts the pairs
that share a trait and ΣA² those that share two traits. Both follow from the numbers of agents that
hold each two traits, in time linear in the number of agents.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .bits import WORD, match_bits, popcount
from .jit import Array, helper, kernel
from .limits import check_dynamics
from .states import as_state, encode

# Bitsets cost the square of the mean range; above this one, tables are faster.
_BITSET_RANGE = 16
# A kernel returns to Python after about this many steps, so that it can be interrupted.
STEPS_PER_CALL = 50_000_000


class Tally(NamedTuple):
    """Scratch for counting the agents that hold two traits."""

    starts: Array  # (features + 1,) where each feature's traits begin among all traits
    bitsets: Array  # (words, traits) the agents that hold each trait; empty if tables are used
    counts: Array


def new_tally(ranges: Array, columns: Array) -> Tally:
    starts = np.zeros(len(ranges) + 1, np.int64)
    ranges.cumsum(out=starts[1:])
    traits = int(starts[-1])
    if traits > _BITSET_RANGE * len(ranges):
        return Tally(starts, np.empty((0, 0), np.uint64), np.zeros(ranges.max() ** 2, np.int64))
    words = -(-columns.shape[1] // (8 * WORD)) * 8
    return Tally(starts, np.zeros((words, traits + 8), np.uint64), np.zeros(traits + 8, np.int64))


def distance_moments(state: ArrayLike) -> tuple[float, float]:
    """AIVD and SIVD: the mean and the standard deviation of the distance over all pairs of agents.

    `state` is any array of integers of shape (agents, features). Only equality of traits matters.

    >>> distance_moments([[0, 0], [0, 1], [1, 1], [1, 1]])
    (0.5833333333333334, 0.3435921354681384)
    """
    array = as_state(state)
    columns, codes = encode(array)
    tally = new_tally(np.array([len(present) for present in codes]), columns)
    return measure_columns(columns, len(array), tally)


def measure_columns(columns: Array, agents: int, tally: Tally) -> tuple[float, float]:
    features = len(columns)
    step = max(1, STEPS_PER_CALL // columns.size)
    first = second = 0
    for start in range(0, features, step):
        sums = sum_agreements(columns, agents, start, min(start + step, features), tally)
        first, second = first + sums[0], second + sums[1]
    return to_moments(first, second, agents, features)


@helper
def to_moments(first: int, second: int, agents: int, features: int) -> tuple[float, float]:
    """AIVD and SIVD from ΣA and ΣA². Centring in integers avoids cancellation."""
    pairs = agents * (agents - 1) // 2
    centre = (first + pairs // 2) // pairs
    offset = float(first - centre * pairs) / pairs
    variance = float(second - 2 * centre * first + centre * centre * pairs) / pairs
    aivd = float(features * pairs - first) / float(features * pairs)
    return aivd, math.sqrt(variance - offset * offset) / features


@kernel
def sum_agreements(
    columns: Array, agents: int, start: int, stop: int, tally: Tally
) -> tuple[int, int]:
    """What the features from `start` to `stop` add to ΣA and ΣA². Call it for all, in order."""
    starts, bitsets, counts = tally
    first = second = 0
    for f in range(start, stop):
        if len(bitsets):
            alone, with_earlier = _count_in_bitsets(columns[f], f, starts, bitsets, counts)
        else:
            alone, with_earlier = _count_in_tables(columns, agents, f, starts, counts)
        first += alone
        second += alone + 2 * with_earlier
    return first, second


@helper
def _count_in_bitsets(
    column: Array, f: int, starts: Array, bitsets: Array, counts: Array
) -> tuple[int, int]:
    """The pairs that agree in feature f, and the sum of their agreements in earlier features."""
    alone = twice = 0
    earlier = starts[f]
    for trait in range(earlier, starts[f + 1]):
        holders = 0
        for word in range(len(column) // WORD):
            bitsets[word, trait] = match_bits(column, word * WORD, trait - earlier)
            holders += popcount(bitsets[word, trait])
        alone += holders * (holders - 1) // 2
        for block in range(0, len(bitsets), 8):
            for other in range(earlier):
                both = 0
                for word in range(8):
                    row = bitsets[np.uint64(block + word)]
                    both += popcount(row[trait] & row[np.uint64(other)])
                counts[np.uint64(other)] += both
        for other in range(earlier):
            both = counts[np.uint64(other)]
            twice += both * (both - 1)
            counts[np.uint64(other)] = 0
    return alone, twice // 2


@helper
def _count_in_tables(
    columns: Array, agents: int, f: int, starts: Array, counts: Array
) -> tuple[int, int]:
    """The same, from a table of two features at a time: each agent meets those before it."""
    alone = with_earlier = 0
    size = starts[f + 1] - starts[f]
    for g in range(f + 1):
        with_earlier += alone
        alone = 0
        for i in range(agents):
            cell = columns[g, i] * size + columns[f, i]
            alone += counts[cell]
            counts[cell] += 1
        for i in range(agents):
            counts[columns[g, i] * size + columns[f, i]] = 0
    return alone, with_earlier


def distance_counts(state: ArrayLike) -> NDArray[np.int64]:
    """The number of pairs of agents that differ in 0, 1, …, F features.

    >>> distance_counts([[0, 0], [0, 1], [1, 1], [1, 1]]).tolist()
    [1, 3, 2]
    """
    array = as_state(state)
    agents, features = array.shape
    check_dynamics(agents, features)
    columns, _ = encode(array)
    counts, row = np.zeros(features + 1, np.int64), np.empty(agents, np.int16)
    step = max(1, STEPS_PER_CALL // agents // features)
    for start in range(0, agents, step):
        _count_distances(columns, start, min(start + step, agents), row, counts)
    return counts


@helper
def fill_distances(columns: Array, agent: int, count: int, row: Array) -> None:
    """D from one agent to each of the first `count`."""
    for j in range(count):
        row[j] = 0
    for f in range(len(columns)):
        column = columns[f]
        trait = column[agent]
        for j in range(count):
            row[j] += column[j] != trait


@kernel
def _count_distances(columns: Array, start: int, stop: int, row: Array, counts: Array) -> None:
    for i in range(start, stop):
        fill_distances(columns, i, i, row)
        for j in range(i):
            counts[row[j]] += 1
