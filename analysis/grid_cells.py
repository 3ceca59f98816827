"""Means and standard errors over a stored grid's realizations, in bounded memory."""

import numpy as np
import xarray as xr

DONE = 1
# Values of one variable in memory at a time.
BLOCK = 2_000_000


def cell_means(grid: xr.Dataset) -> xr.Dataset:
    """One model and k of a grid, reduced to (alpha, beta).

    Gives `aivd` and `sivd`, their standard errors `aivd_err` and `sivd_err` (NaN with fewer than
    two realizations), the `correlation` of those errors, and the `count` of realizations.
    """
    grid = grid[["aivd", "sivd", "status"]].transpose("alpha", "beta", "realization")
    alphas, betas, realizations = grid["aivd"].shape
    depth = min(realizations, BLOCK)
    width = min(betas, max(1, BLOCK // depth))
    height = max(1, BLOCK // (depth * width))
    # The count, then the sums of a, s, a², s² and a·s.
    sums = np.zeros((6, alphas, betas))
    for row in range(0, alphas, height):
        for column in range(0, betas, width):
            cells = slice(row, row + height), slice(column, column + width)
            for first in range(0, realizations, depth):
                block = grid.isel(
                    alpha=cells[0], beta=cells[1], realization=slice(first, first + depth)
                )
                sums[:, cells[0], cells[1]] += _sums(block)

    count = sums[0]
    with np.errstate(divide="ignore", invalid="ignore"):
        a, s, aa, ss, product = sums[1:] / count
        a_var, s_var = np.maximum(aa - a * a, 0), np.maximum(ss - s * s, 0)
        freedom = np.where(count > 1, count - 1, np.nan)
        correlation = np.nan_to_num((product - a * s) / np.sqrt(a_var * s_var)).clip(-1, 1)
    values = {
        "aivd": a,
        "sivd": s,
        "aivd_err": np.sqrt(a_var / freedom),
        "sivd_err": np.sqrt(s_var / freedom),
        "correlation": correlation,
        "count": count,
    }
    return xr.Dataset(
        {name: (("alpha", "beta"), array) for name, array in values.items()},
        coords={"alpha": grid["alpha"].values, "beta": grid["beta"].values},
    )


def _sums(block: xr.Dataset) -> np.ndarray:
    done = block["status"].values == DONE
    a, s = (np.where(done, block[name].values, 0).astype(float) for name in ("aivd", "sivd"))
    return np.array([term.sum(axis=-1) for term in (done, a, s, a * a, s * s, a * s)])
