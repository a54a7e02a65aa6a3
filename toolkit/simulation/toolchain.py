"""The C++ compiler, its flags for this CPU, and the cache of builds."""

import logging
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from filelock import FileLock
from platformdirs import user_cache_path

from rewardspikes.foundation.errors import UserError
from rewardspikes.foundation.files import is_disk_full, lack_of_space, replacing
from rewardspikes.foundation.hashing import digest

REMEDY = (
    "Install one (Debian or Ubuntu: `apt install g++`; macOS: `xcode-select --install`; "
    'anywhere: `pip install ".[compiler]"` in the checkout), '
    "or name yours in the environment variable CXX."
)
LIBRARY_SUFFIX = ".dll" if sys.platform == "win32" else ".so"
KEEP_CALLS = "-fno-delete-null-pointer-checks"
"""GCC 12 can rewrite a loop to address arrays from a null base. Without this flag it then takes
the function for one that has no effect, and drops the calls to it."""
_NO_SPACE = re.compile("No space left on device|Disk quota exceeded|File size limit exceeded")
_NO_MEMORY = re.compile(
    "out of memory|memory exhausted|Cannot allocate memory|Killed signal terminated"
)
_SMALL_BUILD, _LARGE_BUILD = 2**16, 2**24  # bytes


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
    usual = [["c++"], ["g++"], ["clang++"], *_from_the_extra()]
    commands = [split_command(named)] if named.strip() else usual
    targets = [["-march=native"], ["-mcpu=native"], []] if flags is None else [shlex.split(flags)]
    for command in commands:
        if shutil.which(command[0], path=search_path):
            for target in targets:
                if found := _probe(command, target):
                    _announce_slow_start(found)
                    return found
    tried = ", ".join(shlex.join(command) for command in commands)
    with_flags = "" if flags is None else f" with REWARDSPIKES_CXXFLAGS={flags!r}"
    raise NoCompilerError(f"No working C++ compiler (tried {tried}{with_flags}). {REMEDY}")


def split_command(text: str, windows: bool = sys.platform == "win32") -> list[str]:
    """A program's path may have spaces without quotes, and on Windows a backslash is no escape."""
    if shutil.which(text.strip()):
        return [text.strip()]
    try:
        return shlex.split(text.replace("\\", "\\\\") if windows else text)
    except ValueError as error:
        raise NoCompilerError(f"Cannot read CXX={text}: {error}. Close its quotes.") from None


def _from_the_extra() -> list[list[str]]:
    """The compiler of the optional extra: Zig, whose package holds Clang."""
    package = find_spec("ziglang")
    folder = package and package.origin and Path(package.origin).parent
    program = folder and shutil.which("zig", path=folder)
    return [[program, "c++"]] if program else []


def _announce_slow_start(tools: Toolchain) -> None:
    marker = cache_folder() / f"{tools.fingerprint}.announced"
    if Path(tools.command[0]).stem == "zig" and not marker.exists():
        logging.getLogger(__name__).warning(
            "Zig is the compiler. Before its first build it compiles its own C++ library, "
            "which takes a minute or two, once."
        )
        with suppress(OSError):
            marker.parent.mkdir(parents=True, exist_ok=True)
            marker.touch()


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
    """The cached file `name`, which one process at most makes, and makes again if it is damaged."""
    target = cache_folder() / name
    if is_intact(target):
        return target
    with writing_to_cache():
        target.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(f"{target}.lock"):
            if not is_intact(target):
                with replacing(target) as partial:
                    make(partial)
                record_checksum(target)
    return target


def is_intact(build: Path) -> bool:
    """Whether the build matches its checksum. Loading a cut-off library would kill the process."""
    try:
        return _checksum_file(build).read_bytes() == digest(build.read_bytes()).encode()
    except OSError:
        return False


def record_checksum(build: Path) -> None:
    _checksum_file(build).write_bytes(digest(build.read_bytes()).encode())


def _checksum_file(build: Path) -> Path:
    return build.with_name(f"{build.name}.checksum")


@contextmanager
def writing_to_cache() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if is_disk_full(error):
            raise _cache_is_full(error.strerror) from error
        raise UserError(
            f"Cannot write to the build cache {cache_folder()}: {error.strerror}. "
            "Set REWARDSPIKES_CACHE to a writable folder with free space."
        ) from error


def _cache_is_full(reason: str | None) -> UserError:
    return UserError(
        f"The disk of the build cache {cache_folder()} is full ({reason}). "
        "Free some space, or set REWARDSPIKES_CACHE to a folder on another disk."
    )


def temporary_folder_is_full(reason: str | None) -> UserError:
    return UserError(
        f"The disk of the temporary folder {tempfile.gettempdir()} is full ({reason}). "
        "Free some space, or set TMPDIR to a folder on another disk."
    )


def compiler_errors(command: Sequence[str | Path], folder: Path | None = None) -> str:
    """Runs a compiler. Returns its error messages, which are empty if it succeeded."""
    english = {**os.environ, "LC_ALL": "C"}
    result = subprocess.run(
        command, cwd=folder, env=english, capture_output=True, encoding="utf-8", errors="replace"
    )
    if not result.returncode:
        return ""
    check_resources(result.stderr)
    return result.stderr or f"error: it ended with status {result.returncode}"


def check_resources(errors: str) -> None:
    """After a failed compilation: raises if the cause was the machine, and not the source."""
    if _NO_MEMORY.search(errors):
        raise UserError(
            "The compiler ran out of memory. Raise the limit (see `ulimit -a`, or your job's "
            "request), or use fewer workers."
        )
    # A compiler deletes its unfinished output, so a disk that it has filled has some room again.
    said = _NO_SPACE.search(errors)
    size = _LARGE_BUILD if said else _SMALL_BUILD
    if reason := lack_of_space(cache_folder(), size):
        raise _cache_is_full(reason)
    if reason := lack_of_space(Path(tempfile.gettempdir()), size):
        raise temporary_folder_is_full(reason)
    if said:
        raise _cache_is_full(said[0])
