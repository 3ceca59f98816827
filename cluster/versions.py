"""Workers must run the driver's code, or their numbers may silently differ from its own."""

import hashlib
import sys
from functools import cache
from importlib import metadata
from pathlib import Path

MISMATCH = "another version is installed"

# Two checkouts can share a version number, so the code that computes cells is compared as well.
_COMPUTING_FOLDERS = ("culture", "tasks")


@cache
def fingerprint() -> str:
    """What must be the same on the driver and on its workers, in words."""
    root = Path(__file__).parents[1]
    digest = hashlib.sha256()
    for folder in _COMPUTING_FOLDERS:
        for path in sorted((root / folder).glob("[!.]*.py")):
            digest.update(path.read_text(encoding="utf-8").encode())
    return (
        f"culturesweep {metadata.version('culturesweep')} (code {digest.hexdigest()[:8]}), "
        f"distributed {metadata.version('distributed')}, "
        f"Python {sys.version_info.major}.{sys.version_info.minor}"
    )


def mismatch(driver: str, other: str) -> str:
    return f"{MISMATCH}: the driver has {driver}, but here is {other}"
