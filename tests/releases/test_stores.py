"""What a release stored must open, whole, in every later one."""

import shutil
from pathlib import Path

import pytest
import xarray as xr

from culturesweep import analysis, learning, sweeps
from culturesweep.sweeps.commands.status import read_status
from culturesweep.sweeps.study.yaml_files import load_yaml
from tests.studies import assert_same, loaded

# Made by the release that introduced the format: a study, its survey, its results, and their
# export with the answers.
FORMAT_1 = Path(__file__).with_name("format-1.zip")
# A wider study, and what release 2368d7d made of that store with it.
WIDENED = Path(__file__).with_name("format-1-widened.zip")
# The same from release 2585934, with gaps, weights, ordinal distances and every learned family.
LEARNED = Path(__file__).with_name("format-1-learned.zip")
# A wider study, and what release 2585934 made of that store with it.
LEARNED_WIDENED = Path(__file__).with_name("format-1-learned-widened.zip")
# From release 1.2.0: groups, covariates, the bootstrap, experiments, and a saved model.
GROUPS = Path(__file__).with_name("format-1-groups.zip")


@pytest.fixture
def kept(tmp_path):
    shutil.unpack_archive(FORMAT_1, tmp_path)
    return tmp_path


def assert_holds(out, export, groups=10, moved=(), changed=()):
    """Every variable of the export, bit for bit. A later release may add others.

    The groups whose names start as one in `moved` are looked for among the superseded ones.
    """
    found, expected = loaded(out), xr.load_datatree(export)
    assert len(expected.groups) == groups
    for node in expected.subtree:
        path = node.path
        if path[1:].startswith(moved):
            path = "/superseded/1_" + path[1:].replace("/", "_")
        for name, variable in node.to_dataset().items():
            if not f"{path}/{name}".startswith(changed):
                xr.testing.assert_equal(found[path][name].reset_coords(drop=True), variable)


def test_format_1_opens_whole(kept):
    assert_holds(kept / "out", kept / "expected.nc")
    assert read_status(kept / "out")["complete"]
    assert analysis.describe_verdict(sweeps.open_results(kept / "out"))


def test_format_1_resumes(kept, run, computed):
    run(load_yaml(kept / "study.yaml"))
    assert not computed


def test_learned_models_open_whole_with_a_caution(tmp_path):
    shutil.unpack_archive(LEARNED, tmp_path)
    assert_holds(tmp_path / "out", tmp_path / "expected.nc", groups=14)
    assert read_status(tmp_path / "out")["complete"]
    assert len(sweeps.synthesize(tmp_path / "out", respondents=5)) == 5
    results = sweeps.open_results(tmp_path / "out")
    ranking = analysis.rank_models(results)
    assert float(ranking.score[0]) == pytest.approx(float(results["scores"].mean_score.max()))
    assert analysis.judge(results).finding == "undecided"
    page = analysis.write_report(results, tmp_path / "pages").read_text(encoding="utf-8")
    assert "depend on the order of the columns" in page
    assert "Run the study again" in page


def test_a_run_learns_them_anew_and_keeps_the_old_ones_aside(run, computed, tmp_path):
    shutil.unpack_archive(LEARNED, tmp_path)
    results = run(load_yaml(tmp_path / "study.yaml"))
    moved = "learn", "scores", "dynamics/learned"
    assert_holds(tmp_path / "out", tmp_path / "expected.nc", groups=14, moved=moved)
    assert {"learn", "learn across topics"} <= set(computed)
    assert "runs at survey" not in computed
    assert "order of the columns" not in str(analysis.judge(results))
    assert read_status(tmp_path / "out")["complete"]
    computed.clear()
    run(load_yaml(tmp_path / "study.yaml"))
    assert not computed


def test_learned_models_widen_to_the_same_numbers_but_for_their_scores(run, tmp_path):
    for archive in LEARNED, LEARNED_WIDENED:
        shutil.unpack_archive(archive, tmp_path)
    run(load_yaml(tmp_path / "wider.yaml"))
    # The counts of starts now include those that search for a better optimum.
    changed = "/scores/score", "/scores/mean_score", "/scores/starts", "/dynamics/learned/"
    assert_holds(tmp_path / "out", tmp_path / "widened.nc", 14, changed=changed)
    # The release also kept the states of each model's earlier best k, which are now set aside.
    now = loaded(tmp_path / "out")["/dynamics/learned"]
    then = xr.load_datatree(tmp_path / "widened.nc")["dynamics/learned"].to_dataset()
    both = (now.status == 1) & (then.status == 1)
    assert both.any(["k", "variant", "state", "omega", "run"]).all()
    xr.testing.assert_equal(now.ltcd.where(both), then.ltcd.where(both))


def test_format_1_widens_to_the_same_numbers(kept, run):
    shutil.unpack_archive(WIDENED, kept)
    run(load_yaml(kept / "wider.yaml"))
    assert_holds(kept / "out", kept / "widened.nc")


def test_seeds_still_give_the_stored_numbers(kept, run):
    """If they cannot, raise `tasks.seeds.STREAMS`, so that old and new cells are never mixed."""
    run(load_yaml(kept / "study.yaml"), out="again")
    stored, again = loaded(kept / "out"), loaded(kept / "again")
    for group in "/grid", "/dynamics/survey", "/dynamics/grid":
        names = [name for name in ("aivd", "sivd", "stcb", "ltcd") if name in stored[group]]
        xr.testing.assert_equal(stored[group][names], again[group][names])


def test_groups_and_experiments_open_whole_and_resume(run, computed, tmp_path):
    shutil.unpack_archive(GROUPS, tmp_path)
    # The export has the groups' folders too, and the memberships and areas that it works out.
    sweeps.export(tmp_path / "out", tmp_path / "now.nc", with_answers=True, with_memberships=True)
    now, then = (xr.load_datatree(tmp_path / name) for name in ("now.nc", "expected.nc"))
    assert len(then.groups) == 66
    for node in then.subtree:
        for name, variable in node.to_dataset().items():
            xr.testing.assert_allclose(now[node.path][name], variable, rtol=1e-12, atol=0)
    assert read_status(tmp_path / "out")["complete"]
    results = sweeps.open_results(tmp_path / "out")
    assert analysis.compare_groups(results).group.values.tolist() == ["B/H", "NA"]
    saved, stored = (
        learning.load(tmp_path / "model.nc"),
        analysis.learned_model(results, "classes", 3),
    )
    xr.testing.assert_equal(saved.parameters, stored.parameters)
    before = loaded(tmp_path / "out")
    run(load_yaml(tmp_path / "study.yaml"))
    # The comparison is made again whenever the groups' files have new times, as they have here.
    assert set(computed) <= {"common prototypes", "own against common"}
    xr.testing.assert_allclose(loaded(tmp_path / "out")["/by/comparison"], before["/by/comparison"])


def test_groups_and_experiments_are_made_again_with_the_same_numbers(run, tmp_path):
    shutil.unpack_archive(GROUPS, tmp_path)
    run(load_yaml(tmp_path / "study.yaml"), out="again")
    stored, again = loaded(tmp_path / "out"), loaded(tmp_path / "again")
    for name in "/experiments/lattice", "/experiments/walk", "/learned/classes", "/scores":
        xr.testing.assert_equal(stored[name], again[name])
    for folder in (tmp_path / "out" / "groups").iterdir():
        assert_same(folder, tmp_path / "again" / "groups" / folder.name)
