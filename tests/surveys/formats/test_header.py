"""Which rows of a file are its header, and the names and wording that they give."""

import csv
import io

import pytest

from culturesweep import surveys
from culturesweep.culture.errors import InputError
from tests.surveys.forms import CLEAN, TRAITS, read_text, said


def test_surveymonkey_names_each_column_of_a_grid(tmp_path):
    survey = read_text(
        tmp_path,
        "Respondent ID,Do you vote?,Rate these,,Why?\n"
        ",Response,Press,Courts,Open-Ended Response\n"
        "11,Yes,Good,Bad,\n12,No,Bad,Good,\n13,No,Good,Good,\n",
    )
    assert survey.features == ["Do you vote?", "Rate these: Press", "Rate these: Courts"]
    assert survey.traits.tolist() == [[1, 1, 0], [0, 0, 1], [0, 1, 1]]


def test_surveymonkey_with_one_wide_grid(tmp_path):
    content = "Respondent ID,Rate,,,,\n,a,b,c,d,e\n11,x,y,x,y,x\n12,y,x,y,x,y\n"
    assert read_text(tmp_path, content).features == [f"Rate: {item}" for item in "abcde"]


def test_qualtrics_gives_labels_and_no_bookkeeping(tmp_path):
    ids = ",".join(f'"{{""ImportId"":""{i}""}}"' for i in range(5))
    survey = read_text(
        tmp_path,
        "Progress,UserLanguage,DistributionChannel,Q1,Q2\n"
        f"Progress,User Language,Distribution Channel,Trust?,Vote?\n{ids}\n"
        "100,EN,email,Low,Yes\n50,DE,anonymous,High,No\n100,EN,email,Low,No\n",
    )
    assert (survey.features, survey.questions) == (["Q1", "Q2"], ["Trust?", "Vote?"])
    assert survey.rows == 3


def test_a_row_of_units_is_no_respondent(tmp_path):
    header, body = CLEAN.split("\n", 1)
    assert read_text(tmp_path, header + "\n,-,,1-3\n" + body * 2).rows == 12


@pytest.mark.parametrize("first", ["Refused,Don't know,Refused", "Total,1,2", "x,,"])
def test_an_odd_first_respondent_is_no_header(tmp_path, first):
    content = f"A,B,C\n{first}\n" + "x,1,2\ny,2,1\n" * 10
    assert read_text(tmp_path, content).rows == 21


def test_a_header_with_blank_names_is_no_title(tmp_path):
    survey = read_text(tmp_path, "A,,,B\n" + "x,y,x,y\ny,x,y,x\n" * 3)
    assert (survey.features, survey.rows) == (["A", "column 2", "column 3", "B"], 6)


def test_questions_may_be_called_by_numbers(tmp_path):
    assert read_text(tmp_path, "id,1,2\n1,1,2\n2,2,1\n3,1,1\n").features == ["1", "2"]


@pytest.mark.parametrize("content", ["1,2,1\n2,1,2\n1,1,1\n", "a,b,a\nb,a,b\na,b,a\n"])
def test_a_file_without_a_header_loses_no_respondent(tmp_path, content):
    with pytest.raises(InputError, match=r"Row 1 .* looks like answers.*`header`"):
        read_text(tmp_path, content)
    survey = read_text(tmp_path, content, header=0)
    assert (survey.features[0], survey.rows) == ("column 1", 3)


def test_the_header_can_be_given(tmp_path):
    content = "a,b,c,d\n" + CLEAN
    assert read_text(tmp_path, content, header=2).traits.tolist() == TRAITS
    with pytest.raises(InputError, match="empty or absent"):
        read_text(tmp_path, content, header=40)


def test_repeated_names_need_a_decision(tmp_path):
    content = CLEAN.replace("Q3", "Q1")
    for columns in (None, ["Q1", "Q2"], ["Q*"]):
        with pytest.raises(InputError, match=r"columns 2, 4.*Q1#1, Q1#2.*`columns`"):
            read_text(tmp_path, content, columns=columns)
    assert read_text(tmp_path, content, columns=["Q2", "Q1#*"]).traits.tolist() == TRAITS
    assert read_text(tmp_path, content, exclude="Q1#1").features == ["Q2", "Q1#2"]


@pytest.mark.parametrize(
    ("separator", "line", "encoding"),
    [
        (",", "one of these; or none\n", "utf-8"),
        ("\t", 'eins, zwei oder "keins"\r\n', "utf-16"),
        (";", "l'un, l'autre | aucun\n\n", "utf-8-sig"),
    ],
)
def test_questions_with_hundreds_of_line_breaks(tmp_path, separator, line, encoding):
    names = [f"Q{j}" for j in range(40)]
    header = [names, [f"{line * 30}{name}?" for name in names], ['{"ImportId":"QID"}'] * 40]
    rows = [[(i + j) % 3 for j in range(40)] for i in range(30)]
    out = io.StringIO()
    csv.writer(out, delimiter=separator).writerows((header + rows) * 2)  # two files, joined
    for options in ({}, {"header": [1, 2, 3]}):
        survey = read_text(tmp_path, out.getvalue().encode(encoding), **options)
        assert (survey.features, survey.traits.tolist()) == (names, rows * 2)
        assert survey.questions[7].endswith("Q7?")
        assert options or said(survey.notes, "rows 1 to 3 as the header")


@pytest.mark.parametrize(
    ("embedded", "separator"),
    [
        ([f"cell-{j}" for j in range(12)], ","),
        (["Gruppe", "Quelle", "gc"], ";"),
        ([*"abcde"], "\t"),
    ],
)
def test_qualtrics_repeats_the_names_of_embedded_data_in_its_second_row(
    tmp_path, embedded, separator
):
    names = ["Q1", "Q2", *embedded]
    ids = [f'"{{""ImportId"":""{name}""}}"' for name in names]
    answers = [[str(1 + (i + j) % 3) for j in range(len(names))] for i in range(30)]
    rows = [names, ["Parks?", "Buses?", *embedded], ids, *answers]
    (path := tmp_path / "s.csv").write_text("\n".join(map(separator.join, rows)))
    survey = surveys.read(path, columns=["Q1", "Q2"])
    assert (len(survey.traits), survey.questions) == (30, ["Parks?", "Buses?"])
