"""Compiles a program to a shared library, once, and loads it."""

import ctypes
import math
import re
from functools import cache
from pathlib import Path

from rewardspikes.foundation.errors import UserError
from rewardspikes.foundation.hashing import digest
from rewardspikes.simulation.backends import Precision
from rewardspikes.simulation.cuda_toolkit import gpu, toolkit
from rewardspikes.simulation.lanes.compiler.layout import WARP
from rewardspikes.simulation.lanes.compiler.program import Program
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
_WARP_HEADERS = ("warp.h", "functions.h", "random.h", "schedule.h")
_NVCC_FLAGS = (
    "-std=c++17 -shared -Xcompiler -fPIC -w --expt-relaxed-constexpr -fmad=false -ftz=true"
)
_NEAR_BYTES = 6144
"""The shared memory of one copy. With more, fewer than 32 fit on an H200's multiprocessor."""


@cache
def _headers(*names: str) -> str:
    folder = Path(__file__).with_name("include")
    return "".join((folder / name).read_text(encoding="utf-8") for name in names)


def whole_source(source: str, precision: Precision, lanes: int) -> str:
    single = int(precision == "single")
    headers = _headers(*(_WARP_HEADERS if lanes == WARP else _HEADERS))
    return f"#define LANES {lanes}\n#define SINGLE {single}\n{headers}{source}"


def build(source: str, precision: Precision, lanes: int) -> Path:
    """The library's path in the cache. Its source lies beside it, for reading."""
    tools, text = toolchain(), whole_source(source, precision, lanes)
    flags = [*_FLAGS, *tools.target_flags]
    if tools.vector_bytes == 64:
        # With AVX-512, GCC 12 gets some sums wrong when it joins scalar statements into vectors.
        flags += ["-mprefer-vector-width=512", "-fno-tree-slp-vectorize"]
    return _built(text, ".cpp", [*tools.command, *flags], digest(tools.fingerprint, *flags, text))


def _built(text: str, suffix: str, command: list[str], key: str) -> Path:
    def make(target: Path) -> None:
        source_file = target.with_name(key + suffix)
        source_file.write_text(text, encoding="utf-8")
        if output := compiler_errors([*command, source_file, "-o", target]):
            errors = [line for line in output.splitlines() if "error" in line.lower()]
            raise UserError(
                f"{source_file} did not compile:\n" + "\n".join(errors[:5]) + "\n"
                "Check the C++ code of your own functions, or else use another back end."
            )

    return cached_build(f"lanes/{key}{LIBRARY_SUFFIX}", make)


def _opened(path: Path) -> ctypes.CDLL:
    try:
        return ctypes.CDLL(str(path))
    except OSError as error:
        raise UserError(
            f"Cannot load a cached build ({error}). If programs may not run from that disk, "
            "set REWARDSPIKES_CACHE to a folder on another."
        ) from error


def load(source: str, precision: Precision, lanes: int) -> ctypes.CDLL:
    library = _opened(build(source, precision, lanes))
    library.state_end.restype = ctypes.c_int64
    library.prepare.argtypes = library.diverged.argtypes = [ctypes.c_void_p]
    library.advance.argtypes = [ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int64]
    return library


def _kernel_source(program: Program) -> str:
    """While the kernel runs, the first fields of the struct are in shared memory."""
    layout = program.layout
    near = {name: end for name, (_, end) in layout.spans.items() if end <= _NEAR_BYTES - 8 * WARP}
    source = (
        f"#define NEAR_WORDS {math.ceil(max(near.values()) / 8)}\n"
        "__shared__ int64_t near_words[NEAR_WORDS + LANES];  // a vector may reach past the end\n"
        f"#define NEAR (*(State*)near_words)\n#define STATE_BYTES {layout.size}\n"
        f"#define PAUSE {program.pause}\n#define TIMES {program.clocks.times}\n{program.source}"
    )
    source = re.sub(r"\bs\.(\w+)", lambda m: f"NEAR.{m[1]}" if m[1] in near else m[0], source)
    text = whole_source(source + _headers("kernel.h"), layout.precision, WARP)
    return text.replace("#pragma GCC unroll", "#pragma unroll")


def load_kernel(program: Program) -> ctypes.CDLL:
    """For a GPU. The library has the functions of kernel.h."""
    tools, text = toolkit(), _kernel_source(program)
    command = [tools.nvcc, *_NVCC_FLAGS.split(), f"-arch={gpu().architecture}"]
    library = _opened(_built(text, ".cu", command, digest(tools.version, *command, text)))
    address, size = ctypes.c_void_p, ctypes.c_size_t
    library.allocate.argtypes = [ctypes.POINTER(address), size]
    library.transfer.argtypes = [address, address, size, size, size]
    library.launch.argtypes = [address, address, size, size]
    library.allocate.restype = library.transfer.restype = library.launch.restype = ctypes.c_char_p
    return library
