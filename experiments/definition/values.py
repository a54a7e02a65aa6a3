"""Reads values as people write them. Nothing is ever evaluated as code."""

import re
from typing import Any

from brian2 import Quantity, Unit
from brian2.core.namespace import DEFAULT_UNITS
from brian2.units import allunits, stdunits

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_QUANTITY = re.compile(rf"({_NUMBER})\s*(?:([*/]?)\s*([^\W\d]\w*))?", re.ASCII)
_UNITS: dict[str, Any] = {
    **{str(unit): unit for unit in vars(allunits).values() if isinstance(unit, Unit)},
    **DEFAULT_UNITS,
    **dict.fromkeys(("s", "sec", "seconds"), allunits.second),
    "hz": stdunits.Hz,
    "min": 60 * allunits.second,
    "h": 3600 * allunits.second,
}
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def parse_quantity(text: str) -> int | float | Quantity:
    """A number, with a unit as in `20ms`, `20 ms`, `20*ms` or `0.1/s`, or without one."""
    plain = text.strip().replace("−", "-").replace("µ", "u").replace("μ", "u")
    if not (match := _QUANTITY.fullmatch(plain)):
        hint = " Use a point for decimals, and no thousands separator." if "," in text else ""
        raise ValueError(f"{text!r} is not a number.{hint}")
    digits, operator, unit = match.groups()
    if unit is None:
        return int(digits) if digits.lstrip("+-").isdigit() else float(digits)
    if unit not in _UNITS:
        raise ValueError(f"{unit!r} is not a known unit.")
    return float(digits) / _UNITS[unit] if operator == "/" else float(digits) * _UNITS[unit]


def parse_truth(text: str) -> bool:
    word = text.strip().lower()
    if word not in _TRUTH and word not in ("0", "1"):
        raise ValueError(f"{text!r} is neither true nor false.")
    return _TRUTH.get(word, word == "1")


def format_value(value: Any) -> str:
    """The value as `--set` would take it."""
    if isinstance(value, Quantity):
        unit = value.get_best_unit()
        return f"{float(value / unit):.12g} {unit}"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, tuple):
        return ",".join(map(format_value, value))
    return f"{value:.12g}" if isinstance(value, float) else str(value)
