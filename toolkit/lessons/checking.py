"""Judges a student's answer. A wrong one gets a hint, and never stops the notebook."""

import html
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from brian2 import DimensionMismatchError, Quantity, have_same_dimensions

from rewardspikes.foundation.errors import unknown_name
from rewardspikes.lessons.contents import installed_lessons

_LOOKS = {
    "right": ("Right.", "#029e73"),
    "wrong": ("Not yet.", "#d55e00"),
    "open": ("Not answered.", "#949494"),
}


@dataclass(frozen=True, repr=False)
class Feedback:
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
    """A judge raises this for a wrong answer. The message is the hint that the student sees."""


class _Open(Exception):
    pass


def check(exercise: str, answer: Any, *tools: Any) -> Feedback:
    """Says whether an answer is right, and gives a hint if it is not.

    Args:
        exercise: The exercise's name, such as "1.2".
        answer: A number, a function, or whatever else the exercise asks for.
        tools: The notebook's own functions, where the judge needs them.
    """
    lessons = installed_lessons().values()
    judges = {name: judge for lesson in lessons for name, judge in lesson.judges.items()}
    if exercise not in judges:
        raise unknown_name("exercise", exercise, judges)
    try:
        if answer is ...:
            raise _Open
        return Feedback(exercise, "right", judges[exercise](answer, *tools))
    except _Open:
        return Feedback(exercise, "open", "Replace the ... above, and run both cells again.")
    except Wrong as hint:
        return Feedback(exercise, "wrong", str(hint))
    except Exception as error:  # of the student's code, or of a value that the model refuses
        return Feedback(exercise, "wrong", f"Trying it raised {type(error).__name__}: {error}")


def number(answer: Any, unit: Any = None) -> float:
    """The answer in `unit`. It may be a Brian2 quantity, or a plain number in that unit."""
    if np.shape(answer) not in ((), (1,)) or np.asarray(answer).dtype.kind not in "iuf":
        raise Wrong(f"Give one plain number, not {answer!r}.")
    if not np.isfinite(value := _in_unit(answer, unit, "Your answer").item()):
        raise Wrong(f"Give a finite number, not {value}.")
    return value


def _in_unit(value: Any, unit: Any, what: str) -> np.ndarray:
    if not isinstance(value, Quantity) or value.is_dimensionless:
        return np.asarray(value, float)
    if unit is None:
        raise Wrong(f"{what} is {value}, but should have no unit.")
    if not have_same_dimensions(value, unit):
        raise Wrong(f"{what} is {value}, which cannot be converted to {unit}.")
    return np.asarray(value / unit, float)


def compare(
    function: Callable[..., Any],
    cases: Iterable[Sequence[Any]],
    expected: Callable[..., Any],
    hint: str,
    tolerance: float = 1e-6,
    unit: Any = None,
) -> None:
    """Raises Wrong, with the first case in which `function` differs. `unit` is its result's."""
    if not callable(function):
        raise Wrong("Give the check the function itself: its name, with no brackets after it.")
    for case in cases:
        arguments = [np.array(value, float) if isinstance(value, list) else value for value in case]
        # First, in case the student's code writes to the arguments.
        wanted = np.asarray(expected(*arguments))
        call = f"{function.__name__}({', '.join(map(str, case))})"
        given = _in_unit(_result(function, arguments, call), unit, call)
        if given.shape != wanted.shape or not np.allclose(given, wanted, tolerance, 1e-12):
            raise Wrong(f"{call} gives {_brief(given)}, but should give {_brief(wanted)}. {hint}")


def _result(function: Callable[..., Any], arguments: Sequence[Any], call: str) -> Any:
    try:
        given = function(*arguments)
    except DimensionMismatchError as error:
        raise Wrong(
            f"The units in {call} do not fit together. Its arguments are plain numbers, so your "
            "formula needs no units."
        ) from error
    if given is ...:
        raise _Open
    if given is None:
        raise Wrong(f"{call} returns nothing. Put the word return before your result.")
    return given


def _brief(values: np.ndarray) -> str:
    text = ", ".join(f"{value:.4g}" for value in values.ravel()[:12])
    return f"[{text}]" if values.ndim else text
