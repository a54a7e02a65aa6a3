"""What all benchmarks share."""

import multiprocessing
import os
import platform
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor

from rewardspikes.simulation.toolchain import toolchain


def apart[T](work: Callable[[], T], cache: str = "") -> T:
    """In a new process, by default with an empty cache, so that no measurement helps another."""
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool,
    ):
        os.environ["REWARDSPIKES_CACHE"] = cache or folder
        return pool.submit(work).result()


def machine() -> str:
    tools = toolchain()
    return f"{platform.machine()}, {8 * tools.vector_bytes}-bit vectors, {tools.version}"
