"""The bytes of a text file that a user names, and their encoding."""

import codecs
from pathlib import Path

from ...culture.errors import InputError


def read_at_most(path: Path, limit: int, too_large: str) -> bytes:
    """The whole file. Over `limit` bytes, the error is its path followed by `too_large`."""
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if len(data) > limit:
        raise InputError(f"{path} {too_large}")
    return data


def encoding_of(data: bytes) -> str:
    """The form of Unicode that a file's first bytes show, or else UTF-8."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if 0 in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8-sig"
