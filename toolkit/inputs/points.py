"""Reads a sweep's points from a CSV file or a workbook: a header, and one point per row."""

import logging
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import batched, islice, pairwise
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
from brian2 import Quantity, get_dimensions, get_unit

from rewardspikes.definition.parameters import Parameters, Spec
from rewardspikes.definition.units import best_unit, is_unit, parse_unit, to_ascii
from rewardspikes.definition.values import (
    Notation,
    decimal_mark,
    hashable,
    split_quantity,
    without_brackets,
)
from rewardspikes.foundation.errors import UserError, unknown_name
from rewardspikes.inputs.tables import Row, StoredNumber, Table, Unusable, read_tables

_log = logging.getLogger(__name__)
_SETTINGS = ("seed", "reading", "scale")
_MAX_TITLE_ROWS = 50
_NO_UNIT = ("", "1", "-", "a.u.", "none", "unitless", "dimensionless")
_BRACKETED = re.compile(r"([^(\[]*?)\s*[(\[]\s*(?:in\s+)?(.*?)\s*[)\]]", re.DOTALL)
_BEFORE_UNIT = re.compile(r"\s+in\s+|\s*[/,]\s*|[\s_]+(?!(?:s|h|min)$)", re.IGNORECASE)
"""`tau_s` and `tau_min` are more likely other parameters than `tau` with a unit."""
_NUMBER = re.compile(r"[\[(]?[-+−]?[.,]?\d")
_UNREAD = re.compile(
    r"#.*|unnamed: \d+|(?:(?:point|run|row|case)[ _]?)?(?:index|idx|id|no\.?|nr\.?|num|number|#|)"
    r"|(?:comment|note|remark|description|name|label|title|date|author|why|status)s?"
)
"""The headings of an index or of remarks."""

type SizeCheck = Callable[[int, int], None]
"""A check that gets the numbers of points and of seeds so far. With no seed column, seeds are 0."""


@dataclass(frozen=True)
class PointList:
    points: list[dict[str, Any]]
    settings: dict[str, Any] = field(default_factory=dict)
    """The `seeds`, `reading` and `scale`, where the file has such columns."""


def read_point_list(
    path: Path,
    parameters: type[Parameters],
    decimal: str | None = None,
    sheet: str | None = None,
    check_size: SizeCheck = lambda points, seeds: None,
) -> PointList:
    """`check_size` may refuse a long file before any of its values is converted."""
    stated, specs = decimal_mark(decimal), parameters.specs()
    table, header = _find_header(read_tables(path), parameters, sheet)
    layout = _Layout(table, header, parameters)
    rows = layout.point_rows(check_size)
    numbers = [layout.positions[name] for name in layout.units if specs[name].is_number]
    cells = {row.cell(position) for row in rows for position in numbers}
    typed = (cell for cell in cells if not isinstance(cell, StoredNumber))
    notation = Notation.of(typed, stated, usual="." if table.delimiter == "," else "")
    points = []
    for row in rows:
        layout.check(row)
        try:
            points.append({name: layout.value(row, name, notation) for name in layout.units})
        except UserError as error:
            raise table.error(row, error) from None
    if unread := [heading for at, heading in enumerate(header.cells) if at in layout.unread]:
        _log.info("%s: these columns are not read: %s.", path, ", ".join(filter(None, unread)))
    if hidden := sum(row.number in table.hidden_rows for row in rows):
        _log.warning("%s: %d hidden rows are read too. Delete those not wanted.", path, hidden)
    return _with_settings(layout, rows, points)


def _find_header(
    tables: list[Table], parameters: type[Parameters], sheet: str | None
) -> tuple[Table, Row]:
    """The row near the top that names the most parameters, with its sheet or its delimiter."""
    path = tables[0].path
    if sheet is not None:
        if not (sheets := [table.sheet for table in tables if table.sheet]):
            raise UserError(f"{path} is no .xlsx workbook, so it has no sheets. Leave out --sheet.")
        if not (tables := [one for one in tables if one.sheet.lower() == str(sheet).lower()]):
            raise unknown_name("sheet", sheet, sheets)
    candidates = []
    for table in tables:
        top = [row for row in islice(table.rows(), _MAX_TITLE_ROWS) if not _is_comment(row)]
        for place, (row, below) in enumerate(pairwise([*top, Row(0, [])])):
            names = sum(_parameter_in(cell, parameters) is not None for cell in row.cells[:1000])
            rank = names, any(map(_NUMBER.match, below.cells)), -row.number, len(row.cells)
            candidates.append((rank, table, row, top[:place]))
    if not candidates:
        raise UserError(f"{path} is empty. It needs a header of parameters, and a row per point.")
    sheets = dict.fromkeys(repr(table.sheet) for rank, table, *_ in candidates if rank[0])
    if len(sheets) > 1:
        raise UserError(
            f"{path} names parameters on several sheets: {', '.join(sheets)}. Choose one with "
            "--sheet NAME (in Python, sheet=NAME)."
        )
    _, table, header, title = max(candidates, key=itemgetter(0))
    _check_title(table, title, header, parameters)
    return table, header


def _check_title(table: Table, title: list[Row], header: Row, parameters: type[Parameters]) -> None:
    """Refuses values above the header, which would be dropped in silence."""
    under_names = False
    for row in title:
        cells = [cell for cell in row.cells if cell]
        numbers = [cell for cell in cells if _NUMBER.match(cell)]
        name, _, value = (part.strip() for part in cells[0].replace(":", "=").partition("="))
        if _parameter_in(name, parameters) and (numbers or _NUMBER.match(value)):
            raise table.error(row, f"{name} is given above the header. Give it a column.")
        if numbers and (under_names or (len(numbers) == len(cells) > 1 and row != title[0])):
            raise _second_table(table, header)
        under_names |= any(_parameter_in(cell, parameters) for cell in cells)


def _is_comment(row: Row) -> bool:
    # A comment needs the space, or a spreadsheet's #N/A would drop its row in silence.
    return row.cells[0].startswith("# ") or (row.cells[0] == "#" and not any(row.cells[1:]))


def _second_table(table: Table, header: Row) -> UserError:
    return table.error(header, "a second table begins here. Join the tables, or split the file.")


def _parameter_in(heading: str, parameters: type[Parameters]) -> tuple[str, str] | None:
    """The parameter and the unit in `tau`, `tau (ms)`, `tau [ms]`, `tau/ms` or `tau_ms`."""
    if len(heading) > 100 or not re.match(r"[^\W\d]", heading):
        return None
    heading, specs = to_ascii(heading), parameters.specs()
    known = {name.lower() for name in specs}

    def named(text: str) -> str | None:
        text = re.sub(r"[\s-]+", "_", text)
        return parameters.named(text) if text.lower() in known else None

    text, unit = match.groups() if (match := _BRACKETED.fullmatch(heading)) else (heading, "")
    if name := named(text):
        return name, _unit_in(unit)
    for gap in _BEFORE_UNIT.finditer(heading):
        name, unit = named(heading[: gap.start()]), heading[gap.end() :]
        if name and any(is_unit(one, like=specs[name].default) for one in (unit, unit.lower())):
            return name, unit
    return None


def _unit_in(text: str) -> str:
    text = without_brackets(text)
    return "" if to_ascii(text).lower() in _NO_UNIT else text


class _Layout:
    """What each column holds: a parameter, a setting, or nothing to read."""

    def __init__(self, table: Table, header: Row, parameters: type[Parameters]) -> None:
        self.table, self.header, self.parameters = table, header, parameters
        self.specs = parameters.specs()
        self.positions: dict[str, int] = {}
        """The column of each parameter."""
        self.units: dict[str, str] = {}
        """For each parameter, the unit of its column, which may be empty."""
        self.settings: dict[str, int] = {}
        self.unread: set[int] = set()
        words = [to_ascii(heading).lower() for heading in header.cells]
        self.results = range(0)
        """A sweep's own table has `seed`, `status`, the metrics and `failure`, in this order."""
        if {"seed", "status", "failure"} <= set(words):
            self.results = range(words.index("status"), words.index("failure") + 1)
        for position, word in enumerate(words):
            try:
                self._add_column(position, header.cells[position], word)
            except UserError as error:
                raise table.error(header, error) from None
        if not self.units:
            choices = ", ".join(self.specs)
            raise table.error(header, f"no column is a parameter. Choose from: {choices}.")

    def _add_column(self, position: int, heading: str, word: str) -> None:
        name, unit = _parameter_in(heading, self.parameters) or ("", "")
        if name in self.positions or (not name and word in self.settings):
            raise UserError(f"{name or word} heads two columns. Remove one.")
        if name and position in self.results:
            raise UserError(
                f"{heading} stands among a sweep's results, but is also a parameter. Move the "
                "column before 'seed' to set it, or remove it."
            )
        if name:
            self.positions[name], self.units[name] = position, unit
        elif word in _SETTINGS and position not in self.results:
            self.settings[word] = position
        elif position in self.results or (word and _UNREAD.fullmatch(word)):
            self.unread.add(position)
        elif word:
            unknown = unknown_name("parameter", re.split(r"\s*[(\[]", heading)[0], self.specs)
            raise UserError(f"{unknown} To have a column ignored, begin its heading with #.")

    def point_rows(self, check_size: SizeCheck) -> list[Row]:
        """The rows under the header that hold a point. A row of units is taken into `units`."""
        rows: list[Row] = []
        distinct: set[tuple[str, ...]] = set()
        seeds: set[str] = set()
        for chunk in batched(self._body(), 10_000):
            if not rows and self._take_units(chunk[0]):
                chunk = chunk[1:]
            rows += chunk
            if "seed" in self.settings:  # then a point has a row for each seed
                distinct.update(tuple(map(row.cell, self.positions.values())) for row in chunk)
                seeds.update(row.cell(self.settings["seed"]) for row in chunk)
            check_size(len(distinct or rows), len(seeds))
        if not rows:
            raise UserError(f"{self.table.path} has a header but no points.")
        return rows

    def _body(self) -> Iterable[Row]:
        """The rows, without comments, rows of only remarks, and headers repeated by joined
        files."""
        read, header = [*self.positions.values(), *self.settings.values()], self.header
        for row in self.table.rows():
            if row.number > header.number and row.cells != header.cells:
                # A sweep's own table has no comments, but a user's text in it may begin with #.
                is_run = self.results and row.cell(self.results.start).isalpha()
                if any(map(row.cell, read)) and (is_run or not _is_comment(row)):
                    yield row

    def _take_units(self, row: Row) -> bool:
        numeric = [name for name in self.units if not self.specs[name].is_text]
        cells = {name: row.cell(self.positions[name]) for name in numeric}
        units = {name: unit for name, cell in cells.items() if (unit := _unit_in(cell))}
        if not units or not all(map(is_unit, units.values())) or "1" in cells.values():
            return False
        self.units |= {name: self.units[name] or unit for name, unit in units.items()}
        return True

    def check(self, row: Row) -> None:
        """Refuses a row that may hide a mistake, although each of its values can be parsed."""
        table, header = self.table, self.header
        values = [cell for cell in map(row.cell, self.positions.values()) if cell]
        if values and all(_parameter_in(cell, self.parameters) for cell in values):
            raise _second_table(table, row)
        for line in (line for cell in row.cells for line in cell.split("\n")[1:]):
            parts = line.split(table.delimiter) if table.delimiter else []
            if len(parts) == len(header.cells) and any(_NUMBER.match(p.strip()) for p in parts):
                raise table.error(row, "a quote is not closed, and takes in the next rows.")
        # pandas and R give their index no heading.
        first = 1 if row.cells[0].isdecimal() else 0
        strays = [row.cells[at] for at in range(first, len(row.cells)) if not header.cell(at)]
        if table.delimiter == "," and len(row.cells) > len(header.cells):
            # The digits after a decimal comma may have slipped into a column of remarks.
            strays += [row.cells[at] for at in self.unread if at and row.cells[at].isdecimal()]
        if stray := next(filter(None, strays), ""):
            raise table.error(
                row,
                f"{stray!r} is under no heading. If commas are decimal marks, put semicolons "
                "between the columns. A list needs quotes around it, and a remark needs a heading.",
            )
        if 0 in self.unread and re.fullmatch(r"(?i)(total|sum|mean|average)s?:?", row.cells[0]):
            raise table.error(row, f"the row {row.cells[0]!r} is no point. Remove or rename it.")

    def value(self, row: Row, name: str, notation: Notation) -> Any:
        spec, cell = self.specs[name], row.cell(self.positions[name])
        if not cell and not spec.is_text:
            hint = " Write [] for an empty list." if isinstance(spec.default, tuple) else ""
            raise UserError(f"{name} has no value.{hint}")
        try:
            text = self._text(cell, name, spec, notation)
        except ValueError as error:
            raise UserError(f"{name}: {error}") from None
        return spec.accept(name, text)

    def _text(self, cell: str, name: str, spec: Spec, notation: Notation) -> str:
        """The cell as `--set` would take it."""
        if isinstance(cell, Unusable):
            raise ValueError(cell)
        notation = Notation(".") if isinstance(cell, StoredNumber) else notation
        cell = cell[1:] if re.match(r"'[-=+@]", cell) else cell  # how a CSV file marks it as text
        if isinstance(spec.default, str | bool):
            return cell
        headed = self.units[name]
        if isinstance(spec.default, tuple):
            if headed:
                raise ValueError("this is a list of plain numbers. Remove its heading's unit.")
            return _list_text(cell, notation)
        digits, unit = split_quantity(notation.normalised(cell))
        if headed:
            size = parse_unit(headed)
            own = parse_unit(unit) if unit else size
            if get_dimensions(own) != get_dimensions(size) or not np.isclose(own / size, 1):
                raise ValueError(
                    f"{cell!r} is not in its heading's unit, {headed}. Give the unit in the "
                    "heading or in the cells."
                )
        elif not unit and isinstance(spec.default, Quantity):
            like = get_unit(spec.default.dim) if self.results else best_unit(spec.default)
            raise ValueError(
                f"{cell} needs a unit. Give it in each cell, or in the heading, as in "
                f"'{name} ({like})'."
            )
        return f"{digits} {unit or headed}".strip()


def _list_text(cell: str, notation: Notation) -> str:
    """A list as `--set` takes it. A comma that may be a decimal mark separates only with a
    space."""
    inner = without_brackets(cell)
    items = [item for item in re.split(r"\s*;\s*|,?\s+", inner) if item]
    if "," in inner and ";" not in inner and notation.stated != ",":
        may_be_decimal = notation.mark == "," or (not notation.mark and inner == cell)
        if may_be_decimal and re.fullmatch(r"[-+−]?\d+,\d+", inner):
            raise ValueError(
                f"{cell!r} could be one number or a list of two. Put a space after the comma of a "
                "list, or use --decimal point or --decimal comma."
            )
        if notation.mark != "," or len(items) == 1:
            return inner
    of_items = Notation.of(items, notation.stated, notation.mark or ".")
    return ";".join(map(of_items.normalised, items))


def _with_settings(layout: _Layout, rows: list[Row], points: list[dict[str, Any]]) -> PointList:
    table, settings = layout.table, {}
    for name, position in layout.settings.items():
        for row in rows:
            cell = row.cell(position)
            if name == "seed" and not re.fullmatch(r"\d{1,19}(\.0)?", cell):
                raise table.error(row, f"the seed {cell!r} is not a whole number from 0.")
            if name != "seed" and cell != settings.setdefault(name, cell):
                raise table.error(row, f"one sweep has one {name}. Split the file.")
        if name == "seed":
            seeds = [int(row.cell(position).removesuffix(".0")) for row in rows]
            settings["seeds"] = tuple(dict.fromkeys(seeds))
            keys = [tuple(map(hashable, point.values())) for point in points]
            points = list(dict(zip(keys, points, strict=True)).values())
            if len(set(zip(keys, seeds, strict=True))) < len(points) * len(settings["seeds"]):
                _log.warning("%s: every point is run with every seed in the file.", table.path)
    return PointList(points, {name: value for name, value in settings.items() if value})
