"""Describes live Python values by their content, in words that are the same in every process."""

import copyreg
import io
import logging
import operator
import os
import random
import re
import uuid
import zlib
from collections.abc import Callable, Collection, Iterable, Mapping
from enum import Enum
from functools import cached_property, partial
from itertools import chain
from pathlib import Path, PurePath
from types import BuiltinFunctionType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np

from rewardspikes.foundation.hashing import digest
from rewardspikes.store.sources import cpp_without_comments, without_comments

_CPP_SUFFIXES = (".c", ".cc", ".cpp", ".cu", ".h", ".hpp")
_LARGEST_CHOSEN_SEED = 2**64  # the system gives 128 bits
_FUNCTION_STATE = operator.attrgetter("__code__", "__defaults__", "__kwdefaults__")


class Values:
    """Describes values, and remembers where it looked, so that checking for a change is quick.

    A subclass says how modules, classes and functions are described.
    """

    def __init__(self) -> None:
        self.equations = False
        """Whether strings may be equations, whose comments do not count."""
        self.folders: tuple[str, ...] = ()
        """A path within these folders is described relative to them, so that a project can move."""
        self.generator_states = False
        """Whether a generator's state counts. It does not in a module, since each run seeds it."""
        self.containers: list[Collection[Any]] = []
        self.functions: list[FunctionType] = []
        self.checks: list[Callable[[], bool]] = []
        self._texts: dict[int, tuple[Any, str]] = {}

    def of_code(self, value: ModuleType | type | FunctionType) -> str:
        raise NotImplementedError

    def unchanged(self) -> Callable[[], bool]:
        """A test of whether all that has been described is still as it is now."""
        containers, functions, checks = self.containers, self.functions, self.checks

        def objects() -> Iterable[Any]:
            return chain(*containers, *map(_FUNCTION_STATE, functions))

        sizes, before = list(map(len, containers)), list(objects())
        return lambda: (
            list(map(len, containers)) == sizes
            and all(map(operator.is_, objects(), before))
            and all(check() for check in checks)
        )

    def watch_file(self, path: str | Path) -> None:
        before = _stamp(path)
        self.checks.append(lambda: _stamp(path) == before)

    def of(self, value: Any) -> str:
        if type(value) is str:
            for folder in self.folders:
                value = value.replace(folder, "<folder>")
            return ascii(without_comments(value) if self.equations else value)
        if value is None or type(value) in (bool, int, float, complex, bytes, range, type(...)):
            return repr(value)
        if id(value) not in self._texts:
            self._texts[id(value)] = value, "itself"
            try:
                text = self._describe(value)
            except Exception:  # too deeply nested, for example: no stored run may then match
                text = uuid.uuid4().hex
                self.checks.append(lambda: False)
            self._texts[id(value)] = value, digest(text) if len(text) > 200 else text
        return self._texts[id(value)][1]

    def of_all(self, *values: Any) -> str:
        return f"({','.join(map(self.of, values))})"

    def of_named(self, values: Mapping[str, Any]) -> str:
        return ",".join(f"{name}={self.of(values[name])}" for name in sorted(values))

    def of_cpp(self, path: Path) -> str:
        if path.suffix not in _CPP_SUFFIXES or not path.is_file():
            return ""
        self.watch_file(path)
        return digest(cpp_without_comments(path.read_text("utf-8", "replace")))

    def _describe(self, value: Any) -> str:
        kind = type(value)
        if kind.__module__ in ("typing", "_typing") or hasattr(kind, "__args__"):
            return "annotation"
        if kind in (dict, MappingProxyType):
            self.containers += value, value.values()
            return "dict" + self.of_all(*value, *value.values())
        if kind in (tuple, list, set, frozenset):
            if kind in (list, set):
                self.containers.append(value)
            texts = map(self.of, value)
            return f"{kind.__name__}({','.join(texts if kind in (tuple, list) else sorted(texts))})"
        match value:
            case ModuleType() | type() | FunctionType():
                return self.of_code(value)
            case MethodType():
                return self.of_all(value.__func__, value.__self__)
            case BuiltinFunctionType():
                return value.__name__ + self.of(value.__self__)
            case property():
                return self.of_all(kind, value.fget, value.fset)
            case cached_property():
                return self.of_all(kind, value.func)
            case partial():
                return self.of_all(kind, value.func, value.args, value.keywords)
            case _ if "__wrapped__" in getattr(value, "__dict__", ()) and kind.__module__ in (
                "functools",
                "numpy",
            ):
                return self.of_all(kind, value.__wrapped__)
            case staticmethod() | classmethod():
                return self.of_all(kind, value.__func__)
            case np.ndarray() | np.generic():
                return self._array(value)
            case Enum():
                return self.of_all(kind, value.name, value.value)
            case np.dtype():
                return str(value)
            case re.Pattern():
                return ascii((value.pattern, value.flags))
            case PurePath():
                return self.of(str(value)).replace("\\\\", "/") + self.of_cpp(Path(value))
            case np.random.Generator() | np.random.RandomState() | random.Random():
                return "generator" + self._generator(value)
            case logging.Logger() | io.IOBase():
                return "output"
            case _ if kind.__module__.startswith("torch") and hasattr(value, "detach"):
                return self._array(value.detach().cpu().numpy())
        return self.of(kind) + self._object(value)

    def _array(self, value: Any) -> str:
        array = np.asarray(value)
        if array.dtype.hasobject:
            self.checks.append(lambda: False)
            return self.of_all(array.shape, *array.flat)
        if array.ndim:
            checksum = zlib.crc32(array.tobytes())
            self.checks.append(lambda: zlib.crc32(array.tobytes()) == checksum)
        unit = [float(power) for power in getattr(getattr(value, "dim", None), "_dims", ())]
        return digest(repr((array.dtype.str, array.shape, unit)), array.tobytes())

    def _generator(self, value: Any) -> str:
        if isinstance(value, np.random.Generator):
            if self.generator_states:
                return self.of(value.bit_generator.state)
            seed = getattr(value.bit_generator.seed_seq, "entropy", None)
            return "" if isinstance(seed, int) and seed >= _LARGEST_CHOSEN_SEED else self.of(seed)
        if not self.generator_states or isinstance(value, random.SystemRandom):
            return ""
        return self.of(value.getstate() if isinstance(value, random.Random) else value.get_state())

    def _object(self, value: Any) -> str:
        """Describes an object by what pickle would keep of it."""
        attributes = getattr(value, "__dict__", {})
        self.containers.append(attributes.values())
        try:
            reduce = copyreg.dispatch_table.get(type(value))
            recipe: Any = reduce(value) if reduce else value.__reduce_ex__(4)
        except Exception:  # it cannot be pickled: a lock, say
            recipe = None, (), dict(attributes)
        if isinstance(recipe, str):
            return recipe
        padded: list[Any] = [*recipe, None, None, None]
        arguments, state, items, pairs = padded[1:5]
        if state is None and len(arguments) < 2 and not (items or pairs):
            state = {}
        is_plain = isinstance(state, dict) and state.keys() == attributes.keys()
        if items or pairs or not (is_plain or isinstance(value, tuple)):
            self.checks.append(lambda: False)  # a change cannot be seen from outside
        if is_plain and state:  # without what is filled in on first use
            state = {
                name: item
                for name, item in sorted(state.items())
                if name not in ("_np_random", "__orig_class__")
                and not isinstance(getattr(type(value), name, None), cached_property)
            }
        return self.of_all(arguments, state, list(items or ()), list(pairs or ()))


def _stamp(path: str | Path) -> tuple[int, int, int] | None:
    try:
        status = os.stat(path)  # noqa: PTH116, since pathlib takes longer than the system
    except OSError:
        return None
    return status.st_mtime_ns, status.st_ctime_ns, status.st_size
