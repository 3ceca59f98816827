"""Results in; fits, scores, figures and the report out."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .curves import measure_areas
    from .fits import Fit
    from .plot_dynamics import plot_ltcd_stcb, plot_omega
    from .plot_fits import plot_agreement, plot_aivd, plot_sivd
    from .plot_maps import plot_map
    from .plot_states import plot_distances, plot_state
    from .refit import fit_grid, fit_moments, fit_survey
    from .report import write_report
    from .scores import compare_models
    from .verdict import describe_verdict

__all__ = [
    "Fit",
    "compare_models",
    "describe_verdict",
    "fit_grid",
    "fit_moments",
    "fit_survey",
    "measure_areas",
    "plot_agreement",
    "plot_aivd",
    "plot_distances",
    "plot_ltcd_stcb",
    "plot_map",
    "plot_omega",
    "plot_sivd",
    "plot_state",
    "write_report",
]

_HOMES = {
    "curves": ["measure_areas"],
    "fits": ["Fit"],
    "plot_dynamics": ["plot_ltcd_stcb", "plot_omega"],
    "plot_fits": ["plot_agreement", "plot_aivd", "plot_sivd"],
    "plot_maps": ["plot_map"],
    "plot_states": ["plot_distances", "plot_state"],
    "refit": ["fit_grid", "fit_moments", "fit_survey"],
    "report": ["write_report"],
    "scores": ["compare_models"],
    "verdict": ["describe_verdict"],
}


def __getattr__(name: str) -> Any:
    """Import on first use: workers need the fits, and should not wait for matplotlib."""
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
