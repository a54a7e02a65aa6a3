"""The C++ compiler, what it makes of this CPU, and where builds are kept."""

import os
import shlex
import shutil
import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from filelock import FileLock
from platformdirs import user_cache_path

from ..foundation.errors import UserError
from ..foundation.files import replacing
from ..foundation.hashing import digest

REMEDY = (
    "Install one (Debian or Ubuntu: `apt install g++`; macOS: `xcode-select --install`), "
    "or name yours in the environment variable CXX."
)
KEEP_CALLS = "-fno-delete-null-pointer-checks"
"""GCC 12 can rewrite a loop to address arrays from a null base. Without this flag it then takes
the function for one that has no effect, and drops the calls to it."""


class NoCompilerError(UserError):
    """No working C++ compiler was found."""


@dataclass(frozen=True)
class Toolchain:
    command: tuple[str, ...]
    version: str
    target_flags: tuple[str, ...]
    vector_bytes: int
    fingerprint: str
    """Changes with the compiler, the flags and the CPU's instruction set."""


def toolchain() -> Toolchain:
    """The compiler named by CXX, or else the first that works."""
    return _find(
        os.environ.get("CXX", ""),
        os.environ.get("REWARDSPIKES_CXXFLAGS"),
        os.environ.get("PATH", ""),
    )


@cache
def _find(named: str, flags: str | None, search_path: str) -> Toolchain:
    commands = [shlex.split(named)] if named.strip() else [["c++"], ["g++"], ["clang++"]]
    targets = [["-march=native"], ["-mcpu=native"], []] if flags is None else [shlex.split(flags)]
    for command in commands:
        if shutil.which(command[0], path=search_path):
            for target in targets:
                if found := _probe(command, target):
                    return found
    tried = ", ".join(shlex.join(command) for command in commands)
    with_flags = "" if flags is None else f" with REWARDSPIKES_CXXFLAGS={flags!r}"
    raise NoCompilerError(f"No working C++ compiler (tried {tried}{with_flags}). {REMEDY}")


def _probe(command: list[str], target: list[str]) -> Toolchain | None:
    try:
        result = subprocess.run(
            [*command, *target, "-std=c++17", "-dM", "-E", "-x", "c++", "-"],
            input="#include <cstdint>\n",
            capture_output=True,
            text=True,
            errors="replace",
        )
    except OSError:
        return None
    lines = sorted(result.stdout.splitlines())
    parts = (line.removeprefix("#define ").partition(" ") for line in lines)
    macros = {name: value for name, _, value in parts}
    if result.returncode or "__VERSION__" not in macros:
        return None
    version = macros["__VERSION__"].strip('"')
    return Toolchain(
        command=tuple(command),
        version=version if "__clang__" in macros else f"GCC {version}",
        target_flags=tuple(target),
        vector_bytes=64 if "__AVX512DQ__" in macros else 32 if "__AVX2__" in macros else 16,
        fingerprint=digest(*command, *target, *lines),
    )


def cache_folder() -> Path:
    return Path(os.environ.get("REWARDSPIKES_CACHE") or user_cache_path("rewardspikes")).absolute()


def cached_build(name: str, make: Callable[[Path], None]) -> Path:
    """The cached file `name`, which one process at most makes, and only whole."""
    target = cache_folder() / name
    if target.exists():
        return target
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(f"{target}.lock"):
            if not target.exists():
                with replacing(target) as partial:
                    make(partial)
    except OSError as error:
        raise UserError(
            f"Cannot write to the build cache {target.parent}: {error.strerror}. "
            "Set REWARDSPIKES_CACHE to a writable folder with free space."
        ) from error
    return target
