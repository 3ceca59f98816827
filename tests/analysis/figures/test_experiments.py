"""Pictures of experiments."""

import json

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

from culturesweep import analysis, culture
from culturesweep.culture import InputError
from culturesweep.sweeps.commands.recompute_cell import RemadeCell

COORDS = {"kind": np.array(["a", "$b"], object), "n": [10, 20, 40], "x": np.arange(12) / 11}


def results_of(coords=COORDS, done=True):
    """The two repeats of `y` are 1 below and 1 above the sum of the numeric parameters."""
    cells = xr.Dataset(coords=coords | {"repeat": [0, 1], "t": [0, 1, 10]})
    zero = xr.zeros_like(xr.broadcast(*(cells[dim] for dim in [*coords, "repeat"]))[-1])
    cells["y"] = zero + sum(cells[dim] for dim in coords if dim != "kind") + 2 * cells.repeat - 1
    cells["y_at"] = cells.y * cells.t
    cells["status"] = zero + (done(cells) if callable(done) else 1)
    cells.attrs = {"outputs": json.dumps({"y": [], "y_at": ["t"]})}
    for name in "y", "y_at":
        cells[name].attrs["long_name"] = name
    return xr.DataTree.from_dict({"experiments/e": cells})


def test_the_axes_are_chosen_and_only_repeats_are_averaged():
    figure = analysis.plot_experiment(results_of())
    assert [ax.get_title("left") for ax in figure.axes] == ["kind = a", "kind = $b"]
    assert (figure.axes[0].get_xlabel(), figure.legends[0].get_title().get_text()) == ("x", "n")
    line, _, (bars,) = figure.axes[0].containers[1]
    assert line.get_ydata() == pytest.approx(20 + COORDS["x"])
    assert np.ptp(bars.get_segments()[0][:, 1]) == pytest.approx(2)


def test_the_axes_can_be_named_and_an_array_goes_along_its_own():
    options = {"x": "n", "lines": "kind", "where": {"x": 1}}
    (ax,) = analysis.plot_experiment(results_of(), "e", **options).axes
    assert ax.containers[0][0].get_ydata().tolist() == [11, 21, 41]
    (ax,) = analysis.plot_experiment(results_of({"n": [10, 20]}), measure="y_at").axes
    assert ax.containers[1][0].get_xydata().tolist() == [[0, 0], [1, 20], [10, 200]]
    with pytest.raises(InputError, match=r"no dimension 'm'. Choose from kind, n, x"):
        analysis.plot_experiment(results_of(), x="m")


def test_a_measure_asked_for_along_time_names_its_series():
    with pytest.raises(InputError, match="along time are the measure 'y_at'"):
        analysis.plot_experiment(results_of(), measure="y", x="t")


def test_an_array_is_mapped_over_many_values_and_a_time_series_says_what_it_leaves_out():
    results = results_of({"n": np.arange(9)})
    (legend,) = analysis.plot_experiment(results, measure="y_at").legends
    assert (legend.get_title().get_text(), len(legend.get_texts())) == ("n\n(8 of 9)", 8)
    results["experiments/e"] = results["experiments/e"].to_dataset().rename(t="y_at_index")
    (image,) = analysis.plot_experiment(results, measure="y_at").axes[0].images
    assert image.get_array().tolist() == [[0, n, 10 * n] for n in range(9)]


def test_the_labels_of_a_short_logarithmic_axis_do_not_collide():
    figure = analysis.plot_experiment(results_of({"q": [2, 5, 15, 30, 60]}))
    figure.draw_without_rendering()
    (ax,) = figure.axes
    low, high = ax.get_xlim()
    labels = [x for x in ax.get_xticklabels(which="both") if low <= x.get_position()[0] <= high]
    assert ax.get_xscale() == "log"
    assert [x.get_text() for x in labels if x.get_text()] == ["3", "10", "30"]


@pytest.mark.parametrize(("network", "remarks"), [("torus", 0), ("small-world", 1)])
def test_a_cell_on_another_network_is_not_passed_off_as_a_lattice(network, remarks):
    cell = RemadeCell({"network": network}, 1, np.zeros((16, 2), int))
    texts = analysis.plot_lattice(cell).axes[0].texts
    assert [network in text.get_text() for text in texts] == [True] * remarks


@pytest.mark.parametrize("options", [{}, {"y": "n"}])
def test_it_draws_into_the_user_s_axes(options):
    mine, other = (figure := Figure()).subplots(1, 2)
    assert analysis.plot_experiment(results_of(), ax=mine, **options) is figure
    assert (mine.has_data(), mine.get_xlabel(), other.has_data()) == (True, "x", False)


def test_an_unfinished_map_is_filled_from_the_nearest_cells_and_paler():
    coords = {"x": np.arange(13), "z": np.arange(10) * 100}
    results = results_of(coords, done=lambda cells: cells.x % 3 == 0)
    (image,) = analysis.plot_experiment(results).axes[0].images
    assert image.get_array()[2, :6].tolist() == [200, 200, 203, 203, 203, 206]
    assert (image.get_alpha()[2, :3] == [1, 0.7, 0.7]).all()


@pytest.mark.parametrize("coords", [{}, {"n": [3]}, {"kind": COORDS["kind"]}, {"n": [1, np.inf]}])
def test_any_experiment_gets_a_figure_in_the_report(coords, tmp_path):
    analysis.write_report(results_of(coords), tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert page.count("<img") == 2
    assert "The paper's test" not in page


def test_a_lattice_has_one_colour_for_each_culture():
    state = culture.random_state([12] * 3, agents=64, seed=1)
    outcome = culture.simulate(state, seed=1, network="lattice")
    colours = analysis.plot_lattice(outcome).axes[0].images[0].get_array().reshape(64, 4)
    for agent, traits in enumerate(outcome.state):
        assert len(np.unique(colours[(outcome.state == traits).all(1)], axis=0)) == 1, agent
    assert len(np.unique(colours, axis=0)) > outcome.cultures / 2
    with pytest.raises(InputError, match="square number"):
        analysis.plot_lattice(state[:60])
