"""Measures CPU time, so that other work on the machine matters little."""

import os
import platform
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from rewardspikes.simulation.toolchain import toolchain


class Times(NamedTuple):
    own: float
    children: float


def cpu_seconds(work: Callable[[], object]) -> Times:
    before = os.times()
    work()
    spent = [end - start for start, end in zip(before, os.times(), strict=True)]
    return Times(sum(spent[:2]), sum(spent[2:4]))


@contextmanager
def empty_cache() -> Iterator[None]:
    with tempfile.TemporaryDirectory() as folder:
        os.environ["REWARDSPIKES_CACHE"] = folder
        yield


def machine() -> str:
    tools = toolchain()
    return f"{platform.machine()}, {8 * tools.vector_bytes}-bit vectors, {tools.version}"
