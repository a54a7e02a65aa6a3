"""Reads Brian2's code strings, and tells whether an equation has been changed."""

import ast
import inspect
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from types import CodeType
from typing import Literal

from rewardspikes.foundation.hashing import digest

type Kind = Literal["equation", "declaration", "statement", "condition"]

_DERIVATIVE = re.compile(r"d(\w+)\s*/\s*dt")
_CITATION = re.compile(
    r"\b(?:eqs?\.?|Figs?\.?|[Ss]ection|Algorithm) \d[\w.]*(?<!\.)(?: (?:to|and) \d+\b)?"
)


def equation_digest(equation: object) -> str:
    """A hash of statements or of a Python function that ignores spaces, brackets and comments.

    A fast path stores the digest of the equation that it implements, and is not used for another.
    """
    if isinstance(equation, str):
        tree = ast.parse("\n".join(line.strip() for line in equation.splitlines()))
        return digest(ast.unparse(tree))[:8]
    return _function_digest(equation.__code__) if inspect.isfunction(equation) else ""


@cache
def _function_digest(code: CodeType) -> str:
    try:
        function = ast.parse(inspect.getsource(code)).body[0]
    except (OSError, SyntaxError):  # typed at a prompt, or a part of a longer statement
        return ""
    if not isinstance(function, ast.FunctionDef):
        return ""
    body = function.body[1:] if ast.get_docstring(function) else function.body
    return digest(*code.co_varnames, *map(ast.unparse, body))[:8]


@dataclass(frozen=True)
class Line:
    """One equation, declaration, statement or condition."""

    kind: Kind
    variable: str
    """The variable that the line defines or assigns to. It is empty for a condition."""
    code: str
    comment: str
    written: str
    """The first line of its source text, as written."""

    @property
    def number(self) -> str:
        """The paper's equation, figure or section that the comment cites, such as "eq. 4"."""
        return match[0] if (match := _CITATION.search(self.comment)) else ""

    def __str__(self) -> str:
        return f"{self.code}  # {self.comment}" if self.comment else self.code


def model_lines(text: str) -> Iterator[Line]:
    """The lines of a group's equations, each of which ends with its unit."""
    pending: list[tuple[str, str, str]] = []
    for part in _written_lines(text):
        pending.append(part)
        if ":" in part[0]:
            codes, comments, written = zip(*pending, strict=True)
            code, pending = " ".join(codes), []
            left, equals, _ = code.partition(":")[0].partition("=")
            name = rate[1] if (rate := _DERIVATIVE.fullmatch(left.strip())) else left.strip()
            kind = "equation" if equals else "declaration"
            yield Line(kind, name, code, " ".join(filter(None, comments)), written[0])


def statement_lines(text: str) -> Iterator[Line]:
    for codes, comment, written in _written_lines(text):
        for code in filter(None, map(str.strip, codes.split(";"))):
            yield Line("statement", re.split(r"\W", code)[0], code, comment, written)


def condition_lines(text: str) -> Iterator[Line]:
    if parts := list(_written_lines(text)):
        codes, comments, written = zip(*parts, strict=True)
        yield Line("condition", "", " ".join(codes), " ".join(filter(None, comments)), written[0])


def _written_lines(text: str) -> Iterator[tuple[str, str, str]]:
    for written in map(str.strip, text.splitlines()):
        code, _, comment = map(str.strip, written.partition("#"))
        if code:
            yield code, comment, written
