"""Describes a Python value by its content, in words that are the same in every process."""

import dataclasses
import enum
import io
import logging
import operator
import random
import re
import zlib
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, partial, partialmethod
from pathlib import Path, PurePath
from types import BuiltinFunctionType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
from brian2 import Equations

from ...foundation.hashing import digest
from .sources import stamp
from .syntax import cpp_without_comments, without_comments

_CPP_SUFFIXES = (".c", ".cc", ".cpp", ".cu", ".h", ".hpp")
_LARGEST_CHOSEN_SEED = 2**64  # the system gives 128 bits


def is_library_wrapper(value: Any) -> bool:
    """Such as what `functools.cache` makes of a function."""
    by_library = type(value).__module__.partition(".")[0] in ("builtins", "functools", "numpy")
    return by_library and callable(value) and hasattr(value, "__wrapped__")


class Contents:
    """A subclass says how functions, classes and modules are described."""

    def __init__(self, equations: bool) -> None:
        self.equations = equations
        """Whether strings may be equations, whose comments do not count."""
        self.folder: Path | None = None
        """Paths within it count by their place in it, so that a project can be moved."""
        self.generator_states = False
        """Off for generators that every run moves on."""
        self.checks: list[Callable[[], bool]] = []
        """All true for as long as nothing that was described has changed."""
        self.files: set[str] = set()
        self._known: dict[int, tuple[Any, str]] = {}

    def code(self, value: Any) -> str:
        raise NotImplementedError

    def attributes(self, value: Any, found: Mapping[str, Any]) -> dict[str, Any]:
        """Those of an object's attributes that count."""
        return {
            name: item
            for name, item in found.items()
            if name != "_np_random"  # which Gymnasium sets on first use
            and (name == "__wrapped__" or not name.startswith("__"))
            and not isinstance(getattr(type(value), name, None), cached_property)
        }

    def watch(self, read: Callable[[], Iterable[Any]]) -> None:
        """`read` must keep giving the very same objects."""
        before = tuple(read())
        self.checks.append(
            lambda: len(now := tuple(read())) == len(before) and all(map(operator.is_, now, before))
        )

    def watch_items(self, mapping: Mapping[Any, Any]) -> None:
        self.watch(lambda: (*mapping, *mapping.values()))

    def watch_file(self, file: str | Path) -> None:
        before = stamp(file)
        self.files.add(str(file))
        self.checks.append(lambda: stamp(file) == before)

    def of(self, value: Any) -> str:
        if type(value) is str:
            return ascii(without_comments(value) if self.equations else value)
        if value is None or type(value) in (bool, int, float, complex, range, type(...)):
            return repr(value)
        if id(value) not in self._known:
            self._known[id(value)] = value, "itself"
            text = self._describe(value)
            self._known[id(value)] = value, digest(text) if len(text) > 200 else text
        return self._known[id(value)][1]

    def of_all(self, *values: Any) -> str:
        return f"({','.join(map(self.of, values))})"

    def of_named(self, values: Mapping[str, Any]) -> str:
        return ",".join(f"{name}={self.of(values[name])}" for name in sorted(values))

    def _describe(self, value: Any) -> str:
        if isinstance(value, FunctionType | type | ModuleType):
            return self.code(value)
        if type(value).__module__ in ("typing", "_typing") or hasattr(type(value), "__args__"):
            return "annotation"
        kind = type(value)
        if kind in (tuple, list, set, frozenset, dict):
            return kind.__name__ + self._collection(value)
        if (text := self._callable(value)) is not None:
            return text
        if (text := self._data(value)) is not None:
            return text
        return self.of(kind) + self._state(value)

    def _collection(self, value: Any) -> str:
        if isinstance(value, Mapping):
            self.watch_items(value)
            return self.of_all(*value, *value.values())
        if not isinstance(value, tuple | frozenset):
            self.watch(lambda: value)
        if isinstance(value, set | frozenset):
            return repr(sorted(map(self.of, value)))
        return self.of_all(*value)

    def _callable(self, value: Any) -> str | None:
        match value:
            case partial() | partialmethod():
                self.watch_items(value.keywords)
                return self.of_all(value.func, value.args) + self.of_named(value.keywords)
            case MethodType():
                return self.of_all(value.__func__, value.__self__)
            case BuiltinFunctionType() if not isinstance(value.__self__, ModuleType):
                return value.__name__ + self.of(value.__self__)
            case BuiltinFunctionType() | np.ufunc():
                return f"{(getattr(value, '__self__', np)).__name__}.{value.__name__}"
            case property():
                return "property" + self.of_all(value.fget, value.fset)
            case cached_property():
                return "property" + self.of_all(value.func, None)
            case staticmethod() | classmethod():
                return type(value).__name__ + self.of(value.__func__)
        return self.code(value) if is_library_wrapper(value) else None

    def _data(self, value: Any) -> str | None:
        match value:
            case bytes():
                return digest(value)
            case np.ndarray() | np.generic():
                return self._array(value)
            case np.dtype() | Equations():
                return self.of(str(value))
            case re.Pattern():
                return ascii((value.pattern, value.flags))
            case enum.Enum():
                return self.of_all(type(value), value.name, value.value)
            case PurePath():
                return self._path(Path(value))
            case np.random.Generator() | np.random.RandomState() | random.Random():
                return "generator" + self._generator(value)
            case logging.Logger() | io.IOBase():
                return "output"
        if type(value).__module__.startswith("torch") and hasattr(value, "detach"):
            return self._array(value.detach().cpu().numpy())
        return None

    def _array(self, value: Any) -> str:
        array = np.asarray(value)
        if array.dtype.hasobject:
            self.watch(lambda: array.flat)
            return self.of_all(array.shape, *array.flat)
        if array.ndim:
            checksum = zlib.crc32(array.tobytes())
            self.checks.append(lambda: zlib.crc32(array.tobytes()) == checksum)
        unit = [float(power) for power in getattr(getattr(value, "dim", None), "_dims", ())]
        return digest(repr((array.dtype.str, array.shape, unit)), array.tobytes())

    def _path(self, path: Path) -> str:
        inside = self.folder and path.is_relative_to(self.folder)
        name = ascii((path.relative_to(self.folder or "") if inside else path).as_posix())
        sources = sorted(path.glob("*")) if path.name == "include" else [path]
        for source in sources:
            if source.suffix in _CPP_SUFFIXES and source.is_file():
                self.watch_file(source)
                name += digest(cpp_without_comments(source.read_text("utf-8", "replace")))
        return name

    def _generator(self, value: Any) -> str:
        if isinstance(value, np.random.Generator):
            if self.generator_states:
                return self.of(value.bit_generator.state)
            seed = getattr(value.bit_generator.seed_seq, "entropy", None)
            return "" if isinstance(seed, int) and seed >= _LARGEST_CHOSEN_SEED else self.of(seed)
        if not self.generator_states or isinstance(value, random.SystemRandom):
            return ""
        return self.of(value.getstate() if isinstance(value, random.Random) else value.get_state())

    def _state(self, value: Any) -> str:
        own = getattr(value, "__dict__", {})
        self.watch_items(own)
        if isinstance(value, Mapping | tuple | list | set | frozenset):
            return self._collection(value) + self.of_named(self.attributes(value, own))
        if dataclasses.is_dataclass(value):
            names = [field.name for field in dataclasses.fields(value)]
            self.watch(lambda: (getattr(value, name, None) for name in names))
            own = {**own, **{name: getattr(value, name, None) for name in names}}
            return self.of_named(self.attributes(value, own))
        try:
            recipe: Any = value.__reduce_ex__(4)
        except Exception:  # it cannot be pickled: a lock, say
            return self.of_named(self.attributes(value, own))
        if isinstance(recipe, str):
            return recipe
        arguments, (state, items, pairs) = recipe[1], (*recipe[2:], None, None, None)[:3]
        if isinstance(state, dict) and all(isinstance(name, str) for name in state):
            in_view = state.keys() == own.keys() and len(arguments) < 2
            state = self.of_named(self.attributes(value, state))
        else:
            in_view = state is None and type(value) is object
        if not in_view or items or pairs:  # a change cannot be seen from outside
            self.checks.append(lambda: False)
        return self.of_all(arguments, state, list(items or ()), list(pairs or ()))
