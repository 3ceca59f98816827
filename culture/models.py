"""States drawn from the PG and MPG models."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .distances import STEPS_PER_CALL, Tally, measure_columns, new_tally, sum_agreements, to_moments
from .draws import seed_stream
from .elementary import slope
from .jit import Array, kernel
from .limits import Ranges, check_agents, check_parameters, check_seed
from .mixing import BLOCK, pg_share
from .partitions import draw_prototypes, fill_law, new_law
from .spaces import as_space
from .states import new_columns
from .vectors import Block, deal_feature, new_block, share_mpg, share_pg


class _Recipe(NamedTuple):
    """A model at one point, and the room to draw its states."""

    mixed: bool
    share: int  # PG's features from the prototype
    power: float  # MPG's exponent of the weights
    agents: int
    ranges: Array
    law_of: Array  # (features,) each one's place among the laws
    laws: Array  # one for each distinct number of parts
    deck: Array
    prototypes: Array  # (features, k)
    columns: Array


def generate(
    model: str, ranges: Ranges, *, k: int, alpha: float, beta: float, agents: int, seed: int
) -> NDArray[np.int16]:
    """Draw a state of shape (agents, features), whose traits run from 0 to each range minus 1.

    `model` is "pg" or "mpg". The `k` prototypes grow more alike with `alpha`, and an agent follows
    one of them more closely with `beta`.

    >>> generate("mpg", [4] * 49, k=4, alpha=0.2, beta=0.6, agents=500, seed=1).shape
    (500, 49)
    """
    recipe = _prepare(model, ranges, k, alpha, beta, agents)
    return _draw(recipe, seed)[:, :agents].T.copy()


def generate_with_sources(
    model: str, ranges: Ranges, *, k: int, alpha: float, beta: float, agents: int, seed: int
) -> tuple[NDArray[np.int16], NDArray[np.int16]]:
    """The state of `generate`, and each trait's source: a prototype from 0, or -1 for noise."""
    recipe = _prepare(model, ranges, k, alpha, beta, agents)
    state, sources = (_draw(recipe, seed, label)[:, :agents].T.copy() for label in (False, True))
    return state, sources


def realize(
    model: str, ranges: Ranges, k: int, alpha: float, beta: float, agents: int, seeds: Array
) -> NDArray[np.float64]:
    """AIVD and SIVD of the state that `generate` gives for each seed, shape (seeds, 2)."""
    recipe = _prepare(model, ranges, k, alpha, beta, agents)
    tally, block = new_tally(recipe.ranges, recipe.columns), new_block(k)
    seeds = np.array(seeds, np.uint64)
    moments = np.empty((len(seeds), 2))
    step = STEPS_PER_CALL // (recipe.columns.size * (len(recipe.ranges) + k))
    if step == 0:
        for row, seed in enumerate(seeds):
            moments[row] = measure_columns(_draw(recipe, seed), int(agents), tally)
        return moments
    for start in range(0, len(seeds), step):
        _realize(recipe, block, tally, seeds[start : start + step], moments[start:])
    return moments


def _prepare(model: str, ranges: Ranges, k: int, alpha: float, beta: float, agents: int) -> _Recipe:
    space = as_space(ranges)
    features = len(space.ranges)
    check_parameters(model, k, alpha, beta)
    check_agents(agents, features)
    parts, law_of = np.unique(np.minimum(space.ranges, k), return_inverse=True)
    laws = np.array([new_law(k)] * len(parts))
    _fill_laws(laws, parts, float(alpha))
    return _Recipe(
        model == "mpg",
        pg_share(float(beta), features),
        slope(float(beta)),
        int(agents),
        space.ranges,
        law_of,
        laws,
        np.empty(space.sizes[-1], np.int16),
        np.empty((features, k), np.int16),
        new_columns(features, agents),
    )


def _draw(recipe: _Recipe, seed: int, label: bool = False) -> Array:
    check_seed(seed)
    features, k = recipe.prototypes.shape
    block = new_block(k)
    step = BLOCK * max(1, STEPS_PER_CALL // (BLOCK * features * k))
    for start in range(0, recipe.agents, step):
        _draw_agents(recipe, block, np.uint64(seed), start, min(start + step, recipe.agents), label)
    return recipe.columns


@kernel
def _fill_laws(laws: Array, parts: Array, alpha: float) -> None:
    for n in range(len(parts)):
        fill_law(laws[n], parts[n], alpha)


@kernel
def _draw_agents(
    recipe: _Recipe, block: Block, seed: np.uint64, start: int, stop: int, label: bool
) -> None:
    """Draw the agents from `start` to `stop`, and before the first of all the prototypes."""
    features, prototypes = len(recipe.ranges), recipe.prototypes
    if start == 0:
        seed_stream(block.stream, seed)
        for f in range(features):
            law = recipe.laws[recipe.law_of[f]]
            draw_prototypes(block.stream, law, recipe.ranges[f], recipe.deck, prototypes[f])
    for first in range(start, stop, BLOCK):
        count = min(BLOCK, stop - first)
        if recipe.mixed:
            share_mpg(block, recipe.power, features, count)
        else:
            share_pg(block, recipe.share, count)
        for f in range(features):
            traits = recipe.columns[f][first : first + count]
            deal_feature(block, features - f, recipe.ranges[f], prototypes[f], traits, label)


@kernel
def _realize(recipe: _Recipe, block: Block, tally: Tally, seeds: Array, moments: Array) -> None:
    agents, features = recipe.agents, len(recipe.ranges)
    zero, no = np.int64(0), np.bool_(False)  # a literal would have its callee compiled again
    for n in range(len(seeds)):
        _draw_agents(recipe, block, seeds[n], zero, agents, no)
        first, second = sum_agreements(recipe.columns, agents, zero, features, tally)
        moments[n, 0], moments[n, 1] = to_moments(first, second, agents, features)
