"""Brian2's expressions as C++ on vectors of lanes."""

import ast
from collections.abc import Callable
from functools import reduce

import numpy as np

from rewardspikes.simulation.integers import IntegerTypes
from rewardspikes.simulation.lanes.compiler.abstract_code import refuse
from rewardspikes.simulation.lanes.compiler.values import (
    Hoister,
    Value,
    common_kind,
    convert,
    literal,
)

_ARITHMETIC = {
    ast.Add: "({} + {})",
    ast.Sub: "({} - {})",
    ast.Mult: "({} * {})",
    ast.FloorDiv: "floor_divide({}, {})",
    ast.Mod: "modulo({}, {})",
}
_COMPARISONS = {
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.Eq: "==",
    ast.NotEq: "!=",
}
_LARGEST_UNROLLED_POWER = 8


def _parsed(text: str) -> ast.expr:
    return ast.parse(text.strip(), mode="eval").body


class Expressions:
    def __init__(
        self,
        where: str,
        hoister: Hoister,
        types: IntegerTypes,
        look_up: Callable[[str], Value],
        call: Callable[[str, list[Value]], Value],
    ) -> None:
        self._where, self._combine, self._hoist = where, hoister.combine, hoister
        self._types, self._look_up, self._call = types, look_up, call

    def __call__(self, text: str) -> Value:
        return self._render(_parsed(text))

    def assigned(self, text: str, dtype: np.dtype) -> Value:
        """The value that an integer variable of that type takes from the expression."""
        node = _parsed(text)
        value = self._render(node)
        fits = self._types(node) is not None and self._types(node) == dtype
        value = convert(value, "integer", value.varies)
        return value if fits else self._hoist.wrap(value, dtype)

    def _render(self, node: ast.expr) -> Value:
        """Arithmetic on 32-bit integers wraps, although a lane may have 64 bits."""
        value = self._unwrapped(node)
        if not isinstance(node, ast.BinOp | ast.UnaryOp):
            return value
        dtype = None if isinstance(node.op, ast.Mod | ast.FloorDiv) else self._types(node)
        return value if dtype is None else self._hoist.wrap(value, dtype)

    def _unwrapped(self, node: ast.expr) -> Value:
        match node:
            case ast.Constant(value=bool() | int() | float() as number):
                return literal(number)
            case ast.Name(id=name):
                return self._look_up(name)
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                return self._call(name, [self._render(argument) for argument in arguments])
            case ast.UnaryOp(op=ast.UAdd(), operand=operand):
                return self._render(operand)
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                value = self._render(operand)
                return self._combine("(-{})", [value], common_kind([value]))
            case ast.UnaryOp(op=ast.Not(), operand=operand):
                value = self._render(operand)
                return self._combine("(~{})" if value.varies else "(!{})", [value], "mask")
            case ast.BoolOp(op=operator, values=operands):
                pattern = "({} & {})" if isinstance(operator, ast.And) else "({} | {})"
                values = map(self._render, operands)
                return reduce(lambda a, b: self._combine(pattern, [a, b], "mask"), values)
            case ast.Compare(
                left=ast.Call(func=ast.Name(id="timestep"), args=[time, dt]),
                ops=[ast.GtE()],
                comparators=[steps],
            ):
                return self._has_lasted(*map(self._render, (time, dt, steps)))
            case ast.Compare(left=left, ops=[operator], comparators=[right]) if (
                type(operator) in _COMPARISONS
            ):
                pair = [self._render(left), self._render(right)]
                pattern = f"truth({{}} {_COMPARISONS[type(operator)]} {{}})"
                return self._combine(pattern, pair, common_kind(pair), "mask")
            case ast.BinOp(
                left=ast.Call(func=ast.Name(id="exp") as exp, args=[inner]),
                op=ast.Pow(),
                right=ast.Constant(value=float()) as right,
            ):  # SymPy writes exp(v/18) like this
                return self._render(ast.Call(exp, [ast.BinOp(inner, ast.Mult(), right)], []))
            case ast.BinOp(left=left, op=ast.Pow(), right=right):
                return self._power(self._render(left), right)
            case ast.BinOp(left=left, op=ast.Div(), right=right):
                pair = [self._render(left), self._render(right)]
                return self._combine("({} / {})", pair, common_kind(pair, "free"))
            case ast.BinOp(left=left, op=operator, right=right) if type(operator) in _ARITHMETIC:
                pair = [self._render(left), self._render(right)]
                if isinstance(operator, ast.Mult) and all(value.truth for value in pair):
                    return convert(self._combine("({} & {})", pair, "mask"), "integer")
                return self._combine(_ARITHMETIC[type(operator)], pair, common_kind(pair))
        raise refuse(f"the expression `{ast.unparse(node)}`", self._where)

    def _has_lasted(self, time: Value, dt: Value, steps: Value) -> Value:
        """Brian2's test of refractoriness, which mostly comes to a comparison with a constant."""
        if time.varies and not time.fixed and dt.fixed and steps.fixed and steps.kind == "integer":
            code = f"shortest_time({convert(steps, 'integer')}, {convert(dt, 'free')})"
            limit = self._hoist(Value(code, "wide", fixed=True))
            return Value(f"reaches({convert(time, 'wide')}, {limit})", "mask")
        pair = [self._call("timestep", [time, dt]), steps]
        return self._combine("truth({} >= {})", pair, common_kind(pair), "mask")

    def _power(self, base: Value, exponent: ast.expr) -> Value:
        as_float = common_kind([base], "free")
        try:
            number = ast.literal_eval(exponent)
        except ValueError:
            number = 0
        if abs(number) == 0.5:
            pattern = "sqrt({})"
        elif abs(number) in range(1, _LARGEST_UNROLLED_POWER + 1):
            pattern = f"whole_power<{int(abs(number))}>({{}})"
        else:
            pair = [base, self._render(exponent)]
            return self._combine("power({}, {})", pair, common_kind(pair, "free"))
        if number < 0:
            return self._combine(f"(1 / {pattern})", [base], as_float)
        kind = common_kind([base]) if isinstance(number, int) else as_float
        return self._combine(pattern, [base], kind)
