"""Compiles a program to a shared library, once, and loads it."""

import ctypes
from functools import cache
from pathlib import Path

from rewardspikes.foundation.errors import UserError
from rewardspikes.foundation.hashing import digest
from rewardspikes.simulation.backends import Precision
from rewardspikes.simulation.toolchain import (
    KEEP_CALLS,
    LIBRARY_SUFFIX,
    cached_build,
    compiler_errors,
    toolchain,
)

_HEADERS = ("vectors.h", "units.h", "functions.h", "random.h", "bounds.h", "schedule.h")
# No contraction, so that results round as NumPy's do, whatever the vector width.
_FLAGS = (
    f"-std=c++17 -O2 -shared -fPIC -w -Wno-psabi -fwrapv {KEEP_CALLS} "
    "-ffp-contract=off -fno-math-errno -fno-trapping-math"
).split()


@cache
def _headers() -> str:
    folder = Path(__file__).with_name("include")
    return "".join((folder / name).read_text(encoding="utf-8") for name in _HEADERS)


def whole_source(source: str, precision: Precision, lanes: int) -> str:
    single = int(precision == "single")
    return f"#define LANES {lanes}\n#define SINGLE {single}\n{_headers()}{source}"


def build(source: str, precision: Precision, lanes: int) -> Path:
    """The library's path in the cache. Its source lies beside it, for reading."""
    tools, text = toolchain(), whole_source(source, precision, lanes)
    flags = [*_FLAGS, *tools.target_flags]
    if tools.vector_bytes == 64:
        # With AVX-512, GCC 12 gets some sums wrong when it joins scalar statements into vectors.
        flags += ["-mprefer-vector-width=512", "-fno-tree-slp-vectorize"]
    key = digest(tools.fingerprint, *flags, text)

    def make(target: Path) -> None:
        source_file = target.with_name(f"{key}.cpp")
        source_file.write_text(text, encoding="utf-8")
        if output := compiler_errors([*tools.command, *flags, source_file, "-o", target]):
            errors = [line for line in output.splitlines() if "error" in line.lower()]
            raise UserError(
                f"{source_file} did not compile:\n" + "\n".join(errors[:5]) + "\n"
                "Check the C++ code of your own functions, or else use another back end."
            )

    return cached_build(f"lanes/{key}{LIBRARY_SUFFIX}", make)


def load(source: str, precision: Precision, lanes: int) -> ctypes.CDLL:
    path = build(source, precision, lanes)
    try:
        library = ctypes.CDLL(str(path))
    except OSError as error:
        raise UserError(
            f"Cannot load a cached build ({error}). If programs may not run from that disk, "
            "set REWARDSPIKES_CACHE to a folder on another."
        ) from error
    library.state_end.restype = ctypes.c_int64
    library.prepare.argtypes = library.diverged.argtypes = [ctypes.c_void_p]
    library.advance.argtypes = [ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int64]
    return library
