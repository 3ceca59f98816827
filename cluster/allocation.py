"""Workers inside the driver's own SLURM allocation, one on each node."""

import signal
from pathlib import Path

from . import slurm
from .config import ClusterConfig
from .jobs import Job
from .processes import ChildLauncher
from .scripts import Rendezvous, worker_job


class AllocationLauncher(ChildLauncher):
    # srun passes this on to its task; SIGKILL would leave the task behind.
    stop_signal = signal.SIGTERM

    def __init__(self, config: ClusterConfig, logs: Path, preload: str) -> None:
        super().__init__()
        assert config.threads
        self._nodes = slurm.allocated_nodes()
        self.slots = len(self._nodes)
        self.threads = config.threads // config.jobs
        self.logs = logs
        self._config = config
        self._meeting = Rendezvous(address="-", keys=None, preload=preload)

    def command(self, job: Job) -> list[str]:
        job.node = self._nodes[job.slot]
        script = worker_job(self._config, self._meeting, job.name, job.log).job_script()
        cpus = self._config.options.get("job_cpu", self._config.cores)
        return [
            *("srun", "--nodes=1", "--ntasks=1", f"--nodelist={job.node}"),
            *(f"--cpus-per-task={cpus}", "--export=ALL", "bash", "-c", script),
        ]

    def environment(self) -> dict[str, str]:
        # The driver may itself be a step that holds the cores. Old versions ignore the variable,
        # and would refuse the option.
        return super().environment() | {"SLURM_OVERLAP": "1"}
