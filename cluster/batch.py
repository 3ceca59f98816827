"""Workers in batch jobs."""

import asyncio
import json
import os
import re
import secrets
import shlex
import shutil
import textwrap
import time
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import slurm
from .config import ClusterConfig
from .engine import job_class
from .errors import ClusterError, ConfigError, Rejected
from .jobs import Job, Launcher
from .leftovers import WORKERS, Janitor, write_ledger
from .logs import tail
from .scripts import END_OF_JOB, Rendezvous, label_of, sample_job, worker_job

if TYPE_CHECKING:
    from .hub import Hub

# The queue is shared by a whole site: ask often only while something has just changed.
_POLL_FAST, _POLL_SLOW = 1.0, 20.0
_SUBMIT_TIMEOUT = 120
_CHECK_LIMITS = (
    "Check `queue`, `account`, `cores`, `memory` and `walltime` in the cluster file against "
    "the site's limits"
)
_SINFO = ' (sinfo -o "%P %l %c %m" lists them)'


class BatchLauncher(Launcher):
    queued = True

    def __init__(self, config: ClusterConfig, logs: Path, preload: str) -> None:
        assert config.threads
        self.slots = config.jobs
        self.threads = config.threads // config.jobs
        self.logs = config.log_directory or logs
        self._config = config
        self._own_logs = logs
        self._preload = preload
        self._label = label_of(config, logs)
        self._keys = (config.key_directory or logs) / f"keys-{secrets.token_hex(8)}.json"
        self._cancel_command = sample_job(config).cancel_command
        self._janitor: Janitor | None = None
        self._ids: list[str] = []
        self._polled = 0.0

    def introduce(self, hub: "Hub") -> None:
        self._hub = hub
        self._meeting = Rendezvous(hub.address, self._keys, self._preload, self._label)
        self._janitor = Janitor(self._cancel_command, self._keys)
        self._record()
        try:
            self.logs.mkdir(parents=True, exist_ok=True)
            if hub.worker_keys:
                self._keys.parent.mkdir(parents=True, exist_ok=True)
                private = os.open(self._keys, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
                with os.fdopen(private, "w") as file:
                    json.dump(hub.worker_keys, file)
        except OSError as error:
            raise ConfigError(
                f"{error.filename} cannot be written: {error.strerror}. "
                "Check `log_directory` and `shared_temp_directory` in the cluster file."
            ) from error

    def start(self, job: Job) -> None:
        careful = self._hub.tasks_were_cut_short()
        job.id = _submit(
            worker_job(self._config, self._meeting, job.name, job.log, careful=careful)
        )
        self._ids.append(job.id)
        self._record()

    def poll(self, jobs: list[Job]) -> None:
        jobs = [job for job in jobs if job.waiting or not job.node]
        calm = min((job.seconds_in_state for job in jobs), default=float("inf"))
        if not jobs or time.monotonic() < self._polled + min(_POLL_FAST + calm / 10, _POLL_SLOW):
            return
        (_ask_slurm if self._config.kind == "slurm" else _read_logs)(jobs)
        self._polled = time.monotonic()

    def cancel(self, jobs: list[Job]) -> None:
        ids = [job.id for job in jobs]
        try:
            slurm.ask(*shlex.split(self._cancel_command), *ids)
        except ClusterError:
            # The others complain of jobs that have ended; SLURM only fails when it is down.
            if self._config.kind == "slurm":
                return
        self._ids = [i for i in self._ids if i not in ids]
        self._record()

    def close(self) -> None:
        janitor, self._janitor = self._janitor, None
        if janitor and janitor.finish():
            (self._own_logs / WORKERS).unlink(missing_ok=True)

    def _record(self) -> None:
        assert self._janitor
        self._janitor.mind(self._ids)
        with suppress(OSError):
            write_ledger(
                self._own_logs,
                WORKERS,
                kind=self._config.kind,
                label=self._label,
                ids=self._ids,
                keys=str(self._keys),
            )


def _ask_slurm(jobs: list[Job]) -> None:
    try:
        entries = slurm.queue()
    except ClusterError as error:
        for job in jobs:
            job.reason = f"squeue fails ({error})"
        return
    for job in jobs:
        entry = entries.get(job.id)
        job.node = entry.node if entry else ""
        if not job.waiting:
            continue
        if entry:
            check_prospects(entry)
            job.enter(entry.state)
            job.reason = entry.reason if entry.alive else entry.status
        else:
            job.enter("ended")


def _read_logs(jobs: list[Job]) -> None:
    for job in jobs:
        if job.waiting and job.log.exists():
            job.enter("ended" if END_OF_JOB in tail(job.log) else "starting")


def _submit(job: Any) -> str:
    """Submit a Job of dask-jobqueue, and return its id."""
    try:
        asyncio.run(asyncio.wait_for(job.start(), _SUBMIT_TIMEOUT))
    except (OSError, RuntimeError, ValueError) as error:
        said = str(error).rpartition("stderr:\n")[2] or "It gave no answer."
        raise Rejected(_rejection(job.submit_command.strip(), job.job_script(), said)) from error
    return job.job_id


def check_command(kind: str) -> None:
    """Raise ConfigError if this machine cannot submit jobs."""
    command = job_class(kind).submit_command
    if not shutil.which(command):
        cure = (
            "If compute nodes cannot submit jobs here, set `allocation: true` in the cluster file."
            if slurm.this_job()
            else "Run this on the cluster's login node, load the module that provides it, "
            "or leave out --cluster to use this machine."
        )
        raise ConfigError(f"`{command}` is not on the PATH, so no job can be submitted.\n{cure}")


def check_acceptance(script: str) -> None:
    """Raise ConfigError if SLURM would reject this job."""
    try:
        slurm.ask("sbatch", "--test-only", script=script)
    except ClusterError as error:
        raise ConfigError(_rejection("sbatch", script, str(error))) from error


def submit_script(script: str) -> str:
    """Submit a script to SLURM, and return the job's id."""
    try:
        return slurm.ask("sbatch", "--parsable", script=script).split()[-1].partition(";")[0]
    except ClusterError as error:
        raise Rejected(_rejection("sbatch", script, str(error))) from error


def check_prospects(entry: slurm.Entry) -> None:
    if entry.hopeless:
        raise ConfigError(
            f"SLURM would never start job {entry.id}, whose walltime is {entry.limit}. "
            f"Its reason: {entry.reason}.\n{_CHECK_LIMITS}{_SINFO}."
        )


def _rejection(command: str, script: str, said: str) -> str:
    cure = _CHECK_LIMITS
    if command == "sbatch":
        cure += _SINFO
        if slurm.this_job():
            cure += ". If compute nodes may not submit jobs here, set `allocation: true`"
    asked = " ".join(re.findall(r"^#(?:SBATCH|PBS|BSUB|\$) (?!-[oeJN] )(.*)", script, re.M))
    lines = [f"`{command}` rejects the job:", textwrap.indent(said.strip(), "    ")]
    return "\n".join([*lines, *([f"It asked for: {asked}"] if asked else []), f"{cure}."])
