"""Brian2's equation strings, line by line: equations, declarations, statements and conditions."""

import ast
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any

from markupsafe import Markup

from rewardspikes.figures.report import mathml

_DEFINITION = re.compile(
    r"(?P<body>[^:]+):\s*(?P<unit>[\w*/. ()-]+?)(?:\s+\((?P<flags>[a-z, -]+)\))?"
)
_LABELLED = re.compile(r"(?P<label>\w+):\s+(?P<body>.*[=<>].*)")
_DERIVATIVE = re.compile(r"d(?P<name>\w+)\s*/\s*dt\s*=(?P<value>.+)")
_DRAW = re.compile(r"(?P<name>\w+)\s*~(?P<value>.+)")
_UNREADABLE = (SyntaxError, ValueError, RecursionError)


@dataclass(frozen=True)
class TypesetLine:
    source: str
    math: Markup | None
    """None for what is not mathematics. That is shown as it was written."""
    remark: str = ""
    declaration: bool = False


def typeset(text: str) -> list[TypesetLine]:
    return [_line(line.strip()) for line in text.splitlines() if line.strip()]


def in_papers_symbols(formula: str) -> Markup:
    """A `Formula`'s text. If that is no mathematics, it is shown as it was written."""
    with suppress(*_UNREADABLE):
        left, sign, right = re.split(r" ([=←~]) ", formula, maxsplit=1)
        return mathml.math(_parsed(left), mathml.operator(sign), _parsed(right))
    return Markup("<code>{}</code>").format(formula)


def is_explained(block: Mapping[str, Any]) -> bool:
    """Whether it has a differential equation or a remarked line. Other blocks are bookkeeping."""
    lines = (line for line in block["lines"] if line["name"])
    return any(line["comment"] or _DERIVATIVE.match(line["code"]) for line in lines)


@cache  # a command writes the report several times
def _line(source: str) -> TypesetLine:
    code, _, comment = (part.strip() for part in source.partition("#"))
    label, unit, flags = "", "", ""
    if match := _LABELLED.fullmatch(code):
        label, code = match["label"], match["body"]
    elif match := _DEFINITION.fullmatch(code):
        code, unit, flags = match["body"].strip(), match["unit"], match["flags"] or ""
    # A rule in pseudo-code may go on in words after a comma.
    for end in [len(code), *(comma.start() for comma in re.finditer(", ", code))]:
        with suppress(*_UNREADABLE):
            body = _formula(code[:end], is_definition=bool(unit), summed="summed" in flags)
            math = mathml.math(mathml.words(label and f"{label}: "), body)
            rate = _DERIVATIVE.fullmatch(code)  # its unit is that of the variable
            kind = f"{rate['name']} in {unit}" if rate else f"in {unit}"
            if unit in ("", "1", "integer", "boolean"):
                kind = ""
            remark = "; ".join(filter(None, [code[end + 2 :], comment, kind]))
            return TypesetLine(source, math, remark, bool(unit) and code.isidentifier())
    return TypesetLine(source, None)


def _formula(code: str, is_definition: bool, summed: bool) -> Markup:
    if match := _DERIVATIVE.fullmatch(code):
        return mathml.derivative(match["name"]) + mathml.operator("=") + _parsed(match["value"])
    if match := _DRAW.fullmatch(code):
        return mathml.symbol(match["name"]) + mathml.operator("~") + _parsed(match["value"])
    if not (statements := ast.parse(code).body):
        raise ValueError("only a comment")
    parts = (_statement(one, is_definition, summed) for one in statements)
    return mathml.words("; ").join(parts)


def _parsed(code: str) -> Markup:
    return mathml.expression(ast.parse(code.strip(), mode="eval").body)


def _statement(node: ast.stmt, is_definition: bool, summed: bool) -> Markup:
    match node:
        case ast.Expr(value):
            return mathml.expression(value)
        case ast.AugAssign(ast.Name(name) as target, operation, value):
            value = ast.BinOp(target, operation, value)
        case ast.Assign([ast.Name(name)], value):
            pass
        case _:
            raise ValueError("not a statement of Brian2")
    names = {part.id for part in ast.walk(value) if isinstance(part, ast.Name)}
    sign = "←" if name in names and not is_definition else "="
    right = mathml.summation(value) if summed else mathml.expression(value)
    return mathml.symbol(name) + mathml.operator(sign) + right
