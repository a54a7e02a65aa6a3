"""Parses the equations of a reading's file as mathematics, and refuses anything else.

Brian2 evaluates its strings as Python, so it never gets the file's own text. It gets code that is
generated from a syntax tree of numbers, names, operators and calls.
"""

import ast
import keyword
import math
import operator
import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from brian2.core.namespace import DEFAULT_UNITS

_MAX_LENGTH, _MAX_DEPTH, _MAX_POWER = 2000, 60, 100
_MAX_TERMS = 1000
_NAME = r"[A-Za-z][A-Za-z0-9_]*"
_LEFT_SIDE = re.compile(rf"(?:d({_NAME})\s*/\s*dt\s*=|({_NAME})\s*([-+*/]?=))(?!=)(.*)")
_FLAG = "clock-driven|event-driven|unless refractory|constant over dt|constant|summed|shared"
_FLAGS = re.compile(rf"\(\s*((?:{_FLAG})(?:\s*,\s*(?:{_FLAG}))*)\s*\)$")
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "×": "*", "·": "*", "≤": "<=", "≥": ">="})
_ARITHMETIC: dict[type, Callable[[float, float], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
}
_COMPARISONS = ast.Lt, ast.LtE, ast.Gt, ast.GtE, ast.Eq, ast.NotEq


@dataclass(frozen=True)
class ParsedLine:
    """An equation, a declaration, a statement or a condition."""

    variable: str
    """The variable that the line defines. It is empty for a condition."""
    code: str
    """The line without its unit."""
    unit: str
    """What follows the colon, with any flags."""
    names: frozenset[str]
    functions: frozenset[str]

    @property
    def declares(self) -> bool:
        return self.code == self.variable

    @property
    def is_differential(self) -> bool:
        return self.code.startswith(f"d{self.variable}/dt ")


def parse_formulas(text: str) -> tuple[ParsedLine, ...]:
    """Parses each line. Raises ValueError, with the reason, for a line that is not mathematics."""
    if len(text) > _MAX_LENGTH:
        raise ValueError(f"it has over {_MAX_LENGTH} characters")
    if not (formulas := tuple(map(_formula, _lines(text.translate(_TYPOGRAPHY))))):
        raise ValueError("it is empty")
    return formulas


def check_expansion(formulas: Sequence[ParsedLine], equations: Sequence[ParsedLine]) -> None:
    """Raises ValueError if a formula is too large for Brian2, which puts the subexpressions among
    `equations` into each other and multiplies the result out."""
    terms: dict[str, int] = {}
    waiting = [one for one in equations if not (one.declares or one.is_differential)]
    while waiting:  # a subexpression comes after those that it reads; Brian2 refuses a cycle
        open_names = {f"{one.variable}{end}" for one in waiting for end in ("", "_pre", "_post")}
        ready = [one for one in waiting if not one.names & open_names] or waiting
        for one in ready:
            # At least 2, so that a chain of products or powers of single terms grows too.
            count = max(2, _terms_of(_right_side(one), terms))
            for name in (f"{one.variable}{end}" for end in ("", "_pre", "_post")):
                terms[name] = max(count, terms.get(name, 1))
        waiting = [one for one in waiting if one not in ready]
    if any(_terms_of(_right_side(one), terms) > _MAX_TERMS for one in formulas if not one.declares):
        raise ValueError(
            f"with its subexpressions put in and multiplied out, it has over {_MAX_TERMS} terms. "
            "Simplify it, or compute a part in a statement."
        )


def _right_side(formula: ParsedLine) -> ast.expr:
    return ast.parse(formula.code.partition("= ")[2], mode="eval").body


def _terms_of(node: ast.AST, known: Mapping[str, int]) -> int:
    """A bound on the terms of the expanded expression, which is exact only up to the limit."""
    children = (part for part in ast.iter_child_nodes(node) if isinstance(part, ast.expr))
    parts = [_terms_of(child, known) for child in children]
    match node:
        case ast.Name(id=name):
            count = known.get(name, 1)
        case ast.BinOp(op=ast.Mult() | ast.Div()):
            count = math.prod(parts)
        case ast.BinOp(op=ast.Pow(), right=right):
            power = min(math.ceil(abs(_value_of(right, 0) or 1)), _MAX_TERMS)
            count = math.comb(parts[0] + power - 1, power) + parts[1] - 1
        case ast.Call():
            count = sum(parts[1:]) or 1
        case _:
            count = sum(parts) or 1
    return min(count, _MAX_TERMS + 1)


def _lines(text: str) -> Iterator[str]:
    """The logical lines. A line continues while a bracket is open, or after an operator."""
    pending = ""
    for line in text.splitlines():
        pending = f"{pending} {line.partition('#')[0]}".strip()
        if pending.count("(") <= pending.count(")") and not pending.endswith(tuple("+-*/=")):
            yield from filter(None, map(str.strip, pending.split(";")))
            pending = ""
    yield from filter(None, [pending])


def _formula(line: str) -> ParsedLine:
    if odd := re.search(r"[^A-Za-z0-9_ \t.,:()<>=!+*/%-]", line):
        hint = ". Write a power as **" if odd[0] == "^" else ""
        raise ValueError(f"{odd[0]!r} has no meaning in an equation{hint}")
    code, colon, after = map(str.strip, line.partition(":"))
    unit = _unit(after) if colon else ""
    if colon and re.fullmatch(_NAME, code):
        return ParsedLine(_variable(code), code, unit, frozenset(), frozenset())
    variable, left = "", ""
    if match := _LEFT_SIDE.fullmatch(code):
        variable, code = _variable(match[1] or match[2]), match[4]
        left = f"d{variable}/dt = " if match[1] else f"{variable} {match[3]} "
    tree = _expression(code)
    called = [node.func for node in ast.walk(tree) if isinstance(node, ast.Call)]
    names = {
        node.id for node in ast.walk(tree) if isinstance(node, ast.Name) and node not in called
    }
    functions = frozenset(map(ast.unparse, called))
    return ParsedLine(variable, left + ast.unparse(tree), unit, frozenset(names), functions)


def _variable(name: str) -> str:
    if keyword.iskeyword(name):
        raise ValueError(f"{name} is a word of Python. Give the variable another name")
    return name


def _unit(text: str) -> str:
    flags = _FLAGS.search(text)
    tree = _expression(text[: flags.start()] if flags else text, "a unit such as 1, Hz or volt")
    for node in ast.walk(tree):
        known = not isinstance(node, ast.Name) or node.id in (*DEFAULT_UNITS, "integer", "boolean")
        if not known or isinstance(node, ast.Call | ast.Compare | ast.BoolOp):
            raise ValueError(f"{text!r} is not a unit with Brian2's flags, as in 1 (clock-driven)")
    return ast.unparse(tree) + (f" ({flags[1]})" if flags else "")


def _expression(text: str, kind: str = "a mathematical expression") -> ast.expr:
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(text.strip(), mode="eval").body
    except (SyntaxError, RecursionError, MemoryError):
        raise ValueError(f"{text.strip()!r} is not {kind}") from None
    _value_of(tree, 0)
    if _power_of(tree) > _MAX_POWER:
        raise ValueError(f"its powers come to more than {_MAX_POWER}. Write them with exp")
    return tree


def _value_of(node: ast.expr, depth: int) -> float | None:
    """Checks the node. The value is None unless it is made of numbers alone."""
    if depth > _MAX_DEPTH:
        raise ValueError("it is nested too deeply. Split it into several lines")
    match node:
        case ast.Constant(value=int() | float() as number):
            return _finite(node, float, number)
        case ast.Name(id=name) if re.fullmatch(_NAME, name):
            return None
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() | ast.Not() as sign, operand=operand):
            value = _value_of(operand, depth + 1)
            if value is None or isinstance(sign, ast.Not):
                return None
            return -value if isinstance(sign, ast.USub) else value
        case ast.BinOp(left=left, op=sign, right=right) if type(sign) in _ARITHMETIC:
            values = _value_of(left, depth + 1), _value_of(right, depth + 1)
            return None if None in values else _finite(node, _ARITHMETIC[type(sign)], *values)
        case ast.Compare(left=left, ops=[sign], comparators=[right]) if type(sign) in _COMPARISONS:
            parts = [left, right]
        case ast.BoolOp(values=parts):
            pass
        case ast.Call(func=ast.Name(id="exp"), args=[argument], keywords=[]):
            value = _value_of(argument, depth + 1)
            return None if value is None else _finite(node, math.exp, value)
        case ast.Call(func=ast.Name() as function, args=arguments, keywords=[]):
            parts = [function, *arguments]
        case _:
            raise ValueError(
                f"{ast.unparse(node)!r} is not mathematics. Use numbers, names, Brian2's "
                "functions, + - * / // % **, single comparisons, and, or and not"
            )
    for part in parts:
        _value_of(part, depth + 1)
    return None


def _finite(node: ast.expr, function: Callable[..., Any], *arguments: Any) -> float:
    try:
        if math.isfinite(value := function(*arguments)):
            return value
    except (ArithmeticError, TypeError):  # TypeError comes from a complex number
        pass
    raise ValueError(f"{ast.unparse(node)[:60]} is no finite number")


def _power_of(node: ast.AST) -> float:
    """A bound on the exponents, since SymPy would work out a tower of them digit by digit."""
    inner = max(map(_power_of, ast.iter_child_nodes(node)), default=1)
    if not (isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow)):
        return inner
    if (exponent := _value_of(node.right, 0)) is not None:
        return _power_of(node.left) * max(abs(exponent), 1)
    return inner * 4
