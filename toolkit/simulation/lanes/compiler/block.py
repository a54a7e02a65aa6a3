"""The statements of one Brian2 code object, as C++ that loads, computes and stores."""

import logging
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any
from weakref import WeakSet

import numpy as np
from brian2.core.clocks import BaseClock
from brian2.core.functions import DEFAULT_CONSTANTS
from brian2.core.namespace import DEFAULT_UNITS
from brian2.core.variables import ArrayVariable, Constant

from rewardspikes.simulation.integers import IntegerTypes
from rewardspikes.simulation.lanes.compiler import access
from rewardspikes.simulation.lanes.compiler.abstract_code import AbstractCode, refuse
from rewardspikes.simulation.lanes.compiler.calls import call, runs_unit_by_unit
from rewardspikes.simulation.lanes.compiler.conditions import only_needed_if
from rewardspikes.simulation.lanes.compiler.context import Context
from rewardspikes.simulation.lanes.compiler.expressions import Expressions
from rewardspikes.simulation.lanes.compiler.indexing import ALL_LANES, Loop, place
from rewardspikes.simulation.lanes.compiler.stages import Local, in_stages
from rewardspikes.simulation.lanes.compiler.values import FLOATS, Value, c_type, convert, literal

_CACHED_UNITS = 2**14
"""The variables of more would not stay in the second cache."""
_WARNED: WeakSet[Any] = WeakSet()
"""The objects that read a variable under a second name. A script compiles them for each run."""


@dataclass(frozen=True)
class _Element:
    """Where a variable is read and written in one pass."""

    variable: Any
    index: Value


class Block:
    def __init__(self, context: Context, runner: Any, units: np.ndarray, masked: bool) -> None:
        """`masked` code runs for events, so it takes effect only in the lanes of `_active`."""
        self.context, self.runner = context, runner
        self.code: AbstractCode = runner.codeobj
        self.where: str = runner.name
        self.loop = Loop(context.layout, units)
        self.unit: Value = place("0")
        self._masked, self.active = masked and not context.layout.units_at_once, ALL_LANES
        types = IntegerTypes(self.code.variables, chain(*self.code.statements))
        self._render = Expressions(
            self.where, context.hoister, types, self.look_up, partial(call, self)
        )
        self._values: dict[str | _Element, Value] = {}
        """As in Brian2's C++, an assignment changes one name, and memory when the pass ends."""
        self._written: dict[str, _Element] = {}
        self._positions: dict[str, np.ndarray | None] = {}
        self._elements: dict[tuple[Any, str], _Element] = {}
        self._locals: list[Local] = []
        self._stores: list[str] = []
        self._streams: list[str] = []
        self._names = 0
        self._declared: dict[tuple[str, str], Value] = {}
        self._assumed: str | None = None
        """A condition without which the present statement has no effect."""

    def fill_lanes(self, rows: np.ndarray | None = None) -> None:
        """Gives each lane a pass, if lanes hold units and that changes no result.

        `rows` names the row of each pass, where only those of one row are to share a vector.
        """
        lanes = self.context.layout.units_at_once
        if not lanes or len(self.loop.units) < 2 or not self._writes_apart(rows):
            return
        if not any(map(runs_unit_by_unit, self.code.variables.values())):
            self.loop.lanes, self.loop.period = lanes, lanes if rows is None else 1

    def fill_lanes_by_row(self, rows: np.ndarray, count: int) -> bool:
        """Makes each of `count` equal rows one outer pass, if then no index needs a table."""
        self.fill_lanes(rows)
        self.loop.period = len(rows) // count
        if self.loop.lanes > 1 and all(map(self.loop.is_sum, self._index_tables())):
            return True
        self.loop.lanes = self.loop.period = 1
        return False

    def nest_loop(self) -> None:
        """Fits the loop to the connections, so that dense and one-to-one ones need no table."""
        self.fill_lanes()
        tables = self._index_tables()
        ends = [self.positions(name) for name in ("_synaptic_pre", "_synaptic_post")]
        ends = [table for table in ends if table is not None]
        self.loop.fit_period(tables + ends)
        self.loop.regular = all(map(self.loop.is_sum, ends))

    def _index_tables(self) -> list[np.ndarray]:
        names = [name for name, v in self.code.variables.items() if isinstance(v, ArrayVariable)]
        return [t for name in names if (t := self.positions(self._index_of(name))) is not None]

    def _writes_apart(self, rows: np.ndarray | None = None) -> bool:
        """Whether each pass writes only places of its own, which no other pass reads."""
        variables = self.code.variables
        for name in {statement.var for statement in self.code.statements[1]}:
            if not isinstance(variable := variables.get(name), ArrayVariable):
                continue
            places = self.positions(self._index_of(name))
            if places is None or _repeats(
                places if rows is None else rows * variable.size + places
            ):
                return False
            for other, read in variables.items():
                if read is variable or getattr(read, "conditional_write", None) is variable:
                    theirs = self.positions(self._index_of(other))
                    if theirs is None or not np.array_equal(theirs, places):
                        return False
        return True

    def translate(self) -> tuple[str, str]:
        """The code that runs once per step, and the code of one pass."""
        once, each = self.code.statements
        head = self._translate(once)
        self.unit = self.loop.index(self.loop.units)
        self.active = "_active" if self._masked else self.loop.active
        body = self._translate(each)
        return "\n".join([*self._streams, head]), body

    def over_all(self, ending: str = "", unroll: bool = False) -> str:
        """After `translate`: the loop over all passes, each of which closes with `ending`."""
        rest = "\n".join([*self._stores, ending])
        if self.context.layout.is_warp:  # a GPU overlaps whole warps, and needs no stages
            return self.loop.over_all(self.one_pass(ending))
        staged = self._writes_apart() and in_stages(self.loop, self._locals, rest, unroll)
        body = self.one_pass(ending)
        if not (staged or ending) and self.loop.lanes > 1 and len(self.loop.units) > _CACHED_UNITS:
            return self.loop.to_and_fro(body, self.context.clocks.step(self.runner.clock))
        return staged or self.loop.over_all(body, unroll)

    def evaluate(self, text: str, given: dict[str, Value]) -> Value:
        """An expression without calls, in the names of a pass and those that are `given`."""
        self._values |= given
        return self._render(text)

    def one_pass(self, ending: str) -> str:
        return "\n".join([*map(str, self._locals), *self._stores, ending])

    @property
    def draws(self) -> int:
        """How many random numbers the statements call for."""
        return len(self._streams)

    @property
    def unit_words(self) -> str:
        return access.as_words(self.unit)

    def _translate(self, statements: list[Any]) -> str:
        self._locals, self._stores, self._written = [], [], {}
        self._declared = {}
        for statement, assumed in zip(
            statements, only_needed_if(statements, self.code), strict=True
        ):
            self._assumed = assumed
            name, operator, text = statement.var, statement.op, str(statement.expr)
            if operator not in ("=", ":="):
                text = f"{name} {operator[:-1]} ({text})"
            dtype = np.dtype(statement.dtype)
            value = self._render.assigned(text, dtype) if dtype.kind in "iu" else self._render(text)
            self._assign(name, value, dtype)
        self._assumed = None
        for name in self._order_of_stores():
            self._store(name)
        return "\n".join([*map(str, self._locals), *self._stores])

    def _assign(self, name: str, value: Value, dtype: np.dtype) -> None:
        variable = self.code.variables.get(name)
        if not isinstance(variable, ArrayVariable):
            kind = {"b": "mask", "i": "integer", "u": "integer"}.get(dtype.kind)
            if kind or value.kind not in FLOATS:
                kind = kind or ("real" if value.varies and not value.fixed else "free")
                value = convert(value, kind, value.varies)
            self._values[name] = value if value.fixed else self.declare(name, value)
            return
        value = self.context.hoister(convert(value, self.context.layout.state(variable).kind))
        condition = getattr(variable, "conditional_write", None)
        if condition is not None and condition.name not in self.code.unconditional:
            flag = self._element(condition, self._index_of(name))
            just_set = self._written.get(condition.name) == flag
            allowed = self._values[condition.name] if just_set else self._load(flag)
            value = Value(f"choose({allowed}, {value}, {self.look_up(name)})", value.kind)
        element = self._element(variable, self._index_of(name))
        if other := self._written_as(element, name):
            remedy = "Brian2's own targets then differ in the result. Use one of the names."
            raise refuse(f"writing one variable as both {other} and {name}", self.where, remedy)
        self._values[name], self._written[name] = self.declare(name, value), element

    def _written_as(self, element: _Element, name: str) -> str | None:
        """Another name with the same index, under which this pass has written the element."""
        others = (key for key, place in self._written.items() if key != name and place == element)
        return next((key for key in others if self._index_of(key) == self._index_of(name)), None)

    def _order_of_stores(self) -> list[str]:
        """Where two names meet in one place, as in a synapse onto its own source, the last wins."""
        variables = {element.variable for element in self._written.values()}
        return sorted(self._written) if len(variables) < len(self._written) else [*self._written]

    def declare(self, name: str, value: Value, repeats: bool = True) -> Value:
        """Every assignment makes a new constant, whose type is that of its expression.

        If the same code `repeats` its result, as all but a user's stateful function does, it is
        computed once.
        """
        if value.by_lane:
            return value
        key = value.code, value.kind
        if not (repeats and key in self._declared):
            self._names += 1
            local = f"{name.strip('_')}_{self._names}"
            self._locals.append(Local(c_type(value.kind, value.varies), local, value.code))
            self._declared[key] = Value(local, value.kind, value.varies)
        return self._declared[key]

    def _store(self, name: str) -> None:
        element, value = self._written[name], self._values[name]
        field, active = self.context.layout.state(element.variable), self.active
        if self.loop.lanes > 1 and getattr(element.index, "contiguous", False):
            places = self.positions(self._index_of(name))
            if places is not None and self.loop.overshoots_harmlessly(
                places, element.variable.size
            ):
                active = ALL_LANES
        self._stores.append(access.store(str(field), element.index, value, active, field.flat))

    def look_up(self, name: str) -> Value:
        if name == self._assumed:
            return Value(f"({ALL_LANES})", "mask")
        if name in self._values:
            return self._values[name]
        variable = self.code.variables.get(name)
        if isinstance(variable, Constant):
            return self._constant(name, variable)
        if not isinstance(variable, ArrayVariable):
            raise refuse(f"the variable {name!r}", self.where)
        if isinstance(variable.owner, BaseClock):
            return self.context.clocks.value(variable)
        index = self._index_of(name)
        if variable.read_only and variable.constant and variable.is_integer:
            if variable.scalar:  # such as the number of synapses
                return self.context.parameter(name, int(variable.get_value()[0]))
            if (positions := self.positions(index)) is not None:
                number = self.loop.index(self._checked(variable, positions))
                return Value(f"int64_t({number})", "integer", varies=False)
        element = self._element(variable, index)
        if (other := self._written_as(element, name)) and self.runner not in _WARNED:
            _WARNED.add(self.runner)
            logging.getLogger(__name__).warning(
                "%s writes %s and then reads the same variable as %s. As in Brian2's compiled "
                "code, it reads the value from before the write. Use one of the names.",
                *(self.where, other, name),
            )
        return self._load(element)

    def _constant(self, name: str, constant: Any) -> Value:
        if name in DEFAULT_CONSTANTS or name in DEFAULT_UNITS:
            if name not in self.runner.group.variables:
                return literal(float(constant.value))
        elif constant.owner is not None and constant.is_integer:  # a group's size or offset
            return literal(int(constant.value))
        return self.context.parameter(name, constant.value)

    def _load(self, element: _Element) -> Value:
        if element not in self._values:
            field = self.context.layout.state(element.variable)
            self._values[element] = access.load_field(field, element.index)
        return self._values[element]

    def _index_of(self, name: str) -> str:
        return "0" if self._variable(name).scalar else self.code.indices[name]

    def _variable(self, name: str) -> Any:
        return self.code.variables.get(name, self.runner.group.variables.get(name))

    def positions(self, index: str) -> np.ndarray | None:
        """The value of an index variable in each pass, unless it can change during the run."""
        if index not in self._positions:
            self._positions[index] = self._find_positions(index)
        return self._positions[index]

    def _find_positions(self, index: str) -> np.ndarray | None:
        if index in ("_idx", "0"):
            return self.loop.units if index == "_idx" else np.zeros_like(self.loop.units)
        variable = self._variable(index)
        if variable is None or not self.context.is_fixed(variable):
            return None
        inner = self.positions(self._index_of(index))
        if inner is None:
            return None
        self.context.take_as_fixed(variable)
        return self._checked(variable, inner)

    def _checked(self, variable: Any, positions: np.ndarray) -> np.ndarray:
        values = variable.get_value()
        if len(positions) and not 0 <= positions.min() <= positions.max() < len(values):
            name = f"{variable.owner.name}.{variable.name}"
            raise refuse(f"an index outside {name}", self.where, "Correct the index.")
        return values[positions]

    def _element(self, variable: Any, index: str) -> _Element:
        if (variable, index) not in self._elements:
            self._elements[variable, index] = self._find_element(variable, index)
        return self._elements[variable, index]

    def _find_element(self, variable: Any, index: str) -> _Element:
        if index == "0":
            return _Element(variable, place("0"))
        if (positions := self.positions(index)) is not None:
            self._checked(variable, positions)
            return _Element(variable, self.loop.index(positions))
        # As in Brian2, an index keeps the value that it had when the pass began.
        stored = self._element(self._variable(index), self._index_of(index))
        code = access.load_field(self.context.layout.state(stored.variable), stored.index).code
        key = f"{index} in {variable.owner.name}.{variable.name}"
        if key not in self._values:
            checked = self.within(Value(code, "integer"), variable.size, key)
            self._values[key] = self.declare(index, checked)
        return _Element(variable, self._values[key])

    def within(self, index: Value, size: int, what: str) -> Value:
        """The index, checked when the network runs."""
        index = access.as_vector(index)
        strays = self.context.stray_indices(f"{what} (in {self.where})")
        return Value(f"within({index}, {size}, {self.active}, {strays})", "integer", index.varies)

    def random_stream(self) -> str:
        name, draw = f"_stream{len(self._streams)}", len(self._streams)
        key, step = self.context.random_source(self.runner)
        self._streams.append(f"const Stream {name} = stream({key}, {draw}, {step});")
        return name


def _repeats(places: np.ndarray) -> bool:
    return not (np.diff(places) > 0).all() and len(np.unique(places)) < len(places)
