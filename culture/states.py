"""States as users hold them and as kernels read them, and the two states without structure."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .bits import WORD
from .errors import InputError
from .jit import Array
from .limits import MAX_FEATURES, MAX_RANGE, Ranges, check_agents, check_seed, check_whole
from .spaces import as_space

# Pads a row of traits to whole words of agents, and equals no trait.
NO_TRAIT = -1


def as_state(state: ArrayLike) -> Array:
    """Check that a user's state is a table of integers within the limits."""
    if np.ma.is_masked(state):
        raise InputError("The state has masked traits. Drop the agents with missing answers.")
    try:
        array = np.asarray(state)
    except ValueError:
        raise InputError("Every agent of a state needs one trait for each feature.") from None
    if array.ndim != 2:
        raise InputError(f"A state must have the shape (agents, features), not {array.shape}.")
    if array.dtype.kind not in "iub":
        raise InputError(
            f"A state must hold integers, not {array.dtype}. Drop the agents with missing "
            "answers, code the answers as whole numbers and convert with astype(int)."
        )
    check_whole("The number of features", array.shape[1], 2, MAX_FEATURES)
    check_agents(*array.shape)
    return array


def new_columns(features: int, agents: int) -> Array:
    """A state as kernels read it: a row for each feature, padded to whole words of agents."""
    return np.full((features, -(-agents // WORD) * WORD), NO_TRAIT, np.int16)


def encode(state: Array) -> tuple[Array, list[Array]]:
    """Number each feature's traits from 0. Gives the columns, and each feature's own codes."""
    agents, features = state.shape
    columns, codes = new_columns(features, agents), []
    for feature in range(features):
        present, columns[feature, :agents] = _rank(np.ascontiguousarray(state[:, feature]))
        if len(present) > MAX_RANGE:
            raise InputError(
                f"Feature {feature} has {len(present):,} different traits, and the limit is "
                f"{MAX_RANGE:,}. Leave it out if it is an identifier, or group its answers."
            )
        codes.append(present)
    return columns, codes


def _rank(column: Array) -> tuple[Array, Array]:
    if column.min() < 0 or int(column.max()) > 2**16:
        return np.unique(column, return_inverse=True)
    small = column.astype(np.intp)  # counting is linear in the agents, where sorting is not
    seen = np.bincount(small) > 0
    return np.flatnonzero(seen).astype(column.dtype), (seen.cumsum() - 1)[small]


def shuffle_state(state: ArrayLike, *, seed: int) -> NDArray[np.integer]:
    """Permute each feature on its own: the traits keep their counts and lose their correlations.

    >>> shuffled = shuffle_state([[0, 5], [1, 6], [2, 7]], seed=1)
    >>> sorted(shuffled[:, 1].tolist())
    [5, 6, 7]
    """
    check_seed(seed)
    return np.random.default_rng(seed).permuted(as_state(state), axis=0)


def random_state(ranges: Ranges, *, agents: int, seed: int) -> NDArray[np.int16]:
    """A state in which every trait is uniform over its feature's range.

    >>> random_state([2, 3, 4], agents=100, seed=1).max(axis=0).tolist()
    [1, 2, 3]
    """
    sizes = as_space(ranges).ranges
    check_agents(agents, len(sizes))
    check_seed(seed)
    return np.random.default_rng(seed).integers(0, sizes, (agents, len(sizes)), np.int16)
