"""The summary that closes a run. It fits on one screen, and the report has the rest."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd
from rich.console import Console
from rich.text import Text

from ..analysis.paper_test.summary_tables import FITS, summary_tables
from ..analysis.paper_test.verdict_text import CAUTION, conclusions
from ..analysis.reporting.learned_model_section import Portrayal
from ..analysis.reporting.report_contents import Contents
from ..sweeps.store.results_folder import Folder
from .printing import print_table

WIDTH, MOST_LINES = 100, 25
# The lines reserved for the end of the summary: a blank line, the count of warnings that did not
# fit, and the paths of the report and of the results.
_CLOSING_LINES = 4


class _Block(NamedTuple):
    """Lines that are printed whole or not at all. Those of a lower rank get their room first."""

    rank: int
    lines: list[str]
    heading: str = ""
    is_note: bool = False


def print_summary(contents: Contents, folder: Folder) -> None:
    """The finding, the warnings, prototypes, sweeps and the paper's test, as far as they fit."""
    page = _Printer()
    blocks = list(_blocks(contents, page))
    room, shown, headings = MOST_LINES - _CLOSING_LINES, set(), {""}
    for place, block in sorted(enumerate(blocks), key=lambda each: each[1].rank):
        size = len(block.lines) + (
            len(page.wrap(block.heading)) if block.heading not in headings else 0
        )
        if size <= room:
            room -= size
            shown.add(place)
            headings.add(block.heading)
    for block in (blocks[place] for place in sorted(shown)):
        if block.heading and block.heading in headings:
            headings.remove(block.heading)
            page.console.print("\n".join(page.wrap(block.heading)), style="bold")
        print(*block.lines, sep="\n")
    print()
    if more := sum(block.is_note for place, block in enumerate(blocks) if place not in shown):
        print(f"The report has {more} more warning{'s' * (more > 1)} or caution{'s' * (more > 1)}.")
    print(f"Report:  {folder.path / 'report.html'}")
    if folder.store.exists():
        print(f"Results: {folder.store}")


def _blocks(contents: Contents, page: "_Printer") -> Iterator[_Block]:
    """In the order of printing."""
    judgement = contents.judgement
    for number, line in enumerate(contents.groups.sentences if contents.groups else ()):
        yield _Block(2 if number else 0, page.wrap(line, "- "), "The groups compared")
    if contents.has_finding:
        whose = " for everybody together" if contents.groups else ""
        heading = f"Finding{whose}: {judgement.finding}"
        yield _Block(0, page.wrap(judgement.sentences[0]), heading)
        if rest := " ".join(judgement.sentences[1:]):
            yield _Block(3, page.wrap(rest), heading)
        for number, line in enumerate([*judgement.advice, *judgement.cautions]):
            yield _Block(6 if number else 4, page.wrap(line, "- "), heading, is_note=True)
    for number, line in enumerate(contents.warnings):
        yield _Block(5 if number else 1, page.wrap(line, "- "), "Warnings", is_note=True)
    for portrayal in contents.portrayals[:1]:
        yield from _portrayal(portrayal, page)
    if grid := contents.grid:
        yield _Block(2, page.wrap(grid.description), "The grid")
        for line in contents.grid_remarks:
            yield _Block(3, page.wrap(line, "- "), "The grid")
        if len(grid.extremes):
            yield _Block(7, page.table(grid.extremes), "The grid")
    for experiment in contents.experiments:
        heading, measures = f"Experiment: {experiment.name}", ", ".join(experiment.measures)
        lines = page.wrap(f"{experiment.description} Measures: {measures or 'none yet'}.")
        yield _Block(2, lines, heading)
        if experiment.nearest is not None:
            yield _Block(5, page.wrap(experiment.match), heading)
            yield _Block(6, page.table(experiment.nearest.head(3)), "Nearest to the survey")
    if contents.has_test:
        yield from _paper_test(contents, page)
    if contents.sample and not contents.has_finding:
        for line in judgement.advice:
            yield _Block(2, page.wrap(line))


def _portrayal(portrayal: Portrayal, page: "_Printer") -> Iterator[_Block]:
    """Each prototype's most telling answer. Wording is never cut, so long wording is left out."""
    lines = [
        line
        for portrait in portrayal.portraits
        for line in page.wrap(f"{portrait.title}. {portrayal.in_words(portrait.marks[0])}", "- ")
    ]
    if len(lines) > 8:
        shares = portrayal.tables.model.arrays.get("share")
        if shares is None:
            return
        lines = page.wrap("Their shares: " + ", ".join(f"{share:.0%}" for share in shares) + ".")
    yield _Block(5, lines, portrayal.heading)


def _paper_test(contents: Contents, page: "_Printer") -> Iterator[_Block]:
    evidence, heading = contents.evidence, "The paper's test"
    headline, *others = conclusions(evidence)
    # Keep the headline and the caution on how to read it in one block, so that the headline is
    # never printed without the caution.
    first = [headline, *(line for line in others if line == CAUTION)]
    if evidence.fits is not None or evidence.survey or not contents.has_finding:
        lines = [line for text in first for line in page.wrap(text, "- ")]
        yield _Block(5 if contents.has_finding else 2, lines, heading)
    if not contents.has_finding:
        for line in (line for line in others if line != CAUTION):
            yield _Block(7, page.wrap(line, "- "), heading)
        for title, frame in summary_tables(evidence).items():
            yield _Block(6 if title == FITS else 8, page.table(frame), title)


class _Printer:
    """Lays out text as it is, whatever brackets or control characters a survey's labels hold."""

    def __init__(self) -> None:
        console = Console()
        width = min(console.width, WIDTH) if console.is_terminal else WIDTH
        self.console = Console(width=width, markup=False, highlight=False, emoji=False)

    def wrap(self, text: str, bullet: str = "") -> list[str]:
        plain = "".join(letter if letter.isprintable() else " " for letter in text)
        lines = Text(plain).wrap(self.console, self.console.width - len(bullet))
        return [
            (" " * len(bullet) if n else bullet) + x.plain.rstrip() for n, x in enumerate(lines)
        ]

    def table(self, frame: pd.DataFrame) -> list[str]:
        with self.console.capture() as captured:
            print_table(list(frame.columns), frame.to_numpy().tolist(), console=self.console)
        return captured.get().splitlines()
