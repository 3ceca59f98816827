"""A collapsed Gibbs sampler for the prototype that each answer came from.

As in Griffiths and Steyvers (2004), the respondent's proportions are integrated out. An answer then
comes from a prototype with a probability proportional to the prototype's chance of that answer,
times its pseudo-count: its Dirichlet parameter plus the number of the respondent's other answers
now assigned to it. The kernel handles a block of respondents at once, one in each SIMD lane.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy import float32, int16, int32

from ....numerics.array_math import from_lanes, log32, summed, summed_four, to_lanes
from ....numerics.jit import Array, helper, kernel
from ....numerics.random_streams import draw_shorts
from ....numerics.simd_vectors import (
    LANES,
    Lanes,
    aligned,
    convert,
    filled,
    load,
    reinterpret,
    store,
    to_bits,
    where,
)
from ...training_set import GAP, AnswerIndex, pieces

_ONE_BITS = int(float32(1).view(int32))


class Chains(NamedTuple):
    """The state of one Markov chain for each respondent. Each array's last axis is SIMD lanes."""

    traits: Array  # (blocks, features)
    weights: Array  # (blocks, 1)
    sources: Array  # (blocks, features): the prototype that each answer is assigned to; k if none
    taken: Array  # (blocks, k): the mean number of answers assigned to each prototype
    offsets: Array
    # Temporary arrays for one block of respondents.
    chances: Array  # (features, k): each prototype's chance of the answer that was given
    uniform: Array  # (features): a random number from 0 to 1 for each answer
    odds: Array  # (k): each prototype's unnormalised probability of being an answer's source
    # One number for each of the k prototypes (mixture components): its Dirichlet parameter plus the
    # number of answers assigned to it.
    pseudo_counts: Array
    # Sums over Gibbs sweeps, of shape (questions, k + 1). The first k columns sum the probability
    # of assigning the answer to each prototype. The last column sums 1/(the total of `odds`).
    means: Array
    answered: Array  # the questions that somebody in the block answered; it has no SIMD axis


# A question's answers are taken four at a time, which saves most of the loops' overhead. The last
# four may reach past the end, so the (k, answers) tables have this many spare columns.
_SPARE = 3


@helper
def _who_gave(answer: Lanes, first: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """For each of four answers in a row, whether each lane's respondent gave it."""
    place = answer - first
    return place == 0, place == 1, place == 2, place == 3


@helper
def _look_up(chances: Array, first: int, end: int, answer: Lanes, found: Array) -> None:
    """Write each prototype's chance of each lane's answer to `found`, and 0 for a gap."""
    for t in range(first, end, 4):
        is_0, is_1, is_2, is_3 = _who_gave(answer, t - first)
        for c in range(len(chances)):
            four = chances[c, t:]
            chance = load(found, c, LANES) if t > first else filled(0, float32)
            chance = where(is_1, four[1], where(is_0, four[0], chance))
            store(found, c, where(is_3, four[3], where(is_2, four[2], chance)))


@helper
def _add_by_answer(parts: Array, first: int, end: int, answer: Lanes, counts: Array) -> None:
    """Add each lane's part of each prototype to that prototype's count of the lane's answer."""
    for t in range(first, end, 4):
        is_0, is_1, is_2, is_3 = _who_gave(answer, t - first)
        for c in range(len(counts)):
            x, four = load(parts, c, LANES), counts[c, t:]
            sums = summed_four(
                where(is_0, x, 0), where(is_1, x, 0), where(is_2, x, 0), where(is_3, x, 0)
            )
            store(four, 0, load(four, 0, 4) + sums)


@kernel
def _sweep(
    chains: Chains,
    blocks: tuple[int, int],
    chances: Array,
    alphas: Array,
    cuts: Array,
    burn: int,
    stream: Array,
    counts: Array,
    sizes: Array,
) -> float:
    """Run one Gibbs sweep for each row of `cuts`, and average those after the first `burn`.

    When learning, `counts` has rows. Each respondent then gets their own random numbers, and their
    weight is added to the (k, answers) `counts`, and to sizes[c, n] if they end with n answers
    assigned to prototype c. When predicting, all share the uniform numbers in `cuts`.

    Returns:
        The weighted sum of the log of each answer's odds, given the respondent's others.
    """
    offsets, odds, pseudo_counts, means = (
        chains.offsets,
        chains.odds,
        chains.pseudo_counts,
        chains.means,
    )
    k, zero, kept = len(alphas), filled(0, float32), len(cuts) - burn
    logs = 0.0
    for block in range(blocks[0], blocks[1]):
        traits, sources = chains.traits[block], chains.sources[block]
        answered = 0
        for c in range(k):
            store(pseudo_counts, c, zero + alphas[c])
        for f in range(len(traits)):
            answer = convert(load(traits, f, LANES), int32)
            if to_bits(answer != GAP) == 0:
                continue
            chains.answered[answered] = f
            answered += 1
            source = convert(load(sources, f, LANES), int32)
            _look_up(chances, offsets[f], offsets[f + 1], answer, chains.chances[f])
            for c in range(k):
                store(means, f * (k + 1) + c, zero)
                store(pseudo_counts, c, load(pseudo_counts, c, LANES) + where(source == c, 1, zero))
            store(means, f * (k + 1) + k, zero)
        for sweep in range(len(cuts)):
            # Draw the sweep's random numbers first, so that no answer has to wait for its own.
            for at in range(answered if len(counts) else 0):
                bits = convert(draw_shorts(stream), int32) << 7 | (_ONE_BITS + 64)
                store(chains.uniform, at, reinterpret(bits, float32) - 1)
            for at in range(answered):
                f = chains.answered[at]
                source, whole = convert(load(sources, f, LANES), int32), zero
                for c in range(k):
                    count = load(pseudo_counts, c, LANES) - where(source == c, 1, zero)
                    store(pseudo_counts, c, count)
                    own = count * load(chains.chances, f * k + c, LANES)
                    store(odds, c, own)
                    whole += own
                if len(counts):
                    cut = whole * load(chains.uniform, at, LANES)
                else:
                    cut = whole * cuts[sweep, f]
                if sweep >= burn:
                    inverse, row = 1 / (whole + 1e-30), means[f]
                    store(row, k, load(row, k, LANES) + inverse)
                    for c in range(k):
                        store(row, c, load(row, c, LANES) + load(odds, c, LANES) * inverse)
                # Sample a prototype: take the first whose cumulative odds exceed the random number
                # `cut`. For a missing answer all odds are 0, so no prototype is chosen.
                passed = passes = zero
                for c in range(k):
                    cut -= load(odds, c, LANES)
                    now = where(cut < 0, 1, zero)
                    store(pseudo_counts, c, load(pseudo_counts, c, LANES) + (now - passed))
                    passed = now
                    passes += now
                store(sources, f, convert(k - passes, int16))
        weights, parts = load(chains.weights, block, LANES), chains.taken[block]
        surprise = zero
        for c in range(k):
            store(parts, c, zero)
            for lane in range(LANES if len(counts) else 0):
                sizes[c, int(pseudo_counts[c, lane] - alphas[c] + 0.5)] += chains.weights[
                    block, 0, lane
                ]
        for at in range(answered):
            f = chains.answered[at]
            answer = convert(load(traits, f, LANES), int32)
            surprise += where(answer != GAP, log32(load(means[f], k, LANES) * (1 / kept)), zero)
            for c in range(k):
                part = load(means[f], c, LANES) * (1 / kept)
                store(parts, c, load(parts, c, LANES) + part)
                store(odds, c, part * weights)
            if len(counts):
                _add_by_answer(odds, offsets[f], offsets[f + 1], answer, counts)
        logs -= summed(surprise * weights)
    return logs


class GibbsSampler:
    """The Gibbs sampler for some respondents. Its first sweep makes the first assignments."""

    def __init__(self, traits: Array, space: AnswerIndex, weights: Array, k: int) -> None:
        blocks, features = to_lanes(traits, GAP, int16), traits.shape[1]
        self.respondents = len(traits)
        self.chains = Chains(
            traits=blocks,
            weights=to_lanes(weights[:, None], 0, float32),
            sources=np.full_like(blocks, k),
            taken=aligned((len(blocks), k, LANES)),
            offsets=space.offsets,
            chances=aligned((features, k, LANES)),
            uniform=aligned((features, LANES)),
            odds=aligned((k, LANES)),
            pseudo_counts=aligned((k, LANES)),
            means=aligned((features, k + 1, LANES)),
            answered=np.empty(features, np.int64),
        )

    @property
    def parts(self) -> Array:
        """(respondents, k): the mean number of answers from each prototype."""
        return from_lanes(self.chains.taken, self.respondents)

    @property
    def sources(self) -> Array:
        """(respondents, features): the prototype that each answer now comes from; k for a gap."""
        return from_lanes(self.chains.sources, self.respondents).astype(np.int64)

    def count(
        self, chances: Array, alphas: Array, sweeps: int, stream: Array, check: Callable[[], None]
    ) -> tuple[Array, Array, float]:
        """Run sweeps for the E step. Returns (answers, k) counts, `sizes` and the log odds."""
        counts = np.zeros((len(alphas), len(chances) + _SPARE))
        sizes = np.zeros((len(alphas), len(self.chains.offsets)))
        cuts = np.empty((sweeps, 0), float32)
        logs = self._run(chances, alphas, (cuts, 0, stream, counts, sizes), check)
        return counts[:, :-_SPARE].T.copy(), sizes, logs

    def follow(self, chances: Array, alphas: Array, cuts: Array, burn: int) -> None:
        """Sweep with the same (sweeps, features) uniform numbers for every respondent."""
        unused = np.zeros(1, np.uint64), np.zeros((0, 0)), np.zeros((0, 0))
        self._run(chances, alphas, (cuts, burn, *unused), lambda: None)

    def _run(
        self, chances: Array, alphas: Array, rest: tuple[Any, ...], check: Callable[[], None]
    ) -> float:
        table = np.zeros((len(alphas), len(chances) + _SPARE), float32)
        table[:, :-_SPARE] = chances.T + 1e-20
        model = table, alphas.astype(float32)
        cost = self.chains.chances.size * len(rest[0]) + chances.size * LANES
        logs = 0.0
        for piece in pieces(len(self.chains.traits), cost):
            check()
            logs += _sweep(self.chains, (piece.start, piece.stop), *model, *rest)
        return logs
