"""How many cores one driver keeps busy.

The driver, its store, the scheduler, TLS and the workers are the real ones. Only the cells are
not computed: each task sleeps for their measured cost, so that a thread can stand for a core.
"""

import contextlib
import functools
import math
import tempfile
import time
from dataclasses import dataclass
from unittest import mock

from culturesweep.cluster import Pool, connect, processes
from culturesweep.sweeps.driver import Driver
from culturesweep.sweeps.errors import OutOfTime
from culturesweep.sweeps.feeds import Job
from culturesweep.sweeps.folder import Folder
from culturesweep.sweeps.inputs import prepare
from culturesweep.sweeps.lock import Lock
from culturesweep.sweeps.pacing import Pace, task_seconds
from culturesweep.sweeps.pipeline import all_sweeps
from culturesweep.sweeps.progress import Progress
from culturesweep.sweeps.store import Store
from culturesweep.sweeps.sweep import Sweep
from culturesweep.sweeps.sweep_feed import SweepFeed
from culturesweep.sweeps.timing import time_sweep

from .sleepers import busy_seconds, sleep_through

GRID, RUNS = "grid", "runs at grid"
WORKERS = 8


@dataclass(frozen=True)
class Usage:
    busy: float
    seconds: float
    driver_seconds: float
    tasks: int
    cells: int


class SleepingFeed(SweepFeed):
    cell_seconds = 0.0
    tasks = 0

    def take(self, pace: Pace) -> Job | None:
        if job := super().take(pace):
            self.tasks += 1
            batch = job.call.args[0]
            job.call = functools.partial(sleep_through, batch, self.cell_seconds, self.tasks)
        return job


def sweep_of(stage: str, cells: float) -> Sweep:
    """About that many cells, of 500 agents with 49 features."""
    side = 20 if stage == GRID else 4
    axis = {"start": 0.2, "stop": 0.7, "num": side}
    grid = {"k": [2, 4, 6], "alpha": axis, "beta": axis, "realizations": 1}
    study = {"agents": 500, "space": {"ranges": {3: 2, 4: 44, 5: 3}}, "grid": grid}
    points = 2 * 3 * side**2
    if stage == GRID:
        grid["realizations"] = max(64, round(cells / points))
    else:
        omegas = [0.4, 0.5, 0.6]
        runs = math.ceil(cells / points / 3 / len(omegas))
        study["dynamics"] = {"at": ["grid"], "omega": omegas, "states": 1, "runs": runs}
    return next(sweep for sweep in all_sweeps(prepare(study)) if sweep.stage == stage)


def drive(sweep: Sweep, cell_seconds: float, threads: int, stop_after: float | None) -> Usage:
    with contextlib.ExitStack() as stack:
        folder = Folder(stack.enter_context(tempfile.TemporaryDirectory()))
        store = Store(folder, stack.enter_context(Lock(folder.work)))
        store.update_attrs()
        store.make_room([sweep])
        feed = SleepingFeed(sweep, store.table(sweep))
        feed.cell_seconds = cell_seconds
        stack.enter_context(mock.patch.object(processes, "THREADS_PER_PROCESS", threads // WORKERS))
        pool: Pool = stack.enter_context(
            connect(workers=threads, logs=folder.logs, say=print, preload=sleep_through.__module__)
        )
        pool.client.wait_for_workers(WORKERS)
        pool.stop_at = stop_after and time.time() + stop_after
        began, cpu = time.monotonic(), time.process_time()
        with contextlib.suppress(OutOfTime):
            Driver(lambda: pool, Progress("scale")).run([feed])
        busy = sum(pool.client.run(busy_seconds).values())
        seconds, cpu = time.monotonic() - began, time.process_time() - cpu
        return Usage(busy / seconds / threads, seconds, cpu, feed.tasks, feed.done)


def measure(stage: str, cost: float, threads: int, work: float, stop: float | None = None) -> Usage:
    """A study that would take `work` seconds if no thread ever waited."""
    used = drive(sweep_of(stage, threads * work / cost), cost, threads, stop)
    print(
        f"{stage:13} {cost * 1e3:8.2f} {threads:8,} {'the start' if stop else 'whole run':>10} "
        f"{used.seconds:5.0f} {used.tasks:7,} {used.cells:11,} {used.busy:6.1%} "
        f"{used.driver_seconds / used.seconds:7.0%}",
        flush=True,
    )
    return used


def main() -> None:
    cost = {stage: time_sweep(sweep_of(stage, 1), 1.0).seconds for stage in (GRID, RUNS)}
    print("Busy: the threads' time in tasks. Driver: its CPU and the scheduler's, of one core.")
    print("stage          ms/cell  threads   measured     s   tasks       cells   busy  driver")
    runs = measure(RUNS, cost[RUNS], 384, work=35)
    grid = measure(GRID, cost[GRID], 384, work=35)
    measure(RUNS, cost[RUNS], 4096, work=600, stop=70)

    per_task = runs.driver_seconds / runs.tasks
    per_cell = max(grid.driver_seconds - grid.tasks * per_task, 0) / grid.cells
    print(f"\nThe driver spends {per_task * 1e3:.1f} ms a task and {per_cell * 1e6:.2f} µs a cell.")
    for stage, seconds in cost.items():
        load = 4096 * (per_task / task_seconds(4096) + per_cell / seconds)
        print(f"From that, 4,096 cores on `{stage}` take {load:.0%} of the driver's core.")


if __name__ == "__main__":
    main()
