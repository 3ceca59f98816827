"""Excel workbooks: find the sheet with the survey, and give its rows as text."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any

import openpyxl

from ..culture.errors import InputError
from .header import Row
from .limits import check_size
from .rows import read_rows
from .spelling import fold, listing, quote
from .table import Column, Request

# openpyxl streams the sheets, but holds every other part in memory.
_MAX_HELD_BYTES = 200 * 10**6


def read_workbook(path: Path, request: Request) -> dict[int, Column]:
    """The wanted columns of the workbook's survey."""
    try:
        _check_parts(path, request)
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which we do not read
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            with closing(book):
                return read_rows(_rows(_find_sheet(book, request)), request, grid=True)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged part can raise nearly anything
        raise request.damaged("an Excel workbook", error) from None


def _check_parts(path: Path, request: Request) -> None:
    with zipfile.ZipFile(path) as archive:
        parts = archive.infolist()
    check_size(request.source, sum(part.file_size for part in parts), path.stat().st_size)
    for part in parts:
        if part.file_size > _MAX_HELD_BYTES and "worksheets/" not in part.filename:
            raise InputError(
                f"{request.source} holds more text than the limit of {_MAX_HELD_BYTES // 10**6} MB "
                "for a workbook. Save the sheet as CSV."
            )


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs state a wrong size, which would cut the table short
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        cells = ["" if value is None else str(value) for value in values]
        while cells and not cells[-1]:
            cells.pop()
        yield number, cells


def _is_table(sheet: Any) -> bool:
    """Notes have one cell to a row; a table has a header and answers beside each other."""
    wide = (cells for _, cells in islice(_rows(sheet), 1000) if sum(map(bool, cells)) > 1)
    return len(list(islice(wide, 3))) == 3


def _find_sheet(book: Any, request: Request) -> Any:
    sheets, wanted = book.worksheets, request.options.sheet
    if wanted is not None:
        for sheet in sheets:
            if fold(sheet.title) == fold(wanted):
                return sheet
        raise InputError(
            f"{request.source} has no sheet {quote(wanted)}. Set `sheet` to one of "
            f"{listing((quote(sheet.title) for sheet in sheets), 20)}."
        )
    if len(sheets) == 1:
        return sheets[0]
    found = [sheet for sheet in sheets if _is_table(sheet)]
    found = found or [s for s in sheets if any(cells for _, cells in islice(_rows(s), 1000))]
    if len(found) > 1:
        raise InputError(
            f"{request.source} has several sheets that could be the survey: "
            f"{listing((quote(sheet.title) for sheet in found), 20)}. Choose one with `sheet`."
        )
    sheet = (found or sheets)[0]
    request.notes.append(f"Read the sheet {quote(sheet.title)}; no other holds a table.")
    return sheet
