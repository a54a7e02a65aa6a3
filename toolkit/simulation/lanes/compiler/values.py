"""Typed pieces of C++, and the rules by which they mix."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rewardspikes.simulation.lanes.compiler.layout import Layout

FLOATS = ("real", "wide", "free")
"""`free` is a constant or a time: a double that takes the precision of whatever it meets."""

_SCALAR_TYPES = {"mask": "bool", "integer": "int64_t", "free": "double"}
_LANE = re.compile(r"\b_lane\b")


@dataclass(frozen=True)
class Value:
    code: str
    kind: str
    """`mask`, `integer` or one of FLOATS."""
    varies: bool = True
    """Whether it is a vector. That follows from the code alone, never from the copies' values."""
    fixed: bool = False
    """Whether it is known before the first step."""
    literal: bool = False
    truth: str = ""
    """For a vector of zeros and ones: its mask, from which a float is made in one instruction."""
    cases: tuple[str, "Value", "Value"] | None = None
    """If it is one of two fixed values: the mask that chooses, and the values for yes and no."""

    @property
    def by_lane(self) -> bool:
        """Whether it is the same in all copies, but not in all units of a vector, as `i` is.

        Its code is then that of a scalar, in terms of `_lane`, so it rounds alike in each layout.
        """
        return not self.varies and bool(_LANE.search(self.code))

    def __str__(self) -> str:
        return self.code


def literal(number: float) -> Value:
    if isinstance(number, bool):
        return Value(str(number).lower(), "mask", varies=False, fixed=True, literal=True)
    if isinstance(number, int):
        return Value(f"int64_t({number})", "integer", varies=False, fixed=True, literal=True)
    code = repr(float(number)).replace("inf", "infinity")
    return Value(f"({code})", "free", varies=False, fixed=True, literal=True)


def c_type(kind: str, varies: bool = True) -> str:
    return kind.replace("free", "wide") if varies else _SCALAR_TYPES[kind]


def convert(value: Value, kind: str, varies: bool = True) -> Value:
    if (value.kind, value.varies) == (kind, varies):
        return value
    if value.truth:
        return convert(Value(value.truth, "mask"), kind, varies)
    target = c_type(kind, varies)
    spread = f"BY_LANE({target}, ({{}}))" if varies and value.by_lane else f"cast<{target}>({{}})"
    if kind == "mask":
        truth = value.code if value.kind == "mask" else f"truth({value} != 0)"
        code = truth if value.varies == varies else spread.format(f"-int({truth})")
    elif value.kind == "mask" and value.varies:
        code = f"choose({value}, cast<{target}>(1), {target}{{}})"
        if kind == "integer" and not value.fixed:
            yes, no = (convert(literal(number), kind) for number in (1, 0))
            return Value(code, kind, truth=value.code, cases=(value.code, yes, no))
    else:
        code = spread.format(value)
    return Value(code, kind, varies, value.fixed, value.literal)


def common_kind(values: Sequence[Value], at_least: str = "integer") -> str:
    """The kind in which arithmetic on the values is done."""
    kinds = {value.kind for value in values} | {at_least}
    if "free" in kinds and any(v.varies and not v.fixed and v.kind not in FLOATS for v in values):
        kinds.add("real")
    return next(kind for kind in ("wide", "real", "free", "integer", "mask") if kind in kinds)


class Hoister:
    """Moves what is known before the first step out of the step loop."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._done: dict[str, Value] = {}
        self.lines: list[str] = []

    def __call__(self, value: Value) -> Value:
        if not (value.fixed and value.varies) or value.literal:
            return value
        if value.code not in self._done:
            field = self._layout.add("hoisted", c_type(value.kind))
            self.lines.append(f"{field} = {value};")
            self._done[value.code] = replace(value, code=str(field))
        return self._done[value.code]

    def wrap(self, value: Value, dtype: np.dtype) -> Value:
        """An integer as a variable of that type would hold it. The lanes may have more bits."""
        lane = np.int32 if value.varies and self._layout.precision == "single" else np.int64
        if value.kind != "integer" or value.truth or dtype.itemsize >= np.dtype(lane).itemsize:
            return value
        return self.combine(f"wrap<{dtype.name}_t>({{}})", [value], "integer")

    def combine(
        self, pattern: str, values: Sequence[Value], kind: str, result: str | None = None
    ) -> Value:
        """Fills `pattern` with the values, each converted to `kind`."""
        varies = any(value.varies for value in values) or kind not in _SCALAR_TYPES
        fixed = all(value.fixed for value in values)
        if condition := _only_condition(values):  # as in exp(-dt/tau*int(not_refractory))
            pairs = [v.cases[1:] if v.cases else (v, v) for v in values]
            yes, no = (self.combine(pattern, own, kind, result) for own in zip(*pairs, strict=True))
            code = f"choose({condition}, {self(yes)}, {self(no)})"
            return Value(code, yes.kind, cases=(condition, self(yes), self(no)))
        operands = [convert(value, kind, varies) for value in values]
        operands = operands if fixed else [self(operand) for operand in operands]
        return Value(pattern.format(*operands), result or kind, varies, fixed)


def _only_condition(values: Sequence[Value]) -> str:
    """The one mask, if nothing else about the values is unknown before the first step."""
    conditions = {value.cases[0] if value.cases else "" for value in values if not value.fixed}
    return conditions.pop() if len(conditions) == 1 else ""
