"""Progress bars in a terminal or a notebook, and an occasional line in a log."""

import time
from importlib.util import find_spec

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TextColumn

from .format_quantities import format_duration, format_pace
from .progress import Snapshot

LOG_SECONDS = 30


class Display:
    def __init__(self, console: Console) -> None:
        self._console = console
        can_redraw = find_spec("ipywidgets") if console.is_jupyter else console.is_terminal
        self._live = bool(can_redraw) and not console.quiet
        self._bars = Progress(
            TextColumn("{task.description:<15}"),
            BarColumn(bar_width=24),
            TextColumn("{task.fields[words]}"),
            console=console,
            auto_refresh=False,
            disable=not self._live,
        )
        self._rows: dict[str, TaskID] = {}
        self._logged: dict[str, tuple[float, bool]] = {}
        self._failing: set[str] = set()
        self._started = time.monotonic()

    def say(self, text: str) -> None:
        self._console.print(text, markup=False, highlight=False, emoji=False, soft_wrap=True)

    def show(self, snapshot: Snapshot) -> None:
        pace = format_pace(snapshot)
        if pace and len(snapshot["stages"]) > 1:
            pace = f"in all, {pace}"
        for failure in snapshot["failures"]:
            # Print the first failure in each part of the study immediately, so that nobody waits
            # hours for a run in which every computation fails.
            if failure["stage"] not in self._failing:
                self._failing.add(failure["stage"])
                self.say("Failed: {stage} at {cell}: {error}".format(**failure))
        for stage in snapshot["stages"]:
            name, ended = stage["name"], stage["done"] + stage["failed"] == stage["total"]
            ended = ended and name not in snapshot["growing"]
            words = f"{stage['done']:,} of {stage['total']:,}"
            words += f", {stage['failed']:,} failed" if stage["failed"] else ""
            if pace and not ended:
                words, pace = f"{words}; {pace}", ""
            if self._live:
                self._draw(name, stage["done"], stage["total"], words)
            else:
                self._log(name, ended, words)
        if self._live and self._rows:
            self._bars.start()
            self._bars.refresh()

    def close(self) -> None:
        if self._live:
            self._bars.stop()

    def _draw(self, name: str, done: int, total: int, words: str) -> None:
        if name not in self._rows:
            self._rows[name] = self._bars.add_task(name, words=words)
        self._bars.update(self._rows[name], completed=done, total=total, words=words)

    def _log(self, name: str, ended: bool, words: str) -> None:
        now = time.monotonic()
        when, had_ended = self._logged.setdefault(name, (now, False))
        if not had_ended if ended else now - when >= LOG_SECONDS:
            self._logged[name] = now, ended or had_ended
            self.say(f"[{format_duration(now - self._started):>7}] {name}: {words}")
