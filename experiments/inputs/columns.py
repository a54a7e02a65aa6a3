"""Decides what each column of a point list holds: a parameter, a setting, or nothing to read."""

import re
from contextlib import suppress
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Self

from brian2 import get_dimensions

from ...foundation.errors import UserError
from ..definition.parameters import Parameters
from ..definition.units import parse_unit, plain_characters
from .tables import Row, Table, Unusable

SETTINGS = ("seed", "reading", "scale")
_BRACKETED = re.compile(r"([^(\[]*?)\s*[(\[]\s*(?:in\s+)?(.*?)\s*[)\]]", re.DOTALL)
_BEFORE_UNIT = re.compile(r"\s+in\s+|\s*[/,]\s*|[\s_]+")
_SUBSCRIPTS = ("s", "h", "min")
"""`tau_s` and `tau_min` are more likely other parameters than `tau` with a unit."""
_NO_UNIT = ("", "1", "-", "a.u.", "none", "unitless", "dimensionless")
_INDEX = re.compile(
    r"#|unnamed: \d+|(?:(?:point|run|row|case)[ _]?)?(?:index|idx|id|no\.?|nr\.?|num|number|#|)"
)
_REMARKS = re.compile(
    r"#.+|(?:comment|note|remark|description|name|label|title|date|author|why|status)s?"
    r"|kommentare?|bemerkung(?:en)?|notiz(?:en)?|commentaires?|remarques?|comentarios?|notas?"
)


@dataclass(frozen=True)
class Column:
    position: int
    name: str
    unit: str = ""


@dataclass(frozen=True)
class Columns:
    parameters: list[Column]
    settings: list[Column]
    remarks: list[Column]
    """The index and the remarks, which are not read."""
    results: list[Column]
    """If a sweep wrote the file: the status and the metrics, which are not read either."""

    @classmethod
    def of(cls, table: Table, header: Row, rows: list[Row], parameters: type[Parameters]) -> Self:
        found, results = cls([], [], [], []), _result_positions(header, rows)
        for position in range(max(len(row.cells) for row in (header, *rows))):
            heading, cells = header[position], [row[position] for row in rows if row[position]]
            named = parameter_in(heading, parameters)
            if named and position in results:
                raise table.error(
                    header,
                    f"{heading} stands among a sweep's results, but is also a parameter. Move "
                    "the column before 'seed' to set it, or remove it.",
                )
            if named:
                found.parameters.append(Column(position, *named))
            elif position in results:
                found.results.append(Column(position, heading))
            elif heading.lower() in SETTINGS:
                found.settings.append(Column(position, heading.lower()))
            elif _is_remark(heading, cells, parameters) and (heading or table.delimiter != ","):
                found.remarks.append(Column(position, heading))
            elif heading:
                raise table.error(header, _unknown(heading, parameters))
            elif cells and position == 0 and _counts_rows(cells):
                found.remarks.append(Column(position, ""))
            elif cells:
                raise table.error(
                    next(row for row in rows if row[position]),
                    f"{cells[0]!r} is under no heading. If commas are decimal marks, put "
                    "semicolons between the columns. A list in a cell needs quotes around it.",
                )
        names = [column.name for column in found.parameters + found.settings]
        if twice := [name for name in names if names.count(name) > 1]:
            raise table.error(header, f"{twice[0]} heads two columns. Remove one.")
        return found


def parameter_in(heading: str, parameters: type[Parameters]) -> tuple[str, str] | None:
    """The parameter and the unit in `tau`, `tau (ms)`, `tau [ms]`, `tau/ms` or `tau in ms`."""
    if len(heading) > 100 or not re.match(r"[^\W\d]|_", heading):
        return None
    heading, specs = plain_characters(heading), parameters.specs()
    by_lower_case = {name.lower(): name for name in specs}

    def known(text: str) -> str | None:
        name = re.sub(r"[\s-]+", "_", text)
        if name in specs or name.lower() not in by_lower_case:
            return name if name in specs else None
        return parameters.named(name)

    bracketed = _BRACKETED.fullmatch(heading)
    text, unit = bracketed.groups() if bracketed else (heading, "")
    if name := known(text):
        return name, unit_in(unit)
    for gap in _BEFORE_UNIT.finditer(heading):
        name, unit = known(heading[: gap.start()]), heading[gap.end() :]
        if name and (gap[0].strip(" _") or unit.lower() not in _SUBSCRIPTS):
            for spelling in (unit, unit.lower()):  # a slip in its letter case is named later
                with suppress(ValueError):
                    if get_dimensions(parse_unit(spelling)) == get_dimensions(specs[name].default):
                        return name, unit
    return None


def unit_in(text: str) -> str:
    return "" if plain_characters(text).lower() in _NO_UNIT else text


def has_number(cell: str) -> bool:
    """Whether it begins with one."""
    return bool(re.match(r"[\[(]?[-+−]?[.,]?\d", cell))


def _result_positions(header: Row, rows: list[Row]) -> range:
    """A sweep writes `seed`, `status`, its metrics and `failure`, in this order."""
    headings = [cell.lower() for cell in header.cells]
    if "seed" not in headings or "status" not in headings:
        return range(0)
    start = headings.index("status")
    if not any(row[start].lower() in ("ok", "failed", "skipped") for row in rows):
        return range(0)
    return range(start, headings.index("failure") + 1 if "failure" in headings else len(headings))


def _is_remark(heading: str, cells: list[str], parameters: type[Parameters]) -> bool:
    """By its heading, or else by holding sentences under a heading unlike any parameter."""
    word = plain_characters(heading).lower()
    if word and (_INDEX.fullmatch(word) or _REMARKS.fullmatch(word)):
        return True
    cells = [cell for cell in cells if not isinstance(cell, Unusable)]
    prose = any(re.search(r"\w\W* \W*\w", cell) for cell in cells)
    names = [name.lower() for name in parameters.specs()]
    return prose and not any(map(has_number, cells)) and not get_close_matches(word, names, 1, 0.75)


def _counts_rows(cells: list[str]) -> bool:
    """As in the unnamed first column that pandas and R write."""
    return all(cell.isdecimal() for cell in cells) and len(set(cells)) == len(cells)


def _unknown(heading: str, parameters: type[Parameters]) -> str:
    bracketed = _BRACKETED.fullmatch(heading)
    try:
        parameters.named(bracketed[1] if bracketed else heading)
    except UserError as error:
        return f"{error} To have a column ignored, begin its heading with #."
    return f"Cannot read the heading {heading!r}. Write it as NAME or NAME (UNIT)."
