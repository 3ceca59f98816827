"""The steps of a run while changes are rare. Only those along listed links are made.

The steps between them are skipped, and their number is drawn from a geometric distribution (as in
Bortz, Kalos and Lebowitz, 1975, Journal of Computational Physics 17, 10).

Steps are drawn 32 at a time, from a few more places than the lists have, so that a link which is
appended meanwhile can be drawn too. One vector comparison tells which of them will succeed, which
spares the CPU a mispredicted branch for each.
"""

from numpy import int64, uint32, uint64

from ...numerics.bit_operations import lowest_bit, unlikely
from ...numerics.exp_log import log
from ...numerics.jit import helper
from ...numerics.prefetch import prefetch
from ...numerics.random_streams import draw_words, to_fraction
from ...numerics.simd_vectors import (
    LANES,
    Lanes,
    convert,
    lane_numbers,
    load,
    store,
    to_bits,
    total,
    where,
)
from ..networks.adjacency import is_complete
from ..networks.geometric_sampling import mean_wait
from .active_links import (
    GAP,
    IDLE,
    LINKS,
    ROW,
    SWAYABLE,
    at,
    count_agents,
    degree,
    drop_if_idle,
    gap_between,
    relist,
)
from .network_random_draws import (
    AGENT,
    CACHED_AGENTS,
    LIMIT,
    MEDIA,
    PARTNER,
    below,
    copy,
    draw_copying,
    fill_below,
    fill_bits,
    will_copy,
)
from .network_run_state import (
    CHANGES,
    LAST_CHANGE,
    LINK_PLACES,
    MEDIA_PLACES,
    STEPS,
    USED,
    RunState,
)

# The offset in `StepDraws.numbers` at which `_gaps_at` collects the distances (minus 1) of the
# drawn links. This space is free, because this module draws only 32 steps at a time.
_GAPS = AGENT + LANES

# Simulation steps that can change no agent are skipped. This caps the number skipped at once, so
# that the sum of several skips fits a 64-bit integer. The limits in check_run_arguments.py ensure
# that a simulation that comes to an end never needs a longer skip.
_LONGEST = 10**17


@helper
def draw_listed_steps(run: RunState) -> None:
    """Draw the next 32 steps that fall on the lists, and when they happen.

    For each step, the AGENT part of the draws gets twice a place in the list of links, plus 0 or 1
    for the direction. The PARTNER part is left as raw bits, for `_partners`.
    """
    draws, counters, sizes, media = run.draws, run.counters, run.lists.sizes, run.rule.media
    count = count_agents(run.agents)
    links = counters[LINK_PLACES] = _with_spare_places(sizes[LINKS], run.lists.most_links)
    swayable = counters[MEDIA_PLACES] = _with_spare_places(sizes[SWAYABLE], count)
    # `rate / count` is the probability that a simulation step picks a meeting that could change an
    # agent, either with a neighbour or with the mass media. The formula treats every agent as
    # having the network's smallest degree. `_partners` corrects for that later, by rejecting some
    # of the steps of agents with more neighbours.
    rate = swayable * media + links * (2 * (1 - media) / run.network.least_degree)
    # This logarithm is slow, so start it first. The CPU draws the other numbers meanwhile.
    wait = mean_wait(rate / count)
    draw_copying(run.agents, draws, LANES)
    fill_below(draws, AGENT, LANES, max(2 * links, 1))
    if media > 0 or not run.network.regular:
        fill_bits(draws, PARTNER, LANES)
    if media > 0:
        to_media = to_fraction(draw_words(draws.streams)) * rate < swayable * media
        store(draws.numbers, MEDIA // LANES, where(to_media, 1, lane_numbers(uint32, LANES) * 0))
    waits = log(to_fraction(draw_words(draws.streams))) * -wait
    store(draws.waits, 0, convert(where(waits < _LONGEST, waits, _LONGEST), int64) + 1)


@helper
def _with_spare_places(size: int, most: int) -> int:
    """A list's length, plus room for what 32 steps usually append. Spare places are idle steps."""
    return min(size + min(size, 6 + (size >> 5), 12), most)


@helper
def make_listed_steps(run: RunState, last: int) -> int:
    """Make the drawn steps up to step `last`. Returns the work done."""
    agents, lists, draws, counters = run.agents, run.lists, run.draws, run.counters
    media, count = run.rule.media > 0, min(run.tuning.block, LANES)
    places, limits = load(draws.numbers, 0, LANES) >> 1, load(draws.numbers, LIMIT // LANES, LANES)
    gaps, end, changes, latest = _gaps_at(run, places), count, 0, 0
    while unlikely(_step_after(run, end) > last):
        end -= 1
    to_media = to_bits(load(draws.numbers, MEDIA // LANES, LANES) != 0) if media else uint64(0)
    # Two bit masks, with one bit for each drawn step: `ahead` marks the steps to make in this call,
    # and `due` marks those among them that may change an agent.
    ahead = uint64((1 << end) - (1 << counters[USED]))
    due = (to_bits(gaps < limits) | to_media) & ahead
    if count_agents(agents) > CACHED_AGENTS and not is_complete(run.network):
        _prefetch_agents(run, due & ~to_media)
    # The loop below stops once the list of links whose agents can interact is longer than `most`.
    # On a fully connected network, any change to an agent reorders that list and so invalidates the
    # steps drawn in advance. We then set `most` to -1, to stop after the first change.
    most = -1 if is_complete(run.network) else counters[LINK_PLACES]
    upcoming = due
    while upcoming:
        n = lowest_bit(upcoming)
        upcoming = due = due & uint64(-2 << n)
        i, j = _partners(run, n)
        if i == j:
            continue
        copy(agents, draws, n, i, j, True)
        changes, latest = changes + 1, n
        gaps = relist(agents, run.network, media, lists, i, places, gaps)
        if unlikely((lists.sizes[LINKS] > most) or (media and _media_outgrown(run))):
            end = count = n + 1
            break
        # A change may alter which later steps are due, but seldom which of them comes next. So the
        # next step is taken from the old mask, `upcoming`, and corrected under an `if`: the CPU
        # predicts that the branch is not taken, and goes on without waiting for the new mask.
        due = (to_bits(gaps < limits) | to_media) & ahead & uint64(-2 << n)
        up_to_next = upcoming ^ (upcoming - uint64(1))
        if unlikely((due ^ upcoming) & up_to_next != 0):
            upcoming = due
    if changes:
        counters[CHANGES] += changes
        counters[LAST_CHANGE] = _step_after(run, latest + 1)
    counters[STEPS] = _step_after(run, end)
    counters[USED] = run.tuning.block if end == count else end
    if end == count:
        _drop_idle_links(run, to_bits((gaps > agents.bound - 2) & (places < lists.sizes[LINKS])))
    return changes * run.tuning.cost


@helper
def _step_after(run: RunState, end: int) -> int:
    """The number of the run's steps so far, once the drawn ones before `end` have been made."""
    lanes = lane_numbers(int64, LANES)
    made = (lanes < end) & (lanes > run.counters[USED] - 1)
    return run.counters[STEPS] + total(where(made, load(run.draws.waits, 0, LANES), 0))


@helper
def _gaps_at(run: RunState, places: Lanes) -> Lanes:
    numbers = run.draws.numbers
    for n in range(LANES):
        numbers[_GAPS + n] = at(run.lists.links, (at(numbers, AGENT + n) >> 1) * ROW + GAP)
    return where(places < run.lists.sizes[LINKS], load(numbers, _GAPS // LANES, LANES), IDLE)


@helper
def _link_of(run: RunState, n: int) -> tuple[int, int]:
    pick = at(run.draws.numbers, AGENT + n)
    # `pick` is 2 × the link's row number + a direction bit. Rows have four entries and begin with
    # the two agents, so `place` is the index of one agent and `place ^ 1` that of the other.
    place = 2 * pick - (pick & 1)
    return at(run.lists.links, place), at(run.lists.links, place ^ 1)


@helper
def _partners(run: RunState, n: int) -> tuple[int, int]:
    """Who copies from whom in step n; or the same agent twice, if the step fails after all."""
    agents, network, lists, draws = run.agents, run.network, run.lists, run.draws
    if run.rule.media > 0 and draws.numbers[MEDIA + n]:
        place = below(draws, PARTNER + n, run.counters[MEDIA_PLACES])
        if place >= lists.sizes[SWAYABLE]:
            return 0, 0
        i, j = at(lists.swayable, place), count_agents(agents)
        return i, j if will_copy(draws, n, gap_between(agents, i, j)) else i
    i, j = _link_of(run, n)
    # Links were drawn as if every agent had the smallest degree. An agent with more neighbours
    # meets each one less often, so accept the meeting with probability least_degree/degree.
    if (
        network.regular
        or below(draws, PARTNER + n, degree(agents, network, i)) < network.least_degree
    ):
        return i, j
    return i, i


@helper
def _media_outgrown(run: RunState) -> bool:
    return bool(run.lists.sizes[SWAYABLE] > run.counters[MEDIA_PLACES])


@helper
def _drop_idle_links(run: RunState, idle: uint64) -> None:
    """Remove the links that were drawn by the steps whose bits are set in `idle`."""
    size = run.lists.sizes[LINKS]
    while idle:
        place = at(run.draws.numbers, AGENT + lowest_bit(idle)) >> 1
        size = drop_if_idle(run.agents, run.lists, size, place)
        idle &= idle - uint64(1)
    run.lists.sizes[LINKS] = size


@helper
def _prefetch_agents(run: RunState, due: uint64) -> None:
    """Start to fetch what the due steps will need, so that they need not each wait for memory."""
    rows, network = run.agents.rows, run.network
    # Prefetch in three passes, because each pass finds its addresses in the data that the previous
    # pass fetched.
    for depth in range(3):
        left = due
        while left:
            i = _link_of(run, lowest_bit(left))[0]
            left &= left - uint64(1)
            if depth == 0:
                prefetch(network.starts, i)
                prefetch(rows, i * rows.shape[1])
            elif depth == 1:
                prefetch(network.neighbours, at(network.starts, i))
                prefetch(network.links, at(network.starts, i))
            else:
                # Prefetch at most 8 neighbours. A highly connected agent has very many, and most of
                # the steps drawn for it are rejected anyway.
                first = at(network.starts, i)
                for n in range(first, min(first + 8, at(network.starts, i + 1))):
                    prefetch(rows, at(network.neighbours, n) * rows.shape[1])
                    prefetch(run.lists.link_places, at(network.links, n))
