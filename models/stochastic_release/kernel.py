"""Compiles and loads include/masks.cpp."""

import ctypes
from functools import cache
from pathlib import Path

import numpy as np

from ...foundation.errors import UserError
from ...foundation.hashing import digest
from ...simulation.toolchain import KEEP_CALLS, Toolchain, cached_build, compiler_errors, toolchain

_SOURCE = Path(__file__).with_name("include") / "masks.cpp"
# A product with a weight of 0 or ±1 is exact, but the normalisation must round alike everywhere.
_FLAGS = f"-std=c++17 -O3 -shared -fPIC -w -Wno-psabi -fwrapv {KEEP_CALLS}".split()
_ARRAY = np.ctypeslib.ndpointer(flags="C_CONTIGUOUS")
_COUNT, _REAL = ctypes.c_int64, ctypes.c_float
_MASKS = (_ARRAY, _COUNT, _ARRAY, _COUNT)
_SIGNATURES = {
    "draw_masks": (*_MASKS, _ARRAY),
    "sum_masks": (*_MASKS, _ARRAY, _ARRAY),
    "classify": (*_MASKS, _ARRAY, _COUNT, _ARRAY, _COUNT, _REAL, _REAL, _ARRAY),
}

type Kernel = ctypes.CDLL | None
"""None stands for the NumPy form."""


def kernel_for(backend: str) -> Kernel:
    return None if backend == "numpy" else _load(toolchain())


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

    key = digest(tools.fingerprint, *flags, _SOURCE.read_bytes())
    path = cached_build(f"masks/{key}.so", make)
    try:
        library = ctypes.CDLL(str(path))
    except OSError as error:
        raise UserError(
            f"Cannot load the mask kernel ({error}). If programs may not run from that disk, "
            "set REWARDSPIKES_CACHE to a folder on another."
        ) from error
    for name, arguments in _SIGNATURES.items():
        function = getattr(library, name)
        function.argtypes, function.restype = arguments, None
    return library
