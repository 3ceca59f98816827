"""The nonparametric bootstrap (Efron 1979) of a learned model: one refit, and errors from many.

Each refit numbers its prototypes in an order of its own, which is known as label switching. So they
are first matched to the original's by the Hungarian method, and factors also get its signs.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ..numerics.jit import Array
from ..numerics.momentum_ascent import Ascent
from ..numerics.random_arrays import fractions
from ..numerics.random_streams import new_stream
from .families import classes, strengths
from .family_registry import FAMILIES
from .fitting import fit_start, rebuild, training_set
from .model import Model

# A refit to resampled data starts from the original parameters, and runs EM until the objective
# improves by less than this per answer. Stopping earlier would leave the refits too close to the
# original fit, and make the standard errors too small.
_TOLERANCE = 1e-7
# A factor counts as recovered in a refit if Tucker's congruence coefficient between its original
# and refitted loadings is at least this (Lorenzo-Seva and ten Berge 2006).
_CONGRUENT = 0.85
# The families whose exact EM can go on from given parameters.
_FITTED_BY_EM = {"classes": classes, "strengths": strengths}


def resample(respondents: int, clusters: Array | None, stream: Array) -> Array:
    """The rows of as many clusters as there are, drawn with replacement."""
    numbers = np.arange(respondents) if clusters is None else clusters
    places = np.unique(numbers, return_inverse=True)[1]
    count = int(places.max()) + 1
    times = np.bincount((fractions(stream, count) * count).astype(np.int64), minlength=count)
    return np.repeat(np.arange(respondents), times[places])


def refit(
    name: str,
    original: Mapping[str, Array],
    traits: Array,
    ranges: Sequence[int],
    *,
    weights: Array | None = None,
    clusters: Array | None = None,
    seed: int,
    smoothing: float | None = None,
    check: Callable[[], None] = lambda: None,
) -> dict[str, Array]:
    """Learn a family from a resample. Returns the matched parameters, and which `recovered`.

    A refit has random starts, so that prototypes are free not to come back. For `classes` and
    `strengths` one start is the original, which keeps a poor local optimum from passing for error.
    """
    stream, k = new_stream(seed), len(original.get("share", original.get("loading", [0])))
    rows = resample(len(traits), clusters, stream)
    traits, weights = traits[rows], None if weights is None else weights[rows]
    answers = training_set(name, traits, ranges, weights, k, smoothing, check)
    seeds = (fractions(stream, 1 + (name == "mixed")) * 2**31).astype(np.int64).tolist()
    fits = [
        fit_start(
            name, traits, ranges, weights=weights, k=k, seed=x, smoothing=smoothing, check=check
        )
        for x in seeds
    ]
    if module := _FITTED_BY_EM.get(name):
        step = module.em_step(answers, k)

        def climb(parameters: Mapping[str, Array]) -> Ascent:
            return Ascent(step, module.point_of(answers, parameters)).climb(_TOLERANCE)

        best = climb(original)
        if fits[0].objective > best.objective:
            best = climb(fits[0].parameters)
        fits = [module.result_of(answers, best)]
    found = max(fits, key=lambda fit: fit.objective).parameters
    if name == "factors":
        found = found | _match_factors(original, found, answers.pad(answers.frequencies))
    elif name != "independent":
        found = found | _match_prototypes(original, found)
    kept = (error.removesuffix("_err") for error in FAMILIES[name].errors)
    return {key: np.asarray(found[key], np.float32) for key in kept}


def at_maximum(model: Model, traits: Array, weights: Array) -> Model:
    """`classes` or `strengths` after EM has converged on these rows, in the same order."""
    module, k = _FITTED_BY_EM[model.name], model.k
    answers = training_set(
        model.name, traits, model.ranges, weights, k, model.smoothing, lambda: None
    )
    ascent = Ascent(module.em_step(answers, k), module.point_of(answers, model.arrays))
    found = module.result_of(answers, ascent.climb(_TOLERANCE / 10)).parameters
    matched = _match_prototypes(model.arrays, found)
    found = found | {name: matched[name] for name in ("share", "chance")}
    result = rebuild(model.name, found, model.ranges, k)
    result.smoothing = model.smoothing
    return result


def errors_of(refits: Mapping[str, Array]) -> dict[str, Array]:
    """`Model.errors`, from the results of `refit` stacked along a first axis."""
    errors = {
        f"{name}_err": np.asarray(values.std(axis=0, ddof=1, dtype=np.float64))
        for name, values in refits.items()
        if name != "recovered"
    }
    if "recovered" in refits:
        errors["recovered"] = refits["recovered"].mean(axis=0, dtype=np.float64)
    return errors


def _match_prototypes(original: Mapping[str, Array], found: Mapping[str, Array]) -> dict:
    """A prototype came back if it moved less than half the way to its nearest neighbour."""
    ours = original["chance"]
    apart = np.array([np.abs(each - found["chance"]).sum(axis=(1, 2)) for each in ours])
    between = np.array([np.abs(each - ours).sum(axis=(1, 2)) for each in ours])
    np.fill_diagonal(between, np.inf)
    order = _assignment(apart)
    recovered = apart[np.arange(len(ours)), order] < between.min(axis=1) / 2
    return {
        "share": found["share"][order],
        "chance": found["chance"][order],
        "recovered": recovered,
    }


def _match_factors(original: Mapping[str, Array], found: Mapping[str, Array], usual: Array) -> dict:
    """Answers count by their frequency, so that a rare one's noisy loading decides nothing."""
    ours, theirs = (each["loading"] * np.sqrt(usual) for each in (original, found))
    lengths = [np.sqrt((each * each).sum(axis=(1, 2))) + 1e-30 for each in (ours, theirs)]
    congruence = np.array([(each * theirs).sum(axis=(1, 2)) for each in ours])
    congruence /= lengths[0][:, None] * lengths[1]
    order = _assignment(-np.abs(congruence))
    matched = congruence[np.arange(len(ours)), order]
    loading = found["loading"][order] * np.where(matched < 0, -1, 1)[:, None, None]
    return {"loading": loading, "recovered": np.abs(matched) >= _CONGRUENT}


def _assignment(costs: Array) -> Array:
    # SciPy is imported here, so that worker processes that do no bootstrapping start faster.
    from scipy.optimize import linear_sum_assignment

    return linear_sum_assignment(costs)[1]
