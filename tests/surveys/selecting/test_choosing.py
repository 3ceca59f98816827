"""Which columns, rows and answers become the state."""

import numpy as np
import pandas as pd
import pytest

from culturesweep import surveys
from culturesweep.culture.errors import InputError
from culturesweep.surveys.options import SurveyOptions
from culturesweep.surveys.reading import read_with
from tests.surveys.forms import read_columns, said

N = 60
NO_QUESTIONS = [
    ("identifier", "RespId", [i // 2 for i in range(N)]),
    ("identifier", "V7", list(range(N))),
    ("identifier", "code", [f"R_{i}x" for i in range(N)]),
    ("weight", "pspwght", [0.5, 1.5] * 30),
    ("weight", "weight", [1, 2, 3] * 20),
    ("free text", "why", [f"Because of {min(i, 50)} things" for i in range(N)]),
    ("continuous", "age", [18 + i % 30 for i in range(N)]),
    ("continuous", "score", [i % 15 / 7 for i in range(N)]),
    ("many answers", "town", [f"town {i % 30}" for i in range(N)]),
    ("constant", "wave", [3] * N),
    ("date", "day", ["2024-05-01", "2024-05-02"] * 30),
    ("date", "when", pd.to_datetime(["2024-05-01", "2024-05-02"] * 30)),
    ("bookkeeping", "startlanguage", ["en", "de"] * 30),
]


@pytest.mark.parametrize(("kind", "name", "cells"), NO_QUESTIONS)
def test_other_columns_become_features_only_by_name_and_never_silently(kind, name, cells):
    default = read_columns({name: cells})
    assert default.features == ["A", "B"]
    assert said(default.notes, f"{name} ({kind})")

    matched = read_columns({name: cells}, columns="*")
    assert matched.features == ["A", "B"]
    assert said(matched.warnings, f"{name} ({kind})")

    named = read_columns({name: cells}, columns=[name, "A"])
    assert (named.features, named.ranges) == ([name, "A"], [len(set(cells)), 2])
    assert said(named.warnings, f"{name} ({kind})")


@pytest.mark.parametrize("name", ["partyid", "party_id", "Status", "Are you happy at your weight?"])
def test_a_question_is_not_judged_by_its_name_alone(name):
    assert name in read_columns({name: [1, 2, 3, 4] * 15}).features


def test_a_filter_question_is_constant_among_the_complete():
    survey = read_columns({"votes": [1, 1, 2] * 8, "party": ["a", "b", None] * 8})
    assert survey.features == ["party", "A", "B"]
    assert said(survey.notes, "votes (constant among complete respondents)")


@pytest.mark.parametrize(
    ("options", "features"),
    [
        ({"columns": "A*"}, ["A1", "A2", "A"]),
        ({"columns": ["q?[*]"]}, ["Q1[SQ1]", "Q1[SQ2]"]),
        ({"columns": ["b", "Q1[SQ1]"]}, ["Q1[SQ1]", "B"]),
        ({"columns": "A[12]"}, ["A1", "A2"]),
        ({"columns": ["Why?", "B"]}, ["Why?", "B"]),
        ({"exclude": ["A*", "Q*", "Why*"]}, ["able", "B"]),
    ],
)
def test_names_and_patterns(options, features):
    names = ["A1", "A2", "able", "Q1[SQ1]", "Q1[SQ2]", "Why?", "Whys"]
    assert read_columns({name: [1, 2, 2, 1] for name in names}, **options).features == features


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": ["trsut"]}, 'matches "trsut" in `columns`. Did you mean "trust"'),
        ({"exclude": "zz*"}, "`exclude`. Its columns are trust, A, B"),
        ({"missing": {"C": 9}}, '"C" in `missing`'),
        ({"colums": ["A"]}, "no option 'colums'. Did you mean 'columns'"),
        ({"gaps": "fill"}, "'drop', 'keep' or 'answer'"),
        ({"encoding": "klingon"}, "not an encoding"),
        ({"columns": "A"}, "1 feature, and at least 2"),
        ({"columns": []}, "leave no column"),
        ({"where": {"trust": 7}}, 'No row has "7" in "trust".*"1", "2", "3"'),
        ({"where": {"trust": 3, "A": 1}}, "meets all of `where`"),
        ({"where": {"*": 1}}, "Name one"),
        ({"ranges": {"trust": 2}}, "gives trust 2 answers, but it has 3"),
        ({"ranges": {"trust": 5000}}, "limit of 1,024"),
    ],
)
def test_a_mistake_names_its_cause(options, message):
    with pytest.raises(InputError, match=message):
        read_columns({"trust": [1, 2, 3, 1]}, **options)


def test_rows_by_value_and_ranges_from_the_kept_rows():
    columns = {"country": ["DE", "de ", "NA", "FR"] * 2, "Q": [1, 2, 3, 4, 1, 2, 3, None]}
    survey = read_columns(columns, where={"country": ["de"]}, columns=["Q", "A"])
    assert (survey.rows, survey.ranges) == (4, [2, 2])
    assert read_columns(columns, where={"country": ["NA", "FR"], "Q": ["3.0", 4]}).rows == 3


def test_an_answer_of_dropped_respondents_is_not_in_the_range():
    survey = read_columns({"Q": [1, 2, 3, 4], "R": [1, 2, None, 1]})
    assert (survey.answers[0], survey.traits[:, 0].tolist()) == (["1", "2", "4"], [0, 1, 2])


def test_a_given_range():
    survey = read_columns({"Q": [1, 3, 3, 1]}, ranges={"*": 3, "Q": 4})
    assert survey.ranges == [4, 3, 3]
    assert survey.answers[0] == ["1", "3", "(unseen 1)", "(unseen 2)"]


def test_missing_for_all_columns_or_for_some():
    columns = {"Q": [1, 2, 9, 2, 1, 1], "R": ["x", "y", "x", " REFUSED", "9.0", "y"]}
    assert read_columns(columns, missing=None).dropped == 0
    assert read_columns(columns, missing=[None, np.nan, np.int8(9)]).dropped == 2
    assert read_columns(columns, missing=[9, "Refused"]).dropped == 3
    assert read_columns(columns, missing={"Q": "9", "*": ["refused"]}).dropped == 2
    assert said(read_columns(columns, missing="Refsued").notes, '"Refsued"', "no chosen column")


def test_all_gaps_are_one_answer_if_asked():
    survey = read_columns(
        {"Q": [1, None, 9, 2], "tick": ["x", "", "", "x"]}, missing=9, gaps="answer"
    )
    assert survey.traits[:, :2].tolist() == [[0, 0], [2, 1], [2, 1], [1, 0]]
    assert (survey.answers[0], survey.dropped) == (["1", "2", "(no answer)"], 0)


def test_na_is_a_gap_among_numbers_and_a_doubt_among_words():
    survey = read_columns({"Q": ["1", "2", "NA", ".", "#NULL!", "1"], "R": ["None", "NA"] * 3})
    assert (survey.dropped, survey.answers[:2]) == (3, [["1", "2"], ["NA", "None"]])
    assert said(survey.notes, '"NA"', "gap in Q")
    assert said(survey.warnings, '"NA" looks like no answer', "in R")
    assert not said(survey.warnings, "None")


@pytest.mark.parametrize(
    ("cells", "suspects"),
    [
        ([1, 2, 3, -1], {"-1"}),
        ([1, 2, 3, 4, 8, 9], {"8", "9"}),
        ([*range(11), 77, 88, 99], {"77", "88", "99"}),
        ([1, 2, 98, 99], {"98", "99"}),
        ([-2, -1, 0, 1, 2, -9], {"-9"}),
        (["Yes", "Don’t know", "Refused"], {'"Don’t know"', '"Refused"'}),
        ([1, 2, "(1)"], {'"(1)"'}),
        (list(range(1, 10)), set()),
        (list(range(11)), set()),
        (["None", "Never", "No"], set()),
    ],
)
def test_codes_that_look_missing_get_a_warning_and_no_guess(cells, suspects):
    survey = read_columns({"Q": cells * 3})
    assert (survey.dropped, survey.ranges[0]) == (0, len(cells))
    assert {line.split(" looks like no answer")[0] for line in survey.warnings} == suspects


@pytest.mark.parametrize(
    ("codes", "label", "ordinal", "warned"),
    [
        ([-1, 0, 1], None, [], True),
        ([-1, 0, 1], None, ["Q"], False),
        ([-1, 0, 1], "spend less", [], False),
        ([-1, 0, 1], "Refused", ["Q"], True),
        ([-1, 0, 1, 2, 3], "spend less", [], True),
    ],
)
def test_minus_one_is_an_answer_once_the_user_says_so(codes, label, ordinal, warned, tmp_path):
    (book := tmp_path / "book.csv").write_text(f"name,code,label\nQ,-1,{label}\nQ,0,fine\n")
    options = {"codebook": str(book)} if label else {}
    survey = read_columns({"Q": codes * 4}, ordinal=ordinal, **options)
    assert said(survey.warnings, "-1", "looks like no answer") == warned


def test_a_code_that_is_suspect_elsewhere_is_suspect_after_a_long_scale():
    survey = read_columns({"Q": [1, 2, 8, 9] * 9, "R": list(range(1, 10)) * 4})
    assert said(survey.warnings, "8 looks like", "Q, R")


def test_a_missing_code_within_a_scale_gets_a_warning():
    assert said(read_columns({"Q": list(range(11)) * 2}, missing=9).warnings, "9", "within", "Q")


def test_odd_spellings_get_a_warning():
    survey = read_columns({"Q": [1, 2, 1, 2, "about 2"] * 2, "R": ["Yes", "Yes."] * 5})
    assert said(survey.warnings, "Q holds numbers", "about 2")
    assert said(survey.warnings, '"Yes" and "Yes."')


def test_too_few_respondents_names_the_costliest_columns(tmp_path):
    frame = pd.DataFrame(np.arange(300).reshape(100, 3) % 4, columns=["a", "b", "c"], dtype=float)
    frame.loc[:9, "a"] = frame.loc[40:, "c"] = np.nan
    options = SurveyOptions()
    with pytest.raises(InputError, match=r"30 of 100 .* 31 agents.*c \(60 gaps\), a \(10 gaps\)\."):
        read_with(options, base=tmp_path, frame=frame, agents=31)
    assert said(read_with(options, base=tmp_path, frame=frame, agents=30).warnings, "c (60 gaps)")
    with pytest.raises(InputError, match=r"only 100 respondents.*Lower `agents`"):
        read_with(options, base=tmp_path, frame=frame, agents=101)


def test_pandas_types_make_no_difference():
    cells = [0.1, 2, None, 0.1, 9.9]
    frame = pd.DataFrame(
        {
            "single": np.array(cells, np.float32),
            "nullable": pd.array(cells, "Float64"),
            "category": pd.Categorical(cells, categories=[9.9, 7, 2, 0.1]),
            "mixed": ["0.10", 2, pd.NA, 0.3 - 0.2, "9.9"],
            "lists": [[1], [1, 2], None, [1], None],
        }
    )
    before = frame.copy()
    survey = surveys.read(frame, missing=9.9, gaps="answer")
    assert survey.answers[:4] == [["0.1", "2", "(no answer)"]] * 4
    assert survey.traits[:, :4].T.tolist() == [[0, 1, 2, 0, 2]] * 4
    assert survey.ranges[4] == 3
    assert frame.equals(before)


def test_a_frames_checksum_follows_its_answers():
    first, same, other = (read_columns({"Q": [1, 2, 1, x]}).sha256 for x in (1, 1.0, 2))
    assert first == same != other


def test_a_column_with_very_many_values_is_never_folded_into_a_feature():
    columns = {"n": list(range(70_000))}
    assert said(read_columns(columns).notes, "n (identifier)")
    with pytest.raises(InputError, match="limit of 1,024"):
        read_columns(columns, columns=["n", "A"])
    with pytest.raises(InputError, match="too many different values"):
        read_columns(columns, where={"n": 69_999})
