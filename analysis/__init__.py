"""Results in; fits, scores, figures and the report out."""

from typing import TYPE_CHECKING

from ..culture.lazy import export_lazily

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

# Workers need the fits, and should not wait for matplotlib.
__getattr__, __dir__ = export_lazily(__name__, _HOMES)
