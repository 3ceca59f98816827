"""Bias and coverage of the two-step estimator on invented surveys, and its agreement with StepMix.

A survey has 1,200 respondents, in two parties and of varying age. Weights undo a sampling that
favoured one answer and one party. In a cluster of eight, about half are alike in all but their
answers' noise. Latent classes answer twelve yes/no questions, and are blurred: their entropy is
about 0.6. The other families answer twenty questions of four answers.
"""

import warnings
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.special import softmax

from culturesweep import learning
from culturesweep.learning.covariates.two_step_estimator import TwoStep

RESPONDENTS, CLUSTER, SURVEYS = 1200, 8, 200
# Over 200 surveys, an interval that is exactly right covers in over 98% about once in a hundred,
# and `classes` has 40 intervals. So it gets more surveys, to tell chance from a fault.
MORE_SURVEYS = 1000
# (intercept, party, age) by prototype. The first prototype's share differs by 21 points.
LOG_ODDS = np.array([[0, -0.6, -0.7], [0, 1.1, 0.7], [0, 0.3, -0.4]])
# The same by factor. Each factor has a total variance of 1.
SLOPES = np.array([[-0.4, 0], [0.8, 0], [0, 0.4]])


class Invented(NamedTuple):
    traits: np.ndarray
    covariates: np.ndarray
    weights: np.ndarray | None
    clusters: np.ndarray | None


def profiles_of(family: str) -> np.ndarray:
    """The true (k, questions, answers) chances, or for `factors` the loadings."""
    if family == "classes":
        high = np.array([[1] * 8 + [0] * 4, [0] * 4 + [1] * 8, [1, 1, 0, 0] * 3])
        return np.stack([0.73 - 0.46 * high, 0.27 + 0.46 * high], axis=-1)
    if family == "factors":
        return np.eye(2)[:, np.arange(20) % 2, None] * np.array([-0.9, -0.3, 0.3, 0.9])
    return 0.08 + 0.68 * np.eye(4)[(np.arange(3)[:, None] + np.arange(20)) % 4]


def invent(family: str, seed: int, weighted: bool, clustered: bool) -> Invented:
    rng, profiles = np.random.default_rng(seed), profiles_of(family)
    n = RESPONDENTS * (2 if weighted else 1)
    design = np.column_stack([np.ones(n), rng.integers(2, size=n), rng.normal(size=n)])
    shares = softmax(design @ LOG_ODDS, axis=1)
    if family == "factors":
        latent = design @ SLOPES + rng.normal(size=(n, 2)) * np.sqrt(0.84)
    elif family == "mixed":
        latent = rng.gamma(1.5 * shares) + 1e-300
        latent /= latent.sum(axis=1, keepdims=True)
    else:
        latent = rng.multinomial(1, shares).astype(float)
        latent *= rng.beta(2, 1, (n, 1)) if family == "strengths" else 1
    clusters = np.arange(n) // (CLUSTER * n // RESPONDENTS)
    if clustered:
        like = np.where(rng.random(n) < 0.5, np.searchsorted(clusters, clusters), np.arange(n))
        design, latent = design[like], latent[like]
    chances = np.tensordot(latent, profiles, 1)
    if family == "factors":
        chances = softmax(chances, axis=2)
    elif family == "strengths":
        chances += (1 - latent.sum(axis=1))[:, None, None] / 4
    traits = (chances.cumsum(2)[..., :-1] < rng.random((*chances.shape[:2], 1))).sum(2)
    sampled = 0.25 + 0.35 * (traits[:, 0] == 0) + 0.2 * design[:, 1] if weighted else np.ones(n)
    kept = rng.random(n) < sampled
    return Invented(
        traits[kept],
        design[kept, 1:],
        1 / sampled[kept] if weighted else None,
        clusters[kept] if clustered else None,
    )


def truth_of(family: str) -> tuple[np.ndarray, np.ndarray]:
    """Each party's shares, and the slopes."""
    if family == "factors":
        return np.array([SLOPES[0], SLOPES[0] + SLOPES[1]]), SLOPES[1:]
    ages, weights = np.polynomial.hermite_e.hermegauss(40)
    odds = LOG_ODDS[0] + np.arange(2)[:, None, None] * LOG_ODDS[1] + ages[:, None] * LOG_ODDS[2]
    return weights @ softmax(odds, axis=2) / weights.sum(), LOG_ODDS[1:, 1:]


def estimate(family: str, survey: Invented) -> np.ndarray:
    """The (2, shares and slopes) estimates and errors, in the truth's order."""
    true = profiles_of(family)
    model = learning.learn(family, survey.traits, k=len(true), weights=survey.weights, starts=2)
    if family == "factors":
        overlap = np.tensordot(true, model.arrays["loading"], ((1, 2), (1, 2)))
        order = linear_sum_assignment(-np.abs(overlap))[1]
        signs = np.sign(overlap[[0, 1], order])
    else:
        apart = np.abs(true[:, None] - model.arrays["chance"]).sum((2, 3))
        order, signs = linear_sum_assignment(apart)[1], np.ones(3)
    steps = TwoStep(model, survey.traits, survey.weights, survey.clusters)
    party = survey.covariates[:, 0].astype(int)
    shares = np.array(steps.shares(party))[..., order]
    slopes = steps.regression(survey.covariates, reference=order[0])
    slopes = np.array(slopes)[:, 1:, order]
    shares[0] *= signs
    slopes[0] *= signs
    slopes = slopes[..., family != "factors" :]
    return np.hstack([shares.reshape(2, -1), slopes.reshape(2, -1)])


def calibrate(family: str, weighted: bool, clustered: bool, surveys: int = SURVEYS) -> dict:
    """Bias in standard deviations of the estimates, and the coverage of 95% intervals."""
    found = np.array(
        [estimate(family, invent(family, seed, weighted, clustered)) for seed in range(surveys)]
    )
    values, errors = found.transpose(1, 0, 2)
    shares, slopes = truth_of(family)
    truth, k = np.append(shares, slopes), shares.shape[1]
    gaps, covered = values[:, 0] - values[:, k], np.abs(values - truth) < 1.96 * errors
    return {
        "gap": (shares[0, 0] - shares[1, 0], gaps.mean(), gaps.std() / np.sqrt(surveys)),
        "slopes": (slopes.ravel(), values[:, 2 * k :].mean(axis=0)),
        "bias": (values.mean(axis=0) - truth) / values.std(axis=0),
        "coverage": covered.mean(axis=0),
        f"coverage in the first {SURVEYS}": covered[:SURVEYS].mean(axis=0),
        f"that of all intervals together in the first {SURVEYS}": covered[:SURVEYS].mean(),
        "error / spread": errors.mean(axis=0) / values.std(axis=0),
    }


def against_stepmix() -> tuple[float, float]:
    """The largest differences from StepMix's two-step fit, in shares and in coefficients."""
    from stepmix import StepMix

    survey = invent("classes", 0, False, False)
    model = learning.learn("classes", survey.traits, k=3, smoothing=0)
    differences = []
    for covariates in survey.covariates[:, :1], survey.covariates:
        peer = StepMix(
            3,
            n_steps=2,
            measurement="binary",
            structural="covariate",
            structural_params={"method": "newton-raphson", "lr": 1.0, "max_iter": 1},
            abs_tol=1e-10,
            n_init=3,
            random_state=0,
            progress_bar=0,
        )
        with warnings.catch_warnings(action="ignore"):
            found = peer.fit(survey.traits, covariates).get_parameters()
        apart = np.abs(model.arrays["chance"][:, None, :, 1] - found["measurement"]["pis"]).sum(2)
        theirs = found["structural"]["beta"][linear_sum_assignment(apart)[1]].T
        if covariates.shape[1] == 1:
            ours = TwoStep(model, survey.traits).shares(covariates[:, 0].astype(int)).values
            differences.append(ours - softmax(theirs.cumsum(axis=0), axis=1))
        else:
            ours = TwoStep(model, survey.traits).regression(covariates).values
            differences.append(ours - (theirs - theirs[:, :1]))
    return float(np.abs(differences[0]).max()), float(np.abs(differences[1]).max())


def show(family: str, weighted: bool, clustered: bool, surveys: int = SURVEYS) -> None:
    found = calibrate(family, weighted, clustered, surveys)
    print(f"{family}{', weights' * weighted}{', clusters' * clustered}; {surveys} surveys")
    print("  gap: true {:.3f}, found {:.3f} ± {:.3f}".format(*found.pop("gap")))
    print("  slopes: true {}, found {}".format(*np.round(found.pop("slopes"), 2)))
    for name, values in found.items():
        print(f"  {name}: {values.min():.3f} to {values.max():.3f}", flush=True)


def main() -> None:
    for weighted in False, True:
        for clustered in False, True:
            show("classes", weighted, clustered, MORE_SURVEYS)
    for family in "strengths", "mixed", "factors":
        show(family, True, True)
    print("From StepMix: shares {:.1e}, coefficients {:.1e}".format(*against_stepmix()))
