"""How much memory the machine, a container and `ulimit` leave to this process."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

_LIMIT_FILES = {"cgroup": ["memory.limit_in_bytes"], "cgroup2": ["memory.max", "memory.high"]}


def physical_memory() -> float:
    known = "SC_PHYS_PAGES" in getattr(os, "sysconf_names", ())
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") if known else 16e9


@cache
def cgroup_limit(process: Path = Path("/proc/self")) -> float:
    """The lowest limit of the process's control group and those above it, in bytes.

    Docker, Slurm and systemd set these, and the kernel kills a process that passes one.
    """
    limits = [float("inf")]
    with suppress(OSError):
        for file in _limit_files(process):
            with suppress(OSError, ValueError):  # a group without a limit has "max", or no file
                limits.append(int(file.read_bytes()))
    return min(limits)


def _limit_files(process: Path) -> Iterator[Path]:
    groups = {}
    for line in os.fsdecode((process / "cgroup").read_bytes()).splitlines():
        _, controllers, group = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(group)
    for line in os.fsdecode((process / "mountinfo").read_bytes()).splitlines():
        mount, _, source = line.partition(" - ")
        root, folder = (field.replace(r"\040", " ") for field in mount.split()[3:5])
        if group := groups.get(kind := source.partition(" ")[0]):
            # A container may see only its own part of the tree, under the host's names.
            below = group.relative_to(root) if group.is_relative_to(root) else PurePosixPath()
            for level in (below, *below.parents):
                yield from (Path(folder, level, name) for name in _LIMIT_FILES[kind])


def room_under_ulimit() -> dict[str, float]:
    """For each of `ulimit -v` and `ulimit -d` that is set, the bytes that it still allows."""
    if sys.platform == "win32":
        return {}
    import resource

    kinds = {"ulimit -v": (resource.RLIMIT_AS, 0), "ulimit -d": (resource.RLIMIT_DATA, 5)}
    return {
        name: max(limit - _in_use(column), 0)
        for name, (kind, column) in kinds.items()
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY
    }


def _in_use(column: int) -> int:
    try:
        pages = Path("/proc/self/statm").read_bytes().split()[column]
    except OSError:
        return 0
    return int(pages) * os.sysconf("SC_PAGE_SIZE")


def confine(process_id: int, size: float) -> None:
    """Makes a child's allocations fail beyond `size` bytes, where the system can (Linux)."""
    if sys.platform == "linux":
        import resource

        with suppress(OSError, OverflowError):  # it may have ended already
            soft, hard = resource.getrlimit(resource.RLIMIT_DATA)
            if soft == resource.RLIM_INFINITY or size < soft:
                resource.prlimit(process_id, resource.RLIMIT_DATA, (int(size), hard))
