"""The Axelrod dynamics with bounded confidence."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .draws import draw_below, new_stream, seed_stream
from .jit import Array, kernel
from .limits import bound_of, check_dynamics, check_seed, check_whole
from .states import as_state, encode


def count_domains(state: ArrayLike, *, omega: float, runs: int, seed: int) -> NDArray[np.int64]:
    """The number of distinct vectors left at the end of each of `runs` Axelrod runs.

    >>> count_domains([[0, 0, 0], [0, 0, 1], [2, 2, 2]], omega=0.5, runs=3, seed=1).tolist()
    [2, 2, 2]
    """
    array = as_state(state)
    check_whole("runs", runs, 1, 10**9)
    check_seed(seed)
    seeds = np.random.SeedSequence(int(seed)).generate_state(runs, np.uint64)
    return domains_by_seed(array, bound_of(omega, array.shape[1]), seeds)


def evolve(state: ArrayLike, *, omega: float, seed: int) -> NDArray[np.integer]:
    """The final state of one Axelrod run."""
    array = as_state(state)
    check_dynamics(*array.shape)
    check_seed(seed)
    columns, codes = encode(array)
    x = _run(columns[:, : len(array)], bound_of(omega, array.shape[1]), seed, None)
    return np.stack([codes[f][x[:, f]] for f in range(len(codes))], axis=1)


def domains_by_seed(
    state: ArrayLike, bound: int, seeds: Array, check: Callable[[], None] | None = None
) -> NDArray[np.int64]:
    array = as_state(state)
    check_dynamics(*array.shape)
    columns = encode(array)[0][:, : len(array)]
    finals = (_run(columns, bound, seed, check) for seed in seeds)
    return np.array([len({row.tobytes() for row in x}) for x in finals], np.int64)


def _run(columns: Array, bound: int, seed: int, check: Callable[[], None] | None) -> Array:
    x, stream = columns.T.copy(), new_stream()
    fresh = True
    while not _advance(x, int(min(bound, len(columns))), stream, np.uint64(seed), fresh):
        fresh = False
        if check:
            check()
    return x


@kernel
def _advance(x: Array, bound: int, stream: Array, seed: np.uint64, fresh: bool) -> bool:
    n, features = x.shape
    if fresh:
        seed_stream(stream, seed)
    for _ in range(min(4 * n * n, 2_000_000)):
        a, b = x[draw_below(stream, n)], x[draw_below(stream, n)]
        d = 0
        for f in range(features):
            d += a[f] != b[f]
        if 0 < d < bound and draw_below(stream, features) >= d:
            skip = draw_below(stream, d)
            for f in range(features):
                skip -= a[f] != b[f]
                if skip < 0:
                    a[f] = b[f]
                    break
    for i in range(n):
        for j in range(i):
            d = 0
            for f in range(features):
                d += x[i, f] != x[j, f]
            if 0 < d < bound:
                return False
    return True
