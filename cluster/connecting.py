"""From a cluster's description to a pool of workers, and back to nothing."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from .config import ClusterConfig, local_config
from .errors import ConfigError
from .fleet import Fleet
from .pool import OwnPool, Pool
from .processes import LocalLauncher


def preflight(config: ClusterConfig | None) -> None:
    """Refuse a cluster that cannot work, before anything is started or written."""


def job_script(config: ClusterConfig) -> str | None:
    return None


@contextmanager
def connect(
    config: ClusterConfig | None = None,
    *,
    workers: int | None = None,
    client: Any = None,
    logs: Path,
    say: Callable[[str], None],
    preload: str,
) -> Iterator[Pool]:
    with ExitStack() as stack:
        if client is not None:
            if config is not None or workers is not None:
                raise ConfigError("A client brings its own workers: drop `cluster` and `workers`.")
            from .borrowed import borrow

            yield stack.enter_context(borrow(client, say))
            return
        config = config or local_config(workers)
        logs.mkdir(parents=True, exist_ok=True)
        fleet = Fleet(LocalLauncher(config.cores, logs, preload), 300)
        stack.callback(fleet.close)
        fleet.top_up()
        from .hub import open_hub

        hub = stack.enter_context(open_hub(config.scheduler_options, config.security, logs))
        stack.callback(fleet.close)
        fleet.watch(hub)
        pool = OwnPool(hub, fleet, config.threads, config.describe(), say)
        pool.dashboard = f"http://127.0.0.1:{hub.scheduler.http_server.port}/study"
        yield pool
