"""Finds out whether numbers are written as 1,234.5 or as 1.234,5, and rewrites them as 1234.5."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from ...foundation.errors import UserError
from ..definition.units import plain_characters
from ..definition.values import GROUPED

_NAMES = {".": ".", "point": ".", "dot": ".", ",": ",", "comma": ","}
_DIGITS = re.compile(r"([-+]?)((?:[\d.,]|['_ ](?=\d{3}(?!\d)))*)(.*)", re.DOTALL | re.ASCII)


def decimal_mark(option: str | None) -> str:
    """ "." or ",", or "" if the user did not say."""
    if option is not None and str(option).strip().lower() not in _NAMES:
        raise UserError(f"The decimal mark is 'point' or 'comma', not {option!r}.")
    return "" if option is None else _NAMES[option.strip().lower()]


@dataclass(frozen=True)
class Notation:
    """How one file or one option writes its numbers."""

    stated: str = ""
    """The decimal mark that the user named."""
    shown: frozenset[str] = frozenset()
    """The marks that some number uses in a way that only a decimal mark allows."""
    usual: str = ""
    """The mark to assume if no number shows one."""

    @classmethod
    def of(cls, numbers: Iterable[str], stated: str, usual: str) -> Self:
        return cls(stated, frozenset(map(_shown_mark, numbers)) - {""}, usual)

    @property
    def mark(self) -> str:
        """Empty if it is unknown, or if the numbers disagree."""
        marks = self.shown or {self.usual}
        return self.stated or (min(marks) if len(marks) == 1 else "")

    def plain(self, text: str) -> str:
        """With a decimal point and no thousands separator. A unit is left as it is."""
        sign, digits, rest = _parts(text)
        mark = self.stated or _shown_mark(text)
        if not mark and GROUPED.match(digits):
            mark = self.mark
            # That other numbers have a decimal point does not prove that this comma groups.
            if not mark or mark not in digits:
                raise UserError(
                    f"{text!r} could be a decimal or have a thousands separator. Say which mark "
                    "is the decimal one, with --decimal point or --decimal comma (in Python, "
                    "decimal='point' or 'comma')."
                )
        whole, point, fraction = digits.partition(mark or ".")
        grouped = re.fullmatch(r"\d*|[1-9]\d{0,2}(\D)\d{3}(?:\1\d{3})*", whole)
        if not grouped or not re.fullmatch(r"\d*", fraction):
            if self.stated:
                raise UserError(f"{text!r} is not a number with the decimal mark {mark!r}.")
            return text
        if fraction:  # 1.000 is now known to be 1
            fraction = fraction.rstrip("0") or "0"
        return sign + re.sub(r"\D", "", whole) + "." * bool(point) + fraction + rest


def _parts(text: str) -> tuple[str, ...]:
    match = _DIGITS.fullmatch(plain_characters(text))
    assert match
    return match.groups()


def _shown_mark(text: str) -> str:
    _, digits, rest = _parts(text)
    marks = re.findall("[.,]", digits)
    if not marks or GROUPED.match(digits + rest):
        return ""
    if marks.count(marks[-1]) == 1:
        return marks[-1]
    if re.fullmatch(r"[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})+", digits):
        return "." if marks[-1] == "," else ","
    return ""
