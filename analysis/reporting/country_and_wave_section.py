"""What the report and the closing summary say of a study's groups."""

from contextlib import suppress
from dataclasses import dataclass

import pandas as pd
import xarray as xr

from ..data.model_choice import common_model
from ..data.read_results import NotStored
from ..finding.model_ranking import label_of
from ..groups.comparison import has_groups, read_comparison
from ..groups.comparison_text import describe_groups, group_table, group_warnings, prototype_table
from ..prototypes.choose_model import chosen


@dataclass(frozen=True)
class GroupComparison:
    """Until the run has ended there are no tables, and the one sentence says so."""

    sentences: list[str]
    warnings: list[str]
    findings: pd.DataFrame | None = None
    prototypes: pd.DataFrame | None = None


def read_groups(results: xr.DataTree, has_finding: bool) -> GroupComparison | None:
    if not has_groups(results):
        return None
    try:
        stored = read_comparison(results)
    except NotStored as error:
        return GroupComparison([str(error)], [])
    return GroupComparison(
        describe_groups(stored, has_finding),
        group_warnings(stored) + _other_prototypes(results),
        group_table(stored, has_finding),
        prototype_table(stored) if stored["prototypes"].values.any() else None,
    )


def _other_prototypes(results: xr.DataTree) -> list[str]:
    """A warning if "Prototype 1" means one thing among the groups, and another further on."""
    with suppress(NotStored):
        if (common := common_model(results)) and chosen(results, None, None) != common:
            return [
                f"The groups are compared by {label_of(common[0])} with k = {common[1]}, which is "
                "not the chosen model, so their prototypes are other ones. The chosen model's "
                "section of the report has its shares in each group, and so has `tables/`."
            ]
    return []
