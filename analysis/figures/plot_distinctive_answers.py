"""Figures of the answers that set each prototype or factor apart."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...culture.limits import check_whole
from ..data.number_formats import percent_interval, with_answer
from ..finding.distinctive_answers import (
    Mark,
    Portrait,
    Questions,
    portray_factors,
    portray_prototypes,
    read_questions,
)
from ..prototypes.choose_model import chosen_prototypes
from .fonts import as_heading, drawable, inches_of, unbroken
from .labels import LINE_HEIGHT, answer_label, lay_out, question_label, widest, write_rows
from .panels import PAGE, UserAxes, add_legend, dress, given_axes, sheet
from .style import BLUE, FONT_SIZE, GREY, PALE, VERMILION

# In inches: the greatest width of the labels, the height of a heading, and the least and greatest
# widths of a panel.
LABELS, HEADING, NARROWEST, WIDEST = 5.1, 0.34, 1.5, 2.4
SIZE = FONT_SIZE - 0.5


def plot_prototypes(
    results: xr.DataTree,
    *,
    model: str | None = None,
    k: int | None = None,
    answers: int = 5,
    across: bool = False,
    ax: UserAxes = None,
) -> Figure:
    """Each prototype's share, and the answers that most set it apart from the others.

    Args:
        results: What `sweeps.run` or `sweeps.open_results` gives, for a study with `learn`.
        model: "classes", "strengths", "mixed", or your own with `profiles`. By default the one
            whose prototypes the report shows.
        k: The number of prototypes. By default the report's, or the best of a model that you name.
        answers: How many to show for each prototype, from as many questions.
        across: Draw the model of the contest across topics, on which the finding rests.
        ax: Matplotlib axes, or a list of them, to draw the panels into. By default, a new figure.

    Returns:
        The matplotlib figure, with a panel for each prototype, the largest first.

    >>> from culturesweep import sweeps
    >>> figure = plot_prototypes(sweeps.open_results("out"), model="classes", k=2)
    """
    check_whole("answers", answers, 1, 100)
    model, k = chosen_prototypes(results, model, k, across)
    questions = read_questions(results, across)
    portraits = portray_prototypes(results, questions, model, k, answers)
    return _draw(portraits, questions, {"whole survey": GREY, "prototype": VERMILION}, ax)


def plot_factors(
    results: xr.DataTree,
    *,
    k: int | None = None,
    answers: int = 5,
    across: bool = False,
    ax: UserAxes = None,
) -> Figure:
    """Each factor's strongest questions, by the answer whose chance changes most along it.

    The chances are those of people one standard deviation below and above the mean of the factor,
    and at the mean of all others.

    Args:
        results: What `sweeps.run` or `sweeps.open_results` gives, with `factors` learned.
        k: The number of factors. By default, the best.
        answers: How many to show for each factor, from as many questions.
        across: Draw the model of the contest across topics, on which the finding rests.
        ax: Matplotlib axes, or a list of them, to draw the panels into. By default, a new figure.

    Returns:
        The matplotlib figure, with a panel for each factor, the strongest first.

    >>> from culturesweep import sweeps
    >>> figure = plot_factors(sweeps.open_results("out"))
    """
    check_whole("answers", answers, 1, 100)
    portraits = portray_factors(results, questions := read_questions(results, across), k, answers)
    return _draw(portraits, questions, {"low on the factor": BLUE, "high on it": VERMILION}, ax)


def _draw(
    portraits: list[Portrait], questions: Questions, ends: dict[str, str], ax: UserAxes
) -> Figure:
    portraits = [each._replace(marks=_by_stem(questions, each.marks)) for each in portraits]
    layouts = [
        lay_out([_label(questions, mark) for mark in each.marks], LABELS, SIZE)
        for each in portraits
    ]
    margin = max(widest(rows, SIZE) for rows, _ in layouts)
    if ax is None:
        titles = max(inches_of(each.title, FONT_SIZE + 0.5) for each in portraits)
        figure, axes, columns = _lay_out([depth for _, depth in layouts], margin, titles)
    else:
        (figure, axes), columns = given_axes(ax), 0
    for number, (one, portrait) in enumerate(zip(axes, portraits, strict=False)):
        rows, depth = layouts[number]
        _panel(one, portrait, [row.middle for row in rows if not row.is_heading], ends)
        one.set_ylim(depth, 0)
        if columns:
            dress(one, first=True, last=number >= len(portraits) - columns)
            one.spines["left"].set_visible(False)
        write_rows(one, rows, SIZE, margin)
        text, style = as_heading(portrait.title if drawable(portrait.title) else str(number + 1))
        # Shift the title to the left, so that it starts above the row labels beside the panel.
        left = -(margin + 0.08) * figure.dpi / one.bbox.width
        one.set_title(text, loc="left", x=left, y=1, pad=4, fontsize=FONT_SIZE + 0.5, **style)
    add_legend(figure, axes[0], own=ax is None)
    return figure


def _by_stem(questions: Questions, marks: list[Mark]) -> list[Mark]:
    """Questions without a stem first, so that none seems to stand under another's."""
    stems = ["", *(question_label(questions, mark.feature)[0] for mark in marks)]
    return sorted(marks, key=lambda mark: stems.index(question_label(questions, mark.feature)[0]))


def _label(questions: Questions, mark: Mark) -> tuple[str, str]:
    stem, rest = question_label(questions, mark.feature)
    return stem, with_answer(rest, unbroken(answer_label(questions, mark.feature, mark.trait)))


def _lay_out(depths: list[float], labels: float, titles: float) -> tuple[Figure, list[Axes], int]:
    """Panels side by side as far as their labels and titles allow."""
    margin = labels + 0.15
    columns = int(np.clip(PAGE // (max(margin + NARROWEST, 1.1 * titles) + 0.3), 1, len(depths)))
    width = float(np.clip(PAGE / columns - margin - 0.3, NARROWEST, WIDEST))
    across = max(margin + width, 1.1 * titles) + 0.3
    tallest = [max(depths[n : n + columns]) * LINE_HEIGHT for n in range(0, len(depths), columns)]
    bottoms = 0.45 + np.cumsum([0, *(height + HEADING for height in tallest[::-1])])[::-1]
    boxes = [
        (margin + n % columns * across, bottoms[n // columns + 1], width, tallest[n // columns])
        for n in range(len(depths))
    ]
    return *sheet((columns * across, bottoms[0] + 0.2), boxes), columns


def _panel(ax: Axes, portrait: Portrait, rows: list[float], ends: dict[str, str]) -> None:
    chances = np.array([(mark.usual, mark.own) for mark in portrait.marks]).T
    errors = np.array([(mark.usual_err, mark.own_err) for mark in portrait.marks]).T
    ax.hlines(rows, 0, 100, color=PALE, linewidth=0.4)
    ax.hlines(rows, *100 * chances, color=PALE, linewidth=2.2)
    for end, (name, colour) in enumerate(ends.items()):
        values, face = 100 * chances[end], None if end else "white"
        if np.isfinite(errors[end]).any():
            ax.hlines(rows, *percent_interval(chances[end], errors[end]), color=colour, lw=0.9)
            name += " (95% interval)"
        ax.plot(values, rows, "o", color=colour, mfc=face, markersize=4, label=name)
    ax.set_xticks([0, 50, 100], ["0", "50", "100%"])
    ax.set(xlim=(-3, 103), xlabel="chance of the answer")
