"""Reads units in their usual spellings: `ms`, `msec`, `milliseconds`, `1/s`, `s^-1`, `%`."""

import re
import unicodedata
from typing import Any

from brian2 import Quantity, Unit, get_dimensions, get_unit
from brian2.core.namespace import DEFAULT_UNITS
from brian2.units import allunits

_SYMBOLS: dict[str, Any] = {
    **{str(unit): unit for unit in vars(allunits).values() if isinstance(unit, Unit)},
    **DEFAULT_UNITS,
    "h": 3600 * allunits.second,
    "%": 0.01,
}
_PREFIXES = {
    "pico": "p",
    "nano": "n",
    "micro": "u",
    "milli": "m",
    "centi": "c",
    "": "",
    "kilo": "k",
    "mega": "M",
    "giga": "G",
    "peta": "P",
}
_BASES = {
    "second sec": "second",
    "hertz hz": "hertz",
    "volt": "volt",
    "ampere amp": "amp",
    "siemens": "siemens",
    "farad": "farad",
    "ohm": "ohm",
    "metre meter": "metre",
}
_WORDS: dict[str, Any] = {
    **{
        word + spelling: getattr(allunits, symbol + base)
        for word, symbol in _PREFIXES.items()
        for spellings, base in _BASES.items()
        for spelling in spellings.split()
    },
    **{f"{p}{s}": getattr(allunits, f"{p}second") for p in "num" for s in ("sec", "second")},
    **{f"{p}hz": getattr(allunits, f"{p}hertz") for p in "umk"},
    **dict.fromkeys(("min", "minute"), 60 * allunits.second),
    **dict.fromkeys(("hr", "hour"), 3600 * allunits.second),
    "day": 86400 * allunits.second,
    "percent": 0.01,
}
"""Units that are spelled as words, in any letter case and with an optional plural s."""

_HUGE = re.compile(r"[MPZY](?:[sSVAFM]|[hH][zZ])")
"""Prefixes as in `Ms` or `MHz`, which in a model of neurons are typos for `ms` or `mHz`."""
_FACTOR = re.compile(
    r"\s*(?P<operator>[*·/]|(?i:per)\s|)\s*(?P<name>[A-Za-z]+[23]?|%)\.?"
    r"(?:\s*(?:\^|\*\*)\s*[({]?(?P<power>[-+]?\d)[)}]?|(?P<inverse>-\d))?(?![A-Za-z\d])"
)


def to_ascii(text: str) -> str:
    """The text with typographic minus signs, µ, superscripts and wide letters turned into ASCII."""
    text = re.sub("[⁻⁺⁰¹²³⁴-⁹]+", r"^\g<0>", text)  # or 10² would become 102
    table = str.maketrans({"−": "-", "–": "-", "μ": "u", "Ω": "ohm", "⋅": "*", "’": "'"})  # noqa: RUF001
    return unicodedata.normalize("NFKC", text).translate(table).strip()


def parse_unit(text: str) -> Any:
    """The size of the unit, as a Quantity, or as a number if it has no dimension."""
    rest = re.sub(r"^1\s*(?=/)", "", to_ascii(text))
    size: Any = 1.0
    position = 0
    while position < len(rest) or not position:
        if not (factor := _FACTOR.match(rest, position)) or len(rest) > 60:
            raise ValueError(f"{text.strip()!r} is not a known unit.")
        power = int(factor["power"] or factor["inverse"] or 1)
        divides = factor["operator"].strip().lower() in ("/", "per")
        unit = _named(factor["name"])
        scale = Quantity(float(unit), dim=unit.dim) if isinstance(unit, Quantity) else unit
        size, position = size * scale ** (-power if divides else power), factor.end()
    return size


def is_unit(text: str, like: Any = None) -> bool:
    """Whether `parse_unit` reads the text, and as a unit of `like`'s dimension if that is given."""
    try:
        size = parse_unit(text)
    except ValueError:
        return False
    return like is None or get_dimensions(size) == get_dimensions(like)


def _named(name: str) -> Any:
    if _HUGE.fullmatch(name):
        small = name[0].lower() + {"S": "s", "hz": "Hz", "HZ": "Hz"}.get(name[1:], name[1:])
        raise ValueError(
            f"The letter case of the unit {name!r} is in doubt, since a capital {name[0]} means "
            f"a million or more. Write {small!r}, or spell the unit out, as in 'megaseconds'."
        )
    if name in _SYMBOLS:
        return _SYMBOLS[name]
    for word in (name.lower(), name.lower().removesuffix("s")):
        if word in _WORDS:
            return _WORDS[word]
    raise ValueError(f"{name!r} is not a known unit.{case_hint(name)}")


def case_hint(text: str, like: Any = None) -> str:
    """A sentence on the unit that `text` would end in with other capitals, if there is one."""
    name = "".join(re.findall(r"[A-Za-z]+$", to_ascii(text)))
    for symbol in sorted(_SYMBOLS, reverse=True):
        if symbol.lower() == name.lower() and symbol != name and not _HUGE.fullmatch(symbol):
            unit = _SYMBOLS[symbol]
            if like is None or (isinstance(unit, Quantity) and unit.dim == like.dim):
                return f" Letter case matters in units: did you mean {symbol!r}?"
    return ""


def best_unit(value: Quantity) -> Any:
    """The unit to print the value in, which `parse_unit` reads back."""
    unit = value.get_best_unit()
    readable = isinstance(unit, Unit) and not _HUGE.fullmatch(str(unit)) and str(unit) != "ks"
    return unit if readable else get_unit(value.dim)


def with_unit(name: str, unit: str) -> str:
    """A heading or an axis label: "tau (s)", or only the name for a plain number."""
    return name if unit == "1" else f"{name} ({unit})"
