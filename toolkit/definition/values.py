"""Reads values as people write them. Nothing is ever evaluated as code."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self

from brian2 import Quantity

from rewardspikes.definition.units import best_unit, parse_unit, to_ascii
from rewardspikes.foundation.errors import UserError

_QUANTITY = re.compile(
    r"(?P<digits>[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?)"
    r"(?P<unit>\s*[A-Za-z%*/·].*|\s+1\s*/.*)?",
    re.ASCII,
)
GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}(?![\d.,]|[eE][-+]?\d)")
"""Matches an ambiguous number such as 1.234 or 1,234, whose mark may separate thousands."""
_DIGITS = re.compile(r"([-+]?)((?:[\d.,]|['_ ](?=\d{3}(?!\d)))*)(.*)", re.DOTALL | re.ASCII)
_MARKS = {".": ".", "point": ".", "dot": ".", ",": ",", "comma": ","}
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def split_quantity(text: str) -> tuple[str, str]:
    """The digits, and the unit after them, which may be empty."""
    if not (match := _QUANTITY.fullmatch(to_ascii(text))):
        hint = " Use a point for decimals, and no thousands separator." if "," in text else ""
        raise ValueError(f"{text!r} is not a number.{hint}")
    return match["digits"], (match["unit"] or "").strip()


def parse_quantity(text: str) -> int | float | Quantity:
    """A number, with a unit as in `20ms`, `20 msec`, `20*ms`, `0.1/s` or `5%`, or without one."""
    digits, unit = split_quantity(text)
    if not unit:
        return int(digits) if digits.lstrip("+-").isdigit() else float(digits)
    value = float(digits) * parse_unit(unit)
    # Rounded, so that 7% is 0.07 to the last bit.
    return value if isinstance(value, Quantity) else float(f"{value:.15g}")


def without_brackets(text: str) -> str:
    text = text.strip()
    return text[1:-1].strip() if text[:1] + text[-1:] in ("[]", "()", "{}") else text


def split_numbers(text: str) -> list[str]:
    """The items of `1,2`, `1; 2` or `[1, 2]`, unless a comma seems to lie inside a number."""
    inner = without_brackets(to_ascii(text))
    if ";" in inner:
        return [item.strip() for item in inner.split(";") if item.strip()]
    items = inner.split(",")
    tight = [
        (before, after)
        for before, after in pairwise(items)
        if re.fullmatch(r"\s*[-+]?\d+", before) and after[:1].isdigit()
    ]
    if tight and (", " in inner or any(re.match(r"0\d", after) for _, after in tight)):
        raise commas_in_doubt(text)
    return [item.strip() for item in items if item.strip()]


def commas_in_doubt(text: str) -> ValueError:
    return ValueError(
        f"in {text!r}, a comma may be a thousands separator or a decimal mark. Write numbers "
        "without commas, as in 1000 or 0.5, and put the same separator between all of them."
    )


def decimal_mark(option: str | None) -> str:
    """The mark that `--decimal` names, or the empty string without that option."""
    if option is not None and str(option).strip().lower() not in _MARKS:
        raise UserError(f"The decimal mark is 'point' or 'comma', not {option!r}.")
    return "" if option is None else _MARKS[option.strip().lower()]


@dataclass(frozen=True)
class Notation:
    """How one file or one option writes its numbers: as 1,234.5 or as 1.234,5."""

    stated: str = ""
    """The decimal mark that the user named."""
    shown: str = ""
    """The only decimal mark with which all the numbers can be read, if there is one."""

    @classmethod
    def of(cls, numbers: Iterable[str], stated: str, usual: str) -> Self:
        """`usual` is the mark to take if the numbers allow both."""
        marks = {".", ","}
        for number in numbers:
            marks &= _readings(number).keys() or marks
        return cls(stated, usual if len(marks) == 2 else "".join(marks))

    @property
    def mark(self) -> str:
        return self.stated or self.shown

    def normalised(self, text: str) -> str:
        """The text with a decimal point and no thousands separator. A unit is left as it is."""
        readings = _readings(text)
        if self.stated:
            if self.stated not in readings:
                raise ValueError(f"{text!r} is not a number with the decimal mark {self.stated!r}.")
            return readings[self.stated]
        if len(set(readings.values())) < 2:
            return next(iter(readings.values()), text)
        # A decimal point in other numbers does not prove that this comma separates thousands.
        if not self.shown or self.shown not in text.rstrip("."):
            raise ValueError(
                f"{text!r} could be a decimal or have a thousands separator. Say which mark is "
                "the decimal one, with --decimal point or --decimal comma (in Python, "
                "decimal='point' or 'comma')."
            )
        return readings[self.shown]


def _readings(text: str) -> dict[str, str]:
    """For each decimal mark with which the text is a number, that number in plain form."""
    _, sign, digits, rest, _ = _DIGITS.split(to_ascii(text), maxsplit=1)
    groups = "" if re.match(r"[eE][-+]?\d", rest) else r"|[1-9]\d{0,2}(\D)\d{3}(?:\1\d{3})*"
    readings = {}
    for mark in ".,":
        whole, _, fraction = digits.partition(mark)
        if re.fullmatch(rf"\d*{groups}", whole) and re.fullmatch(r"\d*", fraction):
            decimals = f".{fraction.rstrip('0') or 0}" if fraction else ""  # 1.000 is 1.0
            readings[mark] = sign + re.sub(r"\D", "", whole) + decimals + rest
    return readings


def parse_truth(text: str) -> bool:
    word = text.strip().lower()
    if word not in _TRUTH and word not in ("0", "1"):
        raise ValueError(f"{text!r} is neither true nor false.")
    return _TRUTH.get(word, word == "1")


def hashable(value: Any) -> Any:
    """The value in a hashable form: a Quantity becomes its number in SI units."""
    return float(value) if isinstance(value, Quantity) else value


def format_value(value: Any) -> str:
    """The value as `--set` would take it."""
    if isinstance(value, Quantity):
        unit = best_unit(value)
        return f"{float(value / unit):.12g} {unit}"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, tuple):
        return ",".join(map(format_value, value))
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def format_list(values: tuple[float, ...]) -> str:
    """The list with every digit, in brackets so that no spreadsheet takes it for one number."""
    return f"[{', '.join(repr(value).removesuffix('.0') for value in values)}]"
