"""The rule against surveys whose truth is known: the kept scores, and a few made afresh."""

from pathlib import Path

import numpy as np
import pytest

from benchmarks.calibration.cells import ENTRIES, score_case
from benchmarks.calibration.design import Case
from benchmarks.calibration.questionnaires import Questionnaire
from benchmarks.calibration.table import KEPT, count, load_scores, tables
from culturesweep.analysis.finding.decision_rule import decide

SCORED = load_scores(KEPT)


def test_the_rule_is_seldom_wrong_and_decides_large_surveys():
    counts = count(SCORED, SCORED)
    assert counts["number"] >= 150
    assert counts["false mixing"] <= 0.01 * counts["number"]
    assert counts["wrong"] <= 0.05 * counts["number"]
    large = count(SCORED, (case for case in SCORED if case.large))
    assert large["undecided"] <= 0.25 * large["number"]
    few = count(SCORED, (case for case in SCORED if case.form.topics <= 8))
    assert few["undecided"] == few["number"]
    assert not count(SCORED, (case for case in SCORED if case.answers))["wrong"]


def test_the_docs_have_the_tables_that_the_rule_gives():
    page = (Path(__file__).parents[1] / "docs/reference/calibration.md").read_text(encoding="utf-8")
    for table in tables(SCORED):
        assert table in page


def test_the_kept_scores_are_those_of_today_s_models():
    case = next(c for c in SCORED if (c.kind, c.form.habit) == ("blends", "all") and not c.large)
    entries = [entry for entry in ENTRIES if entry.k == 3]
    table, topics = score_case(case, entries)
    assert topics == SCORED[case].topics
    kept = [SCORED[case].table.score(entry) for entry in entries]
    np.testing.assert_allclose(table.scores, kept, atol=2e-4, err_msg="run the calibration again")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "habit"), [("unrelated", "echo"), ("types", "all"), ("dimensions", "ends")]
)
def test_a_fresh_survey_with_habits(kind, habit):
    case = Case(kind, "fresh", Questionnaire(1500, 20, 4, habit, False, False, False, False))
    scored = score_case(case, [entry for entry in ENTRIES if entry.k in (1, 2, 3, 5)])
    assert decide(*scored).finding in case.right
