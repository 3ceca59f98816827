"""A checked space, in the forms that kernels read."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .jit import Array
from .limits import Ranges, check_space


class Space(NamedTuple):
    ranges: Array  # of each feature
    sizes: Array  # the distinct ranges, ascending
    repeats: Array  # how many features have each of those


def as_space(ranges: Ranges) -> Space:
    """Check the ranges. Sweeps ask for one space millions of times, so it is remembered."""
    try:
        return _space(*(ranges.tolist() if isinstance(ranges, np.ndarray) else _listed(ranges)))
    except TypeError:
        check_space(ranges)
        raise


def _listed(ranges: Ranges) -> Ranges:
    if not isinstance(ranges, list | tuple):
        check_space(ranges)
    return ranges


@lru_cache(maxsize=16, typed=True)
def _space(*ranges: int) -> Space:
    check_space(ranges)
    array = np.array(ranges, np.int64)
    return Space(array, *np.unique(array, return_counts=True))
