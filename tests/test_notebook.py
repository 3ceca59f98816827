"""The notebook runs the first tutorial's study, here with fewer people and models."""

import nbclient
import nbformat
import pandas as pd
import yaml

from culturesweep import analysis, sweeps
from tests.tutorial_reader import DOCS, blocks_of, scaled


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def test_the_notebook_has_the_tutorials_file_and_study():
    file, options, study, *_ = code_cells(nbformat.read(DOCS / "tutorial.ipynb", as_version=4))
    (_, writes_file), _, (_, written), *_ = blocks_of("tutorial.md")
    assert file.source == writes_file.strip()
    names = {}
    exec(options.source.partition("\nsurvey =")[0], names)
    exec(study.source.partition("\nresults =")[0], names)
    assert names["study"] == yaml.safe_load(written)


def test_the_notebook_goes_from_a_file_to_a_finding_and_shows_its_figures(tmp_path):
    notebook = nbformat.read(DOCS / "tutorial.ipynb", as_version=4)
    file, _, study, *_ = cells = code_cells(notebook)
    file.source = scaled(file.source, {"gss.to_csv": "gss[::6].to_csv"})
    smaller = {"200": "30", "[1, 2, 3, 4, 5, 6]": "[1, 3], 'starts': 1", "[3, 4, 5]": "[4]"}
    smaller |= {'"states": 4': '"states": 1', 'results")': 'results", report=False)'}
    study.source = scaled(study.source, smaller)
    nbclient.execute(notebook, cwd=str(tmp_path))

    def shown_by(call):
        return str(next(cell for cell in cells if call in cell.source).outputs)

    for cell in cells:
        figures = [out for out in cell.outputs if "image/png" in out.get("data", {})]
        assert len(figures) == cell.source.count("analysis.plot_"), cell.source
    judgement = analysis.judge(sweeps.open_results(tmp_path / "study-results"))
    assert judgement.sentences[0] in shown_by("analysis.judge")
    assert all(place in shown_by("compare_groups") for place in ("city", "suburb", "rural"))
    assert all(word in shown_by("analysis.shares_by") for word in ("35 to 59", "share_err"))
    assert len(pd.read_spss(tmp_path / "study-results/synthetic.sav")) == 2000
