"""A study with `survey.by`: each group as if alone, on one cluster, and their comparison."""

import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure

from benchmarks.whole_runs.groups import invent_groups
from culturesweep import analysis, sweeps
from culturesweep.analysis.data.model_choice import with_choice
from culturesweep.analysis.reporting.country_and_wave_section import read_groups
from culturesweep.analysis.reporting.methods_paragraph import methods
from culturesweep.analysis.reporting.printed_tables import printed_tables, write_tables
from culturesweep.analysis.reporting.report_contents import read_contents
from culturesweep.sweeps import InputError
from culturesweep.sweeps.commands.assign_subgroup_folders import lay_out_groups, plan_groups
from culturesweep.sweeps.commands.status import read_status
from culturesweep.sweeps.execution import task_loop
from culturesweep.sweeps.store.reader import group_folder
from culturesweep.sweeps.store.results_folder import Folder
from culturesweep.sweeps.study.prepare_inputs import prepare
from tests.studies import assert_same, changed, loaded, write_study

NAMES = ["B/H", "NA", "Åland"]
STUDY = {
    "agents": 30,
    "survey": {"by": "land", "columns": ["Q*"], "batteries": []},
    "learn": {"models": ["independent", "classes"], "k": [3], "starts": 1},
}
DYNAMICS = {"at": ["survey"], "states": 2, "runs": 1}


def invented(names=NAMES, respondents=200, **options):
    table, shares = invent_groups(np.random.RandomState(1), len(names), respondents, **options)
    return table.assign(land=np.take(names, table.pop("group"))), shares


def folder_of(out, **by):
    return group_folder(Folder(out), by).path


def test_a_group_equals_a_study_of_its_rows_alone(run, tmp_path):
    table = invented()[0].sample(frac=1, random_state=1)
    table = table.assign(w=1 + table.index % 3, school=table.index % 70).mask(
        (np.arange(600) % 17 == 0)[:, None] & (np.arange(table.shape[1] + 2) == 2)
    )
    design = {"survey__weight": "w", "survey__cluster": "school", "survey__gaps": "keep"}
    study = changed(STUDY, dynamics=DYNAMICS, fit={"k": [3]}, **design)
    groups = analysis.compare_groups(run(study, survey=table))
    assert groups.land.values.tolist() == NAMES
    assert groups.respondents.values.tolist() == [200] * 3

    lone = changed(study, survey__by=None, survey__where={"land": "NA"})
    alone = run(lone, survey=table, out="alone")
    assert_same(folder_of(tmp_path / "out", land="NA"), tmp_path / "alone")
    for results in alone, sweeps.open_results(tmp_path / "out"):
        assert any("no account of this survey's" in x for x in read_contents(results).warnings)
    assert (
        sweeps.open_results(tmp_path / "out", by={"land": "NA"})["survey"].aivd
        == alone["survey"].aivd
    )
    own = groups.sel(land="NA")
    assert own.aivd == alone["survey"].aivd.compute()
    assert own.area == analysis.measure_areas(alone).area.sel(variant="original")
    assert own.finding == analysis.judge(alone).finding


def test_other_shares_are_the_same_prototypes_and_changed_questions_are_found(run):
    table, truth = invented([f"G{n}" for n in range(6)], 500, changed=4)
    results = run(changed(STUDY, learn__k=[3, 6]), survey=table)
    groups = analysis.compare_groups(results)
    assert (groups.attrs["model"], groups.attrs["k"]) == ("classes", 3)
    assert analysis.rank_models(results)["k"][0] == 6
    for model in None, "classes":
        assert analysis.shares_by(results, "land", model=model).sizes["prototype"] == 3
    assert len(analysis.plot_prototypes(results, answers=1).axes) == 3
    assert len(analysis.plot_profiles(results).axes) == 1 + 3
    warned = (read_groups(with_choice(results, "classes", k), True).warnings for k in (3, 6))
    assert ["not the chosen model" in "".join(x) for x in warned] == [False, True]
    assert groups.prototypes[0] == "other"
    assert "other" not in groups.prototypes[1:]
    assert set(np.argsort(-groups.question_lead[0].values)[:4]) == {0, 1, 2, 3}
    found = groups.share.values[1:, np.argsort(groups.share[1:].mean("land").values)]
    expected = truth[1:, np.argsort(truth[1:].mean(axis=0))]
    assert np.abs(found - expected).max() < 4 * groups.share_err.max()
    by_covariate = analysis.shares_by(results, "land", model="classes", k=3)
    np.testing.assert_allclose(groups.share, by_covariate.share, atol=1e-6)


def test_the_groups_shares_are_tabled_for_the_chosen_model_by_its_names(run, tmp_path):
    table = invented()[0].assign(wave=[1, 2] * 300).drop(range(1, 190, 2))
    results = run(changed(STUDY, survey__by=["land", "wave"], learn__k=[2, 3]), survey=table)
    stored = analysis.compare_groups(results)
    common = analysis.journal_tables(results)["group_shares"].set_index("group")
    assert common.index.tolist() == ["B/H, 1", "NA, 1", "NA, 2", "Åland, 1", "Åland, 2"]
    for column, name in ("Prototype 2", "share"), ("Prototype 2 (SE)", "share_err"):
        expected = stored[name].sel(land="NA", wave=2, prototype=1)
        assert common.loc["NA, 2", column] == pytest.approx(float(expected), abs=1e-6)

    assert stored.attrs["k"] == 2
    portrayals = read_contents(with_choice(results, "classes", 3, ["A", "B", "C"])).portrayals
    written = write_tables(tmp_path / "tables", portrayals, pd.DataFrame())
    assert [name for name in written if "group_shares" in name] == ["group_shares.csv"]
    shares = pd.read_csv(tmp_path / "tables/group_shares.csv")
    assert shares[["1. A", "2. B", "3. C"]].sum(axis=1).tolist() == pytest.approx([1] * 5)
    assert any("compared" in each.heading for each in printed_tables(portrayals[0]))
    contents = read_contents(results)
    said = methods(results, contents.sample, contents.across, contents.judgement)
    assert "groups of land and wave" in said
    assert contents.cluster_warning is None
    assert "latent classes with k = 2, learned from everybody" in said


def test_groups_that_cannot_be_studied_are_named_and_the_others_finish(run, tmp_path):
    table = invented(["a", "b", "small", "unasked"])[0].drop(range(410, 600))
    table.loc[table["land"] == "unasked", "Q3"] = np.nan
    groups = analysis.compare_groups(run(STUDY, survey=table))
    assert "10 respondents" in groups.reason.sel(land="small").item()
    assert "never asked Q3" in groups.reason.sel(land="unasked").item()
    assert np.isfinite(groups.own_lead).values.tolist() == [True, True, False, False]
    assert np.isfinite(groups.share).all()
    status = read_status(tmp_path / "out")
    assert (status["complete"], list(status["left_out"])) == (True, ["small", "unasked"])
    for by, words in ({"land": "small"}, "too small"), ({"land": "c"}, "Choose from: a; b"):
        with pytest.raises(InputError, match=words):
            sweeps.open_results(tmp_path / "out", by=by)


def test_an_added_group_costs_its_own_cells_and_the_pooled_models(run, computed, tmp_path):
    table = invented()[0]
    first = changed(STUDY, survey__where={"land": NAMES[:2]})
    run(first, survey=table)
    each = computed["learn"] // 3

    def planned(study):
        inputs, folder = prepare(write_study(tmp_path, study), table), Folder(tmp_path / "out")
        stages = plan_groups(lay_out_groups(inputs, folder), folder)
        return sum(x.cells - x.done for x in stages if x.name in ("learn", "learn, pooled"))

    computed.clear()
    run(first, survey=table)
    assert not computed
    wider = changed(STUDY, survey__where={"land": NAMES})
    assert (planned(first), planned(wider)) == (0, 2 * each)
    run(wider, survey=table)
    assert computed["learn"] == 2 * each
    run(wider, survey=table, out="fresh")
    after, fresh = loaded(tmp_path / "out"), loaded(tmp_path / "fresh")
    assert after["/superseded/1_survey"].sizes["respondent"] == 400
    assert_same({name: after[name] for name in fresh}, fresh)

    table.loc[0, "Q1"] = table.loc[0, "Q1"] % 3 + 1
    with pytest.raises(InputError, match=r"The group B/H: .*different study"):
        run(wider, survey=table)


def test_a_new_wave_with_a_new_answer_has_every_group_coded_anew(run, tmp_path):
    table = invented()[0]
    table.loc[599, "Q1"] = 0
    run(STUDY, survey=table[:400])
    run(STUDY, survey=table)
    run(STUDY, survey=table, out="fresh")
    after, fresh = (loaded(folder_of(tmp_path / out, land="NA")) for out in ("out", "fresh"))
    assert "/superseded/1_scores" in after
    assert_same({name: after[name] for name in fresh}, fresh)


def test_a_stopped_run_resumes_and_damage_to_a_group_is_found_and_mended(
    run, tmp_path, monkeypatch
):
    table, out, calls = invented()[0], tmp_path / "out", []

    def land(flight, patience, real=task_loop._Flight.land):
        real(flight, patience)
        calls.append(flight)
        if len(list(out.glob("groups/*"))) == 2:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(task_loop._Flight, "land", land)
        run(STUDY, survey=table)
    assert not read_status(out)["complete"]
    assert len(set(calls)) == 1
    run(STUDY, survey=table)
    whole = loaded(out)
    assert read_status(out)["groups"] == {"done": 3, "total": 3}

    next((folder_of(out, land="NA") / "results.zarr/scores/score").glob("c*")).write_bytes(b"")
    shutil.rmtree(folder_of(out, land="B/H"))
    status = read_status(out)
    assert (status["complete"], len(status["damaged"])) == (False, 2)
    run(STUDY, survey=table)
    assert read_status(out)["complete"]
    assert_same(out, whole)


def test_two_columns_with_a_bisection_for_each_group(run, tmp_path):
    table = invented(["a", "b", "c"], 60)[0]
    table["wave"] = np.where(table.pop("land") == "b", 2010, 2008)
    table["land"] = np.where(table.index < 120, "x", "y")
    fit = {"k": [3], "methods": ["bisection"]}
    study = changed(STUDY, survey__by=["land", "wave"], learn=None, fit=fit, models=["mpg"])
    groups = analysis.compare_groups(run(study, survey=table))
    expected = xr.DataArray([[60, 60], [60, 0]], {"land": ["x", "y"], "wave": [2008, 2010]})
    xr.testing.assert_equal(groups.respondents, expected)
    lone = changed(study, survey__by=None, survey__where={"land": "x", "wave": 2010})
    run(lone, survey=table, out="alone")
    assert_same(folder_of(tmp_path / "out", land="x", wave=2010), tmp_path / "alone")


def test_the_report_opens_with_the_comparison_and_exports_hold_every_group(run, tmp_path):
    names = ["<b>$x$", "=1+1", "_c"]
    results = run(changed(STUDY, dynamics=DYNAMICS), survey=invented(names)[0])
    page = analysis.write_report(results, tmp_path / "out").read_text(encoding="utf-8")
    assert page.index('id="groups"') < page.index('id="finding"')
    assert page.count('<figure id="group_') == 2
    assert "The groups are compared by this model" in page
    assert "could not be drawn" not in page
    assert "<b>" not in page
    for plot in analysis.plot_group_curves, analysis.plot_group_shares:
        axes = (figure := Figure()).subplots(1, 3)
        assert plot(results, ax=axes) is figure
        assert axes[0].has_data()
    for name in "all.nc", "all.csv":
        sweeps.export(tmp_path / "out", tmp_path / name)
    rows = pd.read_csv(tmp_path / "all.csv", low_memory=False)
    assert set(rows.loc[rows["group"] == "dynamics/survey", "by"]) == {"<b>$x$", "'=1+1", "_c"}
    assert "respondent" not in rows
    copy = sweeps.open_results(tmp_path / "all.nc")
    xr.testing.assert_equal(analysis.compare_groups(copy), analysis.compare_groups(results))
    assert len(copy["groups"].children) == 3
