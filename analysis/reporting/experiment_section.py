"""What the report and the closing summary say of each experiment."""

import contextlib
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from ..data.cell_status import SKIPPED
from ..data.number_formats import span_of_counts, with_error
from ..data.read_experiments import experiment_names, experiment_of, measures_of
from ..data.read_results import NotStored, blocks, load
from ..figures.plot_experiments import plot_experiment
from ..paper_test.match_to_survey import MOMENTS, match_survey

MOST_FIGURES, MOST_ROWS = 6, 8


@dataclass(frozen=True)
class ExperimentSummary:
    """An experiment in words. `nearest` lists the cells nearest to the survey, if there is one."""

    name: str
    description: str
    measures: dict[str, str]
    match: str = ""
    nearest: pd.DataFrame | None = None

    def figures(self) -> list[tuple[str, str, str, partial]]:
        """The file name, heading, caption and drawing function of each of its figures."""
        return [
            (
                f"experiment_{self.name}_{measure}",
                measure if text == measure else f"{measure}: {text}",
                "",
                partial(plot_experiment, name=self.name, measure=measure),
            )
            for measure, text in list(self.measures.items())[:MOST_FIGURES]
        ]


def summarize_experiments(results: xr.DataTree) -> list[ExperimentSummary]:
    summaries = []
    for name in experiment_names(results):
        experiment = experiment_of(results, name)
        measures = {x: experiment[x].attrs["long_name"] for x in measures_of(experiment)}
        match: tuple = ()
        with contextlib.suppress(NotStored):
            match = _describe_match(match_survey(results, name))
        summaries.append(ExperimentSummary(name, describe_sweep(experiment), measures, *match))
    return summaries


def describe_sweep(sweep: xr.Dataset) -> str:
    """The values of a sweep's parameters, and the repeats at each combination of them.

    A study that was narrowed keeps its larger arrays, so cells that it skips are not counted.
    """
    status = sweep["status"]
    *dims, repeat = map(str, status.dims)
    used = {dim: np.zeros(status.sizes[dim], bool) for dim in dims}
    counts: set[int] = set()
    for block in blocks(status.sizes, dims):
        repeats = (load(status.isel(block)).variable != SKIPPED).sum(repeat)
        counts.update(np.unique(repeats.values).tolist())
        for dim in dims:
            used[dim][block[dim]] |= repeats.any([x for x in dims if x != dim]).values
    if not (counts := counts - {0}):
        return "Every cell is skipped."
    values = [f"{dim} {_span(sweep[dim].values[used[dim]])}" for dim in dims]
    return "; ".join([*values, f"{span_of_counts(counts)} {repeat}{'s' * (max(counts) > 1)}"]) + "."


def _span(labels: np.ndarray) -> str:
    texts = [f"{x:g}" if isinstance(x, float) else str(x) for x in labels.tolist()]
    if len(texts) <= 4:
        return f"= {', '.join(texts)}"
    return f"from {texts[0]} to {texts[-1]} ({len(texts):,} values)"


def _describe_match(found: xr.Dataset) -> tuple[str, pd.DataFrame]:
    cells = found.to_dataframe().dropna(subset="aivd")
    cells = cells.sort_values(["matches", "misfit"], ascending=[False, True])
    count, rows = int(cells["matches"].sum()), cells[:MOST_ROWS].reset_index()
    table = rows[[dim for dim in found["matches"].dims if found.sizes[dim] > 1]].astype(str)
    for name in (*MOMENTS, "distance"):
        if name in rows:
            pairs = zip(rows[name], rows[f"{name}_err"], strict=True)
            table[name.upper() if name in MOMENTS else name] = [with_error(*x, 3) for x in pairs]
    table["matches"] = np.where(rows["matches"], "yes", "no")
    words = (
        f"{count:,} of {len(cells):,} combinations of parameters match the survey's AIVD and SIVD."
    )
    if cells["aivd_err"].isna().all():
        words = "Whether any parameters match the survey takes at least two repeats to tell."
    elif not count:
        words += " A finer grid near those listed may hold one."
    if "distance" not in cells:
        words += (
            " For their distance from the survey's LTCD–STCB curve, measure `area` and give the "
            "study `dynamics` at the survey."
        )
    elif count:
        within = int((cells["distance"] <= cells["chance"]).sum())
        words += (
            f" The curve is within chance of the survey's for {within:,} of these. `distance` is "
            "the area between the two LTCD–STCB curves."
        )
    return words, table
