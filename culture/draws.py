"""Random numbers for kernels: SplitMix64 (Steele, Lea and Flood).

A stream is an array that holds one counter. Its n-th word is a hash of the counter and n alone, so
a loop can draw many words at once in vector lanes.
"""

import numpy as np
from numpy import uint64

from .jit import Array, helper

_STEP = uint64(0x9E3779B97F4A7C15)
LOW_HALF = uint64(0xFFFFFFFF)
HALF = uint64(32)


def new_stream() -> Array:
    return np.zeros(1, uint64)


@helper
def _mix(z: uint64) -> uint64:
    z = (z ^ (z >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> uint64(27))) * uint64(0x94D049BB133111EB)
    return z ^ (z >> uint64(31))


@helper
def seed_stream(stream: Array, seed: uint64) -> None:
    """Hash the seed, so that neighbouring seeds give unrelated streams."""
    stream[0] = _mix(seed + _STEP)


@helper
def reserve(stream: Array, count: int) -> uint64:
    """Take `count` words from the stream, to be read with `word_at`."""
    start = stream[0]
    stream[0] = start + uint64(count) * _STEP
    return start


@helper
def word_at(start: uint64, index: int) -> uint64:
    return _mix(start + uint64(index) * _STEP)


@helper
def to_fraction(word: uint64) -> float:
    """A word as a number strictly between 0 and 1."""
    one_to_two = uint64((word >> uint64(12)) | uint64(0x3FF << 52)).view(np.float64)
    return float(one_to_two - (1 - 2.0**-53))


@helper
def draw_fraction(stream: Array) -> float:
    return to_fraction(word_at(reserve(stream, 1), 0))


@helper
def draw_below(stream: Array, limit: int) -> int:
    """A uniform integer from 0 to `limit` - 1, for a limit up to 2^32 (Lemire's method)."""
    while True:
        scaled = (word_at(reserve(stream, 1), 0) >> HALF) * uint64(limit)
        rest = scaled & LOW_HALF
        if rest >= uint64(limit) or rest >= surplus(limit):
            return int(np.int64(scaled >> HALF))


@helper
def surplus(limit: int) -> uint64:
    """How many of the 2^32 half words must be refused for the rest to divide evenly by `limit`."""
    return (uint64(1) << HALF) % uint64(limit)
