"""Run a study, and open or export its results."""

from typing import TYPE_CHECKING

from ..culture.errors import InputError
from ..culture.lazy import export_lazily
from .errors import RunError

if TYPE_CHECKING:
    from .exporting import export
    from .results import open_results
    from .runner import run

__all__ = ["InputError", "RunError", "export", "open_results", "run"]

_HOMES = {"exporting": ["export"], "results": ["open_results"], "runner": ["run"]}

# A mistake in a study file is told before xarray has loaded.
__getattr__, __dir__ = export_lazily(__name__, _HOMES)
