"""The cluster file of a batch system: our few keys, dask-jobqueue's, and the jobqueue.yaml."""

import inspect
from dataclasses import replace
from pathlib import Path
from typing import Any

import dask
import yaml
from dask.utils import parse_bytes, parse_timedelta

from .config import (
    ClusterConfig,
    check_keys,
    count,
    parse_scheduler_options,
    parse_security,
    path_of,
    spelled_alike,
)
from .engine import job_class
from .errors import ConfigError
from .scripts import sample_job
from .walltime import parse_walltime, walltime_in_header

_OURS = {"jobs", "allocation", "driver"}
_OF_THE_CLUSTER = {"scheduler_options", "shared_temp_directory"}
_RENAMED = {
    "name": "job_name",
    "n_workers": "jobs",
    "extra": "worker_extra_args",
    "env_extra": "job_script_prologue",
    "job_extra": "job_extra_directives",
    "header_skip": "job_directives_skip",
}
_NOT_FOR_USERS = {"self", "scheduler", "worker_command", "base_class_kwargs", *_RENAMED}
_LISTS = ("job_script_prologue", "job_extra_directives", "job_directives_skip", "worker_extra_args")
_WORDS = ("job_name", "queue", "account", "project", "interface", "python", "local_directory")
_DRIVER_KEYS = ("walltime", "cores", "memory", "queue", "account", "job_extra_directives")


def parse_batch_config(kind: str, data: dict[str, Any], base: Path) -> ClusterConfig:
    parameters = {
        name for cls in job_class(kind).mro()[1:3] for name in inspect.signature(cls).parameters
    }
    known = (parameters - _NOT_FOR_USERS) | _OURS | _OF_THE_CLUSTER
    data = _renamed(data)
    check_keys(data, known, f"kind: {kind}")
    options = _site_options(kind)
    if "config_name" in data:
        options |= _site_options(str(data.pop("config_name")))
    options = {key: value for key, value in options.items() if key in known} | data

    allocation = options.pop("allocation", False)
    driver = options.pop("driver", {})
    if not isinstance(allocation, bool):
        raise ConfigError("`allocation` is true or false.")
    if (allocation or driver) and kind != "slurm":
        raise ConfigError("`allocation` and `driver` are for `kind: slurm` only.")
    if not isinstance(driver, dict) or (allocation and driver):
        raise ConfigError(
            "`driver` holds keys like {memory: 4GB}. With `allocation: true` leave it out: "
            "the driver then shares the first node."
        )
    driver = spelled_alike(driver)
    check_keys(driver, _DRIVER_KEYS, "`driver`")
    for key, example in (("cores", "16"), ("memory", "16GB")):
        if key not in options:
            raise ConfigError(f"`{key}` is missing: say what each job gets, like {key}: {example}.")

    security = parse_security(options.pop("security", True), base)
    if security and not str(options.get("protocol", "tls")).startswith("tls"):
        raise ConfigError(
            "Only the protocol tls uses keys. Drop `protocol`, or set `security: false`."
        )
    folders = {
        key: path_of(key, options.pop(key), base)
        for key in ("log_directory", "shared_temp_directory")
        if key in options
    }
    config = ClusterConfig(
        kind,
        jobs=count("jobs", options.pop("jobs", 1)),
        cores=count("cores", options["cores"]),
        scheduler_options=parse_scheduler_options(options.pop("scheduler_options", None)),
        options=_checked(options, kind),
        security=security,
        log_directory=folders.get("log_directory"),
        key_directory=folders.get("shared_temp_directory"),
        allocation=allocation,
        driver=_checked(driver, kind),
    )
    return replace(config, walltime=_walltime(config))


def _renamed(data: dict[str, Any]) -> dict[str, Any]:
    kept = {key: value for key, value in data.items() if key not in _RENAMED}
    return kept | {
        new: data[old] for old, new in _RENAMED.items() if data.get(old) and not data.get(new)
    }


def _site_options(section: str) -> dict[str, Any]:
    """A section of Dask's `jobqueue` settings, which is where jobqueue.yaml ends up."""
    found = dask.config.get("jobqueue").get(section)
    if not isinstance(found, dict):
        raise ConfigError(f"`config_name`: jobqueue.yaml has no section {section!r}.")
    options = _renamed(spelled_alike(found))
    if options.get("job_name") == "dask-worker":
        del options["job_name"]
    if isinstance(walltime := options.get("walltime"), int):
        options["walltime"] = _as_written(section) or walltime
    return options


def _as_written(section: str) -> str | None:
    """Dask reads an unquoted 12:00:00 as 43200, which SLURM would take for minutes."""
    for folder in map(Path, reversed(dask.config.paths)):
        for path in [folder] if folder.is_file() else sorted(folder.glob("*.y*ml"), reverse=True):
            try:
                text = yaml.load(path.read_text(), yaml.BaseLoader)["jobqueue"][section]["walltime"]
            except (OSError, KeyError, TypeError, yaml.YAMLError):
                continue
            if yaml.safe_load(text) == dask.config.get("jobqueue")[section]["walltime"]:
                return text
    return None


def _checked(options: dict[str, Any], kind: str) -> dict[str, Any]:
    options = dict(options)
    for key, value in options.items():
        if key in ("cores", "processes", "job_cpu", "ncpus"):
            options[key] = count(key, value)
        elif key in ("memory", "disk"):
            options[key] = _size(key, value)
        elif key == "death_timeout":
            options[key] = _seconds(key, value)
        elif key == "walltime":
            options[key] = str(value)
            parse_walltime(options[key], kind)
        elif key == "job_extra_directives" and kind == "htcondor":
            if not isinstance(value, dict):
                raise ConfigError(f"For htcondor, `{key}` holds keys and values.")
        elif key in _LISTS:
            lines = value if isinstance(value, list | tuple) else [value]
            if any(isinstance(line, dict | list) for line in lines):
                raise ConfigError(f"`{key}` is a list of lines. Put quotes around each of them.")
            options[key] = [str(line) for line in lines]
        elif key in _WORDS:
            if isinstance(value, dict | list) or not str(value).isprintable():
                raise ConfigError(f"`{key}` must be one line of text, not {value!r}.")
            options[key] = str(value)
    if options.get("processes", 1) > options.get("cores", 1):
        raise ConfigError("`processes` cannot be more than `cores`. Lower it, or leave it out.")
    return options


def _seconds(key: str, value: Any) -> int:
    try:
        return int(parse_timedelta(str(value)))
    except (IndexError, KeyError, ValueError):
        raise ConfigError(f"`{key}` must be a time like 60s, not {value!r}.") from None


def _size(key: str, value: Any) -> str:
    try:
        if parse_bytes(str(value)) >= 10**7:
            return str(value)
    except ValueError:
        pass
    raise ConfigError(
        f"`{key}` must be a size of 10MB or more with its unit, like 16GB: {value!r}."
    )


def _walltime(config: ClusterConfig) -> int | None:
    try:
        header = sample_job(config).job_header
    except (KeyError, TypeError, ValueError) as error:
        raise ConfigError(f"No job script can be made of this cluster file: {error}") from error
    if config.kind == "slurm":
        return walltime_in_header(header)
    text = config.options.get("walltime")
    return parse_walltime(text, config.kind) if text else None
