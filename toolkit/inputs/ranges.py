"""Reads what a sweep varies: a list `A,B,C`, or a range `LOW:HIGH[:COUNT][:log]`."""

import logging
import re
from collections.abc import Iterable, Sized
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from brian2 import Quantity

from rewardspikes.definition.parameters import Spec
from rewardspikes.definition.values import (
    GROUPED,
    Notation,
    commas_in_doubt,
    decimal_mark,
    hashable,
    split_numbers,
    without_brackets,
)
from rewardspikes.foundation.errors import UserError

MAX_VALUES = 100_000
_FORMS = "Write a list A,B,C or a range LOW:HIGH:COUNT, with :log after it if need be."


@dataclass(frozen=True)
class Range:
    name: str
    spec: Spec
    low: Any
    high: Any
    logarithmic: bool

    def at(self, fractions: Iterable[float]) -> list[Any]:
        """The values at these fractions of the range."""
        ends, shares = np.array([float(self.low), float(self.high)]), np.array(list(fractions))
        if self.logarithmic:
            numbers = ends[0] * (ends[1] / ends[0]) ** shares
        else:
            # Rounded against the range, so that its middle is 0 and not 1e-17.
            numbers = np.round(
                ends[0] * (1 - shares) + ends[1] * shares,
                min(13 - int(np.log10(abs(ends).max())), 300),
            )
        return [self.spec.accept(self.name, self._typed(number)) for number in numbers]

    def evenly_at(self, fractions: Iterable[float], digits: int = 12) -> list[Any]:
        """Like `at`, for sampling: the end values of an integer range get a full share too.

        Real numbers are rounded to about `digits` digits of the range.
        """
        low, high = sorted([float(self.low), float(self.high)])
        whole, shares = isinstance(self.low, int), np.array(list(fractions))
        first, last = low - whole / 2, high + whole / 2
        if self.logarithmic:
            numbers = [float(f"{x:.{digits}g}") for x in first * (last / first) ** shares]
        else:
            places = digits - 1 - int(np.floor(np.log10(last - first)))
            numbers = [round(float(x), places) for x in first + (last - first) * shares]
        return [self.spec.accept(self.name, self._typed(min(max(x, low), high))) for x in numbers]

    def _typed(self, number: float) -> Any:
        # Twelve digits, so that a wider range meets the points of a narrower one exactly.
        number = round(number) if isinstance(self.low, int) else float(f"{number:.12g}")
        return Quantity(number, dim=self.low.dim) if isinstance(self.low, Quantity) else number


class LogSpaced(list[Any]):
    """Values from a logarithmic range, for which a picture takes a logarithmic axis."""


def is_logarithmic(values: list[Any] | Range) -> bool:
    return values.logarithmic if isinstance(values, Range) else isinstance(values, LogSpaced)


def parse_values(
    name: str, spec: Spec, given: Any, decimal: str | None = None
) -> list[Any] | Range:
    """The distinct values in their order, or a Range if no count says where to sample it."""
    if isinstance(spec.default, tuple):
        raise UserError(f"{name} holds a list. Give it with --set, or vary it with --points.")
    mark = decimal_mark(decimal)
    if not isinstance(given, str):
        listed = list(islice(given, MAX_VALUES + 1)) if np.iterable(given) else [given]
        if len(listed) > MAX_VALUES:
            raise UserError(f"{name} is given over {MAX_VALUES:,} values. Give fewer.")
        values = [spec.accept(name, value) for value in listed]
    elif ":" in given and spec.is_number:
        span, count = _parse_range(name, spec, given, mark)
        if not count:
            return span
        values = (LogSpaced if span.logarithmic else list)(span.at(np.linspace(0, 1, count)))
    elif spec.is_number:
        values = [spec.accept(name, item) for item in _numbers(name, given, mark)]
    else:
        items = given.split(",") if spec.is_text else re.split("[,;]", without_brackets(given))
        values = [spec.accept(name, item) for item in items if item.strip()]
    if not values:
        raise UserError(f"{name} is given no values. {_FORMS}")
    return type(values)({hashable(value): value for value in values}.values())


def count_values(name: str, spec: Spec, given: Any, decimal: str | None) -> int:
    """At most how many values `parse_values` gives, without making them. It is 1 for a Range."""
    if not isinstance(given, str):
        return len(given) if np.iterable(given) and isinstance(given, Sized) else 1
    if ":" not in given or not spec.is_number:
        return len(re.findall("[^;]+" if ";" in given else "[^,]+", given))
    span, count = _parse_range(name, spec, given, decimal_mark(decimal))
    return min(count, abs(span.high - span.low) + 1 if isinstance(span.low, int) else count) or 1


def normalised_value(name: str, spec: Spec, given: Any, decimal: str | None) -> Any:
    """One value or list as `Spec.accept` takes it, from text with the stated decimal mark."""
    mark = decimal_mark(decimal)
    if not mark or not isinstance(given, str) or isinstance(spec.default, str | bool):
        return given
    if spec.is_number:
        return _normalised(name, [given], Notation(mark))[0]
    return ";".join(_numbers(name, given, mark)) if mark == "," or ";" in given else given


def _numbers(name: str, text: str, mark: str) -> list[str]:
    """The items of a list. With semicolons between them, a comma belongs to its number."""
    if ";" in text or mark == ",":
        items = [item.strip() for item in without_brackets(text).split(";") if item.strip()]
        return _normalised(name, items, Notation.of(items, mark, usual="."))
    try:
        items = split_numbers(text)
        # Repeated items, as in 0,1,0,2, suggest decimal commas, since a list repeats no value.
        if not mark and len(set(items)) < len(items) and re.fullmatch(r"[-+\d,]+", text):
            raise commas_in_doubt(text)
    except ValueError as error:
        raise UserError(f"{name}: {error}") from None
    if not mark and len(items) == 2 and GROUPED.fullmatch(text.strip()):
        logging.getLogger(__name__).warning("%s takes the two values %s and %s.", name, *items)
    return items


def _normalised(name: str, items: list[str], notation: Notation) -> list[str]:
    if spaced := [item for item in items if re.search(r"\d \d{3}", item)]:
        raise UserError(f"{name}: {spaced[0]!r} could be one number or two. Leave out the space.")
    try:
        return [notation.normalised(item) for item in items]
    except ValueError as error:
        raise UserError(f"{name}: {error}") from None


def _parse_range(name: str, spec: Spec, text: str, mark: str) -> tuple[Range, int]:
    """The range, and the number of values, which is 0 if the text gives none."""
    parts = [part.strip() for part in text.split(":")]
    logarithmic = parts[-1].lower() == "log"
    parts = parts[:-1] if logarithmic else parts
    if len(parts) not in (2, 3):
        raise UserError(f"{name}: {text!r} is no range. {_FORMS}")
    ends = _normalised(name, parts[:2], Notation(mark)) if mark else parts[:2]
    low, high = (spec.accept(name, end) for end in ends)
    if float(low) == float(high):
        raise UserError(f"{name}: the ends of {text!r} are equal.")
    if logarithmic and np.sign(float(low)) != np.sign(float(high)):
        raise UserError(f"{name}: a logarithmic range must not touch or cross zero.")
    span = Range(name, spec, low, high, logarithmic)
    if len(parts) == 2:
        return span, 0
    count = parts[2]
    if not (
        count.isascii() and count.isdigit() and len(count) < 9 and 2 <= int(count) <= MAX_VALUES
    ):
        raise UserError(
            f"{name}: the third part of {text!r} is the number of values, from 2 to {MAX_VALUES}, "
            "and not a step."
        )
    return span, int(count)
