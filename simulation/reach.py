"""Finds all that a build function can read or change, without calling it.

The search follows arguments, closures, global names and attributes of modules. What it does not
understand counts as unknown, which costs a build for each copy and never a wrong result. This
package's own functions are taken to be pure, so only what they are given is searched.
"""

import dataclasses
import dis
import hashlib
import random
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property, partial
from pathlib import PurePath
from types import CodeType, FunctionType, MemberDescriptorType, MethodType, ModuleType
from typing import Any

import brian2
import numpy as np
from brian2.core.functions import DEFAULT_FUNCTIONS, Function

_OURS = __name__.partition(".")[0]
_PURE_LIBRARIES = frozenset(
    "abc brian2 builtins cmath collections copy dataclasses enum fractions functools _functools "
    "itertools math numpy operator _operator re string textwrap typing".split()
)
_IMPURE_NAMES = frozenset(
    "__import__ breakpoint compile datetime64 eval exec fromfile fromregex genfromtxt globals hash "
    "id input load loadtxt memmap open print save savetxt savez savez_compressed seed vars".split()
)
_LIBRARIES = {*sys.stdlib_module_names, *"brian2 gymnasium numpy pandas scipy tqdm xarray".split()}
_VALUES = type(None) | int | float | complex | bytes | range | slice | np.generic | Enum | PurePath
# Brian2's global state is lent to each copy afresh.
_LENT = brian2.defaultclock, brian2.prefs, brian2.device


@dataclass
class Reach:
    """Two are equal if nothing within reach has changed between them."""

    known: bool = True
    """False if it may include a file, the time, fresh entropy or an assignment to a global."""
    mutable: bool = False
    """Whether it includes anything that can be changed in place."""
    state: list[Any] = field(default_factory=list)


class _Unknown(Exception):
    pass


def reach_of(function: Any) -> Reach:
    search = _Search()
    try:
        search.visit(function, trusted=False)
        search.visit_names_in_strings()
    except Exception:  # also from a user's object that answers oddly when it is inspected
        return Reach(known=False)
    return search.reach


class _Search:
    """`trusted` marks what only this package's code handles: a library's object is then safe."""

    def __init__(self) -> None:
        self.reach = Reach()
        self._seen: dict[tuple[int, bool], Any] = {}
        self._words: dict[str, None] = {}
        self._namespaces: dict[int, dict[str, Any]] = {}

    def visit(self, item: Any, trusted: bool) -> None:
        if isinstance(item, str | _VALUES):
            self.reach.state += type(item), item
            if isinstance(item, str):
                self._words |= dict.fromkeys(re.findall(r"\w+", item))
        elif (id(item), trusted) in self._seen:
            self.reach.state.append(_Same(item))
        else:
            self._seen[id(item), trusted] = item
            self._visit_object(item, trusted)

    def visit_names_in_strings(self) -> None:
        """Brian2 looks up the names in an equation among a function's global names."""
        for namespace in list(self._namespaces.values()):
            for word in list(self._words):
                value = namespace.get(word)
                if isinstance(value, Function | int | float | np.generic) or _is_scalar(value):
                    self.visit(value, trusted=False)

    def _visit_all(self, items: Iterable[Any], trusted: bool) -> None:
        for item in items:
            self.visit(item, trusted)

    def _visit_object(self, item: Any, trusted: bool) -> None:
        if any(item is lent for lent in _LENT) or _is_global_draw(item):
            return
        if isinstance(item, np.ndarray) and not item.dtype.hasobject:
            content = hashlib.blake2b(item.tobytes(), digest_size=16).digest()
            self.reach.state += item.shape, item.dtype, getattr(item, "dim", None), content
            self.reach.mutable |= item.ndim > 0 or not isinstance(item, brian2.Quantity)
        elif isinstance(item, tuple | list | frozenset | set | dict):
            self.reach.state.append(len(item))
            self.reach.mutable |= isinstance(item, list | set | dict)
            self._visit_all(_pairs(item) if isinstance(item, dict) else item, trusted)
            if _library(type(item)) not in (_OURS, *_LIBRARIES):
                self._visit_all((type(item), getattr(item, "__dict__", None)), trusted=False)
        elif isinstance(item, np.random.Generator):
            generator: Any = item.bit_generator
            spawned = getattr(generator.seed_seq, "n_children_spawned", 0)
            self.reach.mutable = True
            self._visit_all((generator.state, spawned), trusted)
        elif isinstance(item, np.random.RandomState | random.Random):
            raise _Unknown
        elif isinstance(item, partial):
            self.visit(item.func, trusted)
            given = (*item.args, *_pairs(item.keywords))
            self._visit_all(given, trusted or _library(item.func) == _OURS)
        elif isinstance(item, MethodType):
            self._visit_all((item.__func__, item.__self__), trusted)
        else:
            self.reach.state.append(_Same(item))
            self._visit_by_origin(item, trusted)

    def _visit_by_origin(self, item: Any, trusted: bool) -> None:
        library = _library(item)
        if isinstance(item, Function):
            self._visit_brian2_function(item)
        elif (
            isinstance(item, FunctionType) and hasattr(item, "__wrapped__") and library == "brian2"
        ):
            self.visit(vars(item)["__wrapped__"], trusted)  # by check_units and its like
        elif library == _OURS:
            self._visit_our_own(item)
        elif library in _LIBRARIES or isinstance(item, ModuleType):
            if not (trusted or _is_pure(item, library)):
                raise _Unknown
        elif isinstance(item, FunctionType):
            self._visit_function(item)
        elif isinstance(item, type):
            self._visit_class(item)
        else:
            self.reach.mutable |= not _is_frozen(item)
            self._visit_all((type(item), *_attributes(item)), trusted=False)

    def _visit_brian2_function(self, function: Any) -> None:
        if isinstance(function, brian2.TimedArray):
            self._visit_all((function.values, function.dt), trusted=False)
        elif function not in DEFAULT_FUNCTIONS.values():
            self.visit(function.pyfunc, trusted=False)

    def _visit_our_own(self, item: Any) -> None:
        if isinstance(item, FunctionType):
            self._visit_all(_closure(item), trusted=True)
        elif not isinstance(item, type) and not type(item).__module__.startswith(__package__ or ""):
            self.reach.mutable |= not _is_frozen(item) and not hasattr(item, "__wrapped__")
            self._visit_all(_attributes(item), trusted=True)

    def _visit_function(self, function: FunctionType) -> None:
        self._namespaces[id(function.__globals__)] = function.__globals__
        own = [value for name, value in vars(function).items() if not name.startswith("__")]
        self.reach.mutable |= bool(own)
        defaults = (*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values())
        self._visit_all((*own, *defaults, *_closure(function)), trusted=False)
        for code in _with_nested(function.__code__):
            self._visit_all((c for c in code.co_consts if isinstance(c, str)), trusted=False)
            self._visit_all(self._globals_used(code, function), trusted=False)

    def _globals_used(self, code: CodeType, function: FunctionType) -> Iterator[Any]:
        """What the global names in the code stand for, and for a module, the attribute used."""
        names = function.__builtins__ | function.__globals__
        held: Any = None
        for step in dis.get_instructions(code):
            kind, name = step.opname, step.argval
            if kind == "EXTENDED_ARG":
                continue
            if isinstance(held, ModuleType) and kind == "LOAD_ATTR":
                held = getattr(held, name, None)
                continue
            if held is not None:
                self.reach.mutable |= kind == "STORE_ATTR"
                yield held
            outer = (
                kind in ("STORE_DEREF", "DELETE_DEREF") and name in function.__code__.co_freevars
            )
            if outer or kind in ("STORE_GLOBAL", "DELETE_GLOBAL", "IMPORT_NAME"):
                raise _Unknown
            held = names.get(name) if kind in ("LOAD_GLOBAL", "LOAD_NAME") else None

    def _visit_class(self, kind: type) -> None:
        self.reach.mutable |= not _is_frozen(kind)
        self._visit_all(kind.__bases__, trusted=False)
        for name, member in vars(kind).items():
            if isinstance(member, property):
                self._visit_all((member.fget, member.fset), trusted=False)
            elif isinstance(member, cached_property):
                self.visit(member.func, trusted=False)
            elif isinstance(member, staticmethod | classmethod):
                self.visit(member.__func__, trusted=False)
            elif not _is_made_by_python(name, member):
                self.visit(member, trusted=False)


@dataclass(frozen=True, eq=False)
class _Same:
    """Equal for the same object, whatever that object's own `==` does."""

    item: Any

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and self.item is other.item

    def __hash__(self) -> int:
        return id(self.item)


def _library(item: Any) -> str:
    """The top-level package whose code the item is, or is an instance of."""
    if isinstance(item, FunctionType):
        module = item.__globals__.get("__name__")  # a decorator copies `__module__`
    elif isinstance(item, type) or _library(getattr(item, "__wrapped__", type)) == _OURS:
        module = item.__module__
    elif type(item).__name__ == "builtin_function_or_method":
        module = item.__module__ or ("" if item.__self__ is None else "builtins")
    else:
        module = type(item).__module__
    return str(module).partition(".")[0]


def _is_pure(item: Any, library: str) -> bool:
    """For what belongs to a library."""
    if isinstance(item, brian2.Equations | np.dtype | re.Pattern) or item is ...:
        return True
    owner = getattr(item, "__self__", None)
    kinds = "builtin_function_or_method", "ufunc", "_ArrayFunctionDispatcher"
    return (
        library in _PURE_LIBRARIES
        and (isinstance(item, FunctionType | type) or type(item).__name__ in kinds)
        and (owner is None or isinstance(owner, ModuleType))
        and item.__name__ not in _IMPURE_NAMES
        and not str(getattr(item, "__module__", "")).startswith("numpy.random")
    )


def _is_global_draw(item: Any) -> bool:
    """The global generators are each copy's own, and a draw from them shows in their state."""
    owner = getattr(item, "__self__", None) if callable(item) else None
    generators = (getattr(draw, "__self__", draw) for draw in (np.random.rand, random.random))
    return any(owner is generator for generator in generators) and "state" not in item.__name__


def _is_scalar(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.ndim == 0


def _is_frozen(item: Any) -> bool:
    return getattr(getattr(item, "__dataclass_params__", None), "frozen", False)


def _is_made_by_python(name: str, member: Any) -> bool:
    """Whether a member of a class is bookkeeping, or a method that `dataclass` wrote."""
    if isinstance(member, FunctionType):
        written = getattr(member, "__wrapped__", member).__code__.co_filename
        return written == "<string>" or _library(member) == "dataclasses"
    return name.startswith(("__", "_abc_")) or isinstance(member, MemberDescriptorType)


def _attributes(item: Any) -> Iterator[Any]:
    if dataclasses.is_dataclass(item) and _is_frozen(item):  # and not what it has cached
        return (getattr(item, own.name, None) for own in dataclasses.fields(item))
    if not hasattr(item, "__dict__") or any(vars(k).get("__slots__") for k in type(item).__mro__):
        raise _Unknown
    return _pairs(vars(item))


def _pairs(mapping: Mapping[Any, Any]) -> Iterator[Any]:
    return (part for pair in mapping.items() for part in pair)


def _closure(function: FunctionType) -> Iterator[Any]:
    for cell in function.__closure__ or ():
        try:
            yield cell.cell_contents
        except ValueError:  # not assigned yet
            yield None


def _with_nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_nested(constant)
