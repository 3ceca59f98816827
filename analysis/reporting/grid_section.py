"""What the report and the closing summary say of a grid, in a study without a survey."""

from dataclasses import dataclass

import pandas as pd
import xarray as xr

from ...culture.model_registry import model_of
from ..data.grid_means import cell_means
from ..data.read_results import group, study_of
from ..figures.panels import choose, choose_models
from ..figures.plot_fits import MOST_KS
from .experiment_section import describe_sweep


@dataclass(frozen=True)
class GridSummary:
    """A grid in words. `extremes` has a row for each panel of its maps that has a finished cell."""

    description: str
    extremes: pd.DataFrame


def summarize_grid(results: xr.DataTree) -> GridSummary | None:
    """None if the study has a survey, since its grid then serves the paper's test."""
    grid = group(results, "grid")
    if grid is None or "survey" in study_of(results):
        return None
    rows = []
    for model in choose_models(None, grid["model"].values.tolist()):
        for k in choose("k", None, grid["k"].values.tolist(), MOST_KS):
            means = cell_means(grid.sel(model=model, k=k))
            if means["count"].any():
                aivd, sivd = (
                    f"{means[x].min():.3f} to {means[x].max():.3f}" for x in ("aivd", "sivd")
                )
                top = means.isel(means["sivd"].argmax(...))
                place = f"α = {top['alpha']:g}, β = {top['beta']:g}"
                rows.append([model_of(model).label, k, aivd, sivd, place])
    columns = ["model", "k", "mean AIVD", "mean SIVD", "largest SIVD at"]
    description = f"{describe_sweep(grid)} Each state has {results.attrs['agents']:,} agents."
    return GridSummary(description, pd.DataFrame(rows, columns=columns))
