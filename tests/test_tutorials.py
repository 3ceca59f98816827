"""Every block of both tutorials is run in its order, and gives what the page says."""

import re
import tempfile
from pathlib import Path

import pytest
import yaml

from culturesweep import analysis, sweeps
from tests.cluster.helpers import Gate
from tests.cluster.local_slurm import obstacle, running_slurm
from tests.studies import assert_same, wait_for
from tests.tutorial_reader import blocks_of, dashboard_of, fetch, follow, progress_at

pytestmark = pytest.mark.slow


def assert_says(printed, *phrases):
    for phrase in phrases:
        assert phrase in " ".join(printed.split())


def test_from_a_survey_to_a_finding(tmp_path):
    # Only the paper's test is made smaller, since the page quotes nothing from it.
    smaller = {"fit: {k: [3, 4, 5]}": "fit: {k: [4]}", "states: 4": "states: 1"}
    steps = follow(blocks_of("tutorial.md", smaller), tmp_path)
    next(steps)
    _, looked = next(steps)
    assert_says(
        looked, "these are 11 topics", "-1 looks like no answer", "guess: partyid, polviews"
    )
    columns = yaml.safe_load((tmp_path / "study.yaml").read_text())["survey"]["columns"]
    assert [name[:3] for name in columns] == ["nat"] * 18

    _, (_, summary), (_, tables) = steps
    assert_says(
        summary,
        "Finding for everybody together: undecided",
        "several dimensions reach across topics",
        "cannot tell between",
        *("unmixed types", "continuous dimensions", "mixed prototypes"),
    )
    report = (tmp_path / "study-results/report.html").read_text(encoding="utf-8")
    assert_says(report, "16 topics", "spend more")
    assert "looks like no answer" not in report
    places = re.findall(r"^(\w+) +\d+ +undecided +same$", tables, re.MULTILINE)
    assert places == ["city", "rural", "suburb"]
    assert (tmp_path / "prototypes.pdf").exists()

    results, types = sweeps.open_results(tmp_path / "study-results"), {"model": "classes", "k": 3}
    groups = analysis.compare_groups(results)
    city, rural = groups.sel(place="city"), groups.sel(place="rural")
    assert (abs(city.share - rural.share) > 2 * (city.share_err + rural.share_err)).any()
    profiles = analysis.journal_tables(results, **types)["profiles"]
    chances = profiles.set_index("answer").filter(like="Prototype")
    for number, answer in enumerate(["spend more", "about right", "spend less"], 1):
        assert chances.loc[answer].mean().idxmax() == f"Prototype {number}"
    shares = analysis.shares_by(results, "age", bins=[35, 60], **types).share.sel(prototype=2)
    assert shares.values[[0, -1]].round(2).tolist() == [0.08, 0.27]
    age = analysis.regress(results, ["age", "degree"], **types).sel(term="age", prototype=2)
    assert age.coefficient > 3 * age.coefficient_err


@pytest.fixture
def slurm(monkeypatch):
    if reason := obstacle():
        pytest.skip(reason)
    with tempfile.TemporaryDirectory(prefix="slurm") as name, running_slurm(Path(name)) as slurm:
        monkeypatch.setenv("SLURM_CONF", str(slurm.conf))
        yield slurm


@pytest.mark.slurm
def test_a_sweep_on_slurm_and_on_a_laptop(slurm, tmp_path, monkeypatch):
    smaller = {"realizations: 200": "realizations: 10", "repeats: 100": "repeats: 4"}
    blocks = blocks_of("tutorial-sweep.md", smaller)
    out = tmp_path / "cluster/sweep-results"
    # The workers wait after their first tasks, so that the run cannot end before it is watched.
    gate = Gate(tmp_path)
    monkeypatch.setenv("GATE", str(tmp_path))
    preload = [str(Path(__file__).parent / "cluster/gate.py")]
    monkeypatch.setenv("DASK_DISTRIBUTED__WORKER__PRELOAD", repr(preload))

    steps = follow(blocks, out.parent)
    _, _, (_, submitted) = next(steps), next(steps), next(steps)
    assert_says(submitted, "core-hours", "#SBATCH", "Submitted job")
    address = wait_for(lambda: dashboard_of(out))
    wait_for(lambda: len(gate.jobs()) == 2)
    assert "study.json" in fetch(address)
    wait_for(lambda: any(stage["done"] for stage in progress_at(address).get("stages", ())))
    totals = {stage["name"]: stage["total"] for stage in progress_at(address)["stages"]}
    assert (totals["grid"], totals["experiment axelrod"]) == (2 * 3 * 19 * 19 * 10, 3 * 10 * 4)
    assert_says(next(steps)[1], "running", address, "ssh -N -L", "driver", "worker")
    assert (sweeps.open_results(out)["grid"].status == 0).any()

    gate.allow()
    wait_for(lambda: not slurm.jobs())
    assert (out / "report.html").exists()
    _, (_, printed) = steps
    assert_says(printed, "Name: sivd", "Name: largest")
    assert {path.name for path in out.parent.glob("*.pdf")} == {"map.pdf", "axelrod.pdf"}

    results = sweeps.open_results(out)
    sivd = results["grid"].sivd.sel(model="mpg", k=4, alpha=0.3)
    assert sivd.chunks
    assert (sivd.mean("realization").sel(beta=[0.05, 0.5, 0.75, 0.95]).diff("beta") > 0).all()
    largest = results["experiments/axelrod"].largest.sel(agents=400).mean("repeat").squeeze()
    assert largest.sel(traits=5) > 0.99
    assert largest.sel(traits=50) < 0.05

    study, _, _, _, on_a_laptop, _ = blocks
    _, (_, printed) = follow([study, on_a_laptop], tmp_path / "laptop")
    assert_says(printed, "Dashboard: http://127.0.0.1:", "report.html")
    assert_same(out, tmp_path / "laptop/sweep-results")
