"""Tables for a journal, with the survey's labels and the report's numbering."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...culture.errors import InputError
from ...learning.family_registry import FAMILIES
from ...support.spreadsheet_text import not_a_formula
from ..data.locate_model_scores import groups_of, survey_as_seen
from ..data.read_covariates import read_covariates, reported_covariates
from ..data.read_learned_models import learned_model, portrayed_model
from ..data.read_results import group, load
from ..finding.distinctive_answers import read_questions
from ..finding.model_ranking import weights_of
from .choose_model import chosen
from .shares_by_covariate import FirstStep, first_step, fit_regression, fit_shares, shares_in

NAMES = (
    "shares",
    "profiles",
    "loadings",
    "classification",
    "group_shares",
    "shares_by",
    "regression",
    "model_fit",
)
ERROR = "{} (SE)"
# Groups with fewer respondents than this are left out of the tables. The tables are meant to be
# shared, and such a small group's row would describe individuals.
SMALLEST_GROUP = 10
_SAMPLED_ROWS, _FEWEST_CLUSTERS = 10_000, 1000


def journal_tables(
    results: xr.DataTree, *, model: str | None = None, k: int | None = None, across: bool = False
) -> dict[str, pd.DataFrame]:
    """The tables that a paper needs of one learned model. The report writes them as CSV.

    Args:
        results: What `sweeps.run` or `sweeps.open_results` gives, of a study with `learn`.
        model: A learned model; by default the one whose prototypes the report shows.
        k: The number of prototypes or factors; by default the report's.
        across: Use the model of the contest across topics.

    Returns:
        Those of these that the model has: "shares", "profiles", "loadings", "classification" (the
        mean memberships of those assigned to each prototype), "shares_by" and "regression" (on the
        study's covariates), "group_shares" (in the groups of `survey.by`), and "model_fit" (latent
        classes at every k, without smoothing).
        Prototypes are numbered from 1. Chances and loadings have errors only with a bootstrap.

    >>> from culturesweep import sweeps
    >>> tables = journal_tables(sweeps.open_results("out"), model="classes", k=2)
    >>> tables["shares"]["prototype"].tolist()
    ['Prototype 1', 'Prototype 2']
    """
    tables = Tables(results, *chosen(results, model, k, across), across)
    return {name: table for name in NAMES if len(table := tables.get(name))}


def as_csv(table: pd.DataFrame) -> bytes:
    """UTF-8 with a byte order mark, for Excel. Text like a formula gets a leading apostrophe."""

    def defused(cell: Any) -> Any:
        return not_a_formula(cell) if isinstance(cell, str) else cell

    text = (
        table.map(defused)
        .rename(columns=defused)
        .to_csv(index=False, float_format="%.8g", lineterminator="\n")
    )
    return text.encode("utf-8-sig", errors="replace")


def model_fit(results: xr.DataTree) -> pd.DataFrame:
    """Latent classes at every k. AIC and BIC need maximum likelihood, so they are fitted anew."""
    from ...learning.fitting import without_smoothing

    if (stored := group(results, "learned/classes")) is None or "traits" not in results["survey"]:
        return pd.DataFrame()
    survey, rows = survey_as_seen(results, False), []
    for k in stored["k"].values.tolist():
        smoothed = learned_model(results, "classes", k)
        model = without_smoothing(smoothed, survey["traits"].values, weights_of(survey))
        rows.append(
            {
                "model": "classes",
                "k": k,
                "log-likelihood": model.log_likelihood,
                "parameters": model.free_parameters,
                "AIC": model.aic,
                "BIC": model.bic,
                "entropy": model.entropy if k > 1 else np.nan,
                "smallest class": model.arrays["share"].min(),
            }
        )
    return pd.DataFrame(rows)


class Tables:
    """One model's tables, each made when first asked for. One that does not apply is empty.

    Attributes:
        notes: Why a table or some of its rows are missing.
    """

    def __init__(self, results: xr.DataTree, name: str, k: int, across: bool = False) -> None:
        self.results, self.across = results, across
        self.model = portrayed_model(results, name, k, across)
        self.notes: list[str] = []
        self._has_likelihood = name in FAMILIES and (k > 1 or name == "factors")

    def get(self, name: str) -> pd.DataFrame:
        """A table by its name, with the model and k in its first columns."""
        if name == "model_fit":
            wanted = self.model.name == "classes" and not self.across
            return model_fit(self.results) if wanted else pd.DataFrame()
        table = getattr(self, name).copy()
        table.insert(0, "model", self.model.name + " across topics" * self.across)
        table.insert(1, "k", self.model.k)
        return table

    @cached_property
    def shares(self) -> pd.DataFrame:
        model = self.model
        if "share" not in model.arrays:
            return pd.DataFrame()
        table = pd.DataFrame({"prototype": model.titles, "share": model.arrays["share"]})
        if model.errors:
            table["SE"], table["recovered"] = model.errors["share_err"], model.errors["recovered"]
        elif self._has_likelihood:
            from ...learning.covariates.two_step_estimator import MOST_PARAMETERS

            # The standard errors must include the uncertainty from learning the model, or they
            # would mislead. That takes a matrix with a row for each parameter, so give no errors if
            # the model has too many parameters.
            if (model.k + 2) * (sum(model.ranges) + 1) <= MOST_PARAMETERS:
                table["SE"] = self._share_errors()
        return table

    @cached_property
    def profiles(self) -> pd.DataFrame:
        if "share" not in self.model.arrays:
            return pd.DataFrame()
        table = self._by_answer("chance")
        if "background" in self.model.arrays:
            self._add_answers(table, "background", "background")
        return table

    @cached_property
    def loadings(self) -> pd.DataFrame:
        if "loading" not in self.model.arrays:
            return pd.DataFrame()
        self._add_answers(table := self._by_answer("loading"), "intercept", "intercept")
        return table

    @cached_property
    def classification(self) -> pd.DataFrame:
        model, path = self.model, f"{groups_of(self.across).models}/{self.model.name}"
        stored = group(self.results, path)
        if "share" not in model.arrays or stored is None or "membership" not in stored:
            return pd.DataFrame()
        members = load(stored["membership"].sel(k=model.k)).values[:, : model.k]
        survey = survey_as_seen(self.results, self.across)
        weights = weights_of(survey) * (survey["traits"].values >= 0).any(axis=1)
        assigned = (members.argmax(axis=1) == np.arange(model.k)[:, None]) * weights
        totals = assigned.sum(axis=1)
        table = pd.DataFrame(
            {"assigned to": model.titles, "respondents": (assigned > 0).sum(axis=1)}
        )
        table["share assigned"] = totals / totals.sum()
        table[model.titles] = assigned @ members / np.where(totals > 0, totals, np.nan)[:, None]
        return table

    @cached_property
    def group_shares(self) -> pd.DataFrame:
        table = read_covariates(self.results)
        by = table.drop(columns=reported_covariates(self.results).columns)
        if not (self._has_likelihood and self.results.attrs.get("by") and by.shape[1]):
            return pd.DataFrame()
        cells = by.groupby(list(by), observed=True)
        labels = cells.size().index.to_frame(index=False).astype(str)
        groups = pd.Categorical(cells.ngroup())
        found = self._attempt(lambda _, first, name: shares_in(groups, first, name), "group")
        if found is None:
            return pd.DataFrame()
        names = [", ".join(row) for row in labels.to_numpy()]
        table = self._wide(
            {"group": names, "respondents": found["respondents"].values}, found, "share"
        )
        return self._without_small_groups(table, " and ".join(by))

    @cached_property
    def shares_by(self) -> pd.DataFrame:
        parts = []
        for name in reported_covariates(self.results) if self._has_likelihood else ():
            if (found := self._attempt(fit_shares, name)) is not None:
                labels = {"covariate": name, "group": found[found["share"].dims[0]].values}
                part = self._wide(
                    labels | {"respondents": found["respondents"].values}, found, "share"
                )
                parts.append(self._without_small_groups(part, name))
        return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()

    @cached_property
    def regression(self) -> pd.DataFrame:
        table = reported_covariates(self.results) if self._has_likelihood else pd.DataFrame()
        usable = []
        for name, column in table.items():
            counts = column.value_counts()
            if column.dtype == "category" and counts[counts > 0].min() < SMALLEST_GROUP:
                self.notes.append(
                    f"The regression leaves out {name}, for its small groups. To have it, merge "
                    f"them in the file, or list them under {name} in `survey.missing`."
                )
            elif column.nunique() > 1:
                usable.append(name)
        if not usable or (found := self._attempt(fit_regression, usable)) is None:
            return pd.DataFrame()
        labels = {"term": found["term"].values, "respondents": found.attrs["respondents"]}
        return self._wide(labels, found, "coefficient")

    @cached_property
    def _first(self) -> FirstStep:
        return first_step(self.results, self.model.name, self.model.k, self.across)

    def _share_errors(self) -> np.ndarray:
        """Every report needs these, so `mixed` on a large survey uses a sample of clusters.

        The other families cannot: in a sample, their exact information matrix may be indefinite,
        and the errors then come out several times too large.
        """
        from ...learning.covariates.two_step_estimator import TwoStep

        steps = self._first.steps
        count = steps.clusters.max() + 1
        fraction = min(max(_SAMPLED_ROWS / len(steps.traits), _FEWEST_CLUSTERS / count), 1)
        fraction = 1 if steps.terms.exact_information else fraction
        if fraction < 1:
            kept = (np.random.RandomState(0).permutation(count) < fraction * count)[steps.clusters]
            steps = TwoStep(
                steps.model, steps.traits[kept], steps.weights[kept], steps.clusters[kept]
            )
        return steps.shares(np.zeros(len(steps.traits), int)).errors[0] * np.sqrt(fraction)

    def _attempt(self, function: Callable[..., xr.Dataset], covariates: Any) -> xr.Dataset | None:
        try:
            return function(self.results, self._first, covariates)
        except InputError as error:
            self.notes.append(f"A table of covariates is missing: {error}")
            return None

    def _without_small_groups(self, table: pd.DataFrame, name: str) -> pd.DataFrame:
        if small := int((table["respondents"] < SMALLEST_GROUP).sum()):
            self.notes.append(
                f"Groups of fewer than {SMALLEST_GROUP} respondents are left out: "
                f"{small:,} of {name}."
            )
        return table[table["respondents"] >= SMALLEST_GROUP].astype({"group": object})

    def _wide(self, labels: Mapping[str, Any], found: xr.Dataset, name: str) -> pd.DataFrame:
        columns = dict(labels)
        for place, title in enumerate(self.model.titles):
            columns[title] = found[name].values[:, place]
            columns[ERROR.format(title)] = found[f"{name}_err"].values[:, place]
        return pd.DataFrame(columns)

    def _by_answer(self, name: str) -> pd.DataFrame:
        """A row for each answer, and a column for each prototype's or factor's parameter."""
        questions, model = read_questions(self.results, self.across), self.model
        rows = zip(questions.names, questions.wording, questions.answers, strict=True)
        table = pd.DataFrame(
            [(column, words, answer) for column, words, answers in rows for answer in answers],
            columns=["question", "wording", "answer"],
        )
        table["whole survey"] = questions.frequencies[model.space.possible]
        for place, title in enumerate(model.titles):
            self._add_answers(table, title, name, place)
        return table

    def _add_answers(self, table: pd.DataFrame, title: str, name: str, place: Any = ...) -> None:
        model = self.model
        table[title] = model.arrays[name][place][model.space.possible]
        if (errors := model.errors.get(f"{name}_err")) is not None:
            table[ERROR.format(title)] = errors[place][model.space.possible]
