"""Counts cultures (distinct vectors of traits) and domains (connected sets of equal agents)."""

import numpy as np
from numpy import int32, int64, uint64

from ...numerics.jit import Array, helper, kernel
from ...numerics.random_streams import mix
from ..networks.adjacency import Adjacency, is_complete


def find_domains(rows: Array, network: Adjacency) -> tuple[int, int, int, Array]:
    """The numbers of cultures and domains, the size of the largest, and each agent's domain.

    `rows` holds the agents, each padded to a multiple of eight bytes.
    """
    labels = np.empty(len(rows), int32)
    table = np.zeros(2 << len(rows).bit_length(), int32)
    cultures, domains, largest = _label(rows.view(uint64), network, table, labels)
    return cultures, domains, largest, labels


@kernel
def _label(rows: Array, network: Adjacency, table: Array, labels: Array) -> tuple[int, int, int]:
    agents, cultures = len(rows), 0
    for i in range(agents):
        labels[i] = _first_equal(rows, table, i)
        cultures += labels[i] == i
    # The hash table is no longer needed, so reuse its memory for two arrays. `parents` is a
    # union-find forest, in which each agent points to an earlier agent of the same domain (a
    # connected group of identical agents). `sizes` will count the agents in each domain.
    parents, sizes = table[:agents], table[agents:]
    for i in range(agents):
        parents[i], sizes[i] = labels[i] if is_complete(network) else i, 0
        if not is_complete(network):
            own = labels[i]
            # An agent that is the first of its culture has no earlier neighbour to join.
            for n in range(network.starts[i], network.starts[i + 1] if own != i else 0):
                j = int64(network.neighbours[n])
                if j < i and labels[j] == own:
                    a, b = _root(parents, i), _root(parents, j)
                    parents[max(a, b)] = min(a, b)
    domains = largest = 0
    for i in range(agents):
        labels[i] = domains if parents[i] == i else labels[parents[i]]
        domains += parents[i] == i
        sizes[labels[i]] += 1
        largest = max(largest, sizes[labels[i]])
    return cultures, domains, largest


@helper
def _first_equal(rows: Array, table: Array, i: int) -> int:
    """The first agent equal to i, from a hash table of agent numbers plus 1 (linear probing)."""
    code = uint64(0)
    for word in range(rows.shape[1]):
        code = mix(code + rows[i, word])
    slot = int64(code) & (len(table) - 1)
    while table[slot]:
        j, equal = table[slot] - 1, True
        for word in range(rows.shape[1]):
            equal &= rows[i, word] == rows[j, word]
        if equal:
            return j
        slot = (slot + 1) & (len(table) - 1)
    table[slot] = i + 1
    return i


@helper
def _root(parents: Array, i: int) -> int:
    while parents[i] != i:
        parents[i] = parents[parents[i]]
        i = parents[i]
    return i
