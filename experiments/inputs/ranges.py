"""Reads what a sweep varies: a list `A,B,C`, or a range `LOW:HIGH[:COUNT][:log]`."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from brian2 import Quantity

from ...foundation.errors import UserError
from ..definition.parameters import Spec

MOST_VALUES = 100_000
_FORMS = "Write a list A,B,C or a range LOW:HIGH:COUNT, with :log after it if need be."


@dataclass(frozen=True)
class Range:
    name: str
    spec: Spec
    low: Any
    high: Any
    logarithmic: bool

    def at(self, fractions: Iterable[float]) -> list[Any]:
        """The values that lie those fractions of the way along."""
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

    def _typed(self, number: float) -> Any:
        # Twelve digits, so that a wider range meets the points of a narrower one exactly.
        number = round(number) if isinstance(self.low, int) else float(f"{number:.12g}")
        return Quantity(number, dim=self.low.dim) if isinstance(self.low, Quantity) else number


def parse_values(name: str, spec: Spec, given: Any) -> list[Any] | Range:
    """The distinct values in their order, or a Range if no count says where to sample it."""
    if isinstance(spec.default, tuple):
        raise UserError(f"{name} holds a list, so it cannot be varied. Give it with --set.")
    if not isinstance(given, str):
        values = [spec.accept(name, value) for value in (given if np.iterable(given) else [given])]
    elif ":" in given and not isinstance(spec.default, str | bool):
        values = _parse_range(name, spec, given)
    else:
        # With semicolons between the values, a comma is a decimal mark.
        numeric = ";" in given and not isinstance(spec.default, str)
        items = given.replace(",", ".").split(";") if numeric else given.split(",")
        values = [spec.accept(name, item) for item in items if item.strip()]
    if isinstance(values, Range):
        return values
    if not values:
        raise UserError(f"{name} is given no values. {_FORMS}")
    return list({float(v) if isinstance(v, Quantity) else v: v for v in values}.values())


def _parse_range(name: str, spec: Spec, text: str) -> list[Any] | Range:
    parts = [part.strip() for part in text.split(":")]
    logarithmic = parts[-1].lower() == "log"
    parts = parts[:-1] if logarithmic else parts
    if len(parts) not in (2, 3):
        raise UserError(f"{name}: {text!r} is no range. {_FORMS}")
    low, high = (spec.accept(name, part) for part in parts[:2])
    if float(low) == float(high):
        raise UserError(f"{name}: the ends of {text!r} are equal.")
    if logarithmic and np.sign(float(low)) != np.sign(float(high)):
        raise UserError(f"{name}: a logarithmic range must not touch or cross zero.")
    span = Range(name, spec, low, high, logarithmic)
    if len(parts) == 2:
        return span
    count = parts[2]
    if not (
        count.isascii() and count.isdigit() and len(count) < 9 and 2 <= int(count) <= MOST_VALUES
    ):
        raise UserError(
            f"{name}: the third part of {text!r} is the number of values, from 2 to {MOST_VALUES}, "
            "and not a step."
        )
    return span.at(np.linspace(0, 1, int(count)))
