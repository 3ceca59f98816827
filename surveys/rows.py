"""Rows of text, from a file or a sheet, become columns."""

from array import array
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain
from operator import getitem

import numpy as np

from ..culture.errors import InputError
from .header import Header, Row, find_header
from .kinds import names_identifier
from .limits import MAX_CELLS, MAX_COLUMNS, MAX_ROW_CHARACTERS, MAX_ROWS, check_shape
from .spelling import count, fold, is_number, listing, quote
from .table import Coder, Column, Request

# \x1a ends a DOS file, and ``` surrounds a table that was copied from a web page.
_NOTHING = {"", "\x1a", "```", "```csv"}
_MOST_FOOTER_ROWS = 20
_TOTALS = {
    spelling
    for word in ("Total", "Totals", "Total:", "Grand Total", "Sum", "Summe", "Gesamt")
    for spelling in (word, word.lower(), word.upper())
}


def read_rows(rows: Iterable[Row], request: Request, *, grid: bool) -> dict[int, Column]:
    """The wanted columns. In a `grid`, a sheet, cells keep their place however long a row is."""
    filled = _not_empty(rows, request)
    sample = _sample(filled, max(request.options.header or [0]))
    if not sample:
        raise InputError(f"{request.source} is empty. Download or export it again.")
    header = find_header(sample, request)
    end = header.rows[-1][0] if header.rows else 0
    first = [row for row in sample if row[0] > end]
    body = _without_footer(_without_copies(chain(first, filled), header, request), request)
    if grid:
        more = [""] * (max((len(cells) for _, cells in first), default=0) - len(header.names))
        header.names, header.questions = header.names + more, header.questions + more
        body = ((n, cells + [""] * (len(header.names) - len(cells))) for n, cells in body)
    else:
        body = _even(body, header, _usual_length(first, header, request), request)

    wanted = request.pick(header.names)
    coders = [Coder(len(wanted)) for _ in wanted]
    codes = array("H")
    for _, cells in body:
        codes.extend(map(getitem, coders, map(cells.__getitem__, wanted)))
        if len(codes) > MAX_CELLS:
            check_shape(request.source, len(codes) // len(wanted), 0, len(wanted))
    table = np.frombuffer(codes, np.uint16).reshape(-1, len(wanted))
    return {
        index: Column(table[:, i], list(coders[i]), header.questions[index])
        for i, index in enumerate(wanted)
    }


def _not_empty(rows: Iterable[Row], request: Request) -> Iterator[Row]:
    skipped, begun = 0, False
    for number, cells in rows:
        if number > MAX_ROWS or len(cells) > MAX_COLUMNS:
            check_shape(request.source, number, len(cells), 0)
        if (cells and cells[0].isalnum()) or "".join(cells).strip() not in _NOTHING:
            begun = True
            yield number, cells
        else:
            skipped += begun
    if skipped:
        request.notes.append(f"Skipped {count(skipped, 'empty row')}.")


def _sample(rows: Iterator[Row], header_row: int) -> list[Row]:
    """Enough rows to tell the header from the answers."""
    sample, size = [], 0
    for number, cells in rows:
        sample.append((number, cells))
        size += len(cells) + sum(map(len, cells))
        if (len(sample) >= 200 and number > header_row) or size > 4 * MAX_ROW_CHARACTERS:
            break
    return sample


def _without_copies(rows: Iterable[Row], header: Header, request: Request) -> Iterator[Row]:
    """The rows without the copies of the header that joined files have."""
    copies = [cells for _, cells in header.rows[:1] if not _only_numbers(cells)]
    repeats: list[int] = []
    for number, cells in rows:
        # The lower rows of a header could be answers, so they go only right after its top row.
        step = number - repeats[-1] if repeats else len(header.rows)
        if cells in copies:
            repeats.append(number)
        elif step >= len(header.rows) or cells != header.rows[step][1]:
            yield number, cells
    if repeats:
        request.notes.append(f"Skipped the header where it is repeated: row {listing(repeats)}.")


def _without_footer(rows: Iterable[Row], request: Request) -> Iterator[Row]:
    """The rows without the totals, and the remarks after an empty row, that end the table."""
    held: list[Row] = []
    previous, total_is_answer = 0, False
    for number, cells in rows:
        totals = cells[0] in _TOTALS and not total_is_answer and _only_numbers(cells[1:])
        apart = held or 0 < previous < number - 1
        remark = apart and " " in cells[0].strip() and not "".join(cells[1:]).strip()
        previous = number
        if (totals or remark) and len(held) < _MOST_FOOTER_ROWS:
            held.append((number, cells))
            continue
        if held:
            total_is_answer |= any(row[0] in _TOTALS for _, row in held)
            yield from held
            held.clear()
        yield number, cells
    if held:
        request.notes.append(
            f"Skipped {count(len(held), 'row')} of totals or remarks at the end, from row "
            f"{held[0][0]:,}: {quote(held[0][1][0])}."
        )


def _only_numbers(cells: list[str]) -> bool:
    return all(is_number(cell) for cell in map(fold, cells) if cell)


def _usual_length(first: list[Row], header: Header, request: Request) -> int:
    """How many cells the rows have, if a separator at the end is all that sets them apart."""
    width = len(header.names)
    if not first:
        return width
    usual = Counter(len(cells) for _, cells in first).most_common(1)[0][0]
    numbered = all(cells[0] == str(i) for i, (_, cells) in enumerate(first, 1))
    overhang = any("".join(cells[width:]).strip() for _, cells in first if len(cells) == usual)
    if usual == width + 1 and overhang and numbered and not names_identifier(header.names[0]):
        request.warnings.append(
            "The header is one name short, so the first column was taken for row numbers, as R "
            "writes them. If it is not, add the name that is missing."
        )
        header.names, header.questions = ["", *header.names], ["", *header.questions]
    elif usual < width and not any(header.names[usual:]):
        header.names = header.names[:usual]
    return max(usual, len(header.names))


def _even(rows: Iterable[Row], header: Header, usual: int, request: Request) -> Iterator[Row]:
    """The rows that fit the header. In any other, answers may have moved to the wrong column."""
    width, rule = len(header.names), request.options.ragged
    ragged = []
    for number, cells in rows:
        if len(cells) == width or (len(cells) == usual and not "".join(cells[width:]).strip()):
            yield number, cells
            continue
        ragged.append(number)
        if rule == "pad" and not "".join(cells[width:]).strip():
            yield number, cells + [""] * (width - len(cells))
        elif rule != "skip":
            cure = (
                "The file may be truncated. Mend the line, or set `ragged` to skip (leave such "
                "rows out) or pad (the last answers are missing)."
                if len(cells) < width
                else "An answer may hold the separator without quotes around it. Mend the line, "
                "or set `ragged` to skip (leave such rows out)."
            )
            raise InputError(
                f"Line {number:,} of {request.source} has {count(len(cells), 'cell')}, but the "
                f"header has {width:,}. {cure} If every row is affected, set `separator` or "
                "`header`."
            )
    if ragged:
        verb = "Skipped" if rule == "skip" else "Padded"
        request.notes.append(f"{verb} {count(len(ragged), 'ragged row')}: line {listing(ragged)}.")
