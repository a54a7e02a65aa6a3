"""Spares most cells the slow part of a threshold such as `rand() < peak*exp(-x**2)*dt`.

A first loop tests the condition with the exponential at its highest, and the random number at its
lowest. Only the cells that pass need the true values, so no result changes.
"""

import ast
import re
from collections.abc import Callable
from typing import Any

from rewardspikes.simulation.lanes.compiler.block import Block
from rewardspikes.simulation.lanes.compiler.values import Value, convert

_OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/"}
_MIN_VECTORS = 6
_PATIENCE = 255
"""The steps without a screen, after one in which it spared less than a third."""


def screened(block: Block, ending: str) -> str:
    """After `translate`: what `over_all` gives, with a screen where the condition allows one."""
    plain, loop, context = block.over_all(ending), block.loop, block.context
    if context.layout.is_warp:
        return plain
    vectors = loop.outer * loop.inner
    relaxed, exponential = _relaxed(_inlined(block.code.statements[1]))
    text = ast.unparse(relaxed)
    if not exponential or vectors < _MIN_VECTORS or re.search(r"\w\(", text):
        return plain
    bound = _range_of(exponential, block.look_up)
    if block.draws != 1 or bound == "exp_of(ANYTHING)":
        return plain
    given = {
        "_lowest": Value(f"rand_at_least(_stream0, {block.unit_words})", "real"),
        "_highest": Value(f"BY_LANE(real, ({bound}).high * 1.0001)", "real", fixed=True),
    }
    may_fire = convert(block.evaluate(text, given), "mask")
    listed = context.layout.add("candidates", "int32_t", (vectors + 1,))
    waiting = context.layout.add("unscreened", "int32_t")
    note = f"{listed}[_listed] = _outer * {loop.inner} + _inner;\n_listed += any({may_fire});"
    return f"""if ({waiting}) {{
        {waiting}--;
        {plain}
        }} else {{
        int32_t _listed = 0;
        {loop.over_all(note)}
        {waiting} = 3 * _listed > 2 * {vectors} ? {_PATIENCE} : 0;
        for (int32_t _place = 0; _place < _listed; _place++)
        {loop.at_vector(f"{listed}[_place]", block.one_pass(ending))}
        }}"""


def _inlined(statements: list[Any]) -> ast.expr:
    """The condition, with the subexpressions written out."""
    known: dict[str, str] = {}
    for statement in statements:
        text = re.sub(r"\w+", lambda name: known.get(name[0], name[0]), str(statement.expr))
        known[statement.var] = f"({text})"
    return ast.parse(known["_cond"], mode="eval").body


def _relaxed(condition: ast.expr) -> tuple[ast.expr, ast.expr | None]:
    """One that holds wherever this does, and the exponential that has become `_highest` in it."""
    match condition:
        case ast.BoolOp(op=operator, values=parts):
            for place, (part, exponential) in enumerate(map(_relaxed, parts)):
                if exponential:
                    others = [*parts[:place], part, *parts[place + 1 :]]
                    return ast.BoolOp(operator, others), exponential
        case ast.Compare(ast.Call(func=ast.Name(id="rand")), [ast.Lt()], [chance]):
            highest, exponential = _at_its_highest(chance)
            return ast.Compare(ast.Name("_lowest"), [ast.Lt()], [highest]), exponential
    return condition, None


def _at_its_highest(chance: ast.expr) -> tuple[ast.expr, ast.expr | None]:
    """A product that is positive grows with a factor, and one that is not fires no cell."""
    match chance:
        case ast.Call(func=ast.Name(id="exp")):
            return ast.Name("_highest"), chance
        case ast.BinOp(left=left, op=ast.Mult() | ast.Div() as operator, right=right):
            highest, exponential = _at_its_highest(left)
            if exponential or isinstance(operator, ast.Div):
                return ast.BinOp(highest, operator, right), exponential
            highest, exponential = _at_its_highest(right)
            return ast.BinOp(left, operator, highest), exponential
    return chance, None


def _range_of(node: ast.expr, look_up: Callable[[str], Value]) -> str:
    """C++ for a `Range` of bounds.h that holds every value of the expression."""
    match node:
        case ast.Constant(value=int() | float() as number):
            return f"around({float(number)})".replace("inf", "infinity")
        case ast.Name(id=name) if (value := look_up(name)).fixed:
            return f"around(lane({convert(value, 'free', value.varies)}, _lane))"
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return f"(around(-1) * {_range_of(operand, look_up)})"
        case ast.BinOp(left=left, op=ast.Pow(), right=ast.Constant(value=2)):
            return f"square_of({_range_of(left, look_up)})"
        case ast.BinOp(left=left, op=operator, right=right) if type(operator) in _OPERATORS:
            pair = (_range_of(part, look_up) for part in (left, right))
            return f"({f' {_OPERATORS[type(operator)]} '.join(pair)})"
        case ast.Call(func=ast.Name(id="exp"), args=[argument]):
            return f"exp_of({_range_of(argument, look_up)})"
        case ast.Call(func=ast.Name(id="sin" | "cos")):
            return "widened(-1, 1)"
    return "ANYTHING"
