"""Figures that compare the groups of a study with `survey.by`."""

import json
import math

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..data.model_choice import choice_of
from ..data.number_formats import interval, percent_interval
from ..data.read_covariates import read_covariates
from ..data.read_results import NotStored
from ..groups.comparison import read_comparison
from ..groups.comparison_text import names_of
from .fonts import inches_of, literal
from .panels import PAGE, Panel, UserAxes, compose, dress, given_axes, sheet, unit_ticks
from .style import BLUE, FONT_SIZE, GREY, INK, LINE, MARKERS, PALE, PALETTE, printable, title

# Up to this many groups of respondents each get a colour. If there are more groups, only those at
# the extremes are coloured.
_COLOURED = 6
# In inches: the height of a group's row, and the room for a panel's title and for its axis.
_ROW, _ABOVE, _BELOW = 0.155, 0.3, 0.45
_MOST_COLUMNS, _LONGEST_NAME = 4, 40
# A prototype's name is cut to this many letters, to fit above the narrowest panel.
_LONGEST_TITLE = 18


def plot_group_curves(results: xr.DataTree, *, ax: UserAxes = None) -> Figure:
    """Every group's LTCD–STCB curve in one panel.

    Among many groups, those with the largest and the smallest areas are named.

    Args:
        results: What `sweeps.run` or `sweeps.open_results` gives, with `survey.by` and dynamics.
        ax: Matplotlib axes to draw into. By default, a new figure.

    Returns:
        The matplotlib figure.
    """
    stored = read_comparison(results)
    if "ltcd" not in stored:
        raise NotStored("No group has an LTCD–STCB curve. Add `survey` to dynamics.at.")
    stored = stored.isel(sample=np.isfinite(stored["area"].values)).sortby("area", ascending=False)
    names = _short_names(stored)
    named = list(range(len(names)))
    named = named if len(names) <= _COLOURED else named[:3] + named[-3:]

    def panel(ax: Axes) -> None:
        ax.plot([0, 1], [1, 0], color=GREY, linewidth=0.6, dashes=(1, 2))
        for place, curve in enumerate(stored["ltcd"].values):
            if place in named:
                label = f"{_plain(names[place])} ({float(stored['area'][place]):.2f})"
                ax.plot(
                    stored["stcb"], curve, color=PALETTE[named.index(place)], label=label, **LINE
                )
            else:
                label = f"the other {len(names) - len(named)}"
                ax.plot(stored["stcb"], curve, color=PALE, linewidth=0.7, zorder=1, label=label)
        unit_ticks(ax)

    return compose([[panel]], ax, xlabel="STCB", ylabel="LTCD", aspect=1)


def plot_group_shares(
    results: xr.DataTree, *, lines: bool | None = None, ax: UserAxes = None
) -> Figure:
    """The shares of the common prototypes in each group, with 95% intervals.

    Args:
        results: What `sweeps.run` or `sweeps.open_results` gives, with `survey.by` and `learn`.
        lines: Draw lines over the last column of `by`, and not a row for each group. By default
            this is done if there are two columns, or if the one is a wave or a year.
        ax: Matplotlib axes, or a list of them, to draw the panels into. By default, a new figure.

    Returns:
        The matplotlib figure, with a panel for each prototype.
    """
    stored = read_comparison(results)
    if "share" not in stored:
        raise NotStored("The groups have no common prototypes. Add `learn`, or finish the run.")
    stored = stored.isel(sample=np.isfinite(stored["share"].values).all(axis=1))
    columns, factors = json.loads(stored.attrs["columns"]), stored.attrs["model"] == "factors"
    scale, axis = (1, "mean of the factor") if factors else (100, "share, %")
    values = scale * stored["share"].values
    ends = (interval if factors else percent_interval)(
        stored["share"].values, stored["share_err"].values
    )
    bars = np.abs(ends - values)
    titles = [f"{'Factor' if factors else 'Prototype'} {n + 1}" for n in range(values.shape[1])]
    choice = choice_of(results)
    if (choice.model, choice.k) == (stored.attrs["model"], stored.attrs["k"]):
        for n, name in enumerate(choice.names):
            if short := printable(name, _LONGEST_TITLE):
                titles[n] = f"{n + 1}. {short}"
    if _over_time(columns) if lines is None else lines:
        labels = stored["label"].values
        times = _in_order(labels[:, -1], read_covariates(results).get(columns[-1]))
        panels = [
            _lines(labels, times, values[:, n], bars[..., n], text) for n, text in enumerate(titles)
        ]
        across = math.ceil(len(panels) / math.ceil(len(panels) / _MOST_COLUMNS))
        rows = [panels[start : start + across] for start in range(0, len(panels), across)]
        return compose(rows, ax, xlabel=_plain(columns[-1]), ylabel=axis)

    order = np.argsort(values[:, 0], kind="stable")
    names = _short_names(stored.isel(sample=order))
    low, high = np.nanmin([values, ends[0]]), np.nanmax([values, ends[1]])
    figure, axes, across = (*given_axes(ax), 1) if ax is not None else _lay_out(names, len(titles))
    for n, (one, text) in enumerate(zip(axes, titles, strict=False)):
        places = np.arange(len(names))
        one.hlines(places, 0, 1, transform=one.get_yaxis_transform(), color=PALE, linewidth=0.3)
        one.errorbar(
            values[order, n], places, xerr=bars[:, order, n], fmt="o", ms=3, lw=0.8, c=BLUE
        )
        one.set_yticks(places, names, **literal("".join(names)))
        one.set(xlabel=axis, ylim=(-0.7, len(names) - 0.3), xlim=(min(low, 0), 1.05 * high))
        one.locator_params("x", nbins=4)
        title(one, text)
        if ax is None:
            dress(one, first=n % across == 0, last=True)
            one.tick_params(axis="y", length=0, labelsize=FONT_SIZE - 1)
    return figure


def _over_time(columns: list[str]) -> bool:
    words = "wave", "year", "round", "time", "date", "period", "welle", "jahr", "ola"
    return len(columns) > 1 or any(word in columns[0].lower() for word in words)


def _short_names(stored: xr.Dataset) -> list[str]:
    names = names_of(stored)
    return [x if len(x) <= _LONGEST_NAME else x[: _LONGEST_NAME - 1] + "…" for x in names]


def _in_order(times: np.ndarray, covariate: pd.Series | None) -> list[str]:
    """The distinct waves: by number, or else in the survey's order, which an export may lack."""
    if all(time.isdecimal() for time in times):
        return sorted(set(times), key=int)
    known = covariate.cat.categories if covariate is not None else ()
    return list(dict.fromkeys([*(time for time in known if time in times), *times]))


def _lines(
    labels: np.ndarray, times: list[str], values: np.ndarray, bars: np.ndarray, text: str
) -> Panel:
    """A line over the last column's values, for each value of the first if there are two."""
    series = labels[:, 0] if labels.shape[1] > 1 else np.full(len(labels), "")
    names = list(dict.fromkeys(series))

    def panel(ax: Axes) -> None:
        for n, name in enumerate(names):
            own = sorted(np.flatnonzero(series == name), key=lambda at: times.index(labels[at, -1]))
            colour = PALETTE[n] if 1 < len(names) <= _COLOURED else INK
            ax.errorbar(
                [times.index(time) for time in labels[own, -1]],
                values[own],
                bars[:, own],
                color=colour,
                marker=MARKERS[n % len(MARKERS)],
                markersize=3,
                linewidth=0.9,
                alpha=1 if len(names) <= _COLOURED else 0.4,
                label=_plain(name) if len(names) <= _COLOURED and name else None,
            )
        shown = range(0, len(times), math.ceil(len(times) / 4))
        ax.set_xticks(shown, [times[place] for place in shown], parse_math=False)
        ax.set_xlim(-0.4, len(times) - 0.6)
        title(ax, text)

    return panel


def _plain(text: str) -> str:
    """A name that a legend takes neither for a formula, a hidden entry, nor a value like k = 2."""
    return text.replace("$", r"\$").replace(" = ", "=").lstrip("_")


def _lay_out(names: list[str], panels: int) -> tuple[Figure, list[Axes], int]:
    rows = math.ceil(panels / _MOST_COLUMNS)
    across, margin = math.ceil(panels / rows), max(inches_of(x, FONT_SIZE) for x in names) + 0.2
    width, height = min((PAGE - margin) / across - 0.2, 2.4), _ROW * len(names) + 0.1
    step = height + _ABOVE + _BELOW
    boxes = [
        (
            margin + n % across * (width + 0.2),
            _BELOW + (rows - 1 - n // across) * step,
            width,
            height,
        )
        for n in range(panels)
    ]
    return *sheet((margin + across * (width + 0.2), rows * step), boxes), across
