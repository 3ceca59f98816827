"""A methods paragraph for a paper, filled in from the results."""

import json

import xarray as xr

from ...culture.model_registry import model_of
from ...learning.family_registry import FAMILIES, FOLDS
from ..data.bootstrap_refits import PARENT as REFITS
from ..data.model_choice import COMPARISON, common_model
from ..data.number_formats import k_values, listed, span_of_counts
from ..data.read_covariates import reported_covariates
from ..data.read_results import fitted_points, group, needed, study_of
from ..finding.judge_results import Judgement
from ..finding.model_ranking import Ranking, has_k, label_of
from .survey_section import SampleSummary


def methods(
    results: xr.DataTree, sample: SampleSummary, ranking: Ranking | None, judgement: Judgement
) -> str:
    parts = [
        *_data(results, sample),
        *(_learning(ranking, judgement) if ranking and ranking.table.entries else ()),
        *_groups(results),
        *_covariates(results),
        *_test(results, sample),
    ]
    return " ".join(parts)


def _data(results: xr.DataTree, sample: SampleSummary) -> list[str]:
    runs = json.loads(results.attrs.get("runs", "[]"))
    version = runs[-1]["versions"].get("culturesweep", "") if runs else ""
    lines = [
        f"We analysed the answers of {sample.used:,} respondents to {len(sample.features):,} "
        f"questions with culturesweep {version} (seed {results.attrs.get('seed')})."
    ]
    if sample.dropped:
        unweighted = " or a weight of zero" if sample.effective else ""
        lines.append(f"Another {sample.dropped:,} were dropped for missing data{unweighted}.")
    if sample.gaps:
        lines.append(
            f"Of the answers of those kept, {sample.gap_share:.1%} were missing; these were left "
            "out of all likelihoods."
        )
    if (filler := group(results, "filler")) is not None:
        name = filler.attrs["model"]
        size = f" (k = {filler['k'].item()})" * has_k(name)
        lines.append(
            "Wherever distances between respondents were needed, they were imputed by draws from a "
            f"model of {label_of(name)}{size}."
        )
    if study_of(results).get("survey", {}).get("gaps") == "answer":
        lines.append("A missing answer was treated as an answer of its own.")
    if sample.effective:
        lines.append(
            f"Respondents were weighted, for an effective sample size of {sample.effective:,.0f} "
            "(Kish)."
        )
    return lines


def _learning(ranking: Ranking, judgement: Judgement) -> list[str]:
    table = ranking.table
    best, *others = table.leaders()
    assert ranking.topics
    units = f"{table.units:,} clusters" if table.units < ranking.respondents else "respondents"
    names = [
        f"{family.label} ({family.citation.replace(' (', ' ').replace(')', '')})"
        if family.citation
        else family.label
        for name, family in FAMILIES.items()
        if table.of(name)
    ]
    names += [f"our own model “{e.model}”" for e in table.leaders() if e.model not in FAMILIES]
    outcome = f"The best score, {table.score(best):.4f}, was that of {label_of(best.model)}"
    outcome += f" with k = {best.k}" * has_k(best.model)
    outcome += ", the largest k tried" * ranking.at_edge(best)
    if others:
        lead, error = table.lead(best, others[0])
        outcome += f"; {label_of(others[0].model)} came next, {lead:.4f} behind (SE {error:.4f})"
    return [
        f"We compared models of {listed(names)}, with {k_values({e.k for e in table.entries})} "
        "prototypes or factors, treating the answers as unordered categories.",
        f"The questions were grouped into {ranking.topics.total:,} topics, of which "
        f"{ranking.topics.batteries:,} had several questions. Ordered scales were reduced to their "
        "side, with midpoints and non-answers treated as missing, and straight-liners were left "
        f"out, which left {ranking.respondents:,} respondents.",
        "Models were fitted by composite likelihood to copies of each respondent that kept one "
        f"question of each topic, and scored by {FOLDS}-fold cross-validation over {units}. A "
        "fifth of a held-out respondent's topics at a time was predicted from one question of each "
        "of the others, and the score is the mean log probability of the true answers.",
        "Each family was taken at its best k, and differences were judged against their paired "
        f"standard errors, which treat {units} as independently sampled, by culturesweep's "
        "decision rule, which was calibrated on simulated surveys.",
        f"{outcome}.",
        f"The rule's finding was “{judgement.finding}”.",
    ]


def _groups(results: xr.DataTree) -> list[str]:
    if not (common := common_model(results)):
        return []
    columns = json.loads(results[COMPARISON].attrs["columns"])
    return [
        f"The groups of {listed(columns)} were also analysed one by one. They were compared by a "
        f"model of {label_of(common[0])} with k = {common[1]}, learned from everybody: only its "
        "shares or means were fitted to each group (Bakk and Kuha 2018), and its held-out score "
        "there was set against that of the group's own model."
    ]


def _covariates(results: xr.DataTree) -> list[str]:
    lines, learn = [], study_of(results).get("learn")
    units = "clusters" if "cluster" in needed(results, "survey") else "respondents"
    if learn and len(names := reported_covariates(results).columns):
        lines.append(
            f"Prototypes and factors were related to {listed(names)} by the two-step estimator of "
            f"Bakk and Kuha (2018), with sandwich standard errors over {units} that allow for the "
            "first step."
        )
    # Count the stored refits: an earlier run may have made more than the study now asks for.
    refits = (path for path in results.groups if path.startswith(f"/{REFITS}/"))
    if counts := {results[path].sizes["refit"] for path in refits}:
        lines.append(
            f"The parameters' standard errors come from {span_of_counts(counts)} bootstrap "
            f"resamples of {units}, after matching each refit's prototypes or factors to the "
            "original ones."
        )
    return lines


def _test(results: xr.DataTree, sample: SampleSummary) -> list[str]:
    lines = []
    if (fit := group(results, "fit")) is not None:
        names = [f"{model_of(m).title} ({model_of(m).label})" for m in fit["model"].values[::-1]]
        lines.append(
            f"Following Băbeanu and Garlaschelli (2018), we fitted {listed(names)}, with "
            f"{k_values(fit['k'].values)} prototypes, to the mean and standard deviation of the "
            "distances between respondents"
            + ("." if fitted_points(results) else ", and found no solution.")
        )
    if (dynamics := group(results, "dynamics/survey")) is not None:
        distance = (
            f"Distances respected the order of the answers to {sample.scales:,} questions."
            if results.attrs.get("distance") == "ordinal"
            else "Distances counted the questions on which two respondents differ."
        )
        states, runs = (
            f"{dynamics.sizes[dim]:,} {dim}{'s' * (dynamics.sizes[dim] > 1)}"
            for dim in ("state", "run")
        )
        controls = [each for each in ("shuffled", "random") if each in dynamics["variant"]]
        lines += [
            "Long-term cultural diversity under Axelrod's dynamics was set against short-term "
            "collective behaviour over a range of confidence bounds (Băbeanu and Garlaschelli "
            f"2018), for up to {states} of {results.attrs['agents']:,} agents from each source and "
            f"{runs} of each" + (f", beside {' and '.join(controls)} states." if controls else "."),
            distance,
        ]
    return lines
