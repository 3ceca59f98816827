"""What the report and the closing summary say of a grid and of experiments."""

import re

import numpy as np
import pytest

from culturesweep import analysis
from culturesweep.analysis.data import read_results
from culturesweep.analysis.data.cell_status import PENDING, SKIPPED
from culturesweep.analysis.reporting import figure_captions, report
from culturesweep.analysis.reporting.experiment_section import describe_sweep
from culturesweep.analysis.reporting.report_contents import read_contents
from culturesweep.cli.summary import print_summary
from culturesweep.sweeps.store.results_folder import Folder
from tests.analysis.made_up import grid_of, plane, results_of, survey_of

SPACE = {"agents": 20, "space": {"ranges": {3: 6}}, "models": ["pg"]}
GRID = {"k": [2], "alpha": [0.2, 0.6], "beta": [0.5, 0.9], "realizations": 3}
EXPERIMENTS = {"e": {"state": {"agents": 9, "features": 2, "traits": 2}, "measures": ["aivd"]}}


def plain_grid():
    return grid_of(plane, ["pg"], [2], [0.2, 0.6], [0.5, 0.9])


def test_without_a_survey_the_grid_comes_first(run, tmp_path, capsys, monkeypatch):
    dynamics = {"at": ["grid"], "states": 2, "runs": 1}
    results = run(SPACE | {"grid": GRID, "dynamics": dynamics, "experiments": EXPERIMENTS})
    wanted = (*figure_captions.GRID_MAPS, "aivd_alpha")
    chosen = [plate for plate in figure_captions.plates(results) if plate.name in wanted]
    monkeypatch.setattr(report, "plates", lambda _: chosen)
    page = analysis.write_report(results, tmp_path / "report").read_text(encoding="utf-8")
    assert re.findall(r'<h2 id="([\w-]+)"', page)[:3] == ["grid", "experiment-e", "data"]
    unfolded = page.partition("<details")[0]
    assert re.findall(r'<figure id="(\w+)"', unfolded) == ["map_area", "map_sivd", "map_aivd"]
    assert "The largest area on the grid" in unfolded
    assert '<figure id="aivd_alpha"' in page
    assert not re.search("(survey|paper)('|&#39;)s", page)

    capsys.readouterr()
    print_summary(read_contents(results), Folder(tmp_path))
    summary = capsys.readouterr().out
    assert summary.startswith("The grid\nmodel = pg; k = 2; alpha = 0.2, 0.6; beta = 0.5, 0.9; 3 r")
    sivd = results["grid"]["sivd"].mean("realization").values
    for words in f"{sivd.min():.3f} to {sivd.max():.3f}", "The largest area", "Experiment: e":
        assert words in summary
    assert "paper's test" not in summary


def test_the_extremes_of_a_grid():
    contents = read_contents(results_of({"survey": survey_of(None), "grid": plain_grid()}))
    row = ["PG", 2, "0.460 to 0.700", "0.180 to 0.340", "α = 0.2, β = 0.9"]
    assert contents.grid.extremes.to_numpy().tolist() == [row]
    assert not contents.has_test


def test_a_grid_that_is_not_begun_has_no_extremes():
    grid = plain_grid()
    grid["status"][:] = PENDING
    assert read_contents(results_of({"grid": grid})).grid.extremes.empty


def test_the_grid_of_a_survey_stays_with_the_paper_s_test():
    contents = read_contents(results_of({"grid": plain_grid()}, study={"survey": {"path": "a"}}))
    assert contents.grid is None
    assert contents.has_test


@pytest.mark.parametrize("block", [2, 1000])
@pytest.mark.parametrize(
    ("skipped", "ending"),
    [
        ({"realization": 1}, "alpha = 0.2, 0.6; beta = 0.5, 0.9; 1 realization."),
        ({"realization": 1, "beta": 0}, "alpha = 0.2, 0.6; beta = 0.5, 0.9; 1 to 2 realizations."),
        ({"alpha": 0}, "alpha = 0.6; beta = 0.5, 0.9; 2 realizations."),
        ({}, "Every cell is skipped."),
    ],
)
def test_skipped_cells_are_not_counted(skipped, ending, block, monkeypatch):
    monkeypatch.setattr(read_results, "BLOCK", block)
    grid = plain_grid()
    grid["status"][skipped] = np.uint8(SKIPPED)
    assert describe_sweep(grid).endswith(ending)
