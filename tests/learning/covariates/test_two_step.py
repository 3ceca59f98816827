"""The two-step estimator against truths that we know, refits, and StepMix."""

import numpy as np
import pytest

from benchmarks.accuracy import covariates as invented
from culturesweep import learning
from culturesweep.learning.covariates import two_step_estimator
from culturesweep.learning.covariates.two_step_estimator import TwoStep, group_shares
from culturesweep.learning.fitting import rebuild
from tests.learning import twins

FAMILIES = "classes", "strengths", "mixed", "factors"


def test_intervals_cover_with_weights_and_clusters():
    found = invented.calibrate("classes", True, True, surveys=60)
    true, mean, error = found["gap"]
    # Averaged memberships would give 0.15.
    assert mean == pytest.approx(true, abs=3 * error)
    assert 0.9 < found["coverage"].mean() < 0.98
    assert 0.85 < found["error / spread"].mean() < 1.15


@pytest.mark.parametrize("family", FAMILIES[1:])
def test_every_family_finds_its_truth(family):
    values, errors = invented.estimate(family, invented.invent(family, 0, True, True))
    assert (np.abs(values - np.append(*invented.truth_of(family))) < 3.5 * errors).all()
    assert errors.max() < 0.4


def test_estimates_agree_with_stepmix():
    pytest.importorskip("stepmix")
    assert max(invented.against_stepmix()) < 1e-3


def test_errors_are_those_of_leaving_out_each_cluster():
    """The jackknife refits both steps, so it shares no derivative with the sandwich."""
    traits, covariates, weights, _ = invented.invent("classes", 3, True, False)
    party, clusters = covariates[:, 0].astype(int), np.arange(len(traits)) % 40
    model = learning.learn("classes", traits, k=3, weights=weights)
    refits = []
    for cluster in range(40):
        kept = weights * (clusters != cluster)
        refit = learning.learn("classes", traits, k=3, weights=kept, starts=2)
        apart = np.abs(model.arrays["chance"][:, None] - refit.arrays["chance"]).sum((2, 3))
        shares = group_shares(refit, traits, party, weights=kept, first_step=False).values
        refits.append(shares[:, apart.argmin(axis=1)])
    design = {"weights": weights, "clusters": clusters}
    errors = group_shares(model, traits, party, **design).errors
    assert errors == pytest.approx(np.std(refits, axis=0) * np.sqrt(39), rel=0.1)
    assert (
        group_shares(model, traits, party, first_step=False, **design).errors.sum()
        < 0.85 * errors.sum()
    )


@pytest.mark.parametrize("family", ["classes", "strengths"])
def test_errors_do_not_depend_on_where_em_stopped(family):
    traits, covariates, *_ = invented.invent(family, 3, False, False)
    party, model = covariates[:, 0].astype(int), learning.learn(family, traits, k=3, starts=1)
    chances = model.arrays["chance"]
    blurred = {"chance": 0.7 * chances + 0.3 * chances.mean(axis=0)}
    early = rebuild(family, model.arrays | blurred, model.ranges, 3)
    expected = group_shares(model, traits, party).errors
    assert group_shares(early, traits, party).errors == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("family", FAMILIES)
def test_batches_and_odd_groups(family, monkeypatch):
    traits = invented.invent(family, 1, False, False).traits[:300]
    traits[::7, :3] = traits[5] = -1
    model = learning.learn(family, traits, k=2, starts=1)
    # Group 2 is empty, group 3 is one respondent, and some are in none.
    groups, clusters = np.append(np.arange(299) % 3 - 1, 3), np.arange(300) // 9
    whole = group_shares(model, traits, groups, clusters=clusters)
    assert np.isfinite(whole.values).all(axis=1).tolist() == [True, True, False, True]
    assert np.isfinite(whole.errors).all(axis=1).tolist() == [True, True, False, False]
    monkeypatch.setattr(two_step_estimator, "_BATCH", 5000)
    again = group_shares(model, traits, groups, clusters=clusters)
    np.testing.assert_allclose(again.values, whole.values, atol=1e-5)
    np.testing.assert_allclose(again.errors, whole.errors, rtol=0.1 if family == "mixed" else 1e-4)


def test_a_prototype_that_a_group_lacks_gets_no_false_certainty():
    kinds = np.arange(200) % 2
    traits = np.repeat(kinds[:, None], 10, axis=1)
    model = learning.learn("classes", traits, k=2)
    shares = group_shares(model, traits, kinds)
    assert np.sort(shares.values).ravel() == pytest.approx([0, 1, 0, 1], abs=1e-4)
    assert (shares.errors > 0.009).all()
    slopes = TwoStep(model, traits).regression(kinds[:, None].astype(float))
    assert abs(slopes.values[1, 1]) < slopes.errors[1, 1]


@pytest.mark.parametrize("family", ["classes", "strengths"])
def test_the_information_is_the_curvature_even_where_the_model_is_false(family):
    traits = invented.invent("factors", 0, False, False).traits[:300, :6]
    model = learning.learn(family, traits, k=2, starts=1)
    terms, rows = TwoStep(model, traits).terms, np.arange(300)
    direction = np.random.default_rng(0).normal(size=terms.size)
    names = ["chance", *["background", "strength_share"] * (family == "strengths"), "share"]
    parts = np.split(direction, np.cumsum([model.arrays[name].size for name in names])[:-1])

    def log_likelihood(step):
        moved = dict(model.arrays)
        for name, part in zip(names, parts, strict=True):
            odds = moved[name] * np.exp(step * part.reshape(moved[name].shape))
            moved[name] = odds / odds.sum(axis=-1, keepdims=True)
        types = twins.types_of(family, moved, model.ranges)
        return np.log(twins.likelihoods(*types, traits).sum(axis=1)).sum()

    curvature = (2 * log_likelihood(0) - log_likelihood(1e-3) - log_likelihood(-1e-3)) / 1e-6
    information = terms.information(rows, np.ones(300))
    assert direction @ information @ direction == pytest.approx(curvature, rel=0.005)
