"""A network from a text file of links, as spreadsheets, pandas, NetworkX and igraph write one."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...culture.errors import InputError
from .read_bytes import encoding_of, read_at_most

MAX_BYTES = 2**29
_FORM = "Write one link on each line: the numbers of two agents, counted from 0."
# Matches a comment that starts with % or #, or Excel's "sep=" line. Spreadsheet error values such
# as #N/A or #REF! also start with #, but must not be taken for comments.
_COMMENT = re.compile(r"(^|\s)(%|#(?!N/?[ADV]\b|[^\s,;]+[!?]|#+[,;\t])).*|^sep=.$")
# Matches an agent's number: a whole number, possibly written as "3.0" or, as numpy.savetxt does, as
# "3.000…e+00". "1.000" is refused, because in some countries it means one thousand.
_AGENT = re.compile(r"[-+]?[0-9]{1,15}(?!\.000$)(\.0*)?|[0-9](\.[0-9]+)?e\+?0*[0-9]", re.I)
_NUMBER = re.compile(r"[-+]?[0-9][0-9.,]*(e[-+]?[0-9]+)?", re.I)
_ENDS = ("source", "target"), ("from", "to")
_ROW_NAMES = "", "id", "index", "label"


def read_links(path: Path) -> np.ndarray:
    """The links, of shape (links, 2), each once and in order.

    Headings, and columns of words, are skipped. Any further number must be a weight of 1.
    """
    links: list[list[int]] = []
    headings: list[str] = []
    for number, line, fields in _rows(_text_of(path)):
        if not links:
            if not (any(map(_NUMBER.fullmatch, fields)) or re.match(r"\W*\d+\W+\d", line)):
                headings = [field.lower() for field in fields]
                continue
            if 1 < len(headings) < len(fields) and fields[len(headings)]:
                raise InputError(
                    f"{path}: line {number} has more columns than there are headings. If the first "
                    f"holds row names, leave it out. {_FORM}"
                )
            ends, others = _columns(headings, fields)
            width = len(fields)
        pair = [fields[place] for place in ends if place < len(fields)]
        if len(pair) < 2 or not all(_AGENT.fullmatch(x) and float(x).is_integer() for x in pair):
            raise InputError(f"{path}: line {number} is no link: {line[:60]!r}. {_FORM}")
        rest = [field for place, field in enumerate(fields) if place in others or place >= width]
        if any(_is_weight(field) for field in rest):
            raise InputError(
                f"{path}: line {number} has more than two numbers: {line[:60]!r}. Links have no "
                f"weights, and numbers no separators of thousands. {_FORM}"
            )
        links.append([int(float(end)) for end in pair])
    if not links:
        raise InputError(f"{path} has no links. {_FORM}")
    return np.unique(np.sort(links, axis=1), axis=0)


def _rows(text: str) -> Iterator[tuple[int, str, list[str]]]:
    """The number, text and fields of each line that has any."""
    lines = [_COMMENT.sub("", line).rstrip() for line in text.splitlines()]
    # Detect the field separator from the last non-empty line. First remove quoted text and
    # NetworkX's {...} edge attributes, which may contain characters that look like separators.
    last = re.sub(r'"[^"]*"|\{.*', "", next(filter(None, reversed(lines)), ""))
    separator = next((each for each in "\t;|," if each in last), " ")
    for number, line in enumerate(lines, 1):
        spaced = separator == " " or separator not in line
        tidy, mark = (" ".join(line.split()), " ") if spaced else (line, separator)
        row = next(csv.reader([tidy[:1000]], delimiter=mark, skipinitialspace=True))
        if any(fields := [field.strip().strip("'") for field in row]):
            yield number, line, fields


def _columns(headings: list[str], first: list[str]) -> tuple[list[int], list[int]]:
    """The two columns of the agents, and those in which a weight might stand."""
    named = dict(enumerate(headings)) if len(headings) == len(first) > 2 else {}
    usable = [place for place in range(len(first)) if named.get(place) not in _ROW_NAMES]
    ends = [place for place in usable if first[place]][:2]
    for pair in (pair for pair in _ENDS if {*pair} <= {*named.values()}):
        ends = [headings.index(name) for name in pair]
    return ends, [place for place in usable if place not in ends]


def _is_weight(field: str) -> bool:
    field = field.rstrip("},")
    return bool(_NUMBER.fullmatch(field)) and not re.fullmatch(r"1([.,]0*)?", field)


def _text_of(path: Path) -> str:
    data = read_at_most(path, MAX_BYTES, "is over 512 MB, the limit for a file of links.")
    # Replace any bytes that cannot be decoded. Only the digits in the file matter, so a heading or
    # a comment in another encoding does no harm.
    text = data.decode(encoding_of(data), errors="replace")
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save it as CSV. {_FORM}")
    return text.replace("\ufeff", "").rstrip("\x1a")
