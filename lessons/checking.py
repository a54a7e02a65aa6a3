"""Judges a student's answer. A wrong one gets a hint, and never stops the notebook."""

import html
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from importlib import import_module
from numbers import Real
from typing import Any, Literal

import numpy as np

from ..foundation.errors import unknown_name
from .copies import LESSONS

_LOOKS = {
    "right": ("Right.", "#029e73"),
    "wrong": ("Not yet.", "#d55e00"),
    "open": ("Not answered.", "#949494"),
}


@dataclass(frozen=True, repr=False)
class Verdict:
    exercise: str
    state: Literal["right", "wrong", "open"]
    remark: str

    def __bool__(self) -> bool:
        return self.state == "right"

    def __repr__(self) -> str:
        return f"Exercise {self.exercise}: {_LOOKS[self.state][0]} {self.remark}"

    def _repr_html_(self) -> str:
        words, colour = _LOOKS[self.state]
        return (
            f'<div style="border-left: 6px solid {colour}; padding: 0.4em 0.8em">'
            f"<b>Exercise {self.exercise}: {words}</b> {html.escape(self.remark)}</div>"
        )


class Wrong(Exception):
    """Its text is the hint."""


class _Open(Exception):
    pass


def check(exercise: str, answer: Any, *tools: Any) -> Verdict:
    """`tools` are the notebook's own functions, where the judge needs them."""
    modules = (import_module(f".checks.{name[2:]}", __package__) for name in LESSONS)
    judges = {name: judge for module in modules for name, judge in module.JUDGES.items()}
    if exercise not in judges:
        raise unknown_name("exercise", exercise, judges)
    try:
        if answer is ...:
            raise _Open
        return Verdict(exercise, "right", judges[exercise](answer, *tools))
    except _Open:
        return Verdict(exercise, "open", "Replace the ... above, and run both cells again.")
    except Wrong as hint:
        return Verdict(exercise, "wrong", str(hint))
    except Exception as error:  # of the student's code, or of a value that the model refuses
        return Verdict(exercise, "wrong", f"Trying it raised {type(error).__name__}: {error}")


def number(answer: Any) -> float:
    if not isinstance(answer, Real) or isinstance(answer, bool) or not np.isfinite(float(answer)):
        raise Wrong(f"Give one plain number, not {answer!r}.")
    return float(answer)


def compare(
    function: Callable[..., Any],
    cases: Iterable[Sequence[Any]],
    expected: Callable[..., Any],
    hint: str,
    tolerance: float = 1e-6,
) -> None:
    """Raises Wrong, with the first case in which `function` differs."""
    for case in cases:
        arguments = [np.array(value, float) if isinstance(value, list) else value for value in case]
        wanted = np.asarray(
            expected(*arguments)
        )  # first, in case the student's code writes to them
        given = function(*arguments)
        if given is None or given is ...:
            raise _Open
        given = np.asarray(given, float)
        if given.shape != wanted.shape or not np.allclose(given, wanted, tolerance, 1e-12):
            call = f"{function.__name__}({', '.join(map(str, case))})"
            raise Wrong(f"{call} gives {_brief(given)}, but should give {_brief(wanted)}. {hint}")


def _brief(values: np.ndarray) -> str:
    text = ", ".join(f"{value:.4g}" for value in values.ravel()[:12])
    return f"[{text}]" if values.ndim else text
