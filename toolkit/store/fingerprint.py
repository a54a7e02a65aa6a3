"""Hashes of the code that a result depends on. They are worked out again only after a change."""

import sys
from collections.abc import Callable, Iterable
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pkgutil import resolve_name as resolve_object
from typing import Any

from rewardspikes.foundation.authorship import PACKAGE
from rewardspikes.foundation.hashing import digest
from rewardspikes.store.libraries import LIBRARIES
from rewardspikes.store.modules import Code, Walk
from rewardspikes.store.sources import digest_of, sources_from, spec_of

_SIMULATES_A_BATCH = "rewardspikes.execution.variations"
"""The module through which every run passes. Its source is hashed, and it is not imported here."""


@cache
def library_versions(*names: str) -> dict[str, str]:
    return {name: version(name) for name in names or LIBRARIES}


@cache
def own_version() -> str:
    try:
        return version(PACKAGE)
    except PackageNotFoundError:
        return "unknown"


def code_fingerprint(*modules: str) -> str:
    """A hash of source files alone, such as those that draw a figure, and of their imports."""
    return digest_of(sources_from(*modules))


_current: dict[str, tuple[Any, Callable[[], bool]]] = {}
_seen: set[str] = set()
_followed: set[str] = set()


def remembered[T](name: str, describe: Callable[[], tuple[Walk, Code, T]]) -> T:
    """The cached result of `describe`, which is called again if anything it read has changed."""
    if name not in _current or not _current[name][1]():
        walk, code, outcome = describe()
        _followed.update(code.parts)
        if name not in _current or _current[name][0] != outcome:
            clear_caches(code.parts)
        _current[name] = outcome, walk.unchanged()
        _seen.add(code.digest)
    return _current[name][0]


def was_loaded(code: Code, now: Code) -> bool:
    """Whether this process has held `code` at some time, and its files are unchanged in `now`."""
    same_files = all(now.files.get(name, text) == text for name, text in code.files.items())
    return same_files and code.digest in _seen


def clear_caches(modules: Iterable[str] = _followed) -> None:
    """Clears the modules' function caches, which may hold results of earlier code or data."""
    for module in filter(None, map(sys.modules.get, list(modules))):
        for value in list(vars(module).values()):
            if hasattr(type(value), "cache_clear") and value.__module__ == module.__name__:
                value.cache_clear()


def experiment_code(address: str) -> Code:
    """The code of the experiment at "module:attribute"."""

    def describe() -> tuple[Walk, Code, Code]:
        assert spec_of(_SIMULATES_A_BATCH)
        walk = Walk([module := address.partition(":")[0], _SIMULATES_A_BATCH], has_equations=True)
        if module == "__main__":
            walk.containers.append(vars(sys.modules[module]).values())
            walk.parts[module] = digest(walk.of(resolve_object(address)))
        return walk, (code := walk.finish()), code

    return remembered(address, describe)
