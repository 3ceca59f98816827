"""The figure of the groups' shares, from a comparison with known numbers."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from culturesweep import analysis
from culturesweep.analysis.data.read_covariates import covariates_dataset
from culturesweep.analysis.groups.comparison import GROUP, comparison_dataset

WAVES = ["spring", "summer", "autumn"]
# The first country joined late.
LABELS = [("A", "summer"), ("A", "autumn"), ("B", "spring"), ("B", "autumn")]


def compared(model):
    shares = {"share": [0.1, 0.9], "share_err": [0.1, 0.1]}
    rows = [{"labels": labels} | shares for labels in LABELS]
    stored = comparison_dataset(["land", "wave"], [], rows).assign_attrs(model=model, k=2)
    waves = pd.DataFrame({"wave": pd.Categorical(WAVES, WAVES)})
    root = xr.Dataset(attrs={"by": "given"})
    return xr.DataTree.from_dict(
        {"/": root, GROUP: stored, "covariates": covariates_dataset(waves)}
    )


@pytest.mark.parametrize("lines", [False, True])
@pytest.mark.parametrize(
    ("model", "intervals"),
    [("strengths", [[0, 29.6], [70.4, 100]]), ("factors", [[-0.096, 0.296], [0.704, 1.096]])],
)
def test_only_the_intervals_of_shares_are_cut(lines, model, intervals):
    figure = analysis.plot_group_shares(compared(model), lines=lines)
    bars = [ax.containers[0][2][0].get_segments()[0] for ax in figure.axes]
    np.testing.assert_allclose([bar[:, int(lines)] for bar in bars], intervals, atol=1e-9)


def test_waves_keep_the_order_of_the_survey():
    ax = analysis.plot_group_shares(compared("classes")).axes[0]
    assert [label.get_text() for label in ax.get_xticklabels()] == WAVES


@pytest.mark.parametrize(
    ("model", "titles"),
    [("classes", ["1. Devout $right$", "Prototype 2"]), ("mixed", ["Prototype 1", "Prototype 2"])],
)
def test_names_go_only_to_the_model_that_they_were_given_for(model, titles):
    results = compared("classes")
    results.attrs["choice"] = json.dumps([model, 2, ["Devout $right$", ""]])
    assert [ax.get_title("left") for ax in analysis.plot_group_shares(results).axes] == titles
