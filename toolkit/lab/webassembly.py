"""Compiles a program of `lanes` to WebAssembly, with Zig's Clang."""

import sys
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from rewardspikes.foundation.errors import UserError
from rewardspikes.foundation.hashing import digest
from rewardspikes.simulation.backends import Precision
from rewardspikes.simulation.lanes.compiler.program import Program
from rewardspikes.simulation.lanes.library import whole_source
from rewardspikes.simulation.toolchain import cached_build, compiler_errors

LANES: dict[Precision, int] = {"single": 4, "double": 2}
"""WebAssembly's vectors have 16 bytes."""
_TARGET = "-target wasm32-wasi -msimd128 -O2".split()
_COMPILE = "-c -g0 -std=c++17 -w -fwrapv -ffp-contract=off -fno-math-errno -fno-exceptions".split()
_LINK = "-s -mexec-model=reactor -Wl,--export=prepare,--export=advance,--export=state_end".split()


def check_compiler() -> None:
    if not find_spec("ziglang"):
        raise UserError(
            "The lab needs a compiler for WebAssembly, which is in the extra `compiler`. "
            'Run `pip install ".[compiler]"` in the checkout.'
        )


def compiled(program: Program) -> bytes:
    """The module. It is kept in the build cache, with its source beside it."""
    precision, zig = program.layout.precision, [sys.executable, "-m", "ziglang"]
    text = whole_source(program.source, precision, LANES[precision])
    key = digest(version("ziglang"), *_TARGET, *_COMPILE, *_LINK, text)

    def make(target: Path) -> None:
        source, unit, module = (target.with_name(key + end) for end in (".cpp", ".o", ".out.wasm"))
        source.write_text(text, encoding="utf-8")
        # Linked as C, or Zig would first spend minutes on a C++ library that is not needed.
        output = compiler_errors([*zig, "c++", *_TARGET, *_COMPILE, source, "-o", unit])
        output = output or compiler_errors([*zig, "cc", *_TARGET, *_LINK, unit, "-o", module])
        unit.unlink(missing_ok=True)
        if output:
            errors = [line for line in output.splitlines() if "error" in line.lower()]
            raise UserError(
                f"{source} did not compile to WebAssembly:\n" + "\n".join(errors[:5] or [output])
            )
        module.replace(target)

    return cached_build(f"lab/{key}.wasm", make).read_bytes()
