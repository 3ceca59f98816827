"""An experiment's measures over its parameters, and the state of a lattice."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from ...culture.errors import InputError
from ..data.cell_status import FAILED, PENDING
from ..data.read_experiments import (
    MOST_LINES,
    Means,
    PlotAxes,
    choose_axes,
    experiment_of,
    fill_from_nearest,
    is_logarithmic,
    measures_of,
    over_repeats,
    parameters_of,
)
from ..data.read_results import NotStored, load
from .panels import PAGE, Sheet, UserAxes, given_axes
from .style import BLUE, FONT_SIZE, GREY, LINE, ordered_styles, remark, title

MOST_PANELS = 4
# A printed figure cannot resolve more values than this along an axis. Of a longer axis, only a
# subset of the values is drawn.
MOST_VALUES = 512
# A line with more points than this is drawn with an error band instead of markers and error bars.
MOST_MARKERS = 40


def plot_experiment(
    results: xr.DataTree,
    name: str | None = None,
    *,
    measure: str | None = None,
    x: str | None = None,
    lines: str | None = None,
    y: str | None = None,
    where: Mapping[str, Any] | None = None,
    ax: UserAxes = None,
) -> Figure:
    """A measure's mean over repeats against one parameter, or as a map over two.

    Axes that are not named are chosen: the parameter with the most values along x, and the next
    as lines, or as a map's y axis if it has over eight. A third gives up to four panels. Any other
    is held at its first value, which the title states. Nothing but repeats is ever averaged.

    Args:
        results: What `sweeps.run` or `sweeps.open_results` gives. The study may be unfinished.
        name: The experiment, if there are several.
        measure: By default its first. An array is drawn along its own dimension, such as `t`.
        x: The dimension along the x axis.
        lines: The dimension that gets a line for each value. Bars are one standard error.
        y: In place of `lines`, the dimension along the y axis of a map.
        where: The value, or the list of values, to show of some dimensions.
        ax: Matplotlib axes, or a list of them, to draw the panels into. By default, a new figure.

    Returns:
        The matplotlib figure.

    >>> from culturesweep import sweeps
    >>> figure = plot_experiment(sweeps.open_results("out"), measure="largest", x="traits")
    """
    experiment = experiment_of(results, name)
    if not (measures := measures_of(experiment)):
        raise NotStored("No cell of this experiment is finished yet.")
    measure = measures[0] if measure is None else measure
    if measure not in measures:
        raise NotStored(f"There is no measure {measure!r}. Choose from {', '.join(measures)}.")
    dims = [str(dim) for dim in experiment[measure].dims if dim != "repeat"]
    named = [dim for dim in (x, lines, y) if dim is not None]
    for dim in (dim for dim in [*named, *(where or {})] if dim not in dims):
        cure = f"Choose from {', '.join(dims)}."
        if dim == "t" and f"{measure}_at" in measures:
            cure = f"Its values along time are the measure '{measure}_at'."
        raise NotStored(f"{measure} has no dimension {dim!r}. {cure}")
    if len(set(named)) < len(named) or (lines and y):
        raise InputError("Name a different dimension for each axis, and not both lines and y.")
    shown = experiment[[measure, "status"]]
    for dim, wanted in (where or {}).items():
        shown = shown.isel({dim: _places_of(dim, wanted, shown[dim].values)})

    axes = _axes(shown, dims, x, lines, y)
    heading = axes.other or ""
    if (
        axes.other
        and not (axes.is_map or lines)
        and (count := shown.sizes[axes.other]) > MOST_LINES
    ):
        shown = shown.isel({axes.other: np.linspace(0, count - 1, MOST_LINES).round().astype(int)})
        heading += f"\n({MOST_LINES} of {count:,})"
    varied = [dim for dim in dims if dim not in axes and shown.sizes[dim] > 1]
    panels = next((dim for dim in varied if shown.sizes[dim] <= MOST_PANELS), None)
    steps = {dim: 1 << ((shown.sizes[dim] - 1) // MOST_VALUES).bit_length() for dim in dims}
    shown = shown.isel({dim: slice(None, None, steps[dim]) for dim in dims if dim in axes})
    shown = shown.isel({dim: [0] for dim in varied if dim != panels})
    parts = [shown.isel({panels: [i]}) for i in range(shown.sizes[panels])] if panels else [shown]
    means = [over_repeats(part, measure) for part in parts]
    figure, places = _figure(len(parts), axes) if ax is None else given_axes(ax)
    known = np.concatenate([each.mean.values[each.repeats.values > 0] for each in means])
    scale = Normalize(*((known.min(), known.max()) if len(known) else (0, 1)))
    held = [dim for dim in dims if dim not in axes and experiment.sizes[dim] > 1]
    for place, part, mean in zip(places, parts, means, strict=False):
        if axes.is_map:
            _draw_map(place, part, mean, axes, scale)
        else:
            _draw_lines(place, part, mean, axes)
        if place is places[0] or ax is not None:
            place.set_ylabel(str(axes.other) if axes.is_map else measure)
        labels = [f"{dim} = {_text(part[dim].item())}" for dim in held]
        title(place, (",\n" if len(parts) > 1 else ", ").join(labels))
        if not mean.repeats.values.any():
            remark(place, "no finished cell")
    if axes.is_map:
        figure.colorbar(places[0].images[0], ax=places, label=measure)
    elif axes.other:
        _add_legend(figure, places[0], heading, own=ax is None)
    return figure


def plot_lattice(cell: Any, *, ax: Axes | None = None) -> Figure:
    """The agents of a lattice or a torus, with one colour for each culture.

    The commonest culture is pale grey. Different cultures may share a colour, so a dark border
    marks where neighbours differ, on lattices of up to 100 × 100.

    Args:
        cell: What `sweeps.remake_cell` or `culture.simulate` gives, whose final state is drawn;
            or a state of shape (agents, features), row by row.
        ax: Matplotlib axes to draw into. By default, a new figure.

    Returns:
        The matplotlib figure.

    >>> from culturesweep import culture
    >>> state = culture.random_state([15] * 5, agents=400, seed=1)
    >>> figure = plot_lattice(culture.simulate(state, seed=1, network="torus"))
    """
    outcome = getattr(cell, "outcome", None) or cell
    state = np.asarray(getattr(outcome, "state", outcome))
    if state.ndim != 2 or not len(state) or math.isqrt(len(state)) ** 2 != len(state):
        raise InputError(
            "A lattice needs a state of shape (agents, features) with a square number of agents, "
            f"not {state.shape}."
        )
    side = math.isqrt(len(state))
    _, cultures, counts = np.unique(state, axis=0, return_inverse=True, return_counts=True)
    ranks = np.argsort(np.argsort(-counts, kind="stable"))[cultures].reshape(side, side)
    # Step through the colour map by the golden ratio, so that the largest cultures (groups of
    # identical agents) get clearly different colours.
    colours = colormaps["turbo"](0.08 + 0.84 * (ranks * 0.618034 % 1))
    colours[ranks == 0] = 0.92, 0.92, 0.92, 1
    if ax is None:
        ax = Sheet(figsize=(4, 4), facecolor="white").add_axes((0.02, 0.02, 0.96, 0.96))
    figure, (ax, *_) = given_axes(ax)
    ax.imshow(colours, interpolation="nearest", extent=(0, side, side, 0))
    if side <= 100:
        rows, columns = np.nonzero(np.diff(ranks, axis=1))
        ax.vlines(columns + 1, rows, rows + 1, color="#222", linewidth=min(0.8, 20 / side))
        rows, columns = np.nonzero(np.diff(ranks, axis=0))
        ax.hlines(rows + 1, columns, columns + 1, color="#222", linewidth=min(0.8, 20 / side))
    ax.set(xticks=[], yticks=[], xlim=(0, side), ylim=(side, 0))
    if isinstance(labels := getattr(cell, "labels", None), Mapping):
        network = labels.get("network", "complete")
        if network not in ("lattice", "torus"):
            remark(ax, f"the network is {_text(network)}, not this lattice")
    return figure


def _places_of(dim: str, wanted: Any, labels: np.ndarray) -> list[int]:
    places = []
    for value in np.ravel(wanted).tolist():
        numbers = labels.dtype.kind in "if" and not isinstance(value, str)
        found = np.isclose(labels, value, rtol=1e-9, atol=0) if numbers else labels == value
        if not found.any():
            known = ", ".join(map(_text, labels[:20].tolist())) + ", …" * (len(labels) > 20)
            raise NotStored(f"There is no {dim} = {value!r}. The results have {known}.")
        places.append(int(found.argmax()))
    return sorted(set(places))


def _axes(
    shown: xr.Dataset, dims: list[str], x: str | None, lines: str | None, y: str | None
) -> PlotAxes:
    own = [dim for dim in dims if dim not in parameters_of(shown) and dim not in (x, lines, y)]
    free = {dim: shown[dim].values for dim in dims if dim not in (x, lines, y)}
    x = x or next(iter(own[-1:]), None) or choose_axes(free).x or next(reversed(free), None)
    if lines or y:
        return PlotAxes(x, lines or y, bool(y and x))
    if len(own) > 1:
        return PlotAxes(x, own[0], True)
    free.pop(x or "", None)
    # The x axis is already chosen, but `choose_axes` picks both axes, and takes the parameter with
    # the most values as x. So give it a dummy parameter with more values than any other, and use
    # only its choice of the second axis.
    stand_in = np.arange(2 + max(map(len, free.values()), default=0))
    chosen = choose_axes({"": stand_in} | free)
    # A time series is easiest to read as lines, so never draw one as a heat map, even if some
    # values of the second parameter must then be left out.
    return chosen._replace(x=x, is_map=chosen.is_map and "t" not in own)


def _figure(panels: int, axes: PlotAxes) -> tuple[Figure, list[Axes]]:
    width = min(PAGE, 1.7 + 3.1 * panels)
    figure = Sheet(
        figsize=(width, 3.2 if panels < 3 else 2.7), facecolor="white", layout="constrained"
    )
    places = figure.subplots(1, panels, sharey=True, squeeze=False)[0].tolist()
    for place in places:
        place.tick_params(labelsize=FONT_SIZE - 0.5, length=2.5, width=0.6, color=GREY)
        place.spines[["top", "right"]].set_visible(axes.is_map)
        place.spines[:].set(linewidth=0.6, color=GREY)
    return figure, places


def _table(values: xr.Variable, axes: PlotAxes) -> np.ndarray:
    """As rows for the values of the second dimension, and columns for those of x."""
    values = values.transpose(..., *(dim for dim in (axes.other, axes.x) if dim))
    return values.values.reshape(-1, values.sizes.get(axes.x, 1))


def _draw_lines(ax: Axes, part: xr.Dataset, means: Means, axes: PlotAxes) -> None:
    labels = part[axes.x].values if axes.x else np.array([""], object)
    numeric = labels.dtype.kind in "if" and np.isfinite(labels).all()
    along = labels if numeric else np.arange(len(labels))
    names = part[axes.other].values.tolist() if axes.other else [""]
    styles = (
        ordered_styles(range(len(names))) if axes.other else {0: {"color": BLUE, "marker": "o"}}
    )
    for row, (mean, error) in enumerate(zip(*(_table(x, axes) for x in means[:2]), strict=True)):
        style: dict[str, Any] = {**styles[row], **LINE, "label": _text(names[row])}
        there = ~np.isnan(mean)
        x, mean, error = along[there], mean[there], error[there]
        if len(x) > MOST_MARKERS and numeric:
            style["marker"] = ""
            ax.errorbar(x, mean, **style)
            ax.fill_between(x, mean - error, mean + error, color=style["color"], alpha=0.25, lw=0)
        else:
            joined: Any = "-" if numeric else ""
            ax.errorbar(x, mean, error, linestyle=joined, markersize=3.2, elinewidth=0.7, **style)
    if not numeric:
        _label_ticks(ax.xaxis, labels)
        ax.set_xlim(-0.5, len(labels) - 0.5)
    elif is_logarithmic(labels):
        ax.set_xscale("log")
        # Over a short range, matplotlib labels the minor ticks too, and those labels collide.
        ax.xaxis.set_minor_formatter(NullFormatter())
        if labels[-1] < 100 * labels[0]:
            ax.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
            ax.xaxis.set_major_formatter("{x:g}")
    elif labels[0] == 0 and is_logarithmic(labels[1:]):
        ax.set_xscale("symlog", linthresh=labels[1], linscale=0.5)
        ax.set_xlim(left=-labels[1] / 4)
    elif labels.dtype.kind == "i":
        ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    ax.set_xlabel(axes.x or "")


def _draw_map(ax: Axes, part: xr.Dataset, means: Means, axes: PlotAxes, scale: Normalize) -> None:
    """Each value gets the same width. A cell still to come is paler, in its neighbour's colour."""
    mean, status = _table(means.mean, axes), load(part["status"]).variable
    lacking = ((status == PENDING) | (status == FAILED)).any("repeat") & (means.repeats == 0)
    coming = _table(lacking.set_dims(means.mean.sizes), axes)
    filled = np.where(coming, fill_from_nearest(mean), mean)
    options: dict[str, Any] = {"origin": "lower", "aspect": "auto", "interpolation": "nearest"}
    ax.imshow(filled, norm=scale, alpha=np.where(coming, 0.7, 1), **options)
    _label_ticks(ax.xaxis, part[axes.x].values)
    _label_ticks(ax.yaxis, part[axes.other].values)
    ax.set(xlabel=axes.x)


def _label_ticks(axis: Any, labels: np.ndarray) -> None:
    most = 5 if labels.dtype.kind in "if" else 12
    places = range(0, len(labels), max(1, round((len(labels) - 1) / (most - 1) + 0.3)))
    texts = [f"{x:.3g}" if isinstance(x, float) else _text(x) for x in labels[places].tolist()]
    slanted = axis.axis_name == "x" and sum(map(len, texts)) > 30
    slant = {"rotation": 30, "ha": "right"} if slanted else {}
    axis.set_ticks(places, texts, parse_math=False, **slant)


def _add_legend(figure: Figure, ax: Axes, heading: str, *, own: bool) -> None:
    handles = ax.containers[:: math.ceil(len(ax.containers) / 12)]
    options: dict[str, Any] = {"title": heading, "frameon": False, "fontsize": FONT_SIZE}
    entries: Any = handles, [str(handle.get_label()) for handle in handles]
    legend = (
        figure.legend(*entries, loc="outside right center", **options)
        if own
        else ax.legend(*entries, **options)
    )
    for text in legend.get_texts():
        text.set_parse_math(False)


def _text(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)[:40]
