"""A job is one start of workers: a local process, a step of an allocation, or a batch job."""

import time
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

if TYPE_CHECKING:
    from .hub import Hub

State = Literal["queued", "starting", "running", "retiring", "ended", "cancelled"]


def job_of(worker_name: object) -> str:
    """A job is called worker-<date>-<time>-<number>, and Dask numbers its processes after that."""
    return "-".join(str(worker_name).split("-")[:4])


class Seen(NamedTuple):
    """A worker as the scheduler sees it."""

    job: str
    address: str
    retiring: bool
    busy: bool
    deaf: bool


@dataclass(eq=False)
class Job:
    name: str
    slot: int
    log: Path
    id: str = ""
    state: State = "queued"
    node: str = ""
    reason: str = ""
    joined: bool = False
    since: float = field(default_factory=time.monotonic)

    def enter(self, state: State) -> None:
        if state != self.state:
            self.state, self.since = state, time.monotonic()

    @property
    def waiting(self) -> bool:
        return self.state in ("queued", "starting")

    @property
    def seconds_in_state(self) -> float:
        return time.monotonic() - self.since

    def row(self) -> dict[str, Any]:
        return {
            "id": self.id,
            "role": "worker",
            "state": self.state,
            "node": self.node,
            "reason": self.reason,
        }


class Launcher(ABC):
    """One way to start jobs. It has `slots` places, each for one job at a time."""

    slots: int
    threads: int
    logs: Path
    queued = False
    """Do the jobs wait in a queue, and cost their owner something while they idle?"""

    @abstractmethod
    def introduce(self, hub: "Hub") -> None:
        """Learn where the workers are to go."""

    @abstractmethod
    def start(self, job: Job) -> None:
        """Set the job going and give it an id, or raise ClusterError."""

    @abstractmethod
    def poll(self, jobs: list[Job]) -> None:
        """Bring up to date the nodes, and the states of the jobs that still wait for a worker."""

    @abstractmethod
    def cancel(self, jobs: list[Job]) -> None:
        """End these jobs, if they have not ended, and forget them."""

    @abstractmethod
    def close(self) -> None:
        """End all jobs."""
