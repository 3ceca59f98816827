"""Run a study, and open or export its results."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ..culture.errors import InputError
from .errors import RunError

if TYPE_CHECKING:
    from .exporting import export
    from .results import open_results
    from .runner import run

__all__ = ["InputError", "RunError", "export", "open_results", "run"]

_MODULES = {"export": "exporting", "open_results": "results", "run": "runner"}


def __getattr__(name: str) -> Any:
    """Import on first use: a mistake in a study file is told before xarray has loaded."""
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
