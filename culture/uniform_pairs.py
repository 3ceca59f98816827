"""The Axelrod kernel for when many pairs can interact: it draws pairs uniformly."""

import numpy as np
from numpy import int64, uint16

from .agents import Agents, copy_trait, count_varying, differences
from .bits import unlikely
from .draws import draw_below, draw_shorts, try_lanes_below
from .jit import Array, helper, kernel
from .lanes import LANES, store, where

# Attempts are drawn in blocks. Each takes four numbers of 16 bits, one from each quarter.
_BLOCK = 512
_COPIER, _MODEL, _LIMIT, _SPARE = range(0, 4 * _BLOCK, _BLOCK)
# Changes are rare when each takes more attempts than this.
_RARE = 14


def new_draws() -> Array:
    return np.empty(4 * _BLOCK, uint16)


@kernel
def attempt_uniformly(agents: Agents, stream: Array, draws: Array, attempts: int) -> int:
    """Let uniformly drawn pairs try to interact, and count the changes."""
    changes = 0
    for done in range(0, attempts, _BLOCK):
        _draw_block(agents, stream, draws)
        count = min(_BLOCK, attempts - done)
        # Both loops do the same. Skipping idle attempts pays only while the CPU can foresee them.
        if changes * _RARE < done:
            for n in range(count):
                i, j, limit = draws[_COPIER + n], draws[_MODEL + n], draws[_LIMIT + n]
                if differences(agents, int64(i), int64(j)) < limit:
                    changes += _attempt(agents, stream, draws, n)
        else:
            for n in range(count):
                changes += _attempt(agents, stream, draws, n)
    return changes


@kernel
def attempt_stretches(
    agents: Agents, stream: Array, draws: Array, stretch: int, most: int, until_certain: bool
) -> tuple[int, int]:
    """Stretches of attempts, until changes are rare or one domain is certain.

    Gives the changes in all of them and in the last. Each return to Python waits for the GIL.
    """
    total = last = 0
    for _ in range(most):
        last = attempt_uniformly(agents, stream, draws, stretch)
        total += last
        if last * len(agents.rows) <= stretch:
            break
        if until_certain and count_varying(agents) < agents.bound:
            break
    return total, last


@helper
def _draw_block(agents: Agents, stream: Array, draws: Array) -> None:
    """Draw, for each attempt, two agents, a limit that D must stay below, and 16 spare bits.

    A limit uniform on 1..F exceeds D with chance 1 - D/F, and cutting it at the bound leaves the
    close pairs. An attempt whose bits would favour some agent or limit is made idle.
    """
    for n in range(_BLOCK // LANES):
        i, unfair_i = try_lanes_below(stream, len(agents.rows))
        j, unfair_j = try_lanes_below(stream, len(agents.rows))
        limit, unfair_limit = try_lanes_below(stream, agents.features)
        limit = where(limit < agents.bound, limit + 1, agents.bound)
        store(draws, _COPIER // LANES + n, i)
        store(draws, _MODEL // LANES + n, j)
        store(draws, _LIMIT // LANES + n, where(unfair_i | unfair_j | unfair_limit, 0, limit))
        store(draws, _SPARE // LANES + n, draw_shorts(stream))


@helper
def _attempt(agents: Agents, stream: Array, draws: Array, n: int) -> int:
    i, j = int64(draws[_COPIER + n]), int64(draws[_MODEL + n])
    limit, spare = int64(draws[_LIMIT + n]), int64(draws[_SPARE + n])
    while True:
        d = differences(agents, i, j)
        rank, rest = (spare * d) >> 16, (spare * d) & 0xFFFF
        if not unlikely(rest < d) or rest >= 2**16 % d or d >= limit:
            return copy_trait(agents, i, j, rank, d < limit)
        spare = draw_below(stream, 2**16)  # these bits would have favoured some feature
