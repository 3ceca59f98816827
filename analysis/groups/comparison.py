"""The comparison of a study's groups: how it is stored, and how users read it."""

import json
import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..data.model_choice import COMPARISON
from ..data.read_results import NotStored, group, load
from ..finding.decision_rule import UNDECIDED
from .group_summary import CURVE_STCB

GROUP = COMPARISON
SAME, SLIGHTLY_OTHER, OTHER = "same", "slightly other", "other"
# These thresholds choose among the three verdicts above. Each group of respondents is scored with a
# model learned from that group alone, and with a model common to all groups. The verdict is OTHER
# if the group's model leads by _ERRORS standard errors. It is softened to SLIGHTLY_OTHER if that
# lead is less than the share _NOTABLE_SHARE of that model's total gain in score.
_ERRORS, _NOTABLE_SHARE = 2.5, 0.1
# For each variable of the comparison: its default for a group that has no value, and a description.
VARIABLES: dict[str, tuple[Any, str]] = {
    "respondents": (0, "respondents, unweighted"),
    "reason": ("", "why the group was left out"),
    "finding": (UNDECIDED, "the group's own finding"),
    "aivd": (math.nan, "AIVD"),
    "aivd_err": (math.nan, "standard error of the AIVD"),
    "sivd": (math.nan, "SIVD"),
    "sivd_err": (math.nan, "standard error of the SIVD"),
    "area": (math.nan, "area under the LTCD–STCB curve"),
    "area_err": (math.nan, "standard error of the area"),
    "ordered": ("", "whether the areas fall as original > shuffled > random"),
    "nearer": ("", "which of PG and MPG comes nearer the group's curve"),
    "own_lead": (math.nan, "score of the group's own model, less that of the common prototypes"),
    "own_lead_err": (math.nan, "standard error of that lead"),
    "own_lead_share": (math.nan, "that lead as a share of the own model's gain"),
    "prototypes": ("", "same, slightly other or other"),
    "folder": ("", "the group's results folder, inside the study's"),
}
# The variables that hold an array for each group: the name of the array's axis, and a description.
_ARRAYS = {
    "ltcd": ("stcb", "LTCD of the original states, mean over states"),
    "share": ("prototype", "share of the common prototype; for factors, the mean of the factor"),
    "share_err": ("prototype", "standard error of the share"),
    "question_lead": ("feature", "the own model's lead on this question alone"),
}


def compare_groups(results: xr.DataTree) -> xr.Dataset:
    """Each group's finding, paper's test and prototypes, side by side.

    Args:
        results: What `sweeps.run` or `sweeps.open_results` gives, for a study with `survey.by`.

    Returns:
        A dataset with a dimension for each column of `by`. It has `respondents`, `finding`,
        `aivd`, `sivd` and `area`, and the curve `ltcd` over `stcb`. `own_lead` is how much better a
        group's own model predicts it than the common prototypes in its own shares do, and
        `prototypes` says "same", "slightly other" or "other". `question_lead` shows on which
        questions, and `share` is over the common prototypes. Errors end in `_err`. A group that
        was left out has its `reason`. docs/reference/covariates.md describes them all.
    """
    stored = read_comparison(results)
    columns = json.loads(stored.attrs["columns"])
    names = [name + "_" * (name in stored.variables) for name in columns]
    labels = [_as_numbers(own) for own in stored["label"].values.T.tolist()]
    flat = stored.drop_vars(["label", "column", "sample"]).drop_attrs(deep=False)
    flat.attrs = {key: stored.attrs[key] for key in ("model", "k") if key in stored.attrs}
    if len(names) == 1:
        return flat.rename_dims(sample=names[0]).assign_coords({names[0]: labels[0]})
    index = pd.MultiIndex.from_arrays(labels, names=names)
    flat = flat.assign_coords(xr.Coordinates.from_pandas_multiindex(index, "sample"))
    blanks = {name: blank for name, (blank, _) in VARIABLES.items()} | {"finding": ""}
    return flat.unstack("sample", fill_value=blanks).transpose(*names, ...)


def has_groups(results: xr.DataTree) -> bool:
    return bool(results.attrs.get("by"))


def read_comparison(results: xr.DataTree) -> xr.Dataset:
    """The stored comparison in memory, with the groups along the one dimension `sample`."""
    stored = group(results, GROUP)
    if not has_groups(results):
        raise NotStored("These results have no groups. Name their column in survey.by.")
    if stored is None:
        raise NotStored("The groups are compared when the run ends. Finish the run.")
    stored = load(stored)
    return stored.set_coords("name") if "name" in stored else stored


def comparison_dataset(
    columns: Sequence[str], features: Sequence[str], rows: Sequence[dict[str, Any]]
) -> xr.Dataset:
    """What is stored, from each group's `labels` and the values that it has."""
    dataset = xr.Dataset(attrs={"columns": json.dumps(list(columns))})
    labels = np.array([row["labels"] for row in rows], object)
    dataset["label"] = ("sample", "column"), labels, {"long_name": "the group's value of `by`"}
    rows = [row | {"prototypes": _same_or_other(row)} for row in rows]
    for name, (blank, long_name) in VARIABLES.items():
        values = np.array([row.get(name, blank) for row in rows], object)
        kind = object if isinstance(blank, str) else type(blank)
        dataset[name] = "sample", values.astype(kind), {"long_name": long_name}
    for name, (dim, long_name) in _ARRAYS.items():
        if known := [row[name] for row in rows if name in row]:
            own = np.array([row.get(name, np.full(len(known[0]), np.nan)) for row in rows], float)
            dataset[name] = ("sample", dim), own, {"long_name": long_name}
    if "feature" in dataset.dims:
        dataset["name"] = "feature", np.array(features, object), {"long_name": "name of the column"}
    coords = {dim: np.arange(size) for dim, size in dataset.sizes.items()}
    return dataset.assign_coords(coords | ({"stcb": CURVE_STCB} if "stcb" in coords else {}))


def _same_or_other(row: dict[str, Any]) -> str:
    if "own_lead" not in row:
        return ""
    if row["own_lead"] <= _ERRORS * row["own_lead_err"]:
        return SAME
    return SLIGHTLY_OTHER if row["own_lead_share"] < _NOTABLE_SHARE else OTHER


def _as_numbers(labels: list[str]) -> list[int] | list[str]:
    """Years and wave numbers as integers, so that `sel(year=2010)` works."""
    whole = all(re.fullmatch("0|-?[1-9][0-9]{0,14}", label) for label in labels)
    return [int(label) for label in labels] if whole else labels
