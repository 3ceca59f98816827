"""dask-jobqueue, which writes the headers of job scripts and submits them."""

import signal
import threading
from functools import cache
from typing import Any

from .slurm import submit_environment

_importing = threading.Lock()


@cache
def job_class(kind: str) -> Any:
    """dask-jobqueue's Job for this batch system, made safe from the terminal's Ctrl-C."""
    jobqueue = _import_jobqueue()
    name = "HTCondor" if kind == "htcondor" else kind.upper()
    base = getattr(jobqueue, f"{name}Cluster").job_cls

    async def call(command: list[str], **options: Any) -> str:
        # A submission that was interrupted could leave a job whose id we never learn.
        return await base._call(
            command, start_new_session=True, env=submit_environment(), **options
        )

    return type(base.__name__, (base,), {"_call": staticmethod(call)})


def _import_jobqueue() -> Any:
    """Importing it installs a SIGINT handler that exits with 0, and fails in other threads."""
    import distributed  # noqa: F401  (first, to keep the swap below brief)

    with _importing:
        install, importer = signal.signal, threading.current_thread()

        def install_for_others(number: Any, handler: Any) -> Any:
            return None if threading.current_thread() is importer else install(number, handler)

        signal.signal = install_for_others  # type: ignore[assignment]
        try:
            import dask_jobqueue
        finally:
            signal.signal = install
    return dask_jobqueue
