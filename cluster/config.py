"""The cluster file."""

import difflib
import os
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .errors import ConfigError

BATCH_KINDS = ("slurm", "pbs", "sge", "lsf", "htcondor")
KINDS = ("local", *BATCH_KINDS, "scheduler")

_TLS_FILES = (
    "tls_ca_file",
    *(
        f"tls_{role}_{part}"
        for role in ("client", "scheduler", "worker")
        for part in ("cert", "key")
    ),
)

# About a twentieth of a task's time is Python, which the threads of a process cannot share.
MOST_THREADS = 16


@dataclass(frozen=True)
class ClusterConfig:
    """A checked cluster file, with the user's jobqueue.yaml filled in."""

    kind: str
    jobs: int = 1
    cores: int | None = None
    walltime: int | None = None
    """In seconds."""
    options: dict[str, Any] = field(default_factory=dict)
    """The keywords of dask-jobqueue's Job; for an existing scheduler, those of the Client."""
    scheduler_options: dict[str, Any] = field(default_factory=dict)
    security: bool | dict[str, Any] = True
    log_directory: Path | None = None
    key_directory: Path | None = None
    allocation: bool = False
    driver: dict[str, Any] = field(default_factory=dict)

    @property
    def threads(self) -> int | None:
        """The most threads that it may have; None for an existing scheduler that does not say."""
        if self.cores is None:
            return None
        return self.jobs * (self.cores - self.cores % self.processes)

    @property
    def processes(self) -> int:
        """In each job. Unless given, the fewest that share out its cores evenly."""
        cores = self.cores or 1
        threads = max(count for count in range(1, MOST_THREADS + 1) if cores % count == 0)
        return self.options.get("processes", cores // threads)

    def describe(self) -> str:
        cores = f"{self.cores} core{'s' * (self.cores != 1)}"
        if self.kind == "local":
            return f"this machine, {cores}"
        if self.kind == "scheduler":
            return f"the scheduler at {next(iter(self.options.values()))}"
        if self.allocation:
            return f"slurm, one allocation of {self.jobs} × {cores}"
        return f"{self.kind}, up to {self.jobs} job{'s' * (self.jobs != 1)} of {cores}"


def parse_config(data: Any, *, base: Path) -> ClusterConfig:
    """Check the contents of a cluster file. Its paths are relative to `base`.

    >>> parse_config({"kind": "local", "cores": 2}, base=Path()).describe()
    'this machine, 2 cores'
    """
    if not isinstance(data, dict):
        raise ConfigError("A cluster file holds keys and values, beginning with `kind: slurm`.")
    data = spelled_alike(data)
    kind = data.pop("kind", "scheduler" if {"address", "scheduler_file"} & set(data) else None)
    if not isinstance(kind, str) or kind.lower() not in KINDS:
        found = "is missing" if kind is None else f"cannot be {kind!r}"
        raise ConfigError(f"`kind` {found}. Choose one of {', '.join(KINDS)}.")
    kind = kind.lower()
    if kind == "local":
        check_keys(data, ("cores", "workers", "scheduler_options"), "kind: local")
        return local_config(data.get("cores", data.get("workers")), data.get("scheduler_options"))
    if kind == "scheduler":
        return _existing_scheduler(data, base)

    from .batch_config import parse_batch_config

    return parse_batch_config(kind, data, base)


def local_config(cores: int | None, scheduler_options: Any = None) -> ClusterConfig:
    if cores is None:
        # Dask's count heeds CPU affinity and a container's quota.
        from dask.system import cpu_count

        cores = cpu_count()
    options = parse_scheduler_options(scheduler_options)
    return ClusterConfig(
        "local",
        cores=count("workers", cores),
        scheduler_options=options if "interface" in options else {"host": "127.0.0.1"} | options,
    )


def _existing_scheduler(data: dict[str, Any], base: Path) -> ClusterConfig:
    check_keys(data, ("address", "scheduler_file", "security", "cores"), "kind: scheduler")
    if ("address" in data) == ("scheduler_file" in data):
        raise ConfigError("`kind: scheduler` needs either `address` or `scheduler_file`.")
    if "address" in data:
        options = {"address": str(data["address"])}
    else:
        options = {"scheduler_file": str(path_of("scheduler_file", data["scheduler_file"], base))}
    return ClusterConfig(
        "scheduler",
        cores=count("cores", data["cores"]) if "cores" in data else None,
        options=options,
        security=parse_security(data.get("security", False), base),
    )


def parse_scheduler_options(value: Any) -> dict[str, Any]:
    if not isinstance(value, dict | None):
        raise ConfigError("`scheduler_options` holds keys and values, like {port: 8786}.")
    options = spelled_alike(value or {})
    # To Dask a bare port means every interface, which few who write one intend.
    host, _, port = str(options.get("dashboard_address", 8787)).rpartition(":")
    if not port.isdecimal() or int(port) > 65535:
        raise ConfigError('`dashboard_address` is a port, or host and port like "0.0.0.0:8787".')
    return options | {"dashboard_address": f"{host or '127.0.0.1'}:{port}"}


def parse_security(value: Any, base: Path) -> bool | dict[str, Any]:
    if isinstance(value, bool):
        return value
    if not isinstance(value, dict) or not value:
        raise ConfigError("`security` is true, false, or files like {tls_ca_file: ca.pem, ...}.")
    value = spelled_alike(value)
    check_keys(value, _TLS_FILES, "`security`")
    files = {key: path_of(key, name, base) for key, name in value.items()}
    for key, path in files.items():
        if not path.is_file():
            raise ConfigError(f"`{key}`: there is no file {path}.")
    return {key: str(path) for key, path in files.items()}


def spelled_alike(data: dict[Any, Any]) -> dict[str, Any]:
    """jobqueue.yaml has hyphens where Python has underscores, and null for what is not set."""
    return {str(key).replace("-", "_"): value for key, value in data.items() if value is not None}


def check_keys(data: dict[str, Any], known: Collection[str], where: str) -> None:
    for key in data:
        if key not in known:
            close = difflib.get_close_matches(key, known, n=1)
            hint = f"Did you mean `{close[0]}`?" if close else f"It has {', '.join(sorted(known))}."
            raise ConfigError(f"{where} has no key `{key}`. {hint}")


def count(key: str, value: Any) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__") or value < 1:
        raise ConfigError(f"`{key}` must be a whole number, 1 or more, not {value!r}.")
    return int(value)


def path_of(key: str, value: Any, base: Path) -> Path:
    if not isinstance(value, str | Path):
        raise ConfigError(f"`{key}` must be a path, not {value!r}.")
    return (base / Path(os.path.expandvars(value)).expanduser()).absolute()
