"""What the commands print."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from ..sweeps.execution.format_quantities import (
    format_amount,
    format_bytes,
    format_duration,
    format_pace,
)

if TYPE_CHECKING:
    from ..sweeps.planning.estimates import Estimate


def wide_console() -> Console:
    console = Console()
    # A file or a pipe has no width limit, so use a wide console there to keep tables from wrapping.
    return console if console.is_terminal else Console(width=160)


def print_plan(stages: "list[Estimate]", threads: int, place: str) -> None:
    from ..sweeps.planning.estimates import wall_seconds

    rows = [
        [
            stage.name,
            f"{'~' * stage.estimated}{stage.cells:,}",
            f"{stage.done:,}",
            f"{stage.tasks(threads):,}",
            format_amount(stage.core_seconds / 3600),
        ]
        for stage in stages
    ]
    print_table(["stage", "cells", "done", "tasks", "core-hours"], rows, numbers=True)
    about = "at least" if any(stage.cut_short for stage in stages) else "about"
    seconds = sum(stage.core_seconds for stage in stages)
    left = sum(stage.cells - stage.done for stage in stages)
    print(
        f"\nTo do:     {left:,} cells, {about} {format_amount(seconds / 3600)} core-hours "
        f"({format_duration(seconds)} on one core like this machine's)\n"
        f"Wall time: {about} {format_duration(wall_seconds(stages, threads))} with {threads:,} "
        f"core{'s' * (threads > 1)} on {place}\n"
        f"Store:     about {format_bytes(sum(stage.bytes for stage in stages))} "
        f"in {sum(stage.files for stage in stages):,} files"
    )


def print_status(state: dict[str, Any]) -> None:
    if any((job.get("role"), job["state"]) == ("driver", "suspended") for job in state["jobs"]):
        words = "suspended by the batch system, and goes on when its job is resumed"
    elif state["alive"]:
        words = f"running ({state['holder']})"
    elif state["complete"]:
        words = f"complete, {state['last_run']['finished']}"
    elif state["damaged"] and not state["jobs"]:
        words = "damaged"
    elif state["jobs"]:
        words = "submitted, and waiting for its job"
    else:
        words = "not complete, and no run is alive. Run the study again to go on"
    print(f"{state['title'] or 'The study'}: {words}")
    keys = ["done", "pending", "failed", "skipped"]
    if state["stages"]:
        rows = [[stage["name"], *(f"{stage[key]:,}" for key in keys)] for stage in state["stages"]]
        print_table(["stage", *keys], rows, numbers=True)
        if any(stage["skipped"] for stage in state["stages"]):
            print("Skipped cells are not needed by the study as it was last run.")
    if groups := state.get("groups"):
        print(
            "{done:,} of {total:,} groups are done; cells count once a group has begun.".format(
                **groups
            )
        )
    for name, reason in state.get("left_out", {}).items():
        print(f"Left out: {name}. {reason}")
    if state["complete"] and state["done"] < state["total"]:
        print("The unfinished stages are those of an earlier study in this folder.")
    if pace := format_pace(state):
        print(pace)
    if state["dashboard"]:
        print(f"Dashboard: {state['dashboard']}")
    if state["tunnel"]:
        print(f"From another machine, first: {state['tunnel']}")
    if jobs := state["jobs"]:
        columns = list(dict.fromkeys(key for job in jobs for key in job))
        print("\nJobs")
        print_table(columns, [[job.get(key) or "" for key in columns] for job in jobs])
    for failure in state["failures"]:
        print(f"Failed: {failure['stage']} at {failure['cell']}: {failure['error']}")
    _print_damage(state["damaged"])


def _print_damage(damage: list[dict[str, str]], most: int = 10) -> None:
    for cure in dict.fromkeys(each["cure"] for each in damage):
        files = [each["file"] for each in damage if each["cure"] == cure]
        more = [f"and {len(files) - most:,} more, which --json lists"] * (len(files) > most)
        print("Missing or damaged:", *files[:most], *more, sep="\n  ")
        print(cure)


def print_table(
    headings: Sequence[object],
    rows: Iterable[Sequence[object]],
    *,
    numbers: bool = False,
    console: Console | None = None,
) -> None:
    columns = [
        Column(
            Text(str(heading)), justify="right" if numbers and place else "left", overflow="fold"
        )
        for place, heading in enumerate(headings)
    ]
    table = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for row in rows:
        table.add_row(*(Text(str(cell)) for cell in row))
    (console or wide_console()).print(table)
