"""Run the command line as a user would, and measure all the processes that it starts."""

import contextlib
import json
import resource
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil


@dataclass(frozen=True)
class Usage:
    wall: float
    cpu: float
    peak_bytes: int


def measure(*arguments: object, environment: dict[str, str] | None = None) -> Usage:
    command = [sys.executable, "-m", "culturesweep.cli", *map(str, arguments)]
    started, cpu, peak = time.monotonic(), _children_cpu(), 0
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, env=environment)
    while True:
        with contextlib.suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(each.memory_info().rss for each in family))
        with contextlib.suppress(psutil.TimeoutExpired):
            if process.wait(0.25):
                raise RuntimeError(f"{command} failed")
            return Usage(time.monotonic() - started, _children_cpu() - cpu, peak)


def write_study(folder: Path, name: str, study: dict[str, Any]) -> Path:
    path = folder / f"{name}.yaml"
    path.write_text(json.dumps(study))
    return path


def _children_cpu() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
