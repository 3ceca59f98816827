"""The figures of a report, each with a line on how to read it."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import xarray as xr
from matplotlib.figure import Figure

from ..data.number_formats import k_values
from ..data.read_experiments import experiment_names
from ..data.read_results import fitted_points, group, target_of
from ..figures.plot_answer_profiles import plot_profiles
from ..figures.plot_class_shares import draw_shares, plot_shares
from ..figures.plot_distinctive_answers import plot_factors, plot_prototypes
from ..figures.plot_dynamics import MOST_KS, ks_by_interest, plot_ltcd_stcb, plot_omega
from ..figures.plot_fits import plot_agreement, plot_aivd, plot_sivd
from ..figures.plot_generated_states import plot_distances, plot_state
from ..figures.plot_group_comparison import plot_group_curves, plot_group_shares
from ..figures.plot_heat_maps import plot_map
from ..figures.plot_model_scores import plot_mixing, plot_scores
from .learned_model_section import MARKS, SUFFIXES, Portrayal
from .report_contents import Contents

# The main figure has room for only some values of k (the number of prototypes). The others go into
# up to three extra figures, with four values each.
KS_PER_SHEET, MOST_SHEETS = 4, 3


class Plate(NamedTuple):
    """A figure of the report: its file name, heading, caption, and the function that draws it."""

    name: str
    heading: str
    reading: str
    draw: Callable[..., Figure]


MAIN = Plate(
    "ltcd_stcb",
    "Long-term diversity against short-term collective behaviour",
    "A curve near the diagonal can act together in the short term and still stay diverse in the "
    "long term. A good model follows the survey's curve, with its original above its shuffled "
    "above its random. Lines are means over states. Each dot is one state at one ω, with its "
    "standard deviation over runs.",
    plot_ltcd_stcb,
)
OTHERS = (
    Plate(
        "omega",
        "Diversity and collective behaviour against ω",
        "As the threshold of confidence ω rises, LTCD falls and STCB rises. The later LTCD falls "
        "after STCB starts to rise, the larger the area. Shading is one standard deviation.",
        plot_omega,
    ),
    Plate(
        "map_area",
        "The area over α and β",
        "Lighter cells have a larger area under the LTCD–STCB curve of the original state; the "
        "diagonal has 0.5. A star marks the fit, where there is one.",
        partial(plot_map, measure="area"),
    ),
    Plate(
        "map_distance",
        "The distance from the survey over α and β",
        "Darker cells have an LTCD–STCB curve nearer to the survey's. Noise adds to every "
        "distance, so even a cell that fits does not reach 0.",
        partial(plot_map, measure="distance"),
    ),
    Plate(
        "distances",
        "Distances between agents",
        "The fit matches only the mean (AIVD) and the width (SIVD) of this histogram, so its shape "
        "is a test of the model. Two peaks mean separate camps.",
        plot_distances,
    ),
    Plate(
        "state",
        "What a state is made of",
        "Each row is an agent, and each trait has the colour of its source. A PG agent copies from "
        "one prototype and fills the rest with noise; an MPG agent mixes them all.",
        plot_state,
    ),
    Plate(
        "aivd_alpha",
        "Tuning α to the mean distance",
        "AIVD falls as α makes the prototypes more alike. For each β, α is tuned to where the "
        "curve crosses the survey's band; a curve that never crosses it has no such α.",
        plot_aivd,
    ),
    Plate(
        "sivd_beta",
        "Tuning β to the spread of distances",
        "Every point has the survey's AIVD. The fit is where a curve crosses the survey's band; a "
        "curve that ends before it has no solution. Lines are the formula and dots are simulated.",
        plot_sivd,
    ),
    Plate(
        "map_aivd",
        "AIVD over α and β",
        "The mean distance in each cell of the grid. The model has the survey's AIVD along the "
        "solid line and its SIVD along the dashed one, so the fit lies where they cross.",
        partial(plot_map, measure="aivd"),
    ),
    Plate(
        "map_sivd",
        "SIVD over α and β",
        "The spread of distances in each cell of the grid. It is widest where the prototypes "
        "differ (low α) and each agent keeps to one of them (high β).",
        partial(plot_map, measure="sivd"),
    ),
    Plate(
        "agreement_aivd",
        "Simulated against analytic AIVD",
        "A check of the simulation: the dots, with their standard errors, should lie on the lines. "
        "PG moves in steps, since it copies a whole number of features.",
        partial(plot_agreement, measure="aivd"),
    ),
    Plate(
        "agreement_sivd",
        "Simulated against analytic SIVD",
        "The same check for the spread. The dots are root mean squares over the realizations, "
        "which is what the formula gives.",
        partial(plot_agreement, measure="sivd"),
    ),
)
# The headings and captions that replace those above where there is no survey to tune to.
WITHOUT_SURVEY = {
    "map_aivd": {"reading": "The mean distance between agents in each cell of the grid."},
    "aivd_alpha": {
        "heading": "AIVD against α",
        "reading": "AIVD falls as α makes the prototypes more alike.",
    },
}
GRID_MAPS = ("map_area", "map_sivd", "map_aivd")
SCORES = Plate(
    "scores",
    "The score against k",
    "Higher is better in both panels, and a ring marks each model's best k. The right one has a "
    "logarithmic scale, on which a narrow lead can be seen, and bars of one standard error. A "
    "line that still climbs at its end wants a larger k.",
    plot_scores,
)
PROTOTYPES = Plate(
    "prototypes",
    "What sets each prototype apart",
    "The answers that a prototype gives most above the whole survey and the other prototypes.",
    plot_prototypes,
)
PROFILES = Plate(
    "profiles",
    "All the profiles",
    "A column is a prototype, with its number and share, and a bar is split by the chances of a "
    "question's answers. An ordered scale runs from red to blue, with its middle on the line.",
    plot_profiles,
)
MIXING = Plate(
    "mixing",
    "How mixed the respondents are",
    "By the model of mixed membership, the part of each person's answers that comes from their "
    "main prototype: 1 is a pure type. With few questions the estimates lean towards the middle. "
    "Differences of degree also look like mixing here, so only the finding tells the two apart.",
    plot_mixing,
)
FACTORS = Plate(
    "factors",
    "The factors' strongest questions",
    "The answers whose chance changes most along each factor, one for each question.",
    plot_factors,
)
SHARES = Plate(
    "shares",
    "Who holds them",
    "Each group's share of each prototype, or its mean on each factor, with a 95% interval. The "
    "dotted line is the whole survey.",
    plot_shares,
)
SCORES_ACROSS = SCORES._replace(name="scores_across", draw=partial(SCORES.draw, across=True))
GROUPS = (
    Plate(
        "group_shares",
        "The common prototypes in each group",
        "The prototypes are those of the model named above, learned from everybody. Bars are 95% "
        "intervals. The shares of a group with other prototypes say only which common ones come "
        "nearest.",
        plot_group_shares,
    ),
    Plate(
        "group_curves",
        "Each group's long-term diversity against short-term collective behaviour",
        "The LTCD–STCB curve of each group's original states, with its area in brackets. Curves "
        "that lie together are what the paper calls universal.",
        plot_group_curves,
    ),
)
SHEET_NAMES = tuple(f"{MAIN.name}_{number + 2}" for number in range(MOST_SHEETS))
NAMES = (
    *(MAIN.name, *SHEET_NAMES, SCORES_ACROSS.name, MIXING.name),
    *(plate.name for plate in (*OTHERS, *GROUPS)),
    *(x.name + end for x in (SCORES, PROTOTYPES, PROFILES, FACTORS, SHARES) for end in SUFFIXES),
)


def learned_plates(contents: Contents) -> list[Plate]:
    """The figures of the learned models, for the prototypes and factors that are portrayed."""
    chosen = list(GROUPS) if contents.groups else []
    chosen += [SCORES] if contents.ranking else []
    chosen += [SCORES_ACROSS] if contents.across else []
    for portrayal in contents.portrayals:
        chosen += _plates_of(portrayal)
    return chosen


def _plates_of(portrayal: Portrayal) -> list[Plate]:
    (model, k), across, suffix = portrayal.entry, portrayal.questions.across, portrayal.suffix
    main, which = (FACTORS, {}) if model == "factors" else (PROTOTYPES, {"model": model})
    draw = partial(main.draw, k=k, answers=MARKS, across=across, **which)
    own = [
        main._replace(name=portrayal.name, draw=draw),
        SHARES._replace(name=SHARES.name + suffix, draw=lambda _: draw_shares(portrayal.tables)),
    ]
    if model != "factors" and not across:
        draw = partial(PROFILES.draw, model=model, k=k)
        own.append(PROFILES._replace(name=PROFILES.name + suffix, draw=draw))
    if not suffix:
        # The report may show several models. Add the MIXING figure only once, with the main model
        # (whose file names have no suffix). If that is the model named "mixed", pass on its number
        # of prototypes k, so that all its figures show the same prototypes.
        own.append(MIXING._replace(draw=partial(MIXING.draw, k=k if model == "mixed" else None)))
    return own


def plates(results: xr.DataTree) -> list[Plate]:
    """The figures of the paper's test. One whose data is absent raises NotStored when drawn."""
    if experiment_names(results) and group(results, "survey") is None:
        return []
    fitted, solved = group(results, "dynamics/fitted"), {k for _, k in fitted_points(results)}
    models = [] if fitted is None else fitted["model"].values.tolist()
    rest = sorted(solved.intersection(ks_by_interest(results)[MOST_KS:]))
    sheets = []
    for name, start in zip(SHEET_NAMES, range(0, len(rest), KS_PER_SHEET), strict=False):
        ks, later = rest[start : start + KS_PER_SHEET], rest[start + KS_PER_SHEET :]
        reading = "Read these as the figure above."
        if later and name == SHEET_NAMES[-1]:
            reading += f" From Python, plot_ltcd_stcb draws the rest: {k_values(later)}."
        draw = partial(plot_ltcd_stcb, model=sorted(models, reverse=True), k=ks)
        sheets.append(Plate(name, f"The same for {k_values(ks)}", reading, draw))
    changes: dict = {} if target_of(results) else WITHOUT_SURVEY
    return [MAIN, *sheets, *(x._replace(**changes.get(x.name, {})) for x in OTHERS)]
