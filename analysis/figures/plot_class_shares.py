"""The figure of who holds each prototype: its share in each group of respondents."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..data.number_formats import interval, percent_interval
from ..data.read_results import NotStored
from ..prototypes.choose_model import chosen
from ..prototypes.publication_tables import ERROR, Tables
from .fonts import drawable, literal, wrapped
from .labels import LINE_HEIGHT, Row, lay_out, widest, write_rows
from .panels import PAGE, UserAxes, choose, dress, given_axes, sheet
from .style import FONT_SIZE, GREY, PALE, VERMILION

MOST_GROUPS, COLUMNS = 40, 6
# In inches: the greatest width of the labels, the space between panels, and the room below a panel.
LABELS, GAP, FOOT = 2.0, 0.16, 0.45


def plot_shares(
    results: xr.DataTree,
    *,
    covariates: Sequence[str] | None = None,
    model: str | None = None,
    k: int | None = None,
    across: bool = False,
    ax: UserAxes = None,
) -> Figure:
    """Who holds each prototype: what `shares_by` gives, with 95% intervals.

    A dotted line marks the whole survey. Groups of under ten respondents are left out, and so are
    all but the 40 largest of a covariate.

    Args:
        results: What `sweeps.run` or `sweeps.open_results` gives, with `survey.covariates`.
        covariates: Their names. By default all.
        model: A learned family; by default the one whose prototypes the report shows.
        k: The number of prototypes or factors; by default the report's.
        across: Draw the model of the contest across topics.
        ax: Matplotlib axes, or a list of them, to draw the panels into. By default, a new figure.

    Returns:
        The matplotlib figure, with a panel for each prototype or factor.
    """
    return draw_shares(Tables(results, *chosen(results, model, k, across), across), covariates, ax)


def draw_shares(
    tables: Tables, covariates: Sequence[str] | None = None, ax: UserAxes = None
) -> Figure:
    if not len(table := tables.shares_by):
        raise NotStored(
            "There are no groups to draw. Add survey.covariates to the study, and choose a "
            "built-in model with k of 2 or more."
        )
    names = choose("covariate", covariates, table["covariate"].unique().tolist())
    parts = (table[table["covariate"] == name] for name in names)
    table = pd.concat(part.nlargest(MOST_GROUPS, "respondents").sort_index() for part in parts)
    labels = [
        (
            name if drawable(name) else f"covariate {names.index(name) + 1}",
            text if drawable(text := str(group)) else f"group {number + 1}",
        )
        for number, (name, group) in enumerate(zip(table["covariate"], table["group"], strict=True))
    ]
    rows, depth = lay_out(labels, LABELS, FONT_SIZE - 1)
    model, margin = tables.model, widest(rows, FONT_SIZE - 1) + 0.15
    columns = -(-model.k // -(-model.k // COLUMNS))
    width = min((PAGE - margin - 0.05) / columns - GAP, 2.2)
    titles = [
        "\n".join(wrapped(text if drawable(text) else str(number + 1), width + GAP / 2, FONT_SIZE))
        for number, text in enumerate(model.titles)
    ]
    if ax is None:
        heading = 0.15 + 0.15 * max(text.count("\n") + 1 for text in titles)
        down, lines = depth * LINE_HEIGHT + heading + FOOT, -(-model.k // columns)
        boxes = [
            (
                margin + n % columns * (width + GAP),
                FOOT + (lines - 1 - n // columns) * down,
                width,
                depth * LINE_HEIGHT,
            )
            for n in range(model.k)
        ]
        figure, axes = sheet((margin + columns * (width + GAP) + 0.05, lines * down), boxes)
    else:
        figure, axes = given_axes(ax)
    for place, one in enumerate(axes[: model.k]):
        _panel(one, tables, table, place, rows)
        one.set_ylim(depth, 0)
        one.set_title(titles[place], fontsize=FONT_SIZE, y=1, pad=4, **literal(titles[place]))
        if ax is None:
            dress(one, first=place % columns == 0, last=True)
            one.xaxis.label.set_fontsize(FONT_SIZE - 1)
            one.spines["left"].set_visible(False)
        if place % columns == 0:
            write_rows(one, rows, FONT_SIZE - 1)
    return figure


def _panel(ax: Axes, tables: Tables, table: pd.DataFrame, place: int, rows: list[Row]) -> None:
    model, title = tables.model, tables.model.titles[place]
    is_share = "share" in model.arrays
    scale, heights = 100 if is_share else 1, [row.middle for row in rows if not row.is_heading]
    values = table[model.titles].to_numpy()
    errors = np.nan_to_num(table[list(map(ERROR.format, model.titles))].to_numpy())
    ends = (percent_interval if is_share else interval)(values, errors)
    # Take the axis limits from the values of all the panels, so that the panels share one scale.
    top = np.nanmax(np.abs(ends)) * 1.05
    limits = (0, min(top, 102)) if is_share else (-top, top)
    ax.hlines(heights, *limits, color=PALE, linewidth=0.4)
    whole = scale * model.arrays["share"][place] if is_share else 0
    ax.axvline(whole, color=GREY, linewidth=0.8, dashes=(1, 2))
    ax.errorbar(
        scale * table[title],
        heights,
        xerr=np.abs(ends - scale * values)[..., place],
        fmt="o",
        color=VERMILION,
        ms=3.5,
        lw=1,
    )
    unit = "% of answers" if model.name == "mixed" else "% of the group"
    ax.set(xlim=limits, yticks=[], xlabel=unit if is_share else "group's mean")
    ax.xaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 2.5, 5, 10]))
    ax.xaxis.set_major_formatter("{x:g}")
