"""Text files as people save them."""

import csv
import io
import unicodedata

import pandas as pd
import pytest

from culturesweep.culture.errors import InputError
from tests.surveys.forms import CLEAN, TRAITS, read_text, said

HEADER, *ROWS = CLEAN.splitlines(keepends=True)
BODY = "".join(ROWS)


def quoted(text):
    out = io.StringIO()
    csv.writer(out, quoting=csv.QUOTE_ALL).writerows(csv.reader(text.splitlines()))
    return out.getvalue()


def write_table(separator, row_names=range(1, 7)):
    """As R writes it: words in quotes, and no name above the rows' names."""
    names, *rows = (
        separator.join(x if x.isdigit() else f'"{x}"' for x in line.split(","))
        for line in CLEAN.splitlines()
    )
    return "\n".join(
        [names, *(f'"{a}"{separator}{b}' for a, b in zip(row_names, rows, strict=True))]
    )


SAME = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-le"),
    "UTF-16 big-endian": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "mixed line ends": CLEAN.replace("\n", "\r\n", 3),
    "no last line end": CLEAN.rstrip(),
    "DOS end": CLEAN + "\x1a",
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "blanks": quoted(CLEAN).replace(",", " "),
    "Excel's hint": "sep=^\n" + CLEAN.replace(",", "^"),
    "spaces": CLEAN.replace(",", " , ").replace("\n", " \n"),
    "spaces before quotes": quoted(CLEAN).replace(",", ", "),
    "last separator": CLEAN.replace("\n", ",\n"),
    "last separator in rows": HEADER + BODY.replace("\n", ",\n"),
    "last separator in header": HEADER.replace("\n", ",\n") + BODY,
    "title": "Our survey, spring\n\n" + CLEAN,
    "title as wide as the table": "Our survey, spring, all, final\n\n" + CLEAN,
    "title wider than the table": "Our survey, spring, all, final, really\n" + CLEAN,
    "labels above names": "Case number,Do you trust?,Your view,How often?\n" + CLEAN,
    "remarks": CLEAN + "\nSource: our survey\nAll rights reserved,,,\n",
    "padded title": "Our survey,,,\n,,,\n" + CLEAN,
    "export details": "Exported,2024-05-01\nBy,Ana\n" + CLEAN,
    "comment": "# wave 1, all, final\n" + CLEAN,
    "group names": ",Opinions,,Habits\n" + CLEAN,
    "empty rows": "\n" + CLEAN.replace("\n3", "\n\n,,,\n \n3") + ",,,\n\n",
    "joined files": CLEAN.replace("\n4", f"\n{HEADER}4"),
    "totals": CLEAN + "Total,12,,12\n",
    "labels": HEADER + "Number,Trust,Opinion,Habit\n" + BODY,
    "row numbers": CLEAN.removeprefix("id"),
    "R's row numbers": CLEAN.removeprefix("id,"),
    "write.table": write_table(" "),
    "write.table with tabs": write_table("\t"),
    "write.table of some rows": write_table(" ", [9, 4, 12, 1, 7, 30]),
    "write.table with row names": write_table(";", ["Ann Lee", "Bo", "Cy", "Di", "Ed", "Flo"]),
    "write.table without quotes": write_table("\t", [2, 3, 5, 8, 9, 11]).replace('"', ""),
    "guarded against formulas": CLEAN.replace("3,1,", "3,'+1,"),
    "decomposed": unicodedata.normalize("NFD", CLEAN),
    "case": CLEAN.replace("4,3,Agree", "4,3,AGREE"),
    "unseen characters": CLEAN.replace("4,3,Agree", "4,3,\u200bAgree\xa0\0"),
    "whole numbers": CLEAN.replace("3,1,", "3,1.0,").replace("4,3,", "4,+03,"),
    "exponents": CLEAN.replace("3,1,", "3,1.00E+00,").replace("4,3,", "4,３,"),
    "decimal commas": CLEAN.replace(",", ";").replace("3;1;", "3;1,0;").replace("2\n", "2,00\n"),
}


@pytest.mark.parametrize("form", SAME)
def test_a_saved_file_gives_the_clean_result(tmp_path, form):
    survey = read_text(tmp_path, SAME[form])
    assert survey.features == ["Q1", "Q2", "Q3"]
    assert survey.traits.tolist() == TRAITS
    assert survey.answers[:2] == [["1", "2", "3"], ["Agree", "Disagree", "None", "Très bien"]]
    assert survey.rows == 6


@pytest.mark.parametrize(
    ("form", "words"),
    [
        ("title", ["Skipped 1 row above", "Our survey"]),
        ("empty rows", ["Skipped 5 empty rows"]),
        ("joined files", ["header", "row 5"]),
        ("totals", ["row 8", "totals"]),
        ("labels", ["rows 1 to 2", "`header`"]),
        ("case", ["Merged", '"AGREE" and "Agree"', "Q2"]),
        ("whole numbers", ["Merged", '"1" and "1.0"', "Q1"]),
    ],
)
def test_what_was_merged_or_skipped_is_said(tmp_path, form, words):
    assert said(read_text(tmp_path, SAME[form]).notes, *words)


@pytest.mark.parametrize("form", ["empty rows", "joined files", "totals", "doubled line ends"])
def test_respondents_are_found_again_by_their_rows(tmp_path, form):
    survey = read_text(tmp_path, SAME[form].replace("None", '"No\nne"'))
    ids = pd.read_csv(tmp_path / "survey.csv")["id"].iloc[survey.source_rows]
    assert ids.astype(int).tolist() == [1, 2, 3, 4, 5, 6]


def test_a_clean_file_gets_no_warning(tmp_path):
    assert read_text(tmp_path, CLEAN).warnings == []


@pytest.mark.parametrize(
    ("encoding", "yes", "no"),
    [
        ("cp1251", "Полностью согласен", "Скорее не согласен с этим"),
        ("cp932", "とてもそう思う", "あまりそう思わない"),
        ("cp1252", "Völlig einverstanden", "Plutôt pas d’accord"),
    ],
)
def test_a_code_page_is_guessed_with_a_warning(tmp_path, encoding, yes, no):
    content = f"A,B\n{yes},1\n{no},2\n{yes},2\n".encode(encoding)
    survey = read_text(tmp_path, content)
    assert set(survey.answers[0]) == {yes, no}
    assert said(survey.warnings, encoding, "`encoding`")
    assert read_text(tmp_path, content, encoding=encoding).warnings == []


def test_one_answer_in_two_encodings_is_one_answer(tmp_path):
    content = (CLEAN + "7,1,Très bien,1\n").encode() + "8,1,Très bien,1\n".encode("cp1252")
    assert read_text(tmp_path, content).ranges == [3, 4, 3]


def test_a_wrong_encoding_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"not utf-8 text. Set `encoding`"):
        read_text(tmp_path, CLEAN.encode("cp1252"), encoding="utf-8")


def test_short_rows_need_a_decision(tmp_path):
    content = CLEAN.replace("5,2,None,1", "5,2,None")
    with pytest.raises(InputError, match=r"Line 6 .* 3 cells, but the header has 4.*`ragged`"):
        read_text(tmp_path, content)
    skipped = read_text(tmp_path, content, ragged="skip")
    padded = read_text(tmp_path, content, ragged="pad")
    assert (skipped.rows, padded.rows, padded.dropped) == (5, 6, 1)
    assert said(skipped.notes, "1 ragged row", "line 6")


@pytest.mark.parametrize("row", ["5,2,No,never,1", "5,2,No,never,"])
def test_a_separator_in_an_answer_never_shifts_the_row(tmp_path, row):
    with pytest.raises(InputError, match=r"Line 6 .* 5 cells"):
        read_text(tmp_path, CLEAN.replace("5,2,None,1", row))


def test_a_stray_quote_never_swallows_rows_silently(tmp_path):
    content = CLEAN.replace("2,2,Disagree", '2,2,"Disagree')
    with pytest.raises(InputError, match=r"line 3 .* never closes"):
        read_text(tmp_path, content)
    assert said(read_text(tmp_path, content.replace("None", 'None"')).warnings, "Lines 3 to 6")


def test_a_doubtful_decimal_mark_is_named(tmp_path):
    content = "A\tB\n1\tx\n1,000\ty\n2\tx\n"
    assert said(read_text(tmp_path, content).warnings, '"1,000"', "`decimal`")
    assert read_text(tmp_path, content, decimal=",").answers[0] == ["1", "2"]
    assert read_text(tmp_path, content, decimal=".").answers[0] == ["1", "2", "1000"]


def answers_of(folder, cells, separator=",", **options):
    rows = "".join(f'"{cell}"{separator}{i % 2}\n' for i, cell in enumerate(cells * 3))
    return read_text(folder, f"A{separator}B\n{rows}", columns=["A", "B"], **options).answers[0]


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize(
    "cells",
    [
        ["1", "2", "20", "1,2", "1,20"],
        ["1,2", "1,2,3", "1,20"],
        ["3,1", "3,10"],
        ["1", "4,10"],
        ["1", "2", "3", "1,2", "2,3"],
        ["1,2", "1,200"],
        ["7", "1, 2", "1,20"],
    ],
    ids=" ".join,
)
def test_lists_of_ticks_are_not_decimals(tmp_path, cells, separator):
    assert answers_of(tmp_path, cells, separator) == cells


@pytest.mark.parametrize(
    "cells",
    [
        ["1", "1,5", "2", "2,5", "5"],
        ["1", "1,3", "1,7", "2", "2,3", "3"],
        ["0,66", "0,83", "1", "1,25"],
        ["0,80", "1,20", "1,25"],
        ["1", "1,05", "1,2", "2"],
    ],
    ids=" ".join,
)
def test_decimal_commas_are_not_ticks(tmp_path, cells):
    numbers = [f"{float(cell.replace(',', '.')):g}" for cell in cells]
    assert answers_of(tmp_path, cells, ";") == answers_of(tmp_path, cells) == numbers


def test_a_given_decimal_mark_wins_over_ticks(tmp_path):
    assert answers_of(tmp_path, ["1", "1,2", "1,20"], decimal=",") == ["1", "1.2"]


@pytest.mark.parametrize("row_names", [['"1" ', '"2" ', '"3" ', '"4" '], [""] * 4])
def test_commas_and_quotes_in_what_r_writes(tmp_path, row_names):
    rows = ['"Yes, often" 1,5', r'"say \"no\"" 2,5', r'"a \"b\" c" 1,5', '"Yes, often" NA']
    content = '"A" "B"\n' + "".join(f"{a}{b}\n" for a, b in zip(row_names, rows, strict=True))
    survey = read_text(tmp_path, content)
    assert survey.answers == [['a "b" c', 'say "no"', "Yes, often"], ["1.5", "2.5"]]
    assert (survey.features, survey.dropped) == (["A", "B"], 1)


def test_write_table_with_blanks_and_no_quotes(tmp_path):
    survey = read_text(tmp_path, "A B\n" + "".join(f"{i} {i % 2} {i % 3}\n" for i in range(1, 61)))
    assert (survey.features, survey.ranges, survey.rows) == (["A", "B"], [2, 3], 60)


def test_separators_inside_answers_do_not_mislead(tmp_path):
    survey = read_text(tmp_path, 'A,B\n"a;b;c",1\n"a;c;d",2\n"a;b;c",2\n')
    assert survey.answers[0] == ["a;b;c", "a;c;d"]


def test_a_lost_last_name_is_not_taken_for_row_names(tmp_path):
    for content in (CLEAN, quoted(CLEAN)):
        with pytest.raises(InputError, match="4 cells, but the header has 3"):
            read_text(tmp_path, content.replace(",Q3", "").replace(',"Q3"', ""))
