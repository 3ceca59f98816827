"""What init chooses for surveys with follow-ups, forms, gaps, weights and scales."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from culturesweep import surveys
from culturesweep.culture.errors import InputError
from culturesweep.surveys.options import SurveyOptions
from culturesweep.surveys.suggest.write_study_file import write_study
from culturesweep.sweeps.study.prepare_inputs import prepare
from tests.surveys.forms import said

VIEWS = ["parks", "buses", "schools", "taxes"]
STUDY = Path("study.yaml")


@pytest.fixture(autouse=True)
def draw(tmp_path, monkeypatch):
    """Draws answers from 1 to `top`."""
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(7)
    return lambda rows, top=5: rng.integers(1, top + 1, rows).astype(float)


def views(draw, rows, names=VIEWS):
    return pd.DataFrame({name: draw(rows) for name in names})


def init(frame, labels=None, **options):
    """The survey of the unedited study, and what init told."""
    if labels:
        pyreadstat.write_sav(frame, path := "a.sav", variable_value_labels=labels)
    else:
        frame.to_csv(path := "a.csv", index=False)
    told = write_study(SurveyOptions(path=path, **options), STUDY)
    survey = prepare(STUDY).survey
    assert (len(survey.traits), len(survey.features)) == (told["respondents"], told["features"])
    return survey, told


def test_agents_fit_the_smallest_group_that_can_be_studied(draw):
    frame = views(draw, 1040).assign(land=["a"] * 800 + ["b"] * 200 + ["c"] * 40)
    init(frame, by=["land"])
    assert prepare(STUDY).study.agents == 150


def test_questions_left_out_for_their_gaps_are_given_a_price(draw):
    frame = views(draw, 500, [*VIEWS, "trams", "roads", "bikes"])
    frame.loc[:89, ["trams", "roads", "bikes"]] = np.nan
    _, told = init(frame)
    assert said(told["notes"], "Using roads, bikes too would keep 410 respondents in place of 500")


def test_age_in_years_is_offered_as_a_covariate(draw):
    init(views(draw, 300).assign(age=17 + draw(300, 70), score=draw(300, 70), sex=draw(300, 2)))
    assert '# covariates: ["age", "sex"]' in STUDY.read_text()


def test_a_minus_one_that_the_codebook_labels_is_not_offered_as_missing(draw):
    Path("book.csv").write_text("name,code,label\nparks,-1,spend less\nparks,0,about right\n")
    _, told = init(views(draw, 300).assign(parks=draw(300, 3) - 2), codebook="book.csv")
    assert told["columns"][0]["looks_missing"] == []


def follow_suggestions():
    STUDY.write_text(re.sub(r'# (?=missing:|  "|"[^"]*": \[)', "", STUDY.read_text()))
    return prepare(STUDY).survey


@pytest.mark.parametrize(
    ("yes", "no", "share", "unasked"),
    [
        ("yes", "no", 3, np.nan),
        ("ja", "nein", 4, np.nan),
        (1, 2, 3, -1),
        (1, 0, 4, 0),
        ("sí", "no", 2, "no_aplica"),
    ],
)
def test_a_follow_up_goes_in_place_of_those_who_were_not_asked(draw, yes, no, share, unasked):
    asked = np.arange(100) % 5 < share
    walks = pd.Series(draw(100), dtype=object).where(asked, unasked)
    frame = pd.DataFrame({"dog": np.where(asked, yes, no), "walks": walks}).join(views(draw, 100))
    survey, told = init(frame)
    assert (len(survey.traits), survey.features) == (100, ["dog", *VIEWS])
    assert said(told["notes"], "walks (follow-up to dog)")
    warnings = surveys.read(frame).warnings
    assert said(warnings, "Only some respondents were asked walks (where dog is")
    if unasked is np.nan:
        assert said(warnings, f'all {(~asked).sum()} who answered "{no}" in dog are gone')


@pytest.mark.parametrize(("asked", "unasked"), [(55, np.nan), (70, np.nan), (30, 99)])
def test_one_column_does_not_cost_many_respondents(draw, asked, unasked):
    frame = views(draw, 100).assign(more=np.where(np.arange(100) < asked, draw(100), unasked))
    survey, _ = init(frame)
    assert (len(survey.traits), survey.features) == (100, VIEWS)


def ballot(draw, unasked, name="form", common=VIEWS, forms=2, rows=240):
    form = 1 + np.arange(rows) % forms
    frame = pd.DataFrame({name: form}).join(views(draw, rows, common))
    for number, letter in enumerate("abc"[:forms], 1):
        # Of three forms, each question is on two.
        asked = form == number if forms == 2 else form != number
        for j in range(4):
            frame[f"{letter}{j}"] = np.where(asked, draw(rows), unasked)
    return frame


@pytest.mark.parametrize(
    ("name", "unasked", "forms", "label"),
    [
        ("form", 6, 2, "6. NA: other version"),
        ("v17", 6, 2, None),
        ("grp", np.nan, 2, None),
        ("Fragebogenversion", 0, 3, "Bogen B"),
        ("ballot", np.nan, 3, None),
    ],
)
def test_a_split_ballot_gives_its_common_questions(draw, name, unasked, forms, label):
    frame = ballot(draw, unasked, name, forms=forms)
    labels = label and {column: {unasked: label} for column in frame.columns[5:]}
    survey, told = init(frame, labels)
    assert (len(survey.traits), survey.features) == (240, VIEWS)
    assert said(
        told["notes"], "split ballot", "questions that all were asked", f"where: {{{name}: "
    )
    if unasked is np.nan:
        with pytest.raises(InputError, match=rf"split ballot.*`where: \{{{name}: \d\}}`"):
            surveys.read(frame)
    else:
        assert said(surveys.read(told["source"]).warnings, "split ballot", f"`where: {{{name}: ")


@pytest.mark.parametrize("unasked", [np.nan, 6])
def test_a_split_ballot_is_found_without_its_form(draw, unasked):
    survey, told = init(ballot(draw, unasked).drop(columns="form"))
    assert (len(survey.traits), survey.features) == (240, VIEWS)
    assert said(told["notes"], "(split ballot)")


@pytest.mark.parametrize("unasked", [np.nan, 6])
@pytest.mark.parametrize("dropped", [[], ["form"]])
def test_without_common_questions_one_form_is_chosen(draw, unasked, dropped):
    survey, told = init(ballot(draw, unasked, common=[]).drop(columns=dropped))
    assert (survey.features, survey.ranges) == (["a0", "a1", "a2", "a3"], [5] * 4)
    assert survey.source_rows.tolist() == list(range(0, 240, 2))
    assert said(told["warnings"], "so this is a study of")


def test_recoded_and_closely_related_questions_are_no_split_ballot(draw):
    frame = views(draw, 600)
    frame["parks3"] = frame.parks.map({1: 1, 2: 2, 3: 2, 4: 3, 5: 3})
    frame["again"] = frame.buses
    frame["trams"] = frame.buses.where(draw(600, 10) > 1, draw(600))
    survey, told = init(frame)
    assert (survey.features, told["warnings"]) == (list(frame), [])


def test_a_sum_of_questions_is_no_question_and_minus_one_may_be_an_answer(draw):
    frame = pd.DataFrame({name: draw(200, 3) - 2 for name in VIEWS})
    survey, told = init(frame.assign(score=frame.sum(axis=1), other=draw(200, 7)))
    assert survey.features == [*VIEWS, "other"]
    assert said(told["notes"], "score (sum of other columns)")
    assert '"parks": [-1]' not in STUDY.read_text()


def test_demographics_stay_with_a_warning_where_little_else_was_asked(draw):
    survey, told = init(pd.DataFrame({"vote": draw(60), "gender": draw(60, 2), "region": draw(60)}))
    assert len(survey.features) == 3
    assert said(told["warnings"], "look like demographics", "gender, region")


@pytest.mark.parametrize("noise", [3, 20, 10**9])
def test_people_who_answer_very_alike_are_no_split_ballot(draw, noise):
    cells = draw((4, 30), 3)[draw(250, 4).astype(int) - 1]
    cells = np.where(draw(cells.shape, noise) == 1, draw(cells.shape, 3), cells)
    frame = pd.DataFrame(cells).add_prefix("q")
    survey, _ = init(frame)
    assert survey.features == list(frame.columns[frame.nunique() > 1])


@pytest.mark.parametrize(("every", "rule"), [(400, "drop"), (20, "keep")])
def test_gaps_are_kept_where_dropping_loses_more_than_a_few(draw, every, rule):
    frame = views(draw, 400, [f"q{j}" for j in range(10)])
    survey, told = init(frame.mask(draw((400, 10), every) == 1))
    assert (told["gap_rule"], len(survey.features)) == (rule, 10)
    assert len(survey.traits) > 380
    assert told["gaps"] == (survey.traits < 0).sum()


@pytest.mark.parametrize(
    ("refused", "unsure", "words"),
    [
        (9, 3, ("Refused", "Not sure")),
        (8, 0, ("keine_Angabe", "WEISS NICHT")),
        (5, 3, ("Refus", "Ne sait pas")),
    ],
)
def test_missing_codes_are_suggested_column_by_column(draw, refused, unsure, words):
    turn = np.arange(200) % 20
    frame = pd.DataFrame(
        {
            "parks": np.where(turn == 0, refused, draw(200, 4)),
            "buses": np.where(turn == 1, refused, draw(200, 4)),
            "pond": np.where(turn == 2, unsure, draw(200, 2)),
            "rooms": draw(200, 3),
            "trust": draw(200, 11) - 1,
        }
    )
    four = {1: "Very good", 2: "Good", 3: "Poor", 4: "Very poor", refused: words[0]}
    survey, _ = init(
        frame, {"parks": four, "buses": four, "pond": {1: "Yes", 2: "No", unsure: words[1]}}
    )
    assert (survey.dropped, survey.levels) == (0, [0] * 5)
    line = f'# missing: {{"parks": [{refused}], "buses": [{refused}], "pond": [{unsure}]}}'
    assert line in STUDY.read_text()
    survey = follow_suggestions()
    assert (len(survey.traits), survey.levels) == (170, [4, 4, 0, 0, 11])


def test_many_suggestions_share_patterns_and_join_those_given(draw):
    frame = views(draw, 100, [f"Q{i}_{j}" for i in range(8) for j in range(3)]).assign(
        tick=[1, -1] * 50
    )
    frame.iloc[0, :24], frame.iloc[1, :24] = -1, 99
    init(frame, missing=99)
    assert '# "Q7_*": [-1]' in STUDY.read_text()
    survey = follow_suggestions()
    assert (len(survey.traits), survey.levels) == (98, [5] * 24 + [0])


@pytest.mark.parametrize(
    ("names", "options"),
    [
        (["dweight", "pspwght"], {}),
        (["base_wt", "WEIGHT_W3"], {"columns": "q*"}),
        (["wgt_design", "Gewicht"], {}),
    ],
)
def test_the_likely_weight_is_named_and_limits_the_agents(draw, names, options):
    frame = views(draw, 400, ["q1", "q2", "q3"])
    frame[names[0]], frame[names[1]] = draw(400) / 3, np.r_[4.1, draw(399) / 3]
    survey, told = init(frame, **options)
    assert told["weight"] == names[1]
    assert survey.weights == pytest.approx(frame[names[1]])
    assert prepare(STUDY).study.agents == 50 < survey.most_agents < 125
    assert f"could also be {names[0]}" in STUDY.read_text()


@pytest.mark.parametrize(
    ("cells", "doubt"),
    [
        ([61.5, 80.2, 95.1, 70.0], "other than a survey weight"),
        ([0.5, 1.2, 0, None], "only 50 of 100"),
    ],
)
def test_a_doubtful_weight_is_only_suggested(draw, cells, doubt):
    survey, told = init(views(draw, 100).assign(weight=cells * 25))
    assert (survey.weights, survey.features) == (None, VIEWS)
    assert said(told["warnings"], "weight looks like a weight", doubt)


SCALES = [
    ["Strongly disagree", "Disagree", "Neither agree nor disagree", "Agree", "Strongly agree"],
    ["never", "rarely", "sometimes", "often", "always"],
    ["Not at all important", "Not very important", "Somewhat important", "Very important"],
    [
        "very_dissatisfied",
        "somewhat_dissatisfied",
        "neutral",
        "somewhat_satisfied",
        "very_satisfied",
    ],
    ["Never", "Less than once a month", "Once a month", "A few times a week", "Every day"],
    ["Stimme überhaupt nicht zu", "Stimme eher nicht zu", "Teils/teils", "Stimme voll zu"],
    ["Pas du tout d'accord", "Plutôt pas d'accord", "Plutôt d'accord", "Tout à fait d'accord"],
    ["Muy en desacuerdo", "En desacuerdo", "De acuerdo", "Muy de acuerdo"],
    ["Strongly oppose", "Somewhat oppose", "Somewhat favor", "Strongly favor"],
    ["Poor", "Fair", "Good", "Very good", "Excellent"],
    ["Too Little", "About Right", "Too Much"],
    ["8 - low", "9 - middling", "10 - high"],
    ["0", "1-2", "3-9", "10 or more"],
]


def test_scales_are_written_in_their_order(draw):
    others = [
        ["Red", "Green", "Blue"],
        ["Agree", "Often", "Good"],
        ["2 weeks", "6 months", "1 year"],
    ]
    answers = {f"q{i}": x for i, x in enumerate(SCALES + others)}
    frame = pd.DataFrame(
        {name: np.array(x)[draw(100, len(x)).astype(int) - 1] for name, x in answers.items()}
    )
    survey, _ = init(frame)
    assert survey.answers[: len(SCALES)] == SCALES
    assert survey.levels == [*map(len, SCALES), 0, 0, 0]


def test_a_level_that_nobody_chose_is_written_too(draw):
    agree, often = SCALES[:2]
    cells = {"a": agree[1:], "b": often, "c": often[:3] + often[4:], "d": agree[:2] + agree[3:]}
    survey, _ = init(
        pd.DataFrame(
            {name: np.array(x)[draw(99, len(x)).astype(int) - 1] for name, x in cells.items()}
        )
    )
    assert survey.answers == [agree, often, often, cells["d"]]
    assert 'nobody chose "Strongly disagree"' in STUDY.read_text()


def test_the_comment_on_the_ordinal_distance_can_be_followed(draw):
    init(views(draw, 60))
    text = STUDY.read_text().replace("# distance:", "distance:").replace("fitted, ", "")
    STUDY.write_text(re.sub(r"(?m)^fit:\n(  .*\n)+", "", text))
    study = prepare(STUDY).study
    assert (study.distance, study.learn.k) == ("ordinal", list(range(1, 9)))


def test_labelled_codes_follow_their_wording(draw):
    frame = pd.DataFrame({name: draw(60, 3) for name in ("odd", "party", "ends")})
    labels = {
        "odd": {1: "1. Agree", 2: "2. Disagree", 3: "3. Neither agree nor disagree"},
        "party": {1: "1. Left party", 2: "2. Green party", 3: "3. Other party"},
        "ends": {1: "Cold", 3: "Warm"},
    }
    survey, _ = init(frame, labels)
    assert (survey.levels, survey.codes[0]) == ([3, 0, 3], [2, 3, 1])


def test_an_ordered_categorical_keeps_its_order():
    sizes = pd.Categorical(["big", "tiny", "big", "tiny"], ["tiny", "fair", "big"], ordered=True)
    survey = surveys.read(pd.DataFrame({"Q": sizes, "R": [1, 1, 2, 2]}), ordinal="Q")
    assert (survey.answers[0], survey.traits[:, 0].tolist()) == (
        ["tiny", "fair", "big"],
        [2, 0, 2, 0],
    )


@pytest.mark.parametrize(
    ("rows", "questions", "largest"), [(9, 4, 4), (900, 24, 8), (1300, 20, 12), (2000, 36, 24)]
)
def test_larger_surveys_get_larger_k(draw, rows, questions, largest):
    init(views(draw, rows, [f"Q{number}" for number in range(questions)]))
    assert prepare(STUDY).study.learn.k[-1] == largest
