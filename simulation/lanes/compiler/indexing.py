"""Which element of an array each pass of a loop touches, without a table where a sum will do."""

from dataclasses import dataclass

import numpy as np

from .layout import Layout


def _progression(indices: np.ndarray, period: int) -> tuple[int, int, int] | None:
    """(a, b, c) if the k-th index is a + b (k // period) + c (k % period)."""
    if not len(indices):
        return 0, 0, 0
    first = int(indices[0])
    per_outer = int(indices[period]) - first if len(indices) > period else 0
    per_inner = int(indices[1]) - first if period > 1 else 0
    outer, inner = np.divmod(np.arange(len(indices)), period)
    fits = np.array_equal(indices, first + per_outer * outer + per_inner * inner)
    return (first, per_outer, per_inner) if fits else None


@dataclass
class Loop:
    """A loop over units, as `_outer` and `_inner` with `_pass = _outer * period + _inner`."""

    layout: Layout
    units: np.ndarray
    """Brian2's `_idx` in each pass."""
    period: int = 1
    regular: bool = True
    """False if the number of passes is likely to differ from seed to seed."""

    def __post_init__(self) -> None:
        self._tables: dict[bytes, str] = {}

    def fit_period(self, tables: list[np.ndarray]) -> None:
        """Nests the loop so that as many of the tables as possible become sums."""
        size = len(self.units)
        runs = {int(np.argmax(table != table[0])) for table in tables if len(table)}
        periods = sorted({1} | {run for run in runs if run and size % run == 0})
        self.period = max(periods, key=lambda p: sum(bool(_progression(t, p)) for t in tables))

    def is_sum(self, indices: np.ndarray) -> bool:
        return _progression(indices, self.period) is not None

    def index(self, indices: np.ndarray) -> str:
        """C++ for the element of `indices` that belongs to the current pass."""
        if progression := _progression(indices, self.period):
            first, per_outer, per_inner = progression
            terms = [(first, ""), (per_outer, " * _outer"), (per_inner, " * _inner")]
            return " + ".join(f"{factor}{name}" for factor, name in terms if factor) or "0"
        key = indices.astype(np.int64).tobytes()
        if key not in self._tables:
            self._tables[key] = f"{self.layout.table('index', indices)}[_pass]"
        return self._tables[key]

    def bound(self) -> str:
        """C++ for the number of outer passes."""
        count = len(self.units) // self.period
        return str(count if self.regular else self.layout.add("count", "int64_t", (), count))

    def over_all(self, body: str, unroll: bool = False) -> str:
        return self.over(body, "0", self.bound(), unroll)

    def over(self, body: str, first: str, last: str, unroll: bool) -> str:
        pragma = f"#pragma GCC unroll {self.period if unroll else 1}"
        return (
            f"for (int64_t _outer = {first}; _outer < {last}; _outer++)\n{pragma}\n"
            f"for (int64_t _inner = 0; _inner < {self.period}; _inner++) {{\n"
            f"const int64_t _pass = _outer * {self.period} + _inner;\n{body}\n}}"
        )

    @staticmethod
    def at(position: str, body: str) -> str:
        """One pass of a loop that is not nested."""
        return f"const int64_t _pass = {position}, _outer = _pass;\n{body}"
