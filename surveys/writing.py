"""Write respondents to a DataFrame or a file, with the survey's names and labels."""

import csv
import json
import os
import re
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..culture.errors import InputError
from ..support.atomic_write import replacing
from ..support.spreadsheet_text import not_a_formula
from .formats.dataframes import LABEL_KEY
from .normalize_text import clean, count, fold, key_of, listing, name_list, quote

Code = int | float


@dataclass(frozen=True, eq=False)
class LabelledRows:
    """Answers to write, with what a `Survey` says of its features.

    Attributes:
        traits: (respondents, features) integers from 0, with -1 for a gap.
        features: The columns' names.
        questions: The columns' labels.
        answers: For each feature, the label of each trait.
        codes: For each feature, each trait's number in the survey's file, or None or NaN.
        levels: For each feature, its number of levels if it is ordinal, or 0.
        note: What the file should say of itself. A CSV file has no place for it.
    """

    traits: NDArray[np.integer]
    features: Sequence[str]
    questions: Sequence[str]
    answers: Sequence[Sequence[str]]
    codes: Sequence[Sequence[Code | None]] | None = None
    levels: Sequence[int] | None = None
    note: str = ""

    def is_ordinal(self, feature: int) -> bool:
        return self.levels is not None and bool(self.levels[feature])


@dataclass(frozen=True)
class _Rules:
    """The limits that SPSS or Stata puts on names and labels. Sizes are in bytes of UTF-8."""

    program: str
    name_size: int
    forbidden: str
    reserved: str
    question_size: int
    answer_size: int
    whole_codes: bool


_SPSS = _Rules(
    "SPSS", 64, r"[^\w.@#$]|\.$", "(?i)all|and|by|eq|ge|gt|le|lt|ne|not|or|to|with", 256, 120, False
)
_STATA = _Rules(
    "Stata", 32, r"\W", r"byte|double|float|if|in|int|long|str(\d+|L)|using|with", 80, 32000, True
)


def to_frame(respondents: LabelledRows) -> pd.DataFrame:
    """A categorical column for each feature, ordered if it is ordinal.

    The categories are the answers' labels, or numbers where every label is one. The frame's `attrs`
    hold the `questions` by column, and the `note`.
    """
    columns = {}
    for i, name in enumerate(respondents.features):
        labels = _distinct(respondents.answers[i])
        numbers = [_number(label) for label in labels]
        columns[name] = pd.Categorical.from_codes(
            respondents.traits[:, i],
            pd.Index(labels if None in numbers else numbers),
            ordered=respondents.is_ordinal(i),
        )
    frame = pd.DataFrame(columns)
    questions = dict(zip(respondents.features, respondents.questions, strict=True))
    frame.attrs = {"questions": questions, "note": respondents.note}
    return frame


def check_target(path: Path) -> None:
    """Check early that `write` could write this path, before respondents are generated."""
    if path.suffix.lower() not in _WRITERS:
        raise InputError(f"{clean(path.name)} must end in one of {listing(_WRITERS)}.")
    if not path.parent.is_dir():
        raise InputError(f"There is no folder {clean(path.parent)}. Make it first.")
    if path.is_dir():
        raise InputError(f"{clean(path)} is a folder. Give the name of a file.")


def write(respondents: LabelledRows, path: str | os.PathLike[str]) -> list[str]:
    """Write a .csv, .sav, .dta or .parquet file, whole or not at all.

    Returns sentences for the user on what the format made us change.
    """
    path = Path(path)
    check_target(path)
    try:
        with replacing(path) as draft:
            draft.touch()  # if the path is not writable, this gives the clearest error
            return _WRITERS[path.suffix.lower()](respondents, draft)
    except OSError as error:
        raise InputError(
            f"{clean(path)} cannot be written: {error.strerror or clean(error)}. "
            "Choose another place, or make room there."
        ) from None


def as_text(cell: str) -> str:
    """A cell for a CSV file. A number such as -1 stays one."""
    return not_a_formula(cell) if _number(cell) is None else cell


def _write_csv(respondents: LabelledRows, path: Path) -> list[str]:
    columns, unordered = [], []
    for i, answers in enumerate(respondents.answers):
        cells = np.array([*map(as_text, _distinct(answers)), ""], object)
        columns.append(cells[respondents.traits[:, i]])
        if respondents.is_ordinal(i) and None in map(_number, answers):
            unordered.append(respondents.features[i])
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(as_text, respondents.features))
        writer.writerows(zip(*columns, strict=True))
    lost = f"A CSV file cannot hold the order of the answers to {name_list(unordered)}"
    return [f"{lost}; a .sav, .dta or .parquet file does."] if unordered else []


def _write_parquet(respondents: LabelledRows, path: Path) -> list[str]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    frame = to_frame(respondents)
    table = pa.Table.from_pandas(frame, preserve_index=False)
    fields = [
        field.with_metadata({LABEL_KEY: question})
        for field, question in zip(table.schema, respondents.questions, strict=True)
    ]
    about = {b"note": respondents.note, b"PANDAS_ATTRS": json.dumps(frame.attrs)}
    schema = pa.schema(fields, table.schema.metadata | about)
    with path.open("wb") as file:
        pq.write_table(pa.Table.from_arrays(table.columns, schema=schema), file)
    return []


def _write_spss(respondents: LabelledRows, path: Path) -> list[str]:
    import pyreadstat

    frame, options, remarks = _labelled(respondents, _SPSS)
    measures = (
        "ordinal" if respondents.is_ordinal(i) else "nominal" for i in range(frame.shape[1])
    )
    lines = textwrap.wrap(clean(respondents.note), 70)
    whole = [name for name in frame if (frame[name].dropna() % 1 == 0).all()]
    _with_readstat(
        pyreadstat.write_sav,
        frame.astype(float),
        path,
        variable_measure=dict(zip(frame, measures, strict=True)),
        variable_format=dict.fromkeys(whole, "F8.0"),
        note=[_cut(line, 79) for line in lines] or None,
        row_compress=True,
        **options,
    )
    return remarks


def _write_stata(respondents: LabelledRows, path: Path) -> list[str]:
    import pyreadstat

    frame, options, remarks = _labelled(respondents, _STATA)
    # pyreadstat names each set of answer labels by joining its column's name and position. The
    # result can be too long, or clash: Q2 at position 11 and Q21 at position 1 both give Q211. So
    # write the file with safe placeholder names, and then overwrite them with the real names.
    safe = {name: f"v{i}_" for i, name in enumerate(frame)}
    for option in ("column_labels", "variable_value_labels"):
        options[option] = {safe[name]: labels for name, labels in options[option].items()}
    _with_readstat(pyreadstat.write_dta, frame.rename(columns=safe), path, version=14, **options)
    with path.open("r+b") as file:
        head = file.read(1024)
        order = ">" if b"<byteorder>MSF" in head else "<"
        places = np.frombuffer(head, f"{order}u8", 14, head.rindex(b"<map>") + 5)
        file.seek(int(places[3]) + len("<varnames>"))
        # Stata's file format 118 gives each variable name 129 bytes.
        file.writelines(name.encode().ljust(129, b"\0") for name in safe)
    return remarks


_WRITERS = {
    ".csv": _write_csv,
    ".sav": _write_spss,
    ".dta": _write_stata,
    ".parquet": _write_parquet,
}


def _with_readstat(writer: Callable[..., None], *arguments: Any, **options: Any) -> None:
    import pyreadstat

    try:
        writer(*arguments, **options)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError) as error:
        raise OSError(str(error)) from None  # such as a full disk


def _labelled(
    respondents: LabelledRows, rules: _Rules
) -> tuple[pd.DataFrame, dict[str, Any], list[str]]:
    """Prepare for pyreadstat: the table of codes, the writer's options, and notes on changes."""
    names = _allowed_names(respondents.features, rules)
    columns, questions, labels = {}, {}, {}
    renamed, renumbered, shortened = [], [], []
    for i, (name, old) in enumerate(zip(names, respondents.features, strict=True)):
        answers, question = _distinct(respondents.answers[i]), respondents.questions[i]
        given = respondents.codes[i] if respondents.codes is not None else [None] * len(answers)
        codes, kept = _codes(answers, given, rules)
        texts = _distinct([_cut(answer, rules.answer_size, spare=8) for answer in answers])
        labels[name] = {x: text for x, text in zip(codes, texts, strict=True) if _number(text) != x}
        questions[name] = _cut(question, rules.question_size) if question != name else None
        whole = all(isinstance(code, int) and abs(code) < 10**9 for code in codes)
        cells = pd.array([*codes, None], "Int32") if whole else np.array([*codes, np.nan])
        columns[name] = cells[respondents.traits[:, i]]
        renamed += [f"{quote(old)} to {name}"] * (name != old)
        renumbered += [name] * (not kept)
        shortened += [name] * (texts != answers or questions[name] not in (None, question))
    remarks = [
        (renamed, f"Renamed {count(len(renamed), 'column')} for {{}}: {{}}.", listing(renamed)),
        (renumbered, "For {}, the answers to {} are numbered from 1.", name_list(renumbered)),
        (shortened, "Shortened the labels that are too long for {}, in {}.", name_list(shortened)),
    ]
    options = {
        "column_labels": questions,
        "variable_value_labels": {name: found for name, found in labels.items() if found},
        "file_label": _cut(clean(respondents.note), 64),
    }
    said = [sentence.format(rules.program, which) for found, sentence, which in remarks if found]
    return pd.DataFrame(columns), options, said


def _codes(
    answers: list[str], given: Sequence[Code | None], rules: _Rules
) -> tuple[list[Code], bool]:
    """Give a feature's answers increasing codes. Also say if the original ones were kept."""
    codes: list[Code] = []
    for answer, code in zip(answers, given, strict=False):
        own = _number(answer) if code is None or code != code else _number(str(code))
        codes.append(int(max(codes, default=0)) + 1 if own is None else own)
    labelled = [code for code, x in zip(codes, answers, strict=True) if _number(x) != code]
    fit = not rules.whole_codes or all(isinstance(x, int) and abs(x) < 10**9 for x in labelled)
    if fit and all(low < high for low, high in pairwise(codes)):
        return codes, True
    return list(range(1, len(answers) + 1)), False


def _allowed_names(features: Sequence[str], rules: _Rules) -> list[str]:
    def mended(name: str) -> str:
        plain = re.sub(f"(?:{rules.forbidden})+", "_", name)
        plain = plain if plain == name else plain.strip("_")
        if not plain[:1].isalpha() or re.fullmatch(rules.reserved, plain):
            plain = f"v_{plain}"
        return plain.encode()[: rules.name_size].decode(errors="ignore").rstrip(".")

    # Stata's variable names are case-sensitive, but SPSS treats q1 and Q1 as the same name.
    spelled = str.casefold if rules is _SPSS else str
    names, taken = dict[int, str](), set[str]()
    # Assign the names that are already valid first, so that a name we had to repair cannot take one
    # of them.
    for i in sorted(range(len(features)), key=lambda i: mended(features[i]) != features[i]):
        name, number = mended(features[i]), 1
        stem = name.encode()[: rules.name_size - 5].decode(errors="ignore")
        while spelled(name) in taken:
            number += 1
            name = f"{stem}_{number}"
        names[i] = name
        taken.add(spelled(name))
    return [names[i] for i in range(len(features))]


def _distinct(answers: Sequence[str]) -> list[str]:
    """Make the labels distinct: a second "Other" becomes "Other (2)"."""
    labels, seen = [], set[Any]()
    for answer in map(str, answers):
        label, number = answer, 1
        while key_of(label) in seen or not fold(label):
            number += 1
            label = f"{answer} ({number})".strip()
        seen.add(key_of(label))
        labels.append(label)
    return labels


def _number(label: str) -> Code | None:
    """The label as a number if it is a plain one, such as "3" or "2.5" but not "03". Else None."""
    key = key_of(label) if re.fullmatch(r"-?(0|[1-9]\d*)(\.\d+)?(e[-+]\d+)?", label, re.A) else None
    return None if isinstance(key, str) else key


def _cut(text: str, size: int, spare: int = 0) -> str:
    """Cut text that is over `size` bytes, leaving `spare` bytes free for a suffix."""
    data = text.encode()
    return text if len(data) <= size else data[: size - spare - 3].decode(errors="ignore") + "…"
