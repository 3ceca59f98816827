"""CSV and its relatives: find the separator, and split the text into rows."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain, islice
from pathlib import Path

from ..culture.errors import InputError
from .decoding import open_text
from .header import Row
from .limits import MAX_ROW_CHARACTERS, check_shape
from .rows import read_rows
from .table import Column, Request

# A line after the file's last. It ends up inside a cell only if a quote was left open.
_END = "\ue000end\ue000"


def read_text(path: Path, request: Request) -> dict[int, Column]:
    """The wanted columns of a text table."""
    csv.field_size_limit(max(csv.field_size_limit(), 2 * MAX_ROW_CHARACTERS))
    with open_text(path, request) as file:
        try:
            lines = iter(partial(file.readline, MAX_ROW_CHARACTERS + 1), "")
            head = _first_lines(lines)
            hint = re.fullmatch(r'"?sep=(.)"?[\s,;]*', head[0], re.I) if head else None
            if hint:
                head[0] = "\n"
            separator = request.options.separator or (hint[1] if hint else _find_separator(head))
            if separator == ";":
                request.decimal = ","
            return read_rows(_split(chain(head, lines), separator, request), request, grid=False)
        except UnicodeError as error:
            if "truncated" in str(error) or "end of data" in str(error):
                raise request.damaged("text", "it ends within a letter") from None
            raise InputError(
                f"{request.source} is not {file.encoding} text. Set `encoding` to the right one, "
                "or save the file as UTF-8."
            ) from None


def _first_lines(lines: Iterator[str]) -> list[str]:
    head: list[str] = []
    size = 0
    for line in islice(lines, 300):
        head.append(line if head else line.removeprefix("\ufeff"))
        size += len(line)
        if size > MAX_ROW_CHARACTERS // 2:
            break
    return head


def _find_separator(head: list[str]) -> str:
    """The separator that gives the most rows one and the same number of cells."""

    def score(separator: str) -> tuple[float, float]:
        rows = csv.reader(head, delimiter=separator, skipinitialspace=True)
        widths = [len(row) for row in rows if "".join(row).strip()]
        common = Counter(width for width in widths if width > 1).most_common(1)
        if not common:
            return 0, 0
        width, times = common[0]
        # Rows that are split at all count too, so that ragged rows do not hand the choice to a
        # character inside the answers. A tie goes against the comma, which may be a decimal mark.
        split = sum(width > 1 for width in widths)
        return (times + 4 * split) / (5 * len(widths)), width / (2 if separator == "," else 1)

    best = max(",\t;|", key=score)
    return " " if score(best)[0] < 0.5 and score(" ")[0] == 1 else best


def _split(lines: Iterable[str], separator: str, request: Request) -> Iterator[Row]:
    """Each row with the number of its first line."""
    held: list[str] = []
    number, size, warned = 1, 0, False

    def watched() -> Iterator[str]:
        nonlocal size
        for line in lines:
            size += len(line)
            if size > MAX_ROW_CHARACTERS:
                raise InputError(
                    f"The row at line {number:,} of {request.source} is longer than the limit of "
                    f'{MAX_ROW_CHARACTERS:,} characters. Is a quote (") left open there?'
                )
            held.append(line)
            yield line
        yield _END

    for cells in csv.reader(watched(), delimiter=separator, skipinitialspace=True):
        if cells and cells[-1].endswith(_END):
            if held:
                raise InputError(
                    f'A quote (") opens in the row at line {number:,} of {request.source} and '
                    "never closes. Close or remove it; if the file is truncated, export it again."
                )
            return
        if len(held) > 1:
            check_shape(request.source, number, 0, 0)
            whole_rows = all(line.count(separator) == len(cells) - 1 > 1 for line in held)
            if whole_rows and not warned:
                warned = True
                request.warnings.append(
                    f"Lines {number:,} to {number + len(held) - 1:,} look like separate rows, but "
                    'a quote (") joins them into one. If it is a stray one, remove it.'
                )
        yield number, cells
        number += len(held)
        held.clear()
        size = 0
