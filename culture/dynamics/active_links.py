"""The lists of what can still cause a change: active links, and agents that the media can sway.

A link is active when its agents differ and are within the bound. Every active link is listed. One
that becomes idle stays in the list until it is next drawn, which is cheaper than removing it at
once. In the packed agents, the media's traits are a last row after the N real ones.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import int32, int64, uint32, uint64

from ...numerics.bit_operations import unlikely
from ...numerics.jit import Array, helper, kernel
from ...numerics.simd_vectors import Lanes, load, store, where
from ..distances.packed_agents import Agents
from ..networks.adjacency import Adjacency, is_complete

# Indices into `ActiveLists.sizes`, which holds the current lengths of the two lists: the list of
# links, and the list of agents that the media can influence.
LINKS, SWAYABLE = range(2)
# Each row of the list of links has ROW numbers: the two agents, the link's ID (at index _NUMBER),
# and the agents' distance minus 1 (at index GAP).
ROW, _NUMBER, GAP = 4, 2, 3
# `gap_between` returns two agents' distance minus 1, as an unsigned 32-bit integer. For identical
# agents, 0 - 1 wraps round to this value.
IDLE = 2**32 - 1
_UNLISTED = -1


class ActiveLists(NamedTuple):
    most_links: int  # with more listed links than this, the simulation stops using the lists
    sizes: Array
    links: Array  # the list of links, as a flat array with ROW numbers for each link
    link_places: Array  # for each link ID, the link's row in `links`, or -1 if it is not listed
    swayable: Array  # the agents that can copy from the media
    swayable_places: Array  # for each agent, its index in `swayable`, or -1 if it is not listed


def new_lists(network: Adjacency, agents: int) -> ActiveLists:
    # Limit the length of the list of links, for two reasons. With N agents, a simulation step picks
    # each listed link with probability 2/(N·least_degree), and these probabilities must not sum to
    # more than 1. Also, a list of more than 2N links would cost memory and save little time.
    most = agents * min(network.least_degree, 4) // 2
    return ActiveLists(
        most,
        np.zeros(2, int64),
        # Leave spare rows: updating one agent may add a link to every other agent, even when the
        # list is already full.
        np.empty((most + agents) * ROW, uint32),
        np.empty(len(network.neighbours) // 2 + agents, int32),
        np.empty(agents, int32),
        np.empty(agents, int32),
    )


def any_active(lists: ActiveLists, agents: Agents) -> bool:
    """Whether anything in the lists can still cause a change."""
    gaps = lists.links[GAP : lists.sizes[LINKS] * ROW : ROW]
    return bool(lists.sizes[SWAYABLE] or (gaps < agents.bound - 1).any())


@helper
def at(numbers: Array, n: Any) -> Any:
    """numbers[n] as a signed integer. The unsigned index spares Numba's test for a negative one."""
    return int64(numbers[uint64(n)])


@helper
def count_agents(agents: Agents) -> int:
    """N, which is also the number of the media's row."""
    return len(agents.rows) - 1


@helper
def degree(agents: Agents, network: Adjacency, i: int) -> int:
    if network.regular:
        return network.least_degree
    return at(network.starts, i + 1) - at(network.starts, i)


@helper
def gap_between(agents: Agents, i: int, j: int) -> int:
    """The agents' distance D less 1, as an unsigned number: a D of 0 wraps around to IDLE.

    So the single comparison gap < bound - 1 tests that 0 < D < bound.
    """
    return (agents.distance(i, j) - 1) & IDLE


@helper
def _can_interact(agents: Agents, i: int, j: int) -> bool:
    return gap_between(agents, i, j) < agents.bound - 1


@kernel
def find_active(agents: Agents, network: Adjacency, media: bool, start: int, work: int) -> int:
    """Look for an agent that can change, from `start` on, for about `work` comparisons.

    Returns -1 if it finds one, and else the first agent that it has not looked at.
    """
    for i in range(start, count_agents(agents)):
        if work <= 0:
            return i
        found = media and _can_interact(agents, i, count_agents(agents))
        if is_complete(network):
            for j in range(i):
                found |= _can_interact(agents, i, j)
        else:
            for n in range(at(network.starts, i), at(network.starts, i + 1)):
                found |= _can_interact(agents, i, at(network.neighbours, n))
        if found:
            return -1
        work -= degree(agents, network, i)
    return count_agents(agents)


@helper
def enlist(agents: Agents, network: Adjacency, media: bool, lists: ActiveLists, i: int) -> None:
    """Add agent i's links to earlier agents. New lists need this call for each agent in turn."""
    if media:
        lists.swayable_places[i] = _UNLISTED
        _update_swayable(agents, lists, i)
    if is_complete(network):
        _append_pairs(agents, lists, i, i)
        return
    size = lists.sizes[LINKS]
    for n in range(at(network.starts, i), at(network.starts, i + 1)):
        j = at(network.neighbours, n)
        if j <= i:
            gap = gap_between(agents, i, j)
            size = _file_link(agents, lists, size, _UNLISTED, i, j, at(network.links, n), gap)
    lists.sizes[LINKS] = size


@helper
def relist(
    agents: Agents,
    network: Adjacency,
    media: bool,
    lists: ActiveLists,
    i: int,
    places: Lanes,
    gaps: Lanes,
) -> Lanes:
    """Update the lists after agent i has changed.

    `gaps` are those of the rows at `places`, and are returned up to date. On the complete network
    they are not, since its rows move.
    """
    if media:
        _update_swayable(agents, lists, i)
    if is_complete(network):
        _drop_pairs(lists, i)
        _append_pairs(agents, lists, i, count_agents(agents))
        return gaps
    size = lists.sizes[LINKS]
    first = i * network.least_degree if network.regular else at(network.starts, i)
    for n in range(first, first + degree(agents, network, i)):
        j, link = at(network.neighbours, n), at(network.links, n)
        place, gap = at(lists.link_places, link), gap_between(agents, i, j)
        gaps = where(places == where(place == _UNLISTED, size, place), gap, gaps)
        size = _file_link(agents, lists, size, place, i, j, link, gap)
    lists.sizes[LINKS] = size
    return gaps


@helper
def _file_link(
    agents: Agents, lists: ActiveLists, size: int, place: int, i: int, j: int, link: int, gap: int
) -> int:
    """Rewrite a link's row, or append it if it is active. Returns the list's new length.

    An unlisted link is written after the last row even if it is idle, because a branch on that
    would often be mispredicted.
    """
    added = (place == _UNLISTED) & (gap < agents.bound - 1)
    _write_row(lists, where(place == _UNLISTED, size, place), i, j, link, gap)
    lists.link_places[uint64(link)] = where(added, size, place)
    return size + added


@helper
def _write_row(lists: ActiveLists, place: int, i: int, j: int, link: int, gap: int) -> None:
    rows, first = lists.links, place * ROW
    rows[uint64(first)], rows[uint64(first + 1)] = i, j
    rows[uint64(first + _NUMBER)], rows[uint64(first + GAP)] = link, gap


@helper
def drop_if_idle(agents: Agents, lists: ActiveLists, size: int, place: int) -> int:
    """If the row at this place is an idle link, replace it by the last. Returns the new length."""
    rows = lists.links
    if place < size:
        idle = at(rows, place * ROW + GAP) >= agents.bound - 1
        link, source = at(rows, place * ROW + _NUMBER), where(idle, size - 1, place)
        lists.link_places[uint64(at(rows, source * ROW + _NUMBER))] = place
        lists.link_places[uint64(link)] = where(idle, _UNLISTED, place)
        store(rows, place, load(rows, source, ROW))
        size -= idle
    return size


@helper
def _update_swayable(agents: Agents, lists: ActiveLists, i: int) -> None:
    size, place = lists.sizes[SWAYABLE], lists.swayable_places[i]
    if _can_interact(agents, i, count_agents(agents)) != (place == _UNLISTED):
        return
    if place == _UNLISTED:
        lists.swayable[size], lists.swayable_places[i], lists.sizes[SWAYABLE] = i, size, size + 1
    else:
        moved = lists.swayable[place] = lists.swayable[size - 1]
        lists.swayable_places[moved] = place
        lists.swayable_places[i], lists.sizes[SWAYABLE] = _UNLISTED, size - 1


@helper
def _append_pairs(agents: Agents, lists: ActiveLists, i: int, others: int) -> None:
    """On the complete network, list agent i's active links to the first `others` agents."""
    for j in range(others):
        gap = gap_between(agents, i, j)
        if unlikely(gap < agents.bound - 1):
            _write_row(lists, lists.sizes[LINKS], i, j, 0, gap)
            lists.sizes[LINKS] += 1


@helper
def _drop_pairs(lists: ActiveLists, i: int) -> None:
    """Remove agent i's links by a search, as the complete network's links have no numbers."""
    for place in range(lists.sizes[LINKS] - 1, -1, -1):
        if unlikely((at(lists.links, place * ROW) == i) | (at(lists.links, place * ROW + 1) == i)):
            lists.sizes[LINKS] -= 1
            store(lists.links, place, load(lists.links, lists.sizes[LINKS], ROW))
