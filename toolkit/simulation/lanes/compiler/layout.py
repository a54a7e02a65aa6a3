"""The one C++ struct that holds all the state of a batch, and its twin in NumPy."""

import math
import re
from collections.abc import Container
from dataclasses import dataclass
from typing import Any

import numpy as np
from brian2.core.variables import DynamicArrayVariable
from numpy.typing import ArrayLike

from rewardspikes.simulation.backends import Precision
from rewardspikes.simulation.lanes.compiler.abstract_code import refuse
from rewardspikes.simulation.limits import check_memory

_SHARED_TYPES = {"bool": np.bool_, "int32_t": np.int32, "int64_t": np.int64, "double": np.float64}
_LANE_TYPES = {
    "single": {"real": np.float32, "integer": np.int32, "mask": np.int32},
    "double": {"real": np.float64, "integer": np.int64, "mask": np.int64},
}
ALIGNMENT = 128
MAX_LANES = 16
WARP = 32
"""The threads that run one copy on a GPU. No CPU has as many lanes."""
_PAGE = 512
"""In doubles."""


@dataclass(frozen=True)
class Field:
    name: str
    kind: str
    """The C++ type: a vector of lanes, or a scalar that all lanes share."""
    shape: tuple[int, ...]
    values: np.ndarray | None
    """What one copy starts with, from the first row on. The rest is zero."""
    flat: bool = False
    """Whether it holds only the elements of one copy, in place of whole vectors."""

    @property
    def shared(self) -> bool:
        return self.kind in _SHARED_TYPES

    def shape_with(self, lanes: int) -> tuple[int, ...]:
        return self.shape if self.shared else (*self.shape, 1 if self.flat else lanes)

    @property
    def c_type(self) -> str:
        return f"element<{self.kind}>" if self.flat else self.kind

    def __str__(self) -> str:
        return f"s.{self.name}"


def capacity(size: int) -> int:
    """Room for `size` rows, rounded up so that random networks of like size share a build.

    The odd rows keep arrays from lying a power of two apart, where they would evict each other.
    """
    return (1 << size.bit_length()) + 3


def label(name: str) -> str:
    """A name for the source. Without Brian2's numbering, a network made again shares its build."""
    return re.sub(r"_?\d+", "", name).strip("_")


class Layout:
    def __init__(self, precision: Precision, units_at_once: int = 0) -> None:
        self.precision: Precision = precision
        self.units_at_once = units_at_once
        """The lanes, if they hold neighbouring units of one copy. Zero if they hold copies."""
        self.is_warp = units_at_once == WARP
        self.size = 0
        self.spans: dict[str, tuple[int, int]] = {}
        """On a GPU, once arranged: the bytes of one copy, and those from and up to each field."""
        self.fields: dict[str, Field] = {}
        self.variables: dict[Any, Field] = {}
        """The field of each Brian2 variable that is stored per lane."""
        self.tables: list[Field] = []
        self.structural: dict[Any, np.ndarray] = {}
        """The Brian2 variables that were taken as fixed, each with its values."""

    def add(
        self,
        name: str,
        kind: str,
        shape: tuple[int, ...] = (),
        values: ArrayLike | None = None,
        flat: bool = False,
    ) -> Field:
        name = f"{label(name)}_{len(self.fields)}"
        shape = tuple(max(size, 1) for size in shape)
        field = Field(name, kind, shape, None if values is None else np.array(values), flat)
        self.fields[name] = field
        return field

    def array(
        self, name: str, kind: str, shape: tuple[int, ...], values: ArrayLike | None = None
    ) -> Field:
        """Numbers of which each copy has its own. A vector of units may reach past the last.

        A warp never stores there, so it needs no spare rows, and reads whatever follows.
        """
        *outer, last = shape
        spare = self.units_at_once if last > 1 and not self.is_warp else 0
        if spare and last > _PAGE:  # so that like places of two arrays lie apart in the cache
            spare += 72 * len(self.fields) % _PAGE
        return self.add(name, kind, (*outer, last + spare), values, bool(self.units_at_once))

    def table(self, name: str, values: ArrayLike) -> Field:
        """Whole numbers that describe the network's shape."""
        rows = capacity(np.size(values)) + self.units_at_once
        self.tables.append(self.add(name, "int32_t", (rows,), np.asarray(values, np.int32)))
        return self.tables[-1]

    def state(self, variable: Any) -> Field:
        if variable not in self.variables:
            values, owner = variable.get_value(), variable.owner.name
            size = len(values)
            rows = capacity(size) if isinstance(variable, DynamicArrayVariable) else size
            if self.is_warp and size & (size - 1) == 0:  # as in dense layers, which it would double
                rows = size
            name = f"{owner}_{variable.name}"
            self.variables[variable] = self.array(name, self._kind(variable), (rows,), values)
        return self.variables[variable]

    def _kind(self, variable: Any) -> str:
        dtype, single = np.dtype(variable.dtype), self.precision == "single"
        where = f"{variable.owner.name}.{variable.name}"
        if dtype == np.bool_:
            return "mask"
        if dtype.kind in "iu" and np.can_cast(dtype, _LANE_TYPES[self.precision]["integer"]):
            return "integer"
        # In single precision, a time would stop resolving steps after 2^24 of them.
        if variable.name in ("lastspike", "lastupdate") or dtype == np.float64:
            return "wide" if single else "real"
        if dtype == np.float32 and single:
            return "real"
        remedy = "Leave its dtype at the default, or change the precision."
        raise refuse(f"{dtype} variables in {self.precision} precision", where, remedy)

    def arrange_for_warp(self, busy: Container[str]) -> None:
        """The small and `busy` fields come first, as only the struct's start is in fast memory."""

        def rank(field: Field) -> tuple[int, bool, int]:
            size = math.prod(field.shape)
            return max(size, _PAGE), field.name not in busy, size

        self.fields = {field.name: field for field in sorted(self.fields.values(), key=rank)}
        self.spans, end = self._spans(1)
        self.size = end + -end % 8 + 8 * WARP

    def _alignment(self, field: Field) -> int:
        return 8 if field.shared or self.is_warp else ALIGNMENT if field.kind == "wide" else 64

    def _dtype(self, field: Field) -> np.dtype:
        types = {"wide": np.float64, "words": np.uint32, **_SHARED_TYPES}
        return np.dtype((types | _LANE_TYPES[self.precision])[field.kind])

    def _spans(self, lanes: int) -> tuple[dict[str, tuple[int, int]], int]:
        spans, end = {}, 0
        for field in self.fields.values():
            start = end + -end % self._alignment(field)
            end = start + self._dtype(field).itemsize * math.prod(field.shape_with(lanes))
            spans[field.name] = start, end
        return spans, end

    def declaration(self) -> str:
        members = (
            f"  alignas({self._alignment(field)}) {field.c_type} {field.name}"
            + "".join(f"[{size}]" for size in field.shape)
            + ";"
            for field in self.fields.values()
        )
        return "struct State {\n" + "\n".join(members) + "\n};"

    def allocate(self, lanes: int) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """Zeroed, aligned memory, and a view of each field. Lanes are the last axis.

        On a GPU, the memory has a row for each of `lanes` copies, and those are the last axis.
        """
        spans, end = (self.spans, self.size * lanes) if self.is_warp else self._spans(lanes)
        if self.units_at_once and not self.is_warp:
            check_memory(end, "The network", "Make it smaller")
        else:
            check_memory(
                end, f"{lanes} copies of the network", "Make it smaller or run fewer seeds"
            )
        if self.is_warp:
            rows = np.zeros((lanes, self.size), np.uint8)
            return rows, {
                name: np.moveaxis(
                    rows[:, slice(*spans[name])].view(self._dtype(f)).reshape(-1, *f.shape), 0, -1
                )
                for name, f in self.fields.items()
            }
        raw = np.zeros(end + 2 * ALIGNMENT, np.uint8)
        memory = raw[-raw.ctypes.data % ALIGNMENT :][: end + ALIGNMENT]
        return memory, {
            name: np.ndarray(field.shape_with(lanes), self._dtype(field), memory, spans[name][0])
            for name, field in self.fields.items()
        }
