"""The kernel that draws a PG or MPG state, a block of agents side by side in vector lanes."""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from .draws import HALF, LOW_HALF, draw_below, new_stream, reserve, surplus, to_fraction, word_at
from .jit import Array, helper
from .mixing import BLOCK, new_scratch, share_features, to_log_weights

# Stands for noise among the sources of traits.
NOISE = -1


class Block(NamedTuple):
    """Scratch for one block of agents."""

    stream: Array
    weights: Array  # (k + 1, BLOCK)
    scratch: Array
    ends: Array  # (k + 1, BLOCK) the features still due to each source and to those before it
    picks: Array  # (BLOCK,) which of its remaining features each agent deals next


def new_block(k: int) -> Block:
    return Block(
        new_stream(),
        np.empty((k + 1, BLOCK)),
        new_scratch(k),
        np.empty((k + 1, BLOCK), np.int16),
        np.empty(BLOCK, np.int16),
    )


@helper
def share_pg(block: Block, share: int, count: int) -> None:
    stream, ends, picks = block.stream, block.ends, block.picks
    k = len(ends) - 1
    for i in range(count):
        picks[i] = draw_below(stream, k)
    for source in range(k):
        row = ends[source]
        for i in range(count):
            row[i] = share if picks[i] <= source else 0


@helper
def share_mpg(block: Block, power: float, features: int, count: int) -> None:
    weights, ends = block.weights, block.ends
    for source in range(len(weights)):
        row, start = weights[source], reserve(block.stream, count)
        for i in range(count):
            row[i] = to_fraction(word_at(start, i))
    to_log_weights(weights, count, block.scratch)
    share_features(weights, power, features, count, ends, block.scratch)
    for source in range(1, len(ends)):
        row, before = ends[source], ends[source - 1]
        for i in range(count):
            row[i] += before[i]


@helper
def deal_feature(
    block: Block, left: int, size: int, prototypes: Array, traits: Array, label: bool
) -> None:
    """Fill one feature of a block, with `left` features still to deal, this one included.

    Each agent draws the source without replacement from what it still owes to each, which is a
    uniformly random permutation. With `label`, write the sources in place of the traits.
    """
    picks, count = block.picks, len(traits)
    _draw_picks_and_noise(block.stream, left, size, picks, traits)
    if label:
        for i in range(count):
            traits[i] = NOISE
    for source in range(len(prototypes) - 1, -1, -1):
        ends, trait = block.ends[source], np.int16(source if label else prototypes[source])
        for i in range(count):
            end, other = ends[i], traits[i]
            traits[i] = trait if picks[i] < end else other
            ends[i] = end - (picks[i] < end)


@helper
def _draw_picks_and_noise(stream: Array, left: int, size: int, picks: Array, noise: Array) -> None:
    """Two uniform integers from each word. A rare unfair word has the whole row drawn again."""
    choices, traits = uint64(np.uint32(left)), uint64(np.uint32(size))
    too_low_pick, too_low_trait = surplus(left), surplus(size)
    unfair = True
    while unfair:
        start, unfair = reserve(stream, len(noise)), False
        for i in range(len(noise)):
            word = word_at(start, i)
            pick, trait = (word >> HALF) * choices, (word & LOW_HALF) * traits
            picks[i], noise[i] = pick >> HALF, trait >> HALF
            unfair |= (pick & LOW_HALF < too_low_pick) | (trait & LOW_HALF < too_low_trait)
