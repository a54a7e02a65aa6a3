"""Which element of an array each pass of a loop touches, without a table where a sum will do."""

from dataclasses import dataclass
from math import ceil

import numpy as np

from rewardspikes.simulation.lanes.compiler.layout import Layout
from rewardspikes.simulation.lanes.compiler.values import Value

ALL_LANES = "~mask{}"
_SAMPLE = 256
"""So many indices mostly show that a table is needed."""


@dataclass(frozen=True)
class Place(Value):
    """An index. In a vector of units, each lane may lie at a fixed offset from the first."""

    first: str = ""
    offsets: tuple[int, ...] = ()

    @property
    def contiguous(self) -> bool:
        return bool(self.offsets) and self.offsets == tuple(range(len(self.offsets)))


def place(code: str, first: str = "", offsets: tuple[int, ...] = ()) -> Place:
    return Place(code, "integer", varies=False, first=first, offsets=offsets)


@dataclass(frozen=True)
class _Pattern:
    """An index is first + per_outer*_outer + per_inner*_inner + offsets[_lane]."""

    first: int
    per_outer: int
    per_inner: int
    offsets: tuple[int, ...]


def _pattern(indices: np.ndarray, period: int, lanes: int) -> _Pattern | None:
    if not len(indices):
        return _Pattern(0, 0, 0, (0,))
    head = indices[: min(period, lanes)].astype(int)
    first, offsets = int(head.min()), head - head.min()
    per_outer = int(indices[period] - head[0]) if len(indices) > period else 0
    per_inner = int(indices[lanes] - head[0]) if min(period, len(indices)) > lanes else 0

    def fits(part: np.ndarray) -> bool:
        outer, rest = np.divmod(np.arange(len(part)), period)
        sums = first + per_outer * outer + per_inner * (rest // lanes) + offsets[rest % lanes]
        return np.array_equal(part, sums)

    if offsets.max() < lanes and fits(indices[:_SAMPLE]) and fits(indices):
        return _Pattern(first, per_outer, per_inner, tuple(offsets.tolist()))
    return None


@dataclass
class Loop:
    """A loop over units, with `_pass = _outer * period + _inner * lanes`."""

    layout: Layout
    units: np.ndarray
    """Brian2's `_idx` in each pass."""
    period: int = 1
    lanes: int = 1
    """How many passes share a vector. With a period of 1, a vector may begin at any pass."""
    regular: bool = True
    """False if the number of passes is likely to differ from seed to seed."""

    def __post_init__(self) -> None:
        self._tables: list[tuple[np.ndarray, str]] = []

    def fit_period(self, tables: list[np.ndarray]) -> None:
        """Nests the loop so that as many of the tables as possible become sums."""
        size, lanes = len(self.units), self.lanes
        runs = {int(np.argmax(table != table[0])) for table in tables if len(table)}
        periods = [lanes, *sorted(run for run in runs if run > 1 and size % run == 0)]

        def cost(period: int) -> float:
            gathered = sum(not _pattern(table, period, lanes) for table in tables)
            return ceil(period / lanes) / period * (1 + gathered) if lanes > 1 else gathered

        self.period = min(periods, key=cost)

    def is_sum(self, indices: np.ndarray) -> bool:
        return _pattern(indices, self.period, self.lanes) is not None

    def index(self, indices: np.ndarray) -> Place:
        """The element of `indices` that belongs to the current pass."""
        if self.period >= min(self.lanes, 2):
            found = _pattern(indices, self.period, self.lanes)
        elif (found := _pattern(indices, 1, 1)) and found.per_outer in (0, 1):
            found = _Pattern(found.first, found.per_outer, 0, (0, found.per_outer))
        else:
            found = None
        return self._sum(found) if found else place(self._looked_up(indices))

    def _sum(self, found: _Pattern) -> Place:
        terms = [(found.first, ""), (found.per_outer, " * _outer"), (found.per_inner, " * _inner")]
        first = " + ".join(f"{factor}{name}" for factor, name in terms if factor) or "0"
        if not any(found.offsets):
            return place(first)
        if found.offsets == tuple(range(len(found.offsets))):
            return place(f"{first} + _lane", first, tuple(range(self.lanes)))
        offsets = (*found.offsets, *[0] * self.lanes)[: self.lanes]
        return place(f"{first} + offset<{', '.join(map(str, offsets))}>(_lane)", first, offsets)

    def _looked_up(self, indices: np.ndarray) -> str:
        for known, code in self._tables:
            if np.array_equal(known[:_SAMPLE], indices[:_SAMPLE]) and np.array_equal(
                known, indices
            ):
                return code
        table = self.layout.table("index", indices)
        code = f"{table}[_pass + _lane]" if self.lanes > 1 else f"{table}[_pass]"
        self._tables.append((indices, code))
        return code

    @property
    def inner(self) -> int:
        """The number of inner passes, or of vectors of them."""
        return ceil(self.period / self.lanes)

    @property
    def outer(self) -> int:
        return ceil(len(self.units) / self.period)

    @property
    def active(self) -> str:
        """C++ for the lanes that hold a unit."""
        full = self.regular and self.period % self.lanes == 0 == len(self.units) % self.period
        return ALL_LANES if self.lanes == 1 or full else "_filled"

    def overshoots_harmlessly(self, indices: np.ndarray, size: int) -> bool:
        """Whether a store to these contiguous places may fill its spare lanes too."""
        in_a_row = self.period == self.lanes and indices[-1] - indices[0] == len(indices) - 1
        return in_a_row and indices[-1] == size - 1 and not self.layout.is_warp

    def _number(self, name: str, number: int) -> str:
        return str(number if self.regular else self.layout.add(name, "int64_t", (), number))

    def to_and_fro(self, body: str, step: str) -> str:
        """Backwards in odd steps, which then begin with what is still in the cache."""
        bound = self.bound()
        return f"""const int64_t _way = {step} & 1 ? -1 : 1, _end = _way < 0 ? -1 : {bound};
            for (int64_t _outer = _way < 0 ? {bound} - 1 : 0; _outer != _end; _outer += _way)
            {self._inner_loop(body, unroll=False)}"""

    def bound(self) -> str:
        """C++ for the number of outer passes."""
        return self._number("count", self.outer)

    def over_all(self, body: str, unroll: bool = False) -> str:
        return self.over(body, "0", self.bound(), unroll)

    def over(self, body: str, first: str, last: str, unroll: bool) -> str:
        outer = f"for (int64_t _outer = {first}, _end = {last}; _outer < _end; _outer++)"
        return f"{outer}\n{self._inner_loop(body, unroll)}"

    def _inner_loop(self, body: str, unroll: bool) -> str:
        pragma = f"#pragma GCC unroll {self.inner if unroll else 1}"
        inner = f"for (int64_t _inner = 0; _inner < {self.inner}; _inner++)"
        return f"{pragma}\n{inner} {{\n{self._with_pass(body)}\n}}"

    def at_vector(self, number: str, body: str) -> str:
        """The pass, or the vector of passes, that has this place in the whole loop."""
        place = f"_outer = {number} / {self.inner}, _inner = {number} % {self.inner}"
        return f"{{\nconst int64_t {place};\n{self._with_pass(body)}\n}}"

    def _with_pass(self, body: str) -> str:
        if "_filled" in body:
            left = f"{self.period} - _inner * {self.lanes}"
            if self.period == self.lanes:
                left = f"{self._number('size', len(self.units))} - _pass"
            body = f"const mask _filled = first_lanes({left});\n{body}"
        return f"const int64_t _pass = _outer * {self.period} + _inner * {self.lanes};\n{body}"

    def between(self, first: str, last: str, body: str) -> str:
        """Some passes of a loop that is not nested."""
        filled = "const mask _filled = first_lanes(_last - _next);\n" if self.lanes > 1 else ""
        return (
            f"for (int64_t _next = {first}, _last = {last}; _next < _last; _next += {self.lanes})"
            f" {{\n{filled}{self.at('_next', body)}\n}}"
        )

    @staticmethod
    def at(position: str, body: str) -> str:
        """One pass of a loop that is not nested."""
        return f"const int64_t _pass = {position}, _outer = _pass;\n{body}"
