"""Measures CPU time, so that other work on the machine matters little."""

import os
import platform
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rewardspikes.simulation.toolchain import toolchain


def cpu_seconds(work: Callable[[], object]) -> float:
    """Of this process and of the children that it has waited for."""
    before = sum(os.times()[:4])
    work()
    return sum(os.times()[:4]) - before


@contextmanager
def empty_cache() -> Iterator[None]:
    with tempfile.TemporaryDirectory() as folder:
        os.environ["REWARDSPIKES_CACHE"] = folder
        yield


def machine() -> str:
    tools = toolchain()
    return f"{platform.machine()}, {8 * tools.vector_bytes}-bit vectors, {tools.version}"
