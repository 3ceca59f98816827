"""Agents as the Axelrod kernels hold them, and the one way in which they change.

An agent is a row of traits, padded with zeros to whole words of 64. Up to 64 features then fill
one cache line, and one vector comparison finds all those in which two agents differ.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from .bits import WORD, nth_bit
from .jit import Array, helper, kernel
from .lanes import from_bits, load, popcount, store, to_bits, where


class Agents(NamedTuple):
    rows: Array  # (agents, 64 × words)
    # Only its length counts. That is a part of its type, so kernels are compiled for it.
    words: tuple[int, ...]
    features: int
    bound: int  # from 1 to F: two agents can interact when 0 < D < bound


def new_agents(count: int, features: int, largest_range: int, bound: int) -> Agents:
    words = -(-features // WORD)
    dtype = np.dtype(np.uint8 if largest_range <= 256 else np.uint16)
    size = count * words * WORD * dtype.itemsize
    room = np.zeros(size + 64, np.uint8)
    start = -room.ctypes.data % 64  # align with the cache lines
    rows = room[start : start + size].view(dtype).reshape(count, -1)
    return Agents(rows, (0,) * words, features, min(max(bound, 1), features))


@helper
def differences(agents: Agents, i: int, j: int) -> int:
    """D, the number of features in which two agents differ."""
    d, words = 0, len(agents.words)
    for word in range(words):
        mine = load(agents.rows, i * words + word, WORD)
        d += popcount(to_bits(mine != load(agents.rows, j * words + word, WORD)))
    return d


@helper
def copy_trait(agents: Agents, i: int, j: int, rank: int, wanted: bool) -> int:
    """If `wanted`, agent i copies from j the feature of this `rank` among those that differ.

    Gives the number of changes, 0 or 1. It has no branch, since no CPU can foresee which it is.
    """
    changes, words = 0, len(agents.words)
    for word in range(words):
        mine = load(agents.rows, i * words + word, WORD)
        theirs = load(agents.rows, j * words + word, WORD)
        differing = to_bits(mine != theirs)
        within = (words == 1) | (uint64(rank) < uint64(WORD))
        chosen = nth_bit(differing, rank & (WORD - 1), wanted & within)
        store(agents.rows, i * words + word, where(from_bits(chosen), theirs, mine))
        rank -= popcount(differing)
        changes += popcount(chosen)
    return changes


@kernel
def count_varying(agents: Agents) -> int:
    """The number of features in which not all agents agree."""
    count, words = 0, len(agents.words)
    for word in range(words):
        first, varying = load(agents.rows, word, WORD), uint64(0)
        for i in range(len(agents.rows)):
            varying |= to_bits(load(agents.rows, i * words + word, WORD) != first)
        count += popcount(varying)
    return count
