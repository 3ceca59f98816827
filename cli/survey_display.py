"""What inspect and init print. Users' words go out as rich Text, so they are never markup."""

import os
import shlex
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TaskID, TaskProgressColumn, TextColumn
from rich.table import Table
from rich.text import Text

from ..surveys.normalize_text import clean, count, name_list, shorten
from ..surveys.progress import watched
from .printing import wide_console

_SECONDS_BETWEEN_LINES = 2
_LONGEST_TABLE = 500  # longer lists are printed with tabs, since rich lays them out slowly


def _say(console: Console, text: str, label: str = "", style: str = "") -> None:
    console.print(Text.assemble((label, style), text), soft_wrap=True)


@contextmanager
def reading(*, lines: bool = True) -> Iterator[None]:
    """Show progress while reading: bars in a terminal, and elsewhere a line every few seconds."""
    console = Console(stderr=True)
    parts = SpinnerColumn(), TextColumn("{task.description}", markup=False), BarColumn()
    bars = Progress(*parts, TaskProgressColumn(), console=console, transient=True)
    tasks: dict[str, TaskID] = {}
    shown = time.monotonic()

    def show(step: str, done: int, total: int | None) -> None:
        nonlocal shown
        if console.is_terminal:
            if step not in tasks:
                tasks[step] = bars.add_task(step, total=total)
            bars.update(tasks[step], completed=done, total=total)
        elif lines and time.monotonic() > shown + _SECONDS_BETWEEN_LINES:
            shown = time.monotonic()
            _say(console, f"{step}: {done / total:.0%}" if total else step)

    with bars if console.is_terminal else nullcontext(), watched(show):
        yield


def show_inspection(inspection: dict[str, Any], *, proposed: bool) -> None:
    """Print the columns, the survey that they give, and what to watch for."""
    console, columns = wide_console(), inspection["columns"]
    _say(console, "", inspection["source"], "bold")
    _print_columns(console, columns)
    if others := inspection["columns_not_chosen"]:
        _say(console, f"Not chosen: {count(others, 'other column')}.")
    if proposed:
        _say(console, "This is the study that init would write.")
    _say(console, _size(inspection))
    _topics(console, inspection)
    if inspection["distances"]:
        table = Table("State", "AIVD", "SIVD", box=box.SIMPLE_HEAD)
        for state, values in inspection["distances"].items():
            table.add_row(state, f"{values['aivd']:.4f}", f"{values['sivd']:.4f}")
        console.print(table)
        if inspection["gaps"]:
            _say(console, "AIVD and SIVD come from the answers given, with no gap filled.")
    elif not inspection["problem"]:
        _say(
            console,
            "AIVD and SIVD take too long for so many features. Choose fewer with --columns.",
        )
    _remarks(console, inspection)
    if inspection["problem"]:
        _say(console, inspection["problem"], "Not usable as it is: ", "bold red")


def show_written(inspection: dict[str, Any], out: Path) -> None:
    """Print what init chose, and the next command."""
    console = wide_console()
    _say(console, _size(inspection))
    _topics(console, inspection)
    _remarks(console, inspection)
    _say(
        console,
        f"Wrote {clean(out)}. Check its columns, codes, weight, scales and batteries:",
    )
    name = subprocess.list2cmdline([clean(out)]) if os.name == "nt" else shlex.quote(clean(out))
    _say(console, "", f"  culturesweep run {name}", "bold")


def _size(inspection: dict[str, Any]) -> str:
    ranges = ", ".join(f"{times:,} of range {size}" for size, times in inspection["ranges"].items())
    rule = ", with `gaps: keep`" * (inspection["gap_rule"] == "keep")
    return (
        f"{inspection['respondents']:,} of {count(inspection['rows'], 'respondent')} kept{rule}. "
        f"F = {count(inspection['features'], 'feature')}{': ' if ranges else ''}{ranges}."
    )


def _topics(console: Console, inspection: dict[str, Any]) -> None:
    from ..analysis.finding.significance import Thresholds

    batteries = inspection["batteries"]
    several = "none with several questions." if not batteries else "with these batteries:"
    _say(console, f"For the finding, these are {count(inspection['topics'], 'topic')}, {several}")
    for title, names in batteries.items():
        _say(console, name_list(names, 12), f"  {clean(title)}: ", "bold")
    if inspection["topics"] < Thresholds.least_topics:
        _say(
            console,
            f"With under {Thresholds.least_topics} topics the finding will be `undecided`. You "
            "still get prototypes, who holds them, and the comparison of groups.",
        )


def _remarks(console: Console, inspection: dict[str, Any]) -> None:
    for note in inspection["caveats"] + inspection["notes"]:
        _say(console, note, "Note: ", "dim")
    for warning in inspection["warnings"]:
        _say(console, warning, "Warning: ", "bold yellow")


def _print_columns(console: Console, columns: list[dict[str, Any]]) -> None:
    rows = [
        {
            "Column": column["name"],
            "Label": "" if column["label"] == column["name"] else shorten(column["label"], 120),
            "Answers": _answers(column),
            "Missing": f"{column['missing_share']:.1%}" if column["gaps"] else "0",
            "Used": "yes" if column["used"] else f"no: {column['reason']}",
            "Scale": _scale(column),
        }
        for column in columns
    ]
    titles = [title for title in rows[0] if any(row[title] for row in rows)]
    if len(rows) > _LONGEST_TABLE:
        for cells in (titles, *([row[title] for title in titles] for row in rows)):
            print(*cells, sep="\t", file=console.file)
        return
    table = Table(box=box.SIMPLE_HEAD)
    for title in titles:
        if title == "Missing":
            table.add_column(title, justify="right", min_width=7)
        else:
            table.add_column(title, overflow="fold")
    for row in rows:
        style = None if row["Used"] == "yes" else "dim"
        table.add_row(*(Text(row[title]) for title in titles), style=style)
    console.print(table)


def _scale(column: dict[str, Any]) -> str:
    if not (scale := column["looks_ordinal"]):
        return "yes" if column["ordinal"] else ""
    ends = " to ".join(shorten(scale["levels"][end], 24) for end in (0, -1))
    return ends if scale["sure"] else f"{ends}?"


def _answers(column: dict[str, Any]) -> str:
    distinct = column["distinct"]
    shown = [
        shorten(x["label"], 40)
        if x["code"] is None or str(x["code"]) == x["label"]
        else f"{x['code']} {shorten(x['label'], 40)}"
        for x in column["answers"]
    ]
    if not shown:
        return "none"
    most = len(shown) if distinct and (column["used"] or distinct <= 8) else 3
    more = ["…"] if distinct is None or distinct > most else []
    return f"{'many' if distinct is None else f'{distinct:,}'}: {' | '.join(shown[:most] + more)}"
