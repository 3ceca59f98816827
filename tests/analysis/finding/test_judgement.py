import numpy as np
import pytest

from culturesweep import analysis
from tests.analysis.finding.made_up import (
    CONTINUOUS,
    MIXING,
    NO_STRUCTURE,
    ONE_DIMENSION,
    PROTOTYPES,
    results_with,
    scored,
)
from tests.analysis.made_up import results_of, survey_of

pytestmark = pytest.mark.filterwarnings("error")

FIVE = ["independent", *MIXING]


def judged(gains, **options):
    return analysis.judge(results_with(gains, **options))


@pytest.mark.parametrize(
    ("gains", "finding", "model", "words"),
    [
        (NO_STRUCTURE, "no-structure", ("independent", 1), "No structure"),
        (ONE_DIMENSION, "one-dimension", ("factors", 1), "One dimension is enough"),
        (MIXING, "mixing", ("mixed", 4), "by 4 prototypes, which each respondent mixes"),
        (PROTOTYPES, "prototypes", ("classes", 3), "by 3 prototypes, of which each"),
        (CONTINUOUS, "continuous", ("factors", 3), "by 3 continuous dimensions"),
    ],
)
def test_each_finding_is_told_in_three_plain_sentences(gains, finding, model, words):
    judgement = judged(gains)
    assert (judgement.finding, (judgement.model, judgement.k)) == (finding, model)
    assert words in judgement.sentences[0]
    assert len(judgement.sentences) == 3
    assert not any(jargon in str(judgement) for jargon in ("AIVD", "LTCD", "nan"))
    assert not judgement.advice


@pytest.mark.parametrize("gains", [NO_STRUCTURE, ONE_DIMENSION])
def test_too_few_respondents_give_no_simple_finding(gains):
    judgement = judged(gains, respondents=150)
    assert (judgement.finding, judgement.model) == ("undecided", None)
    assert "150 respondents are too few" in judgement.sentences[1]
    assert "respondents or more" in judgement.advice[0]


def test_uneven_weights_count_as_fewer_respondents():
    weights = np.where(np.arange(3000) < 100, 1000, 1.0)
    assert judged(NO_STRUCTURE, weights=weights).finding == "undecided"


def test_a_lead_within_the_errors_is_a_tie_and_the_advice_would_break_it():
    judgement = judged(MIXING, noise=0.16)
    assert (judgement.finding, judgement.tied[:2]) == ("undecided", ("mixed", "factors"))
    wanted = int(judgement.advice[0].split()[4].replace(",", ""))
    assert judged(MIXING, noise=0.16, respondents=int(1.15 * wanted)).finding == "mixing"


def test_a_sure_but_trifling_lead_is_a_tie_that_no_respondents_would_break():
    judgement = judged(MIXING | {"factors": [45, 85, 99.7, 99, 98]}, noise=0.0001)
    assert judgement.finding == "undecided"
    assert "More respondents alone are unlikely" in judgement.advice[0]


def test_types_are_not_stated_where_mixing_could_have_gone_unseen():
    gains = PROTOTYPES | {"mixed": [0, 45, 104, 103, 102], "factors": [45, 70, 69, 68, 67]}
    judgement = judged(gains, noise=0.1)
    assert (judgement.finding, judgement.tied) == ("undecided", ("classes", "mixed"))


def test_the_best_of_several_k_needs_a_larger_lead():
    # 2.8 standard errors.
    gains = MIXING | {"mixed": [None, 45, None, 90 + 2.8 * 100 * (2 / 3000) ** 0.5]}
    gains |= {"strengths": [45, 70, 69], "classes": [0, 70, 69]}
    many = gains | {"mixed": [0, 45, 90, gains["mixed"][3], *range(90, 70, -1)]}
    assert [judged(g, noise=0.1).finding for g in (gains, many)] == ["mixing", "undecided"]


def test_a_rival_that_could_still_overtake_a_rising_leader_asks_for_a_larger_k():
    rising = {"classes": [0, 20, 40, 60, 80], "strengths": [20, 40, 60, 80, 100]}
    rising |= {"mixed": [0, 25, 55, 85, 115], "factors": [22, 44, 66, 88, 105]}
    judgement = judged(rising)
    assert judgement.finding == "undecided"
    assert "add 7 and 10 to learn.k" in judgement.advice[0]


def test_a_finding_at_the_edge_says_so():
    judgement = judged(MIXING | {"factors": [45, 85, 120, 140, 150]})
    assert "5 or more continuous dimensions" in judgement.sentences[0]
    assert "still rises for continuous factors." in judgement.cautions[0]
    assert "add 7 and 10 to learn.k" in judgement.advice[0]


def test_one_dimension_needs_both_the_smallest_k_and_a_larger_one():
    from_two = judged(
        {name: [None, *row[1:]] for name, row in ONE_DIMENSION.items()} | {"mixed": [None, 40, 39]}
    )
    assert (from_two.finding, from_two.advice) == (
        "undecided",
        ("Let learn.k start with 1 and 2, and run the study again.",),
    )
    assert judged({name: row[:1] for name, row in ONE_DIMENSION.items()}).finding == "undecided"
    assert judged({name: [None, *row[1:]] for name, row in MIXING.items()}).finding == "mixing"


def test_one_dimension_is_not_claimed_unless_two_were_tried():
    judgement = judged({name: [row[0], None, *row[2:]] for name, row in ONE_DIMENSION.items()})
    assert judgement.finding == "undecided"
    assert "start with 1 and 2" in judgement.advice[0]


@pytest.mark.parametrize("missing", FIVE)
def test_a_family_left_out_could_change_the_finding(missing):
    judgement = judged(MIXING, models=set(FIVE) - {missing})
    assert judgement.finding == "undecided"
    assert f"Add `{missing}` to learn.models" in judgement.advice[0]


@pytest.mark.parametrize(("status", "words"), [(0, "are unfinished"), (3, "failed")])
def test_a_rival_s_missing_k_is_no_win(status, words):
    groups = scored(MIXING | {"factors": [45, 85, 120, 89, 88]})
    groups["learn"]["status"].loc["factors", 3, 2] = status
    groups["scores"]["score"].loc["factors", 3][2::5] = np.nan
    judgement = analysis.judge(results_of(groups))
    assert judgement.finding == "undecided"
    assert judgement.cautions[0] == f"Fits of continuous factors with k = 3 {words}."


def test_before_any_score():
    groups = scored(MIXING) | {"scores": None, "across/scores": None}
    assert analysis.judge(results_of(groups)).sentences[1] == "No model has a score yet."


def test_a_fit_that_did_not_converge_is_told():
    groups = scored(MIXING)
    groups["scores"]["converged"].loc["factors", 3, 0] = 0
    assert "factors with k = 3 stopped before" in analysis.judge(results_of(groups)).cautions[0]


def test_a_user_s_model_is_told_of_and_can_refute_a_simple_finding():
    better = judged(MIXING | {"mine": [150]})
    assert better.finding == "mixing"
    assert "Your model mine predicts clearly better" in str(better)
    for gains in NO_STRUCTURE, ONE_DIMENSION:
        assert "your model mine found a pattern" in judged(gains | {"mine": [80]}).sentences[0]


@pytest.mark.parametrize(("status", "words"), [(1, "has no `predict`"), (3, "failed")])
def test_a_user_s_model_without_a_score_leaves_the_finding(status, words):
    groups = scored(MIXING | {"mine": [1]})
    groups["scores"]["score"].loc["mine"] = np.nan
    groups["learn"]["status"].loc["mine", 1] = status
    judgement = analysis.judge(results_of(groups))
    assert judgement.finding == "mixing"
    assert sum(words in line for line in judgement.cautions) == 1


def test_a_study_without_learn_gets_the_caution_and_the_line_to_add():
    results = results_of({"survey": survey_of(label="a")})
    assert analysis.judge(results).finding == "undecided"
    first, *_, caution, advice = analysis.describe_verdict(results)
    assert first.startswith("The paper's test")
    assert "MPG also beats PG where nobody mixes" in caution
    assert "`learn: {k: {start: 1, stop: 8}}`" in advice


@pytest.mark.parametrize("gains", [NO_STRUCTURE, ONE_DIMENSION, MIXING, PROTOTYPES, CONTINUOUS])
def test_too_few_topics_give_no_finding_and_ask_for_more(gains):
    judgement = judged(gains, topics=np.arange(12) // 2)
    assert judgement.finding == "undecided"
    assert ("at least one dimension" in judgement.sentences[0]) == (gains is not NO_STRUCTURE)
    assert "only 6 topics" in judgement.sentences[1]
    assert "More topics would settle it" in judgement.advice[0]


def test_an_undecided_finding_first_says_what_is_ruled_out():
    judgement = judged(MIXING | {"factors": [45, 85, 99.7, 99, 98]})
    assert judgement.sentences[0].endswith("across topics, and unmixed types are ruled out.")


def test_structure_within_topics_is_not_called_unrelated():
    groups = scored(NO_STRUCTURE) | {"scores": scored(CONTINUOUS)["scores"]}
    judgement = analysis.judge(results_of(groups))
    assert judgement.finding == "no-structure"
    assert "answers go together within topics" in judgement.sentences[0]
