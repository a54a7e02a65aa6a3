"""Follows imports and live values from some modules to all the others that are no libraries.

A module counts with its source and with the values that its names have in this process. Our
machinery counts by its source alone, and a library by its version.
"""

import marshal
import sys
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from types import (
    CellType,
    CodeType,
    FunctionType,
    GetSetDescriptorType,
    MemberDescriptorType,
    ModuleType,
)
from typing import Any

from rewardspikes.foundation.authorship import PACKAGE, is_installed, is_our_module
from rewardspikes.foundation.hashing import digest
from rewardspikes.store.libraries import CHANGE_NO_RESULT, versions_of
from rewardspikes.store.sources import (
    ParsedSource,
    digest_of,
    imports_of,
    source_of,
    sources_from,
    spec_of,
)
from rewardspikes.store.values import Values

_SCIENCE = {"models", "environments", "analyses", "training", "arena"}
"""Our subpackages whose live values count. The others are machinery."""
_PRESENTATION = {"Circuit", "Claim", "Figure", "Model", "Story", "Video"}
"""Our classes whose instances only show or judge results."""


@dataclass(frozen=True)
class Code:
    """Some code as it was in this process at one moment."""

    digest: str
    parts: Mapping[str, str] = field(compare=False, repr=False)
    """A hash of each module's source and values."""
    files: Mapping[str, str] = field(compare=False, repr=False)
    """A hash of each source or data file. Unlike values, these do not change as a task runs."""
    versions: Mapping[str, str] = field(compare=False, repr=False)


class Walk(Values):
    def __init__(self, modules: Sequence[str], *, has_equations: bool = False) -> None:
        """Starts from `modules`, whose packages are followed even if installed like libraries."""
        super().__init__()
        self.parts: dict[str, str] = {}
        self.files: dict[str, str] = {}
        self.libraries: set[tuple[str, bool]] = set()
        """Each library, and whether it is the user's code that imports it."""
        self._reading_ours = False
        self._packages = {PACKAGE, *(name.partition(".")[0] for name in modules)} - {"__main__"}
        self._has_equations = has_equations
        self._machinery: set[str] = set()
        self._live: set[str] = set()
        self._deferred: set[str] = set()
        self._waiting: set[str] = set()
        self._functions: dict[str, dict[CodeType, str]] = {}
        for module in modules:
            self.add_module(module)

    def follows(self, module: str) -> bool:
        top = module.partition(".")[0]
        return top in self._packages or (top != "__main__" and _is_users(top))

    def add_module(self, module: str, deferred: bool = False) -> None:
        """Adds a module. A user's deferred import is made now; ours is not, as it may load
        PyTorch."""
        top = module.partition(".")[0]
        if not self.follows(module):
            if not (self._reading_ours and top in CHANGE_NO_RESULT):
                self.libraries.add((top, not self._reading_ours))
        elif _is_machinery(module):
            self._machinery.add(module)
        elif module not in self._live:
            if deferred and (top == PACKAGE or not _is_users(top)):
                self._deferred.add(module)
            else:
                self._live.add(module)
                self._waiting.add(module)
            if top != PACKAGE and top != module:
                self.add_module(module.rpartition(".")[0], deferred)

    def finish(self) -> Code:
        self.generator_states = False
        while unread := self._waiting or self._deferred - self.files.keys():
            self._waiting.discard(name := min(unread))
            self._read(name)
        if self._machinery:  # without the back ends, which `NUMERICS` stands for
            self.parts[PACKAGE] = digest_of(sources_from(*sorted(self._machinery)))
        names = [*self._live, *self._deferred]
        loaded = list(map(sys.modules.get, names))
        self.checks.append(lambda: list(map(sys.modules.get, names)) == loaded)
        versions = {n: v for one in sorted(self.libraries) for n, v in versions_of(*one).items()}
        return Code(digest_of(self.parts), self.parts, self.files, versions)

    def _source(self, module: str) -> ParsedSource:
        spec = spec_of(module)
        return source_of(spec, self._holds_equations(module)) if spec else ParsedSource("")

    def _holds_equations(self, module: str) -> bool:
        return self._has_equations or is_our_module(module)

    def _read(self, name: str) -> None:
        is_live, self._reading_ours = name in self._live, is_our_module(name)
        if is_live:
            with suppress(Exception), redirect_stdout(sys.stderr):  # the run will report it
                import_module(name)
        module, spec, source = sys.modules.get(name), spec_of(name), self._source(name)
        space, texts = vars(module) if module else {}, [source.digest]
        self.containers.append(space.values())
        self.equations, self.folders = self._holds_equations(name), ()
        if spec and spec.has_location and (file := Path(spec.origin or "")):
            self.folders = str(file.parent), str(file.resolve().parent)
            texts += map(self.of_cpp, sorted(file.parent.glob("include/*")))
            if not module:
                self.watch_file(file)
        self.files[name] = digest(*texts)
        borrowed: dict[str, Any] = {}
        for target, member, deferred in imports_of(name, source.imports, self.follows):
            self.add_module(target, deferred or not is_live)
            if not self.follows(target):
                library = vars(sys.modules[target]) if target in sys.modules else {}
                borrowed |= library if member == "*" else {member: library.get(member)}
            elif is_live and _is_machinery(target) and not (deferred and self._reading_ours):
                self._add_exports(target, member)
        values = {
            key: value
            for key, value in space.items()
            if not (key.startswith("__") or (value is not None and borrowed.get(key) is value))
            and not (_is_state(name, key, value) or _only_presents(value))
        }
        texts.append(self.of_named(values if is_live else self._patches(name, values, source)))
        self.parts[name] = digest(*texts)

    def _add_exports(self, module: str, member: str) -> None:
        """Our public modules load their names on first use, which no import statement shows."""
        with suppress(ImportError, AttributeError):
            public = import_module(module)
            for name in [member] if member not in ("", "*") else getattr(public, "__all__", ()):
                value = getattr(public, name)
                home = "__name__" if isinstance(value, ModuleType) else "__module__"
                if hasattr(value, home):  # a constant has no module
                    self.add_module(getattr(value, home))

    def _patches(
        self, module: str, values: Mapping[str, Any], source: ParsedSource
    ) -> dict[str, Any]:
        """The patched names of a deferred module. The hash must not depend on whether it is
        loaded."""
        found = {
            key: values[key]
            for key, plain in source.literals
            if key in values and self.of(values[key]) != self.of(plain)
        }
        for key, value in values.items():
            if isinstance(value, type) and value.__module__ == module:
                found |= {f"{key}.{k}": v for k, v in self.planted_in(value).items()}
            elif isinstance(value, type | FunctionType) and self._is_foreign(value, module):
                found[key] = value
        return found

    def planted_in(self, kind: type) -> dict[str, Any]:
        """The methods that the user has patched into a library's class or one of ours."""
        self.containers.append(vars(kind).values())
        return {
            name: member
            for name, member in vars(kind).items()
            if isinstance(member, FunctionType) and self._is_foreign(member, kind.__module__)
        }

    def _is_foreign(self, value: type | FunctionType, module: str) -> bool:
        top = str(value.__module__).partition(".")[0]
        is_neighbour = top in (PACKAGE, module.partition(".")[0])
        return not is_neighbour and (top == "__main__" or self.follows(top))

    def of_code(self, value: ModuleType | type | FunctionType) -> str:
        if isinstance(value, ModuleType):
            self.add_module(value.__name__)
            return value.__name__
        is_class = isinstance(value, type)
        home = str(value.__module__ if is_class else value.__globals__.get("__name__"))
        self.add_module(home)
        is_library = home != "__main__" and home in sys.modules and not self.follows(home)
        if home == "builtins":  # which is also where `exec` says that its classes come from
            is_library = not any(isinstance(one, FunctionType) for one in vars(value).values())
        if _is_machinery(home) or is_library:
            # A function that a library has made, such as an interpolation, holds its data.
            held = "" if is_class or "<locals>" not in value.__code__.co_qualname else _cells(value)
            return f"{home.partition('.')[0]}:{value.__qualname__}{self.of(held)}"
        if isinstance(value, type):
            return self._class(value)
        return f"{home}:{self._function(value, home)}"

    def _class(self, kind: type) -> str:
        self.containers.append(vars(kind).values())
        members = {
            name: member
            for name, member in vars(kind).items()
            if not _is_generated(kind, name, member)
            and not _is_state(kind.__module__, name, member)
        }
        fields = getattr(kind, "__dataclass_fields__", {}).values()
        defaults = [(f.name, f.default_factory) for f in fields if callable(f.default_factory)]
        names = *getattr(kind, "_fields", ()), *(one.name for one in fields)
        shape = self.of_all(kind.__qualname__, kind.__bases__, names, *defaults)
        return shape + self.of_named(members)

    def _function(self, function: FunctionType, home: str) -> str:
        self.functions.append(function)
        code, space = function.__code__, function.__globals__
        if home not in self._functions:
            self._functions[home] = _functions_in(self._source(home)) if self.follows(home) else {}
        own = {name: item for name, item in vars(function).items() if not name.startswith("__")}
        held = self.of_all(function.__defaults__, function.__kwdefaults__, _cells(function))
        if cells := function.__closure__:
            before = _cells(function)
            self.checks.append(lambda: all(map(_holds, cells, before)))
        if code in self._functions[home]:
            return self._functions[home][code] + held + self.of_named(own)
        # No source file has this function: it comes from a script or a notebook, or its file has
        # been edited since. It counts as pickled by value, with the globals that it names.
        self.containers.append(space.values())
        codes = list(_with_nested(code))
        read = {name: space[name] for name in _globals_of(function)}
        names = sorted({name for one in codes for name in one.co_names} - read.keys())
        for name in (name for name in names if not name.startswith("__") and spec_of(name)):
            if self.follows(name):  # the function may import it, or a module from it
                self._deferred.update(filter(spec_of, [name, *(f"{name}.{n}" for n in names)]))
            else:
                self.add_module(name)
        body = [
            (one.co_code, one.co_exceptiontable, one.co_names, one.co_varnames, one.co_argcount)
            for one in codes
        ]
        constants = [
            constant
            for one in codes
            for place, constant in enumerate(one.co_consts)
            if not isinstance(constant, CodeType)
            and (place or one is not code or constant != function.__doc__)
        ]
        return ascii(body) + self.of_all(*constants) + held + self.of_named(own | read)


def _is_machinery(module: str) -> bool:
    package, *path = module.split(".")
    return package == PACKAGE and _SCIENCE.isdisjoint(path[:2])


def _is_users(package: str) -> bool:
    if package in sys.stdlib_module_names:
        return False
    if not (spec := spec_of(package)):
        return package in sys.modules and package != "__main__"
    places = [spec.origin] if spec.has_location else spec.submodule_search_locations or ()
    return any(not is_installed(str(place)) for place in places)


def _is_state(module: str, name: str, value: Any) -> bool:
    """Whether a value changes as a program runs: a loaded submodule, or one of our caches."""
    if isinstance(value, ModuleType):
        return value.__name__ == f"{module}.{name}"
    is_private = name.startswith("_") and name.islower() and not name.startswith("__")
    return is_private and is_our_module(module) and isinstance(value, dict | list | set)


def _only_presents(value: Any) -> bool:
    kinds = set(map(type, value if type(value) in (list, tuple) and value else [value]))
    return all(
        one.__name__ in _PRESENTATION and one.__module__.startswith(PACKAGE) for one in kinds
    )


def _is_generated(kind: type, name: str, member: Any) -> bool:
    """Whether Python put the member into the class, in a way that differs between its versions."""
    member = member.__func__ if isinstance(member, staticmethod) else member
    if isinstance(member, FunctionType):
        code = getattr(getattr(member, "__wrapped__", None), "__code__", member.__code__)
        by_namedtuple = member.__globals__.get("__name__", "").startswith("namedtuple_")
        return "__create_fn__" in code.co_qualname or by_namedtuple or name.startswith("__annotate")
    is_slot = isinstance(member, MemberDescriptorType | GetSetDescriptorType)
    is_field = issubclass(kind, tuple) and name in getattr(kind, "_fields", ())
    return is_slot or is_field or name.startswith("_abc_") or name[0] == name[-1] == "_"


def _globals_of(function: FunctionType) -> set[str]:
    """The names of the globals that cloudpickle would send with the function."""
    import cloudpickle

    names = {name for name in function.__globals__ if not name.startswith("__")}
    cells = tuple(CellType() for _ in function.__closure__ or ())
    space = dict.fromkeys(names) | {"__name__": "__main__"}
    bare = FunctionType(function.__code__, space, closure=cells)
    return names & cloudpickle.loads(cloudpickle.dumps(bare)).__globals__.keys()


def _cells(function: Any) -> tuple[Any, ...]:
    return tuple(map(_content, function.__closure__ or ()))


def _content(cell: Any) -> Any:
    with suppress(ValueError):  # not yet assigned
        return cell.cell_contents
    return None


def _holds(cell: Any, value: Any) -> bool:
    return _content(cell) is value


def _with_nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_nested(constant)


def _functions_in(source: ParsedSource) -> dict[CodeType, str]:
    """The functions of a source file. Namesakes, such as lambdas, are numbered."""
    found, counts = {}, Counter[str]()
    for code in _with_nested(marshal.loads(source.compiled)) if source.compiled else ():
        counts[code.co_qualname] += 1
        found[code] = f"{code.co_qualname} {counts[code.co_qualname]}"
    return found
