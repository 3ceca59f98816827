"""The prototypes' shares by group, and their regression on covariates."""

from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ...culture.errors import InputError
from ...culture.limits import check_whole
from ...learning.family_registry import FAMILIES, MAX_SMOOTHING, copies_needed
from ..data.locate_model_scores import survey_as_seen
from ..data.number_formats import listed
from ..data.read_covariates import read_covariates
from ..data.read_learned_models import learned_model
from ..data.read_results import NotStored
from ..finding.model_ranking import weights_of
from .choose_model import chosen

if TYPE_CHECKING:
    from ...learning.covariates.two_step_estimator import TwoStep
    from ...learning.model import Model

# A numeric covariate with up to this many distinct values is treated as categorical. One with more
# values is divided into bins.
MOST_CODES = 30
# The limit on the number of estimates, one for each prototype in each group or regression term. The
# estimator has to invert a matrix with that many rows.
MOST_ESTIMATES = 4000


class FirstStep(NamedTuple):
    """A learned model with the rows that it learned from, and the respondent of each row."""

    steps: "TwoStep"
    respondents: np.ndarray

    @property
    def model(self) -> "Model":
        return self.steps.model


def shares_by(
    results: xr.DataTree,
    covariate: str,
    *,
    model: str | None = None,
    k: int | None = None,
    across: bool = False,
    bins: int | Sequence[float] | None = None,
) -> xr.Dataset:
    """The share of each prototype in each group of a covariate, with standard errors.

    This is the two-step estimator of Bakk and Kuha (2018): the prototypes stay as they were learned
    from everybody, and only their shares are fitted for each group. The errors allow for weights,
    clusters, and the prototypes having been learned.

    Args:
        results: What `sweeps.run` or `sweeps.open_results` gives, of a study with `learn`.
        covariate: A column that the study lists under `survey.covariates` or `survey.by`.
        model: A learned family; by default the one whose prototypes the report shows.
        k: The number of prototypes or factors; by default the report's.
        across: Use the model of the contest across topics, and not that of all answers.
        bins: For a number, how many groups of about equal size, or the values at which a new group
            begins. By default each value is a group, or each quartile if there are over 30.

    Returns:
        `share` and `share_err` over (the covariate, prototype), and each group's `respondents`.
        For `mixed` a share is the mean proportion, and for `factors` the mean of the factor.
        Respondents without a value are left out.
    """
    _columns(results, [covariate])
    return fit_shares(results, first_step(results, model, k, across), covariate, bins)


def fit_shares(
    results: xr.DataTree,
    first: FirstStep,
    covariate: str,
    bins: int | Sequence[float] | None = None,
) -> xr.Dataset:
    return shares_in(grouped(_columns(results, [covariate])[covariate], bins), first, covariate)


def shares_in(groups: pd.Categorical, first: FirstStep, covariate: str) -> xr.Dataset:
    """What `shares_by` gives, from each respondent's group."""
    groups = groups.remove_unused_categories()
    _check_size(len(groups.categories), first.model, "Use `bins`, or merge some categories")
    codes = groups.codes[first.respondents].astype(np.int64)
    found = np.full((2, len(groups.categories), first.model.k), np.nan)
    found[:, : codes.max() + 1] = first.steps.shares(codes)
    counts = np.bincount(
        groups.codes[np.unique(first.respondents)] + 1, minlength=found.shape[1] + 1
    )
    what = {"mixed": "mean proportion", "factors": "mean of the factor"}.get(
        first.model.name, "share"
    )
    # The new xarray dimension is named after the covariate. Append "_" if the dataset already has a
    # dimension or a variable of that name.
    dim = covariate + "_" * (
        covariate in ("prototype", "name", "share", "share_err", "respondents")
    )
    dataset = _dataset("share", what, found, dim, groups.categories.tolist(), first.model)
    return dataset.assign(respondents=(dim, counts[1:], {"long_name": "respondents, unweighted"}))


def regress(
    results: xr.DataTree,
    covariates: str | Sequence[str],
    *,
    model: str | None = None,
    k: int | None = None,
    across: bool = False,
    categorical: Sequence[str] = (),
    reference: int = 0,
) -> xr.Dataset:
    """Regress the prototypes on covariates, by the two-step estimator of `shares_by`.

    Args:
        results, model, k, across: As for `shares_by`.
        covariates: Columns that the study lists under `survey.covariates` or `survey.by`. A
            respondent who lacks one of them is left out.
        categorical: Those among them whose numbers are only codes.
        reference: The prototype against which the others' log odds are taken, counted from 0.

    Returns:
        `coefficient` and `coefficient_err` over (term, prototype). The terms are "intercept", each
        number, and "party=B" for each category but the first. A coefficient is a change in log
        odds: of belonging to the prototype or, for `mixed`, of its mean proportion. For `factors`
        it is a change in the factor. `attrs` has the number of `respondents` used.
    """
    names = [covariates] if isinstance(covariates, str) else list(dict.fromkeys(covariates))
    categorical = [categorical] if isinstance(categorical, str) else categorical
    if not names or not set(categorical) <= set(names):
        raise InputError("Name at least one covariate, and in `categorical` only some of those.")
    _columns(results, names)
    first = first_step(results, model, k, across)
    return fit_regression(results, first, names, categorical, reference)


def fit_regression(
    results: xr.DataTree,
    first: FirstStep,
    names: Sequence[str],
    categorical: Sequence[str] = (),
    reference: int = 0,
) -> xr.Dataset:
    table = pd.DataFrame(_columns(results, names))
    check_whole("reference", reference, 0, first.model.k - 1)
    complete = table.iloc[np.unique(first.respondents)].dropna()
    design = _design_matrix(complete, categorical, first.model)
    rows = design.reindex(first.respondents).to_numpy(float)
    found = first.steps.regression(rows, reference)
    what = "change in the factor" if first.model.name == "factors" else "change in log odds"
    terms = ["intercept", *design.columns]
    dataset = _dataset("coefficient", what, np.array(found), "term", terms, first.model)
    return dataset.assign_attrs(respondents=len(complete), reference=reference)


def first_step(results: xr.DataTree, name: str | None, k: int | None, across: bool) -> FirstStep:
    """Across topics, the rows are copies with one question a topic, as the model learned from."""
    from ...learning.covariates.two_step_estimator import TwoStep
    from ...learning.scoring.one_question_per_topic import one_per_topic
    from ...numerics.random_streams import new_stream

    model = learned_model(results, *chosen(results, name, k, across), across=across)
    survey = survey_as_seen(results, across)
    if "traits" not in survey:
        raise NotStored("These results lack the answers. Export them with `--with-answers`.")
    traits, weights = survey["traits"].values, weights_of(survey)
    rows = np.flatnonzero((traits >= 0).any(axis=1))
    clusters = survey["cluster" if "cluster" in survey else "respondent"].values
    if not across:
        return FirstStep(TwoStep(model, traits[rows], weights[rows], clusters[rows]), rows)
    topics = survey["topic"].values
    copies = copies_needed(len(traits), int(np.bincount(topics).max()))
    traits, origins = one_per_topic(traits[rows], topics, copies, new_stream(0))
    usual = FAMILIES[model.name].smoothing if model.smoothing is None else model.smoothing
    model.smoothing, rows = min(usual * copies, MAX_SMOOTHING), rows[origins]
    return FirstStep(TwoStep(model, traits, weights[rows], clusters[rows]), rows)


def grouped(column: pd.Series, bins: int | Sequence[float] | None = None) -> pd.Categorical:
    """A covariate as categories. A bin is named by the lowest and highest value in it."""
    if column.dtype == "category":
        if bins is not None:
            raise InputError(
                f"{column.name} has categories, so it cannot be cut. Leave out `bins`."
            )
        return pd.Categorical(column)
    values = column.dropna().to_numpy()
    if bins is None and len(np.unique(values)) <= MOST_CODES:
        codes = pd.Categorical(column)
        whole = (values == values.round()).all()
        return codes.rename_categories(lambda x: int(x) if whole else x)
    if bins is None or np.ndim(bins) == 0:
        count: Any = 4 if bins is None else bins
        check_whole("bins", count, 1, 1000)
        starts = np.quantile(values, np.arange(1, count) / count, method="higher")
    else:
        starts = np.array(bins, float)
    numbers = np.full(len(column), -1)
    labels: list[str] = []
    for low, high in pairwise([-np.inf, *np.unique(starts), np.inf]):
        if (inside := ((column >= low) & (column < high)).to_numpy()).any():
            numbers[inside] = len(labels)
            ends = (f"{end:.8g}" for end in (column[inside].min(), column[inside].max()))
            labels.append(" to ".join(dict.fromkeys(ends)))
    return pd.Categorical.from_codes(numbers, labels)


def _columns(results: xr.DataTree, names: Sequence[str]) -> dict[str, pd.Series]:
    table = read_covariates(results)
    for name in names:
        if not isinstance(name, str) or name not in table:
            known = f"Choose from {listed(table.columns)}, or add" if len(table) else "Add"
            raise NotStored(
                f"These results have no covariate {name!r}. {known} it to survey.covariates and "
                "run the study again, which learns nothing anew."
            )
        if table[name].isna().all():
            raise InputError(f"No respondent has a value of {name}. Choose another covariate.")
    return {name: table[name] for name in names}


def _design_matrix(table: pd.DataFrame, categorical: Sequence[str], model: "Model") -> pd.DataFrame:
    """A column for each number, and for each category but the first."""
    columns: dict[str, pd.Series] = {}
    for name, column in table.items():
        if column.nunique() < 2:
            raise InputError(
                f"{name} does not vary among the {len(table):,} respondents who have a value of "
                "every covariate. Leave it out."
            )
        if column.dtype == "category" or name in categorical:
            _check_size(len(columns) + column.nunique(), model, f"Leave out {name}")
            for value in pd.Categorical(column).remove_unused_categories().categories[1:]:
                label = f"{value:.15g}" if isinstance(value, float) else value
                columns[f"{name}={label}"] = column == value
        else:
            columns[str(name)] = column
    design = pd.DataFrame(columns, dtype=float)
    # Look for collinear covariates. In a QR decomposition, a column that is a linear combination of
    # earlier columns has a zero on the diagonal of R.
    scaled = ((design - design.mean()) / design.std()).to_numpy()
    lengths = np.zeros(len(columns))
    lengths[: len(design)] = np.abs(np.diagonal(np.linalg.qr(scaled, mode="r")))
    if repeated := design.columns[lengths < 1e-6 * np.sqrt(len(design))].tolist():
        raise InputError(
            f"{repeated[0]} follows exactly from the covariates before it, so their effects cannot "
            "be told apart. Leave one of them out."
        )
    return design


def _check_size(terms: int, model: "Model", cure: str) -> None:
    if terms * model.k > MOST_ESTIMATES:
        raise InputError(
            f"{terms:,} groups or terms with k = {model.k} make over {MOST_ESTIMATES:,} estimates. "
            f"{cure}."
        )


def _dataset(
    name: str, what: str, found: np.ndarray, dim: str, labels: list, model: "Model"
) -> xr.Dataset:
    variables = {
        name: ((dim, "prototype"), found[0], {"long_name": what}),
        f"{name}_err": (
            (dim, "prototype"),
            found[1],
            {"long_name": f"standard error of the {what}"},
        ),
    }
    coords = {dim: labels, "prototype": np.arange(model.k), "name": ("prototype", model.titles)}
    return xr.Dataset(variables, coords, {"model": model.name, "k": model.k})
