"""Compiles and loads include/masks.cpp, a faster form of some functions in equations.py."""

import ctypes
import logging
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from rewardspikes.foundation.errors import UserError
from rewardspikes.foundation.hashing import digest
from rewardspikes.models.stochastic_release import equations as eq
from rewardspikes.simulation.equations import equation_digest
from rewardspikes.simulation.toolchain import (
    KEEP_CALLS,
    LIBRARY_SUFFIX,
    Toolchain,
    cached_build,
    compiler_errors,
    toolchain,
)

_SOURCE = Path(__file__).with_name("include") / "masks.cpp"
# A product with a weight of 0 or ±1 is exact, but the normalisation must round alike everywhere.
_FLAGS = f"-std=c++17 -O3 -shared -fPIC -w -Wno-psabi -fwrapv {KEEP_CALLS}".split()
_ARRAY = np.ctypeslib.ndpointer(flags="C_CONTIGUOUS")
_COUNT, _REAL = ctypes.c_int64, ctypes.c_float
_MASKS = (_ARRAY, _COUNT, _ARRAY, _COUNT)
_SIGNATURES = {
    "draw_masks": (*_MASKS, _ARRAY),
    "sum_masks": (*_MASKS, _ARRAY, _ARRAY),
    "classify": (*_MASKS, _ARRAY, _COUNT, _ARRAY, _ARRAY, _COUNT, _COUNT, _REAL, _REAL, _ARRAY),
}
# The functions that the C++ repeats, each with its `equation_digest`.
_DRAWING = {"release": "fecc4e9c"}
_CLASSIFYING = {
    "signed_weights": "b64b833b",
    "mirrored_weights": "bbc0968d",
    "polarity": "b09802ec",
    "layer_drive": "dcd3a213",
    "hidden_activity": "4629dbae",
}


class _Library(ctypes.CDLL):
    def __reduce__(self) -> tuple[Any, ...]:
        """A worker loads the build for its own processor."""
        return _own_library, ()


type Kernel = ctypes.CDLL | None
"""None stands for the NumPy form."""


def kernel_for(backend: str, classifies: bool = True) -> Kernel:
    """The C++ kernel. None on `numpy`, or if a function that the C++ repeats has been changed."""
    if backend == "numpy":
        return None
    for name, original in (_DRAWING | _CLASSIFYING if classifies else _DRAWING).items():
        if equation_digest(getattr(eq, name)) != original:
            logging.getLogger(__name__).warning(
                "equations.%s has been changed, and the C++ mask kernel would not follow it. "
                "This run uses NumPy, which is slower.",
                name,
            )
            return None
    return _own_library()


def _own_library() -> ctypes.CDLL:
    return _load(toolchain())


@cache
def _load(tools: Toolchain) -> ctypes.CDLL:
    flags = [*_FLAGS, *tools.target_flags]
    if tools.vector_bytes == 64:
        flags.append("-mprefer-vector-width=512")

    def make(target: Path) -> None:
        if errors := compiler_errors([*tools.command, *flags, _SOURCE, "-o", target]):
            raise UserError(
                f"The mask kernel did not compile:\n{errors[-1000:]}\n"
                "Name another compiler in CXX, or use --backend numpy."
            )

    sources = (path.read_bytes() for path in sorted(_SOURCE.parent.iterdir()))
    key = digest(tools.fingerprint, *flags, *sources)
    path = cached_build(f"masks/{key}{LIBRARY_SUFFIX}", make)
    try:
        library = _Library(str(path))
    except OSError as error:
        raise UserError(
            f"Cannot load the mask kernel ({error}). If programs may not run from that disk, "
            "set REWARDSPIKES_CACHE to a folder on another."
        ) from error
    for name, arguments in _SIGNATURES.items():
        function = getattr(library, name)
        function.argtypes, function.restype = arguments, None
    return library
