"""The one C++ struct that holds all the state of a batch, and its twin in NumPy."""

import re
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

    @property
    def alignment(self) -> int:
        return 8 if self.shared else ALIGNMENT if self.kind == "wide" else 64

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
        """Numbers of which each copy has its own. A vector of units may reach past the last."""
        *outer, last = shape
        spare = self.units_at_once if last > 1 else 0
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

    def declaration(self) -> str:
        members = (
            f"  alignas({field.alignment}) {field.c_type} {field.name}"
            + "".join(f"[{size}]" for size in field.shape)
            + ";"
            for field in self.fields.values()
        )
        return "struct State {\n" + "\n".join(members) + "\n};"

    def allocate(self, lanes: int) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """Zeroed, aligned memory, and a view of each field. Lanes are the last axis."""
        types = {"wide": np.float64, "words": np.uint32, **_SHARED_TYPES}
        types |= _LANE_TYPES[self.precision]
        places, end = {}, 0
        for field in self.fields.values():
            shape = field.shape if field.shared else (*field.shape, 1 if field.flat else lanes)
            dtype = np.dtype(types[field.kind])
            start = end + -end % field.alignment
            end = start + dtype.itemsize * int(np.prod(shape))
            places[field.name] = shape, dtype, start
        if self.units_at_once:
            check_memory(end, "The network", "Make it smaller")
        else:
            check_memory(
                end, f"{lanes} copies of the network", "Make it smaller or run fewer seeds"
            )
        raw = np.zeros(end + 2 * ALIGNMENT, np.uint8)
        memory = raw[-raw.ctypes.data % ALIGNMENT :][: end + ALIGNMENT]
        return memory, {
            name: np.ndarray(shape, dtype, memory, start)
            for name, (shape, dtype, start) in places.items()
        }
