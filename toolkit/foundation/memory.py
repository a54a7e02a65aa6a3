"""How much memory this process may take, and the refusal of whatever needs more."""

import math
import os
import sys
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path, PurePosixPath

import psutil

from rewardspikes.foundation.errors import UserError

_GIGABYTE = 1e9
_processes = 1
"""How many processes of this command share the machine's memory."""


def share_memory(processes: int) -> None:
    """From now on, this process takes an equal share of the memory limit among `processes`."""
    global _processes
    _processes = processes


class MemoryShareError(UserError):
    """A run is too large for one worker's share of the memory, but may fit with fewer workers."""


@dataclass(frozen=True, order=True)
class MemoryLimit:
    size: float
    """This process's share of the limit, in bytes."""
    whole: float
    """What this process could take if it were the only one."""
    how_to_raise: str

    def check(self, size: float, what: str, remedy: str) -> None:
        if size > self.size:
            raise self.refusal(f"{what} would take {size / _GIGABYTE:.3g} GB", remedy, size)

    def refusal(self, cause: str, remedy: str, size: float = 0.0) -> UserError:
        """The error for too little memory. `size` is the number of bytes needed, if it is known."""
        limit = f"{cause}, and the limit is {self.whole / _GIGABYTE:.3g} GB"
        if self.size < self.whole and size <= self.whole:
            return MemoryShareError(
                f"{limit} for {_processes} workers together. Use fewer workers, or "
                f"{self.how_to_raise}."
            )
        return UserError(f"{limit}. {remedy}, or {self.how_to_raise}.")


def memory_limit(share: float = 0.5) -> MemoryLimit:
    """The given share of the available memory, divided among the workers.

    REWARDSPIKES_MEMORY_GB replaces the share, but cannot exceed a limit that the system enforces.
    """
    chosen = _chosen_limit()
    share = 1.0 if chosen else share
    common = {
        "raise REWARDSPIKES_MEMORY_GB": chosen or share * psutil.virtual_memory().total,
        "give the container or job more memory (its cgroup sets the limit)": share * cgroup_limit(),
    }
    own = {f"raise `{name}`": share * size for name, size in room_under_ulimit().items()}
    whole, how_to_raise = min((size, remedy) for remedy, size in (common | own).items())
    return MemoryLimit(min(whole, min(common.values()) / _processes), whole, how_to_raise)


def _chosen_limit() -> float | None:
    if not (text := os.environ.get("REWARDSPIKES_MEMORY_GB")):
        return None
    with suppress(ValueError):
        if float(text) > 0:
            return float(text) * _GIGABYTE
    raise UserError(f"REWARDSPIKES_MEMORY_GB must be a number above zero, not {text!r}.")


@cache
def cgroup_limit(root: Path = Path("/")) -> float:
    """The lowest limit of the process's control group and those above it, in bytes.

    Docker, Slurm and systemd set these, and the kernel kills a process that passes one.
    """
    limits = [math.inf]
    with suppress(OSError):
        for line in os.fsdecode((root / "proc/self/cgroup").read_bytes()).splitlines():
            _, controllers, path = line.split(":", 2)  # version 2 names no controllers
            names = ["memory.limit_in_bytes"] if controllers else ["memory.max", "memory.high"]
            group = PurePosixPath(path.lstrip("/"))
            for level in (group, *group.parents):
                for name in names:
                    with suppress(OSError, ValueError):  # no file, or "max", means no limit
                        file = root / "sys/fs/cgroup" / controllers / level / name
                        limits.append(int(file.read_bytes()))
    return min(limits)


def room_under_ulimit() -> dict[str, float]:
    """For each of `ulimit -v` and `ulimit -d` that is set, the bytes that it still allows."""
    if sys.platform != "linux":
        return {}
    process = psutil.Process()
    kinds = {"ulimit -v": (psutil.RLIMIT_AS, "vms"), "ulimit -d": (psutil.RLIMIT_DATA, "data")}
    return {
        name: max(limit - getattr(process.memory_info(), used), 0)
        for name, (kind, used) in kinds.items()
        if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY
    }


def confine(process_id: int, size: float) -> None:
    """Makes a child's allocations fail beyond `size` bytes, where the system can (Linux)."""
    if sys.platform == "linux":
        with suppress(psutil.Error, OverflowError):  # the child may have ended already
            child = psutil.Process(process_id)
            soft, hard = child.rlimit(psutil.RLIMIT_DATA)
            if soft == psutil.RLIM_INFINITY or size < soft:
                child.rlimit(psutil.RLIMIT_DATA, (int(size), hard))
