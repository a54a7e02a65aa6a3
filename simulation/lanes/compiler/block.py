"""The statements of one Brian2 code object, as C++ that loads, computes and stores."""

import logging
from dataclasses import dataclass
from typing import Any

import numpy as np
from brian2.core.clocks import BaseClock
from brian2.core.functions import DEFAULT_CONSTANTS
from brian2.core.namespace import DEFAULT_UNITS
from brian2.core.variables import ArrayVariable, Constant

from .abstract_code import AbstractCode, refuse
from .calls import call
from .context import Context
from .expressions import Expressions
from .indexing import Loop
from .stages import Local, in_stages
from .values import FLOATS, Value, c_type, convert, literal

ALL_LANES = "~mask{}"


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
        self.unit = "0"
        self._masked, self._active = masked, ALL_LANES
        self._render = Expressions(
            self.where, context.hoister, self.look_up, lambda name, args: call(self, name, args)
        )
        self._values: dict[str | _Element, Value] = {}
        """As in Brian2's C++, an assignment changes one name, and memory when the pass ends."""
        self._written: dict[str, _Element] = {}
        self._own: set[_Element] = set()
        self._locals: list[Local] = []
        self._stores: list[str] = []
        self._streams: list[str] = []
        self._names = 0

    def nest_loop(self) -> None:
        """Fits the loop to the connections, so that dense and one-to-one ones need no table."""
        names = [name for name, v in self.code.variables.items() if isinstance(v, ArrayVariable)]
        tables = [t for name in names if (t := self.positions(self._index_of(name))) is not None]
        ends = [self.positions(name) for name in ("_synaptic_pre", "_synaptic_post")]
        ends = [table for table in ends if table is not None]
        self.loop.fit_period(tables + ends)
        self.loop.regular = all(map(self.loop.is_sum, ends))

    def translate(self) -> tuple[str, str]:
        """The code that runs once per step, and the code of one pass."""
        once, each = self.code.statements
        head = self._translate(once)
        self.unit = self.loop.index(self.loop.units)
        self._active = "_active" if self._masked else ALL_LANES
        body = self._translate(each)
        return "\n".join([*self._streams, head]), body

    def over_all(self, ending: str = "", unroll: bool = False) -> str:
        """After `translate`: the loop over all passes, each of which closes with `ending`."""
        rest = "\n".join([*self._stores, ending])
        staged = self._passes_are_independent() and in_stages(self.loop, self._locals, rest, unroll)
        return staged or self.loop.over_all("\n".join([*map(str, self._locals), rest]), unroll)

    def _passes_are_independent(self) -> bool:
        """Whether each pass writes only places of its own, which no other pass reads."""
        touched = [key.variable for key in self._values if isinstance(key, _Element)]
        return all(
            element in self._own and touched.count(element.variable) == 1
            for element in self._written.values()
        )

    def _translate(self, statements: list[Any]) -> str:
        self._locals, self._stores, self._written = [], [], {}
        for statement in statements:
            name, operator, text = statement.var, statement.op, str(statement.expr)
            if operator not in ("=", ":="):
                text = f"{name} {operator[:-1]} ({text})"
            self._assign(name, self._render(text), statement.dtype)
        for name in self._order_of_stores():
            self._store(self._written[name], self._values[name])
        return "\n".join([*map(str, self._locals), *self._stores])

    def _assign(self, name: str, value: Value, dtype: Any) -> None:
        variable = self.code.variables.get(name)
        if not isinstance(variable, ArrayVariable):
            kind = {"b": "mask", "i": "integer"}.get(np.dtype(dtype).kind)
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
        self._load(element)  # so that it counts as touched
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

    def declare(self, name: str, value: Value) -> Value:
        """Every assignment makes a new constant, whose type is that of its expression."""
        self._names += 1
        local = f"{name.strip('_')}_{self._names}"
        self._locals.append(Local(c_type(value.kind, value.varies), local, value.code))
        return Value(local, value.kind, value.varies)

    def _store(self, element: _Element, value: Value) -> None:
        field = self.context.layout.state(element.variable)
        place = f"{field}[{element.index}]"
        if element.index.varies:
            self._stores.append(f"scatter({field}, {element.index}, {value}, {self._active});")
        elif self._active == ALL_LANES:
            self._stores.append(f"{place} = {value};")
        else:
            self._stores.append(f"{place} = choose({self._active}, {value}, {place});")

    def look_up(self, name: str) -> Value:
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
        if other := self._written_as(element, name):
            logging.getLogger(__name__).warning(
                "%s writes %s and then reads the same variable as %s. As on cpp and cython, it "
                "reads the value from before the write; numpy may differ. Use one of the names.",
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
            field, index = self.context.layout.state(element.variable), element.index
            code = f"gather({field}, {index})" if index.varies else f"{field}[{index}]"
            self._values[element] = Value(code, field.kind)
        return self._values[element]

    def _index_of(self, name: str) -> str:
        return "0" if self._variable(name).scalar else self.code.indices[name]

    def _variable(self, name: str) -> Any:
        return self.code.variables.get(name, self.runner.group.variables.get(name))

    def positions(self, index: str) -> np.ndarray | None:
        """The value of an index variable in each pass, unless it can change during the run."""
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
        if index == "0":
            return _Element(variable, Value("0", "integer", varies=False))
        if (positions := self.positions(index)) is not None:
            self._checked(variable, positions)
            element = _Element(variable, Value(self.loop.index(positions), "integer", varies=False))
            if element not in self._own and np.bincount(positions).max(initial=0) <= 1:
                self._own.add(element)
            return element
        # As in Brian2, an index keeps the value that it had when the pass began.
        stored = self._element(self._variable(index), self._index_of(index))
        self._load(stored)  # so that it counts as read
        field = self.context.layout.state(stored.variable)
        code = (
            f"gather({field}, {stored.index})"
            if stored.index.varies
            else f"{field}[{stored.index}]"
        )
        key = f"{index} in {variable.owner.name}.{variable.name}"
        if key not in self._values:
            checked = self.within(Value(code, "integer"), variable.size, key)
            self._values[key] = self.declare(index, checked)
        return _Element(variable, self._values[key])

    def within(self, index: Value, size: int, what: str) -> Value:
        """The index, checked when the network runs."""
        strays = self.context.stray_indices(f"{what} (in {self.where})")
        return Value(f"within({index}, {size}, {self._active}, {strays})", "integer", index.varies)

    def random_stream(self) -> str:
        name, draw = f"_stream{len(self._streams)}", len(self._streams)
        key, step = self.context.random_key(self.where), self.context.clocks.step(self.runner.clock)
        self._streams.append(f"const Stream {name} = stream({key}, {draw}, {step});")
        return name
