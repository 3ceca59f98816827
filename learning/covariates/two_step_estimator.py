"""The two-step estimator of Bakk and Kuha (2018), with design-based standard errors.

Step one is the model, learned from everybody. Step two holds its prototypes fixed, and fits only
their shares as a multinomial logit of the covariates (for `factors`, the factors' means as a linear
function). Averaging memberships instead would shrink every difference towards zero.

The errors are sandwich estimates over clusters (Binder 1983) for the estimating equations of both
steps together, so they allow for weights, clusters, and the prototypes having been learned.
"""

import copy
import warnings
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse

from ...culture.errors import InputError
from ...numerics.jit import Array
from ..bootstrap import at_maximum
from ..model import Model
from ..training_set import GAP, as_traits, as_weights, pieces
from .class_likelihoods import ClassTerms, MixedTerms, StrengthTerms
from .factor_likelihoods import FactorTerms
from .likelihood_interface import Terms

_TERMS: dict[str, Callable[[Model, Array], Terms]] = {
    "classes": ClassTerms,
    "strengths": StrengthTerms,
    "mixed": MixedTerms,
    "factors": FactorTerms,
}
# A tiny ridge penalty keeps the log odds finite when no respondent in a group belongs to one of the
# prototypes (latent classes).
_RIDGE = 1e-6
_MOST_STEPS, _LONGEST_STEP, _TOLERANCE = 200, 2.0, 1e-6
# The estimator first fits a model of the answers, and then relates it to covariates. This limits
# the first model's number of parameters, since its dense information matrix takes 300 MB here.
MOST_PARAMETERS = 6000
# When the information matrix is estimated from a subsample, to save time, the subsample has this
# many respondents.
_INFORMATION_ROWS = 20_000
# A model counts as converged if further steps of EM change no share or chance by more than this.
_MOVED = 1e-3
# Rows are processed in batches of about this many numbers.
_BATCH = 2_000_000


class Estimates(NamedTuple):
    """Values and their standard errors, each shaped (groups or terms, k)."""

    values: Array
    errors: Array


class TwoStep:
    """A model with the rows that it learned from. Its methods share the first step's matrices.

    Args:
        model: A built-in family.
        traits: (rows, features) integers, with -1 for a gap.
        weights: (rows,), by default equal.
        clusters: (rows,) numbers, equal for rows that were sampled together.
        first_step: Whether the errors allow for the model having been learned from these rows.
    """

    def __init__(
        self,
        model: Model,
        traits: Array,
        weights: Array | None = None,
        clusters: Array | None = None,
        first_step: bool = True,
    ) -> None:
        if model.name not in (*_TERMS, "independent"):
            raise InputError(
                f"{model.name} is a model of your own, whose likelihood we do not know. Choose "
                f"from {', '.join(_TERMS)}."
            )
        self.model, self.first_step = model, first_step
        self.traits = as_traits(traits, model.ranges)[0]
        self.weights = as_weights(weights, len(traits))
        numbers = np.arange(len(traits)) if clusters is None else clusters
        self.clusters = np.unique(numbers, return_inverse=True)[1]
        self.informative = (self.weights > 0) & (self.traits != GAP).any(axis=1)
        self._all_alike = model.k == 1 and model.name != "factors"

    def shares(self, groups: Array) -> Estimates:
        """Each group's share of each prototype: for `mixed` the mean θ, for `factors` the mean z.

        Args:
            groups: (rows,) group numbers from 0, with -1 for a row that is in no group.

        Returns:
            (groups, k) shares and errors. A group without answers has NaN, and one that lies within
            a single cluster has no error.
        """
        model, groups = self.model, np.asarray(groups)
        used = np.flatnonzero((groups >= 0) & self.informative)
        used = used[np.argsort(groups[used], kind="stable")]
        present, places = np.unique(groups[used], return_inverse=True)
        values, errors = np.full((2, groups.max(initial=-1) + 1, model.k), np.nan)
        if self._all_alike:
            values[present], errors[present] = 1, 0
        elif len(used):
            design = sparse.csr_array((np.ones(len(used)), (np.arange(len(used)), places)))
            fit = _SecondStep(self, used, design)
            shares, fit = fit.terms.shares(fit.coefficients)[0], self._for_errors(fit)
            variances = fit.variances(fit.terms.shares(fit.coefficients)[1])
            # Apply the usual small-sample correction n/(n - 1), where n is the number of sampling
            # clusters in the group.
            pairs = np.unique(places * len(groups) + self.clusters[used])
            counts = np.bincount(pairs // len(groups))[:, None]
            variances *= counts / np.where(counts > 1, counts - 1, np.nan)
            if model.name != "factors":
                # The sandwich estimator gives a standard error of 0 when a latent class's share of
                # a group is 0. So make the error at least about 1/n, where n is the group's size.
                variances = np.maximum(variances, 1 / (np.bincount(places)[:, None] + 2) ** 2)
            values[present], errors[present] = shares, np.sqrt(variances)
        return Estimates(values, errors)

    def regression(self, covariates: Array, reference: int = 0) -> Estimates:
        """Regress the prototypes' log odds against `reference`, or the factors, on covariates.

        Args:
            covariates: (rows, terms) numbers, without an intercept. A row with NaN is left out.
            reference: The prototype whose coefficients are 0.

        Returns:
            (1 + terms, k) coefficients and errors, the intercept first.
        """
        if self._all_alike:
            raise InputError("This model treats everybody alike. Choose one with k of 2 or more.")
        model = self.model
        used = np.flatnonzero(np.isfinite(covariates).all(axis=1) & self.informative)
        # Standardise the covariates, so that Newton's method is well conditioned whatever their
        # units.
        centres, scales = covariates[used].mean(axis=0), covariates[used].std(axis=0)
        design = np.column_stack([np.ones(len(used)), (covariates[used] - centres) / scales])
        unscale = np.diag(np.append(1, 1 / scales))
        unscale[0, 1:] = -centres / scales
        contrast = np.eye(model.k)
        if model.name != "factors":
            contrast[:, reference] -= 1
        fit = _SecondStep(self, used, sparse.csr_array(design))
        variances = self._for_errors(fit).variances(np.kron(unscale, contrast))
        count = len(np.unique(self.clusters[used]))
        variances *= count / (count - 1) if count > 1 else np.nan
        return Estimates(unscale @ fit.coefficients @ contrast.T, np.sqrt(variances))

    def _for_errors(self, fit: "_SecondStep") -> "_SecondStep":
        """The same fit, from a first step that is at the maximum for these very rows.

        Only there is the exact information sure to be positive definite. Where EM stopped on a
        plateau, or the rows are a sample or other copies, errors came out many times too large.
        """
        return _SecondStep(self._converged, fit.used, fit.design) if self._converged else fit

    @cached_property
    def _converged(self) -> "TwoStep | None":
        """None if the model serves as it is."""
        if not (self.first_step and self.terms.exact_information):
            return None
        model = at_maximum(self.model, self.traits, self.weights)
        moved = max(np.abs(model.arrays[x] - self.model.arrays[x]).max() for x in model.arrays)
        return TwoStep(model, self.traits, self.weights, self.clusters) if moved > _MOVED else None

    @cached_property
    def terms(self) -> Terms:
        return _TERMS[self.model.name](self.model, self.traits)

    @cached_property
    def information(self) -> tuple[Array, Array]:
        """The LU factors of the first step's information matrix."""
        terms, weights = self.terms, self.weights
        everybody = np.flatnonzero(self.informative)
        information = np.zeros((terms.size, terms.size))
        # To save time, use a sample of the respondents, but only if the information is estimated by
        # the outer product of scores. That estimate is positive semidefinite for any sample,
        # whereas the exact information of a sample may not be.
        if len(everybody) > _INFORMATION_ROWS and not terms.exact_information:
            sample = np.random.RandomState(0).permutation(everybody)[:_INFORMATION_ROWS]
        else:
            sample = everybody
        for piece in pieces(len(sample), terms.size, _BATCH):
            information += terms.information(sample[piece], weights[sample[piece]])
        information *= weights[everybody].sum() / weights[sample].sum()
        information += terms.penalty() + 1e-4 * np.eye(terms.size)
        return linalg.lu_factor(information, overwrite_a=True)


def group_shares(model: Model, traits: Array, groups: Array, **options: Any) -> Estimates:
    """`TwoStep.shares` in one call. The options are those of `TwoStep`."""
    return TwoStep(model, traits, **options).shares(groups)


class _SecondStep:
    """Maximises the weighted likelihood over (terms, k) coefficients, by Newton's method.

    Args:
        rows: The first step, and all the rows that it learned from.
        used: The rows that have covariates.
        design: Their (used, terms) design matrix. Sparse, so that many groups cost little.
    """

    def __init__(self, rows: TwoStep, used: Array, design: Any) -> None:
        # Work on a copy of `rows.terms`, because for a factor model this fit writes the residual
        # covariance into that object.
        self.terms, model = copy.copy(rows.terms), rows.model
        self.rows, self.used, self.design, self.k = rows, used, design, model.k
        self._batches = list(self._split(self.terms.numbers_per_row))
        self.coefficients = np.zeros((design.shape[1], model.k))
        for _ in range(_MOST_STEPS):
            self._maximise()
            if not self.terms.refit_spread(used, design @ self.coefficients, rows.weights[used]):
                break

    def _split(self, cost: int) -> Iterator[tuple[Array, Array, Array]]:
        """Batches: their rows, the terms that are not all 0 there, and those terms' columns."""
        for piece in pieces(len(self.used), cost, _BATCH):
            part = self.design[piece]
            active = np.unique(part.indices)
            yield self.used[piece], active, part[:, active].toarray()

    def _evaluate(self, coefficients: Array) -> tuple[float, Array, Array]:
        """The penalised log-likelihood, its gradient, and its negative Hessian."""
        count, k = coefficients.shape
        value, gradient = -_RIDGE * (coefficients**2).sum() / 2, -_RIDGE * coefficients
        hessian = np.zeros((count, k, count, k))
        for rows, active, design in self._batches:
            weighted = design * self.rows.weights[rows, None]
            logs, scores, curvatures = self.terms.second_step(rows, design @ coefficients[active])
            value += self.rows.weights[rows] @ logs
            gradient[active] += weighted.T @ scores
            for place, term in enumerate(active):
                own = np.flatnonzero(design[:, place])
                pairs = weighted[own] * design[own, place, None]
                hessian[term, :, active] += np.tensordot(pairs, curvatures[own], (0, 0))
        return value, gradient, hessian.reshape(count * k, -1) + _RIDGE * np.eye(count * k)

    def _maximise(self) -> None:
        value, gradient, hessian = self._evaluate(self.coefficients)
        for _ in range(_MOST_STEPS):
            # A mixture's log-likelihood need not be concave, so a plain Newton step could go
            # downhill. Using the absolute values of the Hessian's eigenvalues makes it go uphill.
            sizes, axes = linalg.eigh(hessian)
            self._inverse = axes / np.maximum(np.abs(sizes), _RIDGE) @ axes.T
            step = (self._inverse @ gradient.ravel()).reshape(gradient.shape)
            if (step * gradient).sum() < _TOLERANCE**2 * len(self.used):
                return
            step /= max(1, np.abs(step).max() / _LONGEST_STEP)
            while (found := self._evaluate(self.coefficients + step))[0] < value:
                if np.abs(step := step / 2).max() < _TOLERANCE:
                    return
            self.coefficients += step
            value, gradient, hessian = found

    def variances(self, jacobian: Array) -> Array:
        """The (terms, k) variances of functions of the coefficients, by the delta method."""
        rows, k = self.rows, self.k
        bread = self._inverse @ jacobian.T
        scores = np.concatenate(
            [
                self.terms.second_step(at, x @ self.coefficients[on])[1]
                for at, on, x in self._batches
            ]
        )
        scores *= rows.weights[self.used, None]
        # For each respondent, their index in `self.used`, or -1 if this fit leaves them out.
        places = np.full(len(rows.traits), -1)
        places[self.used] = np.arange(len(self.used))
        carried = self._first_step_effect(bread) if rows.first_step else None
        by_term = bread.reshape(-1, k, bread.shape[1])

        # Sum the respondents' influence on the estimates within each sampling cluster. With the
        # respondents sorted by cluster, only a few clusters need to be in memory at a time.
        order = np.flatnonzero(rows.informative)
        order = order[np.argsort(rows.clusters[order], kind="stable")]
        squares, open_total, open_cluster = _RIDGE * (bread**2).sum(axis=0), 0.0, -1
        cost = bread.shape[1] + (0 if carried is None else self.terms.size * 4)
        for piece in pieces(len(order), cost, _BATCH):
            at = order[piece]
            influence = np.zeros((len(at), bread.shape[1]))
            own = np.flatnonzero(places[at] >= 0)
            design = self.design[places[at[own]]]
            for c in range(k):
                influence[own] += (design @ by_term[:, c]) * scores[places[at[own]], c, None]
            if carried is not None:
                influence += self.terms.first_step(at) @ carried * rows.weights[at, None]
            clusters, starts = np.unique(rows.clusters[at], return_index=True)
            totals = np.add.reduceat(influence, starts)
            if clusters[0] == open_cluster:
                totals[0] += open_total
            else:
                squares += np.square(open_total)
            squares += (totals[:-1] ** 2).sum(axis=0)
            open_total, open_cluster = totals[-1], clusters[-1]
        return (squares + np.square(open_total)).reshape(-1, k)

    def _first_step_effect(self, bread: Array) -> Array | None:
        """The matrix that turns a row's first-step score into its effect on the estimates."""
        terms, weights = self.terms, self.rows.weights
        if terms.size > MOST_PARAMETERS:
            warnings.warn(
                f"The model has over {MOST_PARAMETERS:,} parameters, so these errors treat it as "
                "known, and are somewhat too small. Use a smaller k, or fewer questions.",
                stacklevel=5,
            )
            return None
        sensitivity = np.zeros((*self.coefficients.shape, terms.size))
        for rows, active, design in self._split(terms.size * 4):
            weighted = design * weights[rows, None]
            predictors = design @ self.coefficients[active]
            sensitivity[active] += terms.sensitivity(rows, predictors, weighted)
        return linalg.lu_solve(self.rows.information, sensitivity.reshape(-1, terms.size).T @ bread)
