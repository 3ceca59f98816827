"""The figure of all the prototypes' answers to all the questions."""

from collections.abc import Sequence
from functools import cache, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.transforms import offset_copy

from ..data.read_learned_models import portrayed_model
from ..finding.distinctive_answers import Questions, read_questions
from ..prototypes.choose_model import chosen_prototypes
from .fonts import inches_of, literal, wrapped
from .labels import LINE_HEIGHT, Row, answer_label, lay_out, question_label, widest
from .panels import PAGE, UserAxes, choose, given_axes, sheet
from .style import FONT_SIZE, GREY, INK, PALE, PALETTE, Style

MOST_QUESTIONS, MOST_KEYS, MOST_SWATCHES = 120, 8, 20
SMALL = FONT_SIZE - 1.5
# In inches: the greatest width of the labels, the height of the heading, the space between panels,
# and the least width of a panel.
LABELS, HEADING, GAP, NARROWEST = 3.0, 0.42, 0.06, 0.42


class _Swatch(NamedTuple):
    """One entry of a colour legend. `inches` is its distance from the first panel's left edge."""

    row: float
    inches: float
    name: str
    colour: np.ndarray


def plot_profiles(
    results: xr.DataTree,
    *,
    model: str | None = None,
    k: int | None = None,
    questions: Sequence[str] | None = None,
    ax: UserAxes = None,
) -> Figure:
    """Every prototype's chances of every answer, beside the whole survey's.

    A row is a question, and a bar is split by its answers. An ordered scale runs from red to blue
    in its order, with its middle on the centre line.

    Args:
        results: What `sweeps.run` or `sweeps.open_results` gives, for a study with `learn`.
        model: "classes", "strengths" or "mixed". By default the one that the report shows.
        k: The number of prototypes. By default the report's, or the best of a model that you name.
        questions: The names of the columns to show. By default all, or the 120 on which the
            prototypes differ most.
        ax: Matplotlib axes, or a list of them, to draw the panels into. By default, a new figure.

    Returns:
        The matplotlib figure, with a panel for the survey and one for each prototype.

    >>> from culturesweep import sweeps
    >>> figure = plot_profiles(sweeps.open_results("out"), questions=["Q1", "Q2"])
    """
    arrays = portrayed_model(results, *chosen_prototypes(results, model, k)).arrays
    survey = read_questions(results)
    if questions is None:
        apart = arrays["share"] @ np.abs(arrays["chance"] - survey.frequencies).sum(axis=-1)
        features = sorted(np.argsort(-apart, kind="stable")[:MOST_QUESTIONS].tolist())
    else:
        features = list(map(survey.names.index, choose("question", questions, survey.names)))
    groups = _groups(survey, features)
    profiles = [survey.frequencies, *arrays["chance"]]
    headings = ["whole\nsurvey", *(f"{n + 1}\n{s:.0%}" for n, s in enumerate(arrays["share"]))]
    margin = widest(lay_out([question_label(survey, f) for f in features], LABELS, SMALL)[0], SMALL)
    margin += 0.15
    width = float(np.clip((PAGE - margin) / len(profiles) - GAP, NARROWEST, 1.5))
    span = len(profiles) * (width + GAP) - GAP
    rows, labels, keys, depth = _rows(survey, groups, span)
    if ax is None:
        boxes = [
            (margin + n * (width + GAP), 0.1, width, LINE_HEIGHT * depth)
            for n in range(len(profiles))
        ]
        figure, axes = sheet((margin + span + 0.1, 0.1 + LINE_HEIGHT * depth + HEADING), boxes)
    else:
        figure, axes = given_axes(ax)
    for one, profile, heading in zip(axes, profiles, headings, strict=False):
        _bars(one, survey, profile, rows)
        one.set(ylim=(depth - 0.5, -0.5), xticks=[], yticks=[], frame_on=False)
        one.set_title(heading, fontsize=FONT_SIZE, y=1, pad=5, linespacing=1)
        if ax is not None:
            one.set_xlabel("chances of the answers")
    _write(figure, axes[0], labels, keys, margin)
    return figure


def _write(figure: Figure, ax: Axes, labels: list[Row], keys: list[_Swatch], margin: float) -> None:
    """Draw the labels and legends as plain text, which is much faster than ticks and legends."""
    style: Style = {"size": SMALL, "color": INK, "va": "center", "linespacing": 1.1}
    at = partial(offset_copy, ax.get_yaxis_transform(), figure)
    for text, row, is_heading in labels:
        look: Style = style | literal(text) | {"color": GREY if is_heading else INK}
        ax.text(0, row, text, transform=at(0.07 - margin), **look)
    for row, inches, name, colour in keys:
        ax.plot(
            0, row, "s", color=colour, markersize=4.5, clip_on=False, transform=at(inches + 0.04)
        )
        ax.text(0, row, name, transform=at(inches + 0.12), **style, **literal(name))


def _groups(survey: Questions, features: list[int]) -> list[list[int]]:
    """Group questions under one legend: by their answers or, if that is too many, by their type."""
    groups: dict[tuple, list[int]] = {}
    for f in features:
        groups.setdefault((survey.ordered[f], *survey.answers[f]), []).append(f)
    if len(groups) > max(MOST_KEYS, len(features) // 2):
        groups = {}
        for f in features:
            groups.setdefault((survey.ordered[f], len(survey.answers[f])), []).append(f)
    return list(groups.values())


def _rows(
    survey: Questions, groups: list[list[int]], span: float
) -> tuple[dict[int, float], list[Row], list[_Swatch], float]:
    """Lay out the rows: each question's place, the labels, the legends, and the total height."""
    rows: dict[int, float] = {}
    labels: list[Row] = []
    keys, row = [], 0.0
    for features in groups:
        first, inches = features[0], 0.0
        shared = all(survey.answers[f] == survey.answers[first] for f in features)
        for trait, colour in enumerate(_colours(survey, first)[:MOST_SWATCHES]):
            name = answer_label(survey, first, trait) if shared else f"answer {trait + 1}"
            width = inches_of(name, SMALL) + 0.22
            if inches and inches + width > span:
                row, inches = row + 1, 0
            lines = wrapped(name, span - 0.15, SMALL)
            keys.append(_Swatch(row + (len(lines) - 1) / 2, inches, "\n".join(lines), colour))
            row, inches = row + len(lines) - 1, inches + width
        # A stem (the opening words that several questions share) is printed as a heading. List the
        # questions without a stem first, so that they do not seem to belong under such a heading.
        features = sorted(features, key=lambda f: bool(question_label(survey, f)[0]))
        texts = [question_label(survey, f) for f in features]
        own, row = lay_out(texts, LABELS, SMALL, row + 0.6)
        rows |= dict(zip(features, (x.middle for x in own if not x.is_heading), strict=True))
        labels, row = labels + own, row + 1.1
    return rows, labels, keys, row - 0.5


def _colours(survey: Questions, feature: int) -> np.ndarray:
    return _palette(len(survey.answers[feature]), survey.ordered[feature])


@cache
def _palette(count: int, ordered: bool) -> np.ndarray:
    if ordered:
        colours = colormaps["RdBu"](np.linspace(0.1, 0.9, count))
        if count % 2:
            # The colour map's middle is almost white, so use grey for the middle answer.
            colours[count // 2] = to_rgba_array(PALE)
        return colours
    return to_rgba_array([(*PALETTE, GREY)[trait % (len(PALETTE) + 1)] for trait in range(count)])


def _bars(ax: Axes, survey: Questions, profile: np.ndarray, rows: dict[int, float]) -> None:
    boxes, colours = [], []
    for feature, row in rows.items():
        count = len(survey.answers[feature])
        edges = np.append(0, profile[feature, :count].cumsum())
        edges -= np.interp(count / 2, range(count + 1), edges) if survey.ordered[feature] else 0.5
        top, bottom = row - 0.47, row + 0.47
        boxes += [
            [(left, top), (right, top), (right, bottom), (left, bottom)]
            for left, right in pairwise(edges)
        ]
        colours.append(_colours(survey, feature))
    ax.add_collection(PolyCollection(boxes, facecolors=np.concatenate(colours), linewidths=0))
    if scales := [row for feature, row in rows.items() if survey.ordered[feature]]:
        ax.vlines([0] * len(scales), np.add(scales, -0.5), np.add(scales, 0.5), INK, linewidth=0.4)
    ax.set_xlim((-1, 1) if scales else (-0.5, 0.5))
