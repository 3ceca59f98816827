"""Unpack a survey file, tell its format from its content, and hand it to that format's reader."""

import bz2
import gzip
import lzma
import re
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

from ..culture.errors import InputError
from .limits import check_size
from .spelling import clean, name_list
from .table import Column, Request
from .text import read_text

_PACKINGS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
# By the usual suffix: what users call the format, and how its files begin.
_FORMATS = {
    "sav": ("an SPSS file", rb"\$FL[23]"),
    "por": ("an SPSS portable file", rb".{0,45}(ASCII SPSS PORT|\xe2\xd7\xe2\xe2@\xd7\xd6\xd9)"),
    "dta": ("a Stata file", rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01"),
    "sas7bdat": ("a SAS file", rb"\x00{12}\xc2\xea\x81\x60"),
    "xpt": ("a SAS transport file", rb"HEADER RECORD\*{7}LIB"),
    "parquet": ("a Parquet file", rb"PAR1[\x00-\x1f]"),
    "xlsx": ("an Excel workbook", rb"PK\x03\x04"),
}
_SUFFIXES = {name: name for name in _FORMATS} | {
    "zsav": "sav",
    "xlsm": "xlsx",
    "pq": "parquet",
    "csv": "text",
    "tsv": "text",
}
_SAVE_AS = "Save the data as CSV, xlsx, SPSS or Stata."
_FOREIGN = {
    rb"\x00{12}\xc2\xea\x81\x63": "a SAS catalogue, which holds only labels. "
    "Read the .sas7bdat file, and give this one as `catalog`.",
    rb"\xd0\xcf\x11\xe0": "an old Excel workbook (.xls), or one with a password. "
    "Save it as .xlsx or CSV, without a password.",
    rb"%PDF-": f"a PDF document. {_SAVE_AS}",
    rb"RD[XA][23]\n|X\n\x00\x00\x00": f"an R data file. {_SAVE_AS}",
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar[\x00 ]": "an archive of a kind that is "
    "not read. Unpack it first.",
    rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|\?xml|table)": "a web page or XML, not a table. "
    "If you downloaded it, the site may have sent its login page instead.",
    rb'\s*(\[\s*)?\{\s*"': f"JSON, not a table. {_SAVE_AS}",
    rb"version https://git-lfs": "a Git LFS pointer, not the data. Run `git lfs pull`.",
}


def read_file(path: Path, request: Request, catalog: Path | None) -> dict[int, Column]:
    """The wanted columns of a survey file, by position."""
    size = path.stat().st_size
    check_size(request.source, size, size)
    with _unpacked(path, request) as plain:
        kind = _format_of(plain, request)
        # Each library takes a while to import, so only the one that is needed is.
        if kind == "text":
            return read_text(plain, request)
        if kind == "xlsx":
            from .workbook import read_workbook

            return read_workbook(plain, request)
        if kind == "parquet":
            from .frames import read_parquet

            return read_parquet(plain, request)
        from .labelled import read_labelled

        return read_labelled(plain, kind, _FORMATS[kind][0], request, catalog)


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(1024)


def _format_of(path: Path, request: Request) -> str:
    head, source = _head(path), request.source
    if not head:
        raise InputError(f"{source} is empty. Download or export it again.")
    for start, what in _FOREIGN.items():
        if re.match(start, head, re.DOTALL):
            raise InputError(f"{source} is {what}")
    found = next((kind for kind, (_, start) in _FORMATS.items() if re.match(start, head)), "text")
    named = _SUFFIXES.get(path.suffix[1:].lower(), found)
    # A portable file may be in any character set, its first words too.
    if named == found or (named, found) == ("por", "text"):
        return named
    if found == "text":
        raise InputError(
            f"{source} is not {_FORMATS[named][0]}, as its name says. If it is a text table, "
            "rename it to end in .csv; if not, download or export it again."
        )
    raise InputError(
        f"{source} is {_FORMATS[found][0]}, though its name ends in {path.suffix}. "
        f"Rename it to end in .{found}."
    )


@contextmanager
def _unpacked(path: Path, request: Request) -> Iterator[Path]:
    """The file itself or, if it is compressed, a temporary copy of what it holds."""
    with tempfile.TemporaryDirectory(prefix="culturesweep-") as folder:
        try:
            plain = _unpack(path, Path(folder), request)
        except (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
            if getattr(error, "errno", None):  # the disk's fault, not the file's
                raise
            kind = "an Excel workbook" if path.suffix.lower() == ".xlsx" else "a compressed file"
            raise request.damaged(kind, error) from None
        yield plain


def _unpack(path: Path, folder: Path, request: Request) -> Path:
    head, packed = _head(path), path.stat().st_size

    def copy(stream: Any, name: str, used: Callable[[], int]) -> Path:
        target = folder / f"survey{PurePosixPath(clean(name)).suffix[:12]}"
        with stream, target.open("wb") as file:
            while block := stream.read(2**20):
                check_size(request.source, file.tell() + len(block), used())
                file.write(block)
        return target

    for start, opener in _PACKINGS.items():
        if re.match(start, head):
            with path.open("rb") as raw:
                return copy(opener(raw), path.stem, raw.tell)
    if head.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(path) as archive:
            if member := _data_in(archive, request):
                check_size(request.source, member.file_size, packed)
                request.notes.append(f"Read {clean(member.filename)} from the archive.")
                try:
                    return copy(archive.open(member), member.filename, lambda: packed)
                except RuntimeError:
                    raise InputError(
                        f"{request.source} has a password or an unusual compression. "
                        "Unpack it first."
                    ) from None
    elif path.suffix.lower() in (".gz", ".bz2", ".xz", ".zip"):
        request.notes.append(f"{request.source} is not compressed, in spite of its name.")
    return path


def _data_in(archive: zipfile.ZipFile, request: Request) -> zipfile.ZipInfo | None:
    """The one data file among an archive's codebooks and read-mes; None for a workbook."""
    files = {
        info: PurePosixPath(info.filename)
        for info in archive.infolist()
        if not info.is_dir() and not PurePosixPath(info.filename).name.startswith(".")
    }
    if "xl/workbook.xml" in archive.namelist():
        return None
    if {"mimetype", "[Content_Types].xml"} & set(archive.namelist()):
        raise InputError(f"{request.source} is an office document, but not xlsx. {_SAVE_AS}")
    data = [info for info, name in files.items() if name.suffix[1:].lower() in _SUFFIXES]
    data = data or list(files)
    if len(data) != 1:
        raise InputError(
            f"{request.source} holds {len(data)} files "
            f"({name_list([clean(info.filename) for info in data])}). "
            "Unpack it, and give the survey's own file as `path`."
        )
    return data[0]
