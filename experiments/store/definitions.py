"""Follows the names that code reads, through the objects that are in this process now.

So the outcome follows a patch in a notebook, and does not follow a file that was edited after its
import. Only what can be reached counts: no cost estimate, summary or heading is ever met.
"""

import dataclasses
import enum
import sys
from collections.abc import Iterable, Mapping
from contextlib import redirect_stdout, suppress
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec, resolve_name
from inspect import isdatadescriptor
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from brian2 import Unit

from ...foundation.hashing import digest
from ..definition.experiment import Experiment
from ..definition.parameters import Parameters
from .contents import Contents, is_library_wrapper
from .sources import function_source, is_installed, module_source, patched_values
from .syntax import Chain

_ROOT = __name__.partition(".")[0]
_MACHINERY = tuple(
    f"{_ROOT}.{name}."
    for name in (
        *"cli foundation simulation".split(),
        *(f"experiments.{room}" for room in "definition execution exploration inputs".split()),
        "experiments.store",
    )
)
"""Counts by name alone. The back ends have `NUMERICS` in its place."""
_DESCRIPTIVE = {"summary", "help", "cost", "relative_cost", "shared_iterations"}
_BOOKKEEPING = {"_abc_impl", "_is_protocol", "_is_runtime_protocol"}
_SLOW_TO_IMPORT = {"torch", "stable_baselines3", "sb3_contrib", "jax", "tensorflow"}
_HEAP_TYPE = 1 << 9  # the flag of a class that is not built in
_ABSENT = object()

type Namespace = dict[str, Any]


class Definitions(Contents):
    def __init__(self, packages: Iterable[str], *, of_task: bool) -> None:
        """The code of `packages` is followed even if it is installed like a library."""
        super().__init__(equations=not of_task)
        self.parts: dict[str, str] = {}
        """A hash of each definition that was met, by "module:name"."""
        self.libraries: set[str] = set()
        self.caches: list[Any] = []
        """The functions met that remember their results."""
        self._packages = {_ROOT, *(name.partition(".")[0] for name in packages)}
        self._of_task = of_task
        self._waiting: list[tuple[Namespace, str]] = []
        self._met: set[tuple[int, str]] = set()
        self._modules: set[str] = set()
        self._bindings: list[tuple[Mapping[str, Any], str, Any]] = []
        bindings = self._bindings
        self.checks.append(lambda: all(s.get(name, _ABSENT) is v for s, name, v in bindings))

    def add(self, name: str, text: str) -> None:
        """Adds a part that was described with `of`, and all that it led to."""
        self.generator_states = False
        self._note(name, text)
        while self._waiting:
            space, name = self._waiting.pop()
            file = space.get("__file__")
            self.folder = Path(file).parent if file else None
            self._note(f"{space.get('__name__')}:{name}", self._defined(space[name]))

    def _note(self, name: str, text: str) -> None:
        self.parts[name] = digest(self.parts.get(name, ""), text)

    def look_up(self, space: Mapping[str, Any], name: str) -> Any:
        self._bindings.append((space, name, value := space.get(name, _ABSENT)))
        return value

    def _follows(self, module: str, file: str | None) -> bool:
        if f"{module}.".startswith(_MACHINERY):
            return False
        if module.partition(".")[0] in self._packages or module == "__main__":
            return True
        return bool(file) and file not in ("built-in", "frozen") and not is_installed(str(file))

    def _is_own(self, value: Any) -> bool:
        if isinstance(value, FunctionType):
            return self._follows(value.__globals__.get("__name__", ""), value.__code__.co_filename)
        if isinstance(value, ModuleType):
            places = [vars(value).get("__file__"), *vars(value).get("__path__", ())]
            made_by_hand = "memory" if vars(value).get("__spec__") is None else None
            return self._follows(value.__name__, next(filter(None, places), made_by_hand))
        if not isinstance(value, type):
            return hasattr(value, "__wrapped__") and self._is_own(value.__wrapped__)
        if (home := sys.modules.get(value.__module__)) and self._is_own(home):
            return True
        # `exec` and `runpy` leave no module behind.
        made_by_exec = not home or (home.__name__ == "builtins" and value.__flags__ & _HEAP_TYPE)
        return bool(made_by_exec) and any(map(self._is_method, vars(value).values()))

    def _is_method(self, member: Any) -> bool:
        """Whether it was written by hand. What Python generates differs between its versions."""
        return (
            isinstance(member, FunctionType)
            and self._is_own(member)
            and "__create_fn__" not in member.__code__.co_qualname
            and not member.__name__.startswith("__annotate")
            and not member.__globals__.get("__name__", "").startswith("namedtuple_")
        )

    def code(self, value: Any) -> str:
        if isinstance(value, ModuleType):
            if self._is_own(value):
                self._whole(vars(value))
                return value.__name__
            return self._library(value.__name__)
        module, name = str(getattr(value, "__module__", "")), getattr(value, "__qualname__", "")
        space = vars(sys.modules[module]) if module in sys.modules else {}
        wraps_own = hasattr(value, "__wrapped__") and self._is_own(value.__wrapped__)
        if space.get(name) is value and (self._is_own(value) or wraps_own):
            self._enqueue(space, name)
            return f"{module}:{name}"
        return self._defined(value)

    def _defined(self, value: Any) -> str:
        if isinstance(value, type):
            return self._class(value)
        if isinstance(value, FunctionType) and self._is_own(value):
            return self._function(value)
        wrapper: Any = value
        if is_library_wrapper(wrapper):
            if hasattr(value, "cache_clear") and self._is_own(value):
                self.caches.append(value)
            return self.of(wrapper.__wrapped__)
        if isinstance(value, FunctionType):
            # A function that a library has made, such as an interpolation, holds its data.
            held = _cells(value) if "<locals>" in value.__qualname__ else {}
            return f"{self._library(value.__module__)}.{value.__name__}{self.of_named(held)}"
        return self.of(value)

    def _library(self, module: str | None) -> str:
        """Without the path within it, which changes between its releases."""
        self.libraries.add(package := str(module).partition(".")[0])
        return package

    def _enqueue(self, space: Namespace, name: str) -> None:
        if (id(space), name) not in self._met:
            self._met.add((id(space), name))
            self.look_up(space, name)
            self._waiting.append((space, name))
            self.add_text(space.get("__name__", ""))

    def _whole(self, space: Namespace) -> None:
        """For a module that is handed on, so that any of its names may be read."""
        self.watch(lambda: space)
        for name, value in list(space.items()):
            # Whether a package has a submodule as an attribute depends on who imported what.
            if not name.startswith("__") and not isinstance(value, ModuleType):
                self._enqueue(space, name)

    def _function(self, function: FunctionType) -> str:
        space, cells = function.__globals__, _cells(function)
        source = function_source(function.__code__, self.equations)
        keywords = function.__kwdefaults__ or {}
        self.files.add(function.__code__.co_filename)
        self.add_text(space.get("__name__", ""))
        self.watch(lambda: (function.__code__, function.__defaults__, function.__kwdefaults__))
        for watched in (keywords, vars(function)):
            self.watch_items(watched)
        if cells:
            self.watch(lambda: _cells(function).values())
        held = {name: item for name, item in vars(function).items() if not name.startswith("__")}
        texts = [source.digest, self.of(function.__defaults__), self.of_named(keywords | held)]
        for chain in source.chains:
            if chain[0] in cells:
                texts.append(self.of(cells[chain[0]]))
            elif chain[0] in ("globals", "eval", "exec"):
                self._whole(space)
            elif chain[0] == "__file__" and "__file__" in space:
                self.folder = Path(space["__file__"]).parent
                texts.append(self.of(self.folder / "include"))
            elif not chain[0].startswith("__"):
                texts.append(self._read(space, chain))
        for module, name in source.imports:
            texts.append(self._imported(module, name, space.get("__package__") or ""))
        return digest(*texts)

    def _read(self, space: Namespace, chain: Chain) -> str:
        name, *attributes = chain
        value = self.look_up(space, name)
        if value is _ABSENT:
            return ""
        if isinstance(value, ModuleType) and attributes and self._is_own(value):
            self.add_text(value.__name__)
            if attributes[0] not in vars(value):
                self._import(f"{value.__name__}.{attributes[0]}")
            if attributes[0] in vars(value):
                return value.__name__ + self._read(vars(value), chain[1:])
        if isinstance(value, FunctionType | type | ModuleType | Unit):
            return self.of(value)
        self._enqueue(space, name)
        return ""

    def _imported(self, module: str, name: str, package: str) -> str:
        """An import inside a function is made now, so that it counts alike before and after."""
        with suppress(ImportError):
            module = resolve_name(module, package)
        if not self._of_task and (spec := self._own_spec(module)) and _is_slow_to_import(spec):
            return self._unimported(spec)
        if not (found := self._import(module)):
            return self._library(module)
        self.add_text(module)
        if name and name not in vars(found):
            self._import(f"{module}.{name}")
        return self._read(vars(found), (name,)) if name in vars(found) else self.of(found)

    def _unimported(self, spec: ModuleSpec) -> str:
        """By its text, since a key is not worth seconds. If it is loaded, its patches count too."""
        if spec.name not in self._modules:
            self._modules.add(spec.name)
            self.watch_file(spec.origin or "")
            source = module_source(spec, self.equations)
            texts = [self._imported(*one, spec.parent or "") for one in source.imports]
            if (loaded := self.look_up(sys.modules, spec.name)) is not _ABSENT:
                self.watch_items(space := vars(loaded))
                texts += [self.of(value) for value in patched_values(spec, space, self.watch_items)]
            self._note(f"{spec.name}:", digest(source.digest, *texts))
        return spec.name

    def _import(self, module: str) -> ModuleType | None:
        if module in sys.modules:
            return sys.modules[module] if self._is_own(sys.modules[module]) else None
        with suppress(Exception), redirect_stdout(sys.stderr):  # the run will report it
            return import_module(module) if self._own_spec(module) else None
        return None

    def _own_spec(self, module: str) -> ModuleSpec | None:
        """Imports no library to find out."""
        parent = module.rpartition(".")[0]
        if parent and parent != _ROOT and not self._own_spec(parent):
            return None
        with suppress(Exception), redirect_stdout(sys.stderr):  # it imports the parent
            if spec := find_spec(module):
                places = [spec.origin, *(spec.submodule_search_locations or ())]
                return spec if self._follows(module, next(filter(None, places), None)) else None
        return None

    def add_text(self, module: str) -> None:
        """For a task, all the text of a user's module and of the user's modules that it imports.

        What such a module does as it is imported can matter in ways that no name leads to.
        """
        ours = module.partition(".")[0] in (_ROOT, "__main__", "")
        if not self._of_task or ours or module in self._modules:
            return
        self._modules.add(module)
        if not (spec := self._own_spec(module)):
            return
        if (loaded := self.look_up(sys.modules, module)) is not _ABSENT:
            self.look_up(vars(loaded), "__spec__")
        self.watch_file(spec.origin or "")
        source = module_source(spec, self.equations)
        self._note(f"{module}:", source.digest)
        self.add_text(module.rpartition(".")[0])
        for imported, name in source.imports:
            with suppress(ImportError):
                imported = resolve_name(imported, spec.parent)
                if home := self._own_spec(imported):
                    self.add_text(imported)
                    if name and home.submodule_search_locations:
                        self.add_text(f"{imported}.{name}")
                else:
                    self._library(imported)

    def _class(self, kind: type) -> str:
        members = vars(kind)
        if not self._is_own(kind):
            return f"{self._library(kind.__module__)}.{kind.__name__}{self.patches(kind)}"
        self.watch_items(members)
        self.add_text(kind.__module__)
        kept = {
            name: member
            for name, member in members.items()
            if self._is_method(member) or not _is_bookkeeping(kind, name, member)
        }
        fields: Any = getattr(kind, "_fields", ()), getattr(kind, "_field_defaults", {})
        if issubclass(kind, Parameters):  # their values are in the key, and `check` only refuses
            kept.pop("check", None)
        elif dataclasses.is_dataclass(kind):
            fields = [
                (field.name, *(d for d in (field.default, field.default_factory) if _is_given(d)))
                for field in dataclasses.fields(kind)
            ]
        return self.of_all(kind.__bases__, fields) + self.of_named(kept)

    def patches(self, kind: Any) -> str:
        """The user's methods in a library's class."""
        if not isinstance(kind, type) or kind.__module__ == "builtins":
            return ""
        self.watch_items(members := vars(kind))
        planted = {
            name: member
            for name, member in members.items()
            if self._is_method(member) and not str(member.__module__).startswith(_ROOT)
        }
        return self.of_named(planted) if self._of_task else ""

    def attributes(self, value: Any, found: Mapping[str, Any]) -> dict[str, Any]:
        if isinstance(value, Experiment):
            return {name: getattr(value, name) for name in ("simulate", "shape", "parameters")}
        left_out = _DESCRIPTIVE if type(value).__module__.startswith(f"{_ROOT}.") else ()
        return {k: v for k, v in super().attributes(value, found).items() if k not in left_out}


def _cells(function: FunctionType) -> dict[str, Any]:
    cells = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not yet assigned
            cells[name] = cell.cell_contents
    return cells


def _is_slow_to_import(spec: ModuleSpec) -> bool:
    modules = (module for module, _ in module_source(spec, equations=True).imports)
    return any(module.partition(".")[0] in _SLOW_TO_IMPORT for module in modules)


def _is_given(default: Any) -> bool:
    return default is not dataclasses.MISSING


def _is_bookkeeping(kind: type, name: str, member: Any) -> bool:
    """Whether Python itself put the member into the class."""
    if name.startswith("__") or name in _BOOKKEEPING:
        return True
    if issubclass(kind, enum.Enum | tuple) and name.startswith("_"):
        return True
    return isdatadescriptor(member) and type(member).__name__ in (
        "member_descriptor",
        "_tuplegetter",
    )
