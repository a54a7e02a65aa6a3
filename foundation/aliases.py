"""Keeps the import paths and names of earlier releases working.

An old module is a view of the modules that hold its contents now, so what is assigned through
it takes effect there. `aliases.toml` lists them.
"""

import sys
import tomllib
from collections.abc import Callable
from functools import cache
from importlib import import_module
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

_ROOT = __name__.partition(".")[0]


@cache
def _table() -> dict[str, dict[str, Any]]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


def moved_modules() -> dict[str, list[str]]:
    """For each old module, those that hold its contents now."""
    return {
        f"{_ROOT}.{old}": [f"{_ROOT}.{name}" for name in new]
        for old, new in _table()["modules"].items()
    }


def _home(module: str, name: str) -> tuple[ModuleType, str]:
    """Where a name of an old module is now, and what it is called there."""
    if not name.startswith("__"):
        for successor in map(import_module, moved_modules()[module]):
            for candidate in (name, _table()["names"].get(name, name)):
                if hasattr(successor, candidate):
                    return successor, candidate
    raise AttributeError(f"module {module!r} has no attribute {name!r}")


class _OldModule(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name == "__all__":
            return [public for public in dir(self) if not public.startswith("_")]
        return getattr(*_home(self.__name__, name))

    def __setattr__(self, name: str, value: Any) -> None:
        if name.startswith("__"):
            super().__setattr__(name, value)
        else:
            vars(self).setdefault("__replaced__", {}).setdefault(name, getattr(self, name))
            setattr(*_home(self.__name__, name), value)

    def __delattr__(self, name: str) -> None:
        """Undoes an assignment, which is what `mock.patch` means by it here."""
        if name not in vars(self).get("__replaced__", {}):
            raise AttributeError(name)
        setattr(*_home(self.__name__, name), vars(self)["__replaced__"].pop(name))

    def __dir__(self) -> list[str]:
        successors = map(import_module, moved_modules()[self.__name__])
        names = {name for successor in successors for name in vars(successor)}
        return sorted(names | {old for old, new in _table()["names"].items() if new in names})


class _Finder:
    """Comes after Python's own finders, so it is asked only for modules that do not exist."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        known = name.startswith(f"{_ROOT}.") and name in moved_modules()
        return ModuleSpec(name, self) if known else None  # pyright: ignore[reportArgumentType]

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _OldModule(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        pass


def keep_old_paths() -> None:
    """Called by each package from which a module has moved."""
    if not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.append(_Finder())


def old_names(module: str) -> Callable[[str], Any]:
    """The `__getattr__` of a module that still exists, for the names that have left it."""

    def look_up(name: str) -> Any:
        if any(Path(folder, f"{name}.py").exists() for folder in _folders(module)):
            return import_module(f"{module}.{name}")  # and not its heavier siblings
        return getattr(*_home(module, name))

    return look_up


def _folders(module: str) -> list[str]:
    return vars(sys.modules[module]).get("__path__", [])
