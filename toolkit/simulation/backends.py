"""The names of the back ends, and the choice among them."""

import logging
from typing import Literal

from rewardspikes.foundation.errors import unknown_name
from rewardspikes.simulation.cuda_toolkit import check_cuda
from rewardspikes.simulation.toolchain import NoCompilerError, toolchain

type Precision = Literal["double", "single"]

PRECISIONS: tuple[Precision, ...] = ("double", "single")
BACKENDS = ("lanes", "warps", "cpp", "cuda", "cython", "numpy")
STANDALONE = ("cpp", "cuda")
"""The back ends that run a network as a separate program."""
ON_GPU = ("warps", "cuda")
WITHOUT_PYTHON = ("warps", *STANDALONE)
"""The back ends that cannot call Python during a run."""
_WARPS_AT_ONCE = 4096
"""About as many as the largest GPUs run at one time."""


def choose_backend(name: str | None) -> str:
    """Checks that the back end works here. The default is `lanes`, or `numpy` with no compiler."""
    if name is not None and name not in BACKENDS:
        raise unknown_name("back end", name, BACKENDS)
    if name == "numpy":
        return name
    if name in ON_GPU:
        check_cuda(name)
    try:
        toolchain()
    except NoCompilerError as error:
        if name is not None:
            raise
        logging.getLogger(__name__).warning(
            "%s Until then the numpy back end is used, which is thousands of times slower.", error
        )
        return "numpy"
    return name or "lanes"


def vector_bytes() -> int:
    """The width of this CPU's vectors in bytes. Without a compiler to ask, the minimum of 16."""
    try:
        return toolchain().vector_bytes
    except NoCompilerError:
        return 16


def batch_size(backend: str, precision: Precision, width: int | None = None) -> int:
    """How many copies the back end runs in the time of one, with vectors of `width` bytes."""
    if backend != "lanes":
        return _WARPS_AT_ONCE if backend == "warps" else 1
    return (width or vector_bytes()) // (8 if precision == "double" else 4)
