"""The user's choice of a model, its tables, and what the report and the summary make of them."""

import re

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from benchmarks.accuracy import covariates as invented
from culturesweep import analysis, sweeps
from culturesweep.analysis.prototypes import publication_tables
from culturesweep.analysis.prototypes.choose_model import chosen
from culturesweep.analysis.reporting import report
from culturesweep.analysis.reporting.methods_paragraph import methods
from culturesweep.analysis.reporting.report_contents import read_contents
from culturesweep.cli.app import app
from tests.analysis.finding.made_up import ONE_DIMENSION, results_with
from tests.studies import changed

DRAWN = invented.invent("strengths", 0, False, False)
TABLE = pd.DataFrame(np.array(["=a", "b", "c", "d"])[DRAWN.traits[:500]]).add_prefix("Q")
TABLE["party"] = np.where(DRAWN.covariates[:500, 0], "Right", "Left")
TABLE.loc[0, "party"] = "Alone"
STUDY = {
    "agents": 20,
    "survey": {"columns": ["Q*"], "covariates": ["party"], "batteries": []},
    "learn": {"models": ["independent", "classes"], "k": [2, 3, 7], "starts": 1, "bootstrap": 10},
}
OWN = """
import numpy as np
def learn(traits, ranges, *, weights, k, seed):
    return {"chance": 0.1 + 0.6 * np.eye(4)[(np.arange(k)[:, None] + np.arange(20)) % 4]}
def sample(parameters, *, agents, seed):
    return np.random.default_rng(seed).integers(4, size=(agents, 20))
def memberships(parameters, traits):
    odds = np.where(traits >= 0, parameters["chance"][:, np.arange(20), traits], 1).prod(2).T
    return odds / odds.sum(1, keepdims=True)
def profiles(parameters):
    return parameters["chance"]
"""


def command(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).output


def test_the_chosen_model_is_portrayed_named_and_tabled(run, tmp_path, monkeypatch):
    results, out = run(STUDY, survey=TABLE), tmp_path / "out"
    monkeypatch.undo()
    monkeypatch.setattr(report, "plates", lambda _: [])
    printed = command("report", out, "--model", "classes", "--names", "Red, <i>, =蓝")
    assert len(printed.splitlines()) <= 25
    page = (out / "report.html").read_text(encoding="utf-8")
    assert re.findall(r'<h2 id="the-.*?>(.*?)<', page)[0].endswith("(latent classes, k = 3)")
    assert "2. &lt;i&gt;" in page
    assert "could not be drawn" not in page
    assert "Alone" not in page
    assert "You chose this model" in page
    assert "list them under party in <code>survey.missing</code>" in page

    model = analysis.learned_model(results, "classes", 3)
    profiles, groups, assigned = (
        pd.read_csv(out / "tables" / f"{name}.csv")
        for name in ("profiles", "shares_by", "classification")
    )
    assert profiles["answer"][:2].tolist() == ["'=a", "b"]
    assert np.allclose(profiles["1. Red"], model.arrays["chance"][0].ravel())
    assert np.allclose(profiles["1. Red (SE)"], model.errors["chance_err"][0].ravel())
    shares = analysis.shares_by(results, "party", k=3).sel(party=["Left", "Right"])
    assert np.allclose(groups["2. <i>"], shares["share"][:, 1])
    largest = model.memberships(results["survey"]["traits"].values).argmax(axis=1)
    assert assigned["respondents"].tolist() == np.bincount(largest).tolist()
    points = analysis.plot_shares(results, k=3).axes[1].containers[0][0].get_xdata()
    assert np.allclose(np.array(points, float), 100 * shares["share"][:, 1])

    for group, columns in ("memberships", "classes_"), ("profiles", r"Prototype \d$"):
        for _ in range(2):
            command("export", out, tmp_path / f"{group}.csv", "--group", group, "--k", 2)
        assert pd.read_csv(tmp_path / f"{group}.csv").filter(regex=columns).shape[1] == 2
    for options, words in (
        ({"model": "mixed"}, "no learned model 'mixed'"),
        ({"model": "classes", "k": 5}, "not 5"),
        ({"model": "classes", "k": 2, "names": ["A"]}, "1 names for k = 2"),
    ):
        with pytest.raises(sweeps.InputError, match=words):
            analysis.write_report(results, tmp_path / "other", **options)
    edited = changed(STUDY, report={"model": "classes", "k": 7}, learn__bootstrap=0)
    contents = read_contents(results := run(edited, survey=TABLE))
    assert "do not come back reliably" in contents.warnings[0]
    assert contents.portrayals[0].caveat.startswith("The study names this model")
    for portrayal in contents.portrayals:
        assert ("a scale's middle" in portrayal.reading) == portrayal.questions.across
    assert any(portrayal.questions.across for portrayal in contents.portrayals)
    # The stored refits still give the errors, so the methods must still name them.
    assert "from 10 bootstrap" in methods(results, contents.sample, None, contents.judgement)


def test_a_k_that_is_only_the_largest_gives_way_to_a_readable_one(run, tmp_path):
    blocks = [invented.invent("factors", seed, False, False).traits for seed in range(2)]
    table = pd.DataFrame(np.hstack(blocks)).add_prefix("Q")
    learn = {"models": ["independent", "classes"], "k": [2, 5, 8], "starts": 1}
    results = run({"agents": 20, "survey": {"batteries": []}, "learn": learn}, survey=table)
    assert analysis.rank_models(results)["k"][0] == 8
    shown = read_contents(results).portrayals[-1]
    assert shown.entry == chosen(results, None, None) == ("classes", 5)
    assert len(analysis.plot_prototypes(results, answers=1).axes) == 5
    scores = results["scores"]["mean_score"].sel(model="classes")
    assert f"Showing k = 5 costs {float(scores.sel(k=8) - scores.sel(k=5)):.4f}" in shown.cost
    printed = command("export", tmp_path / "out", tmp_path / "who.csv", "--group", "memberships")
    assert "columns prototype_1 to prototype_5" in printed
    with pytest.raises(sweeps.InputError, match="Choose from memberships, shares, "):
        sweeps.export(tmp_path / "out", tmp_path / "who.csv", group="members")
    who = pd.read_csv(tmp_path / "who.csv")
    assert [who.filter(like=name).shape[1] for name in ("classes_", "prototype_")] == [8, 5]


def test_only_mixed_takes_the_shares_errors_from_a_sample(run, monkeypatch):
    learn = {"models": ["classes", "mixed"], "k": [3], "starts": 1}
    table = pd.DataFrame(DRAWN.traits).add_prefix("Q")
    results = run({"agents": 20, "survey": {"batteries": []}, "learn": learn}, survey=table)

    def errors():
        return {x: publication_tables.Tables(results, x, 3).shares["SE"] for x in learn["models"]}

    whole = errors()
    monkeypatch.setattr(publication_tables, "_SAMPLED_ROWS", 600)
    monkeypatch.setattr(publication_tables, "_FEWEST_CLUSTERS", 1)
    sampled = errors()
    assert sampled["classes"].equals(whole["classes"])
    assert not sampled["mixed"].equals(whole["mixed"])
    assert sampled["mixed"].tolist() == pytest.approx(whole["mixed"].tolist(), rel=0.15)


def test_across_topics_the_default_is_the_model_of_the_finding():
    results = results_with(ONE_DIMENSION | {"mixed": [0, 47, 47.5, 44, 42]})
    judgement = analysis.judge(results)
    assert (judgement.finding, judgement.model, judgement.k) == ("one-dimension", "mixed", 2)
    assert chosen(results, None, None, across=True) == ("mixed", 2)


def test_a_model_of_your_own_is_portrayed_like_ours(run, tmp_path):
    (tmp_path / "mine.py").write_text(OWN)
    learn = {"models": ["independent", "mine.py"], "k": [3]}
    results = run({"agents": 20, "survey": {"columns": ["Q*"]}, "learn": learn}, survey=TABLE)
    (shown,) = read_contents(results).portrayals
    assert [portrait.marks[0].own for portrait in shown.portraits] == pytest.approx([0.7] * 3)
    shares = analysis.journal_tables(results, model="mine")["shares"]["share"]
    assert shares.tolist() == pytest.approx(invented.truth_of("classes")[0].mean(axis=0), abs=0.06)
    assert len(analysis.plot_profiles(results, model="mine").axes) == 4


def test_bic_chooses_what_polca_chooses(run, survey_data):
    table = pd.read_csv(survey_data / "polca" / "carcinoma.csv")
    learn = {"models": ["classes"], "k": [2, 3, 4], "starts": 1}
    results = run(
        {"agents": 20, "survey": {"columns": list("ABCDEFG")}, "learn": learn}, survey=table
    )
    fit = analysis.journal_tables(results, k=2)["model_fit"]
    assert fit["log-likelihood"].tolist() == pytest.approx(
        [-317.2568, -293.705, -289.2858], abs=0.02
    )
    assert fit["k"][fit["BIC"].idxmin()] == 3
