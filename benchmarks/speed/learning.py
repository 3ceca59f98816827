"""The time that learning takes: beside its peers and plain versions, for a study, and at scale."""

import itertools
import resource
import sys
import time
import warnings

import numpy as np
from threadpoolctl import threadpool_limits

from culturesweep import learning
from culturesweep.learning.family_registry import FAMILIES, FOLDS
from culturesweep.learning.fitting import rebuild
from culturesweep.learning.scoring.held_out_score import folds_of, score

from . import plain_learning
from .kernels import cpu_seconds, survey_state
from .surveys import apart

K = 8
# A plain version has our score once it is this near. It is looked at every so many steps.
NEAR, LOOK, MOST_STEPS = 0.002, 25, 1000


def timed(name: str, traits: np.ndarray, **options: object) -> tuple[learning.Model, float]:
    start = time.process_time()
    return learning.learn(name, traits, **options), time.process_time() - start


def stepmix_fit(traits: np.ndarray) -> tuple[float, float]:
    """The CPU time of ten starts, and the log-likelihood that they reach."""
    from stepmix.stepmix import StepMix

    options = {"n_init": 10, "abs_tol": 1e-6, "random_state": 0, "progress_bar": 0}
    rival = StepMix(K, measurement="categorical", **options)
    with warnings.catch_warnings(action="ignore"):
        return cpu_seconds(lambda: rival.fit(traits)), rival.score(traits) * len(traits)


def polca_fit(traits: np.ndarray) -> tuple[float, float]:
    """The same for the C++ package, without its standard errors, and stopped where StepMix is."""
    import polars
    import pypolca

    table = polars.DataFrame(traits.astype(np.int64) + 1, orient="row")
    options = {"nrep": 10, "tol": 1e-6 * len(traits), "seed": 0, "calc_se": False}
    start = time.process_time()
    rival = pypolca.fit(f"cbind({', '.join(table.columns)}) ~ 1", table, nclass=K, **options)
    return time.process_time() - start, rival.loglik


def beside_peers(traits: np.ndarray) -> None:
    model, ours = timed("classes", traits, k=K, starts=10, smoothing=0)
    print(f"classes, ten starts: {ours:.2f} s to {model.log_likelihood:.1f}")
    for name, fit in ("StepMix", stepmix_fit), ("polca", polca_fit):
        if name == "polca" and sys.version_info < (3, 12):
            print("  polca is left out: it needs Python 3.12 or later.")
            continue
        theirs, reached = fit(traits)
        print(f"  {name}: {theirs:.1f} s to {reached:.1f}; {theirs / ours:.0f}×", flush=True)


def beside_plain(name: str, traits: np.ndarray) -> None:
    """The mean of three single starts each, on four fifths of the respondents."""
    held_out, ranges = np.arange(len(traits)) % 5 == 0, traits.max(0) + 1
    train, test = traits[~held_out], traits[held_out]
    fits = [timed(name, train, k=K, starts=1, seed=seed, ranges=ranges) for seed in range(3)]
    ours = np.mean([seconds for _, seconds in fits])
    target = np.mean([score(model, test).mean() for model, _ in fits])
    print(f"{name}: {ours:.2f} s to {target:.4f}")
    plain, spent = getattr(plain_learning, name), 0.0
    next(plain(train, K, 0))
    for seed in range(3):
        steps, made, reached = plain(train, K, seed), 0, -np.inf
        while reached < target - NEAR and made < MOST_STEPS:
            start = time.process_time()
            *_, parameters = itertools.islice(steps, LOOK)
            spent, made = spent + time.process_time() - start, made + LOOK
            reached = score(rebuild(name, fits[0][0].arrays | parameters, ranges, K), test).mean()
        print(f"  plain: {made} steps to {reached:.4f}")
    print(f"  plain: {spent / 3:.2f} s; {spent / 3 / ours:.1f}×", flush=True)


def default_study(traits: np.ndarray) -> None:
    folds, ranges, whole = folds_of(len(traits), 1), traits.max(0) + 1, 0.0
    for name, family in FAMILIES.items():
        start, converged = time.process_time(), []
        for k, fold in itertools.product(range(1, K + 1 if family.has_k else 2), range(-1, FOLDS)):
            model = learning.learn(name, traits[folds != fold], k=k, seed=fold + 1, ranges=ranges)
            score(model, traits[folds == fold])
            converged.append(model.converged)
        seconds = time.process_time() - start
        whole += seconds
        print(f"{name:12} {seconds:5.1f} s; {sum(converged)} of {len(converged)} converged")
    print(f"k = 1 to {K}, five folds and everybody, with scores: {whole:.0f} s", flush=True)


def compile_all() -> None:
    traits = np.arange(200).reshape(50, 4) % 3
    for name in FAMILIES:
        model = learning.learn(name, traits, k=2, starts=1)
        model.predict(model.sample(9) - 1)


def at_scale(name: str, traits: np.ndarray) -> tuple[list[float], float]:
    """Seconds of a start and its scores, for a tenth and for all; and the peak memory in MB."""
    compile_all()
    times = []
    for part in traits[: len(traits) // 10], traits:
        model, seconds = timed(name, part, k=4, starts=1)
        times.append(seconds + cpu_seconds(lambda m=model, p=part: score(m, p[::5])))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return times, peak / (1e6 if sys.platform == "darwin" else 1e3)


def growth(traits: np.ndarray) -> None:
    """On respondents drawn from a model of the survey, with each question about four times."""
    model = learning.learn("factors", traits, k=K)
    for name in "loading", "intercept":
        model.arrays[name] = model.arrays[name][..., np.arange(200) % traits.shape[1], :]
    ranges = np.resize(model.ranges, 200)
    large = rebuild("factors", model.arrays, ranges, K).sample(100_000)
    for name in FAMILIES:
        (few, many), peak = apart(at_scale, name, large)
        print(f"{name:12} 10,000 × 200: {few:5.2f} s; 100,000 × 200: {many:5.1f} s, ", end="")
        print(f"{many / few:.1f} times as long, {peak:.0f} MB", flush=True)


def main() -> None:
    traits, label = survey_state(5048)
    traits = traits.astype(np.int16)
    print(f"{len(traits):,} × {traits.shape[1]}: {label}; k = {K}; CPU time on one thread")
    compile_all()
    with threadpool_limits(1):
        beside_peers(traits)
        beside_plain("mixed", traits)
        beside_plain("factors", traits)
    default_study(traits)
    growth(traits)
