"""A Dask preload that holds a run still, so that a test can act on it without racing it.

Each worker runs as many tasks as the file `allowance` says, and then waits for that number to
rise, or for its own retirement. Tasks are otherwise untouched.
"""

import os
import time
from pathlib import Path


def dask_setup(worker):
    folder = Path(os.environ["GATE"])
    executor = worker.executors["default"]
    submit, passed = executor.submit, []

    def through_gate(function, *arguments, **options):
        while len(passed) >= int((folder / "allowance").read_text()):
            if worker.status.name != "running":
                break
            time.sleep(0.05)
        passed.append(function)
        result = function(*arguments, **options)
        with (folder / "passed").open("a") as file:
            file.write(f"{os.environ.get('SLURMD_NODENAME')} {os.environ.get('SLURM_JOB_ID')}\n")
        return result

    executor.submit = lambda *arguments, **options: submit(through_gate, *arguments, **options)
