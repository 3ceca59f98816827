"""Who holds which prototype, as a table that can be joined to the survey's file."""

from contextlib import suppress

import xarray as xr

from ...analysis.data.read_learned_models import best_ks
from ...analysis.data.read_results import NotStored, group, needed
from ...analysis.finding.score_table import Candidate
from ...analysis.prototypes.choose_model import chosen

GROUP = "memberships"


def memberships_of(results: xr.DataTree, only: Candidate | None = None) -> xr.Dataset:
    """A variable for each prototype or factor of each model at its best k, numbered from 1.

    Where the report portrays a model at another k, its prototypes or factors get columns too, such
    as `prototype_1`.
    """
    needed(results, "learn")
    rows, columns = needed(results, "survey")["row"], {}
    best = dict([only]) if only else best_ks(results)
    wanted = {model: Candidate(model, k) for model, k in sorted(best.items())}
    for unit, model in () if only else (("prototype", None), ("factor", "factors")):
        with suppress(NotStored):
            shown = chosen(results, model, None)
            if shown.k != best.get(shown.model) and (shown.model == "factors") == bool(model):
                wanted[unit] = shown
    for prefix, (model, k) in wanted.items():
        learned = group(results, f"learned/{model}")
        if learned is None or "membership" not in learned or k not in learned["k"]:
            continue
        members = learned["membership"].sel(k=k, drop=True)
        for place in range(k):
            column = members.isel({members.dims[-1]: place}, drop=True)
            name = f"{model} with k = {k}: {members.dims[-1]} {place + 1}"
            columns[f"{prefix}_{place + 1}"] = column.assign_attrs(long_name=name)
    if not columns:
        raise NotStored(
            "These results hold no memberships. Add classes, strengths, mixed or factors to "
            "learn.models, or finish the run."
        )
    numbers = (rows + 1).assign_attrs(long_name="row among the file's data rows, from 1")
    return xr.Dataset({"row": rows, "row_from_1": numbers, **columns})


def report_columns_note(results: xr.DataTree) -> str:
    """Which of the many columns are the report's, since `classes_1` may be of another k."""
    try:
        model, k = chosen(results, None, None)
    except NotStored:
        return ""
    prefix = model
    if k != best_ks(results).get(model):
        prefix = "factor" if model == "factors" else "prototype"
    return (
        f"The report's model of all answers is in the columns {prefix}_1 to {prefix}_{k}. The "
        f"others are of other models; `--model {model} --k {k}` leaves them out."
    )
