"""Reads a sweep's points from a CSV file or a workbook: a header, and one point per row."""

import logging
import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from brian2 import Quantity, get_dimensions, get_unit

from ...foundation.errors import UserError
from ..definition.parameters import Parameters, Spec
from ..definition.units import best_unit, parse_unit
from ..definition.values import hashable, split_quantity, without_brackets
from .columns import Column, Columns, has_number, parameter_in, unit_in
from .decimals import Notation, decimal_mark
from .headers import find_table, is_comment, second_table
from .tables import Row, StoredNumber, Table, Unusable

_log = logging.getLogger(__name__)
_SUMMARY = re.compile(r"(?:grand |sub)?(?:totals?|sum|summe|mean|average|median):?", re.IGNORECASE)


@dataclass(frozen=True)
class PointList:
    points: list[dict[str, Any]]
    settings: dict[str, Any] = field(default_factory=dict)
    """The `seeds`, `reading` and `scale`, where the file has such columns."""


def read_points(path: Path, parameters: type[Parameters]) -> list[dict[str, Any]]:
    return read_point_list(path, parameters).points


def read_point_list(
    path: Path, parameters: type[Parameters], decimal: str | None = None, sheet: str | None = None
) -> PointList:
    """A heading may carry the unit of its column, as in `tau_e (ms)`."""
    mark, specs = decimal_mark(decimal), parameters.specs()
    table = find_table(path, parameters, sheet)
    columns, rows = _columns_and_rows(table, parameters)
    typed = [
        row[column.position]
        for row in rows
        for column in columns.parameters
        if specs[column.name].is_number and not isinstance(row[column.position], StoredNumber)
    ]
    notation = Notation.of(typed, mark, usual="." * (table.delimiter == ","))
    points = []
    for row in rows:
        _check_row(table, row, columns, specs)
        point = {}
        for column in columns.parameters:
            spec, cell = specs[column.name], row[column.position]
            try:
                text = _value_text(cell, column, spec, notation, table, bool(columns.results))
            except ValueError as error:
                raise table.error(row, error) from None
            try:
                point[column.name] = spec.accept(column.name, text)
            except UserError as error:
                raise table.error(row, error) from None
        points.append(point)
    if unread := [column.name or "(unnamed)" for column in columns.remarks + columns.results]:
        _log.info("%s: these columns are not read: %s.", path, ", ".join(unread))
    if hidden := sum(row.number in table.hidden_rows for row in rows):
        _log.warning("%s: %d hidden rows are read too. Delete those not wanted.", path, hidden)
    return _with_settings(table, rows, columns.settings, points)


def _columns_and_rows(table: Table, parameters: type[Parameters]) -> tuple[Columns, list[Row]]:
    header, *body = table.rows
    specs = parameters.specs()
    # Files that were joined repeat their header.
    body = [row for row in body if row.cells != header.cells]
    rows = [row for row in body if not is_comment(row)]
    named = [parameter_in(cell, parameters) for cell in header.cells]
    numeric = [at for at, name in enumerate(named) if name and not specs[name[0]].is_text]
    units = rows.pop(0) if rows and _holds_units(rows[0], numeric) else None
    for row in rows:
        if any(parameter_in(row[at], parameters) for at in numeric) or (
            not numeric and all(parameter_in(cell, parameters) for cell in row.cells if cell)
        ):
            raise second_table(table, row)
    columns = Columns.of(table, header, rows, parameters)
    if not columns.parameters:
        raise table.error(header, f"no column is a parameter. Choose from: {', '.join(specs)}.")
    if units:
        given = [
            replace(c, unit=c.unit or _unit_cell(units[c.position])) for c in columns.parameters
        ]
        columns = replace(columns, parameters=given)
    if columns.results and 0 not in numeric:  # a sweep writes no comments, but text may begin so
        rows = [row for row in body if row is not units and row[columns.results[0].position]]
    read = columns.parameters + columns.settings
    if not (rows := [row for row in rows if any(row[column.position] for column in read)]):
        raise UserError(f"{table.path} has a header but no points.")
    return columns, rows


def _unit_cell(cell: str) -> str:
    return unit_in(without_brackets(cell))


def _holds_units(row: Row, numeric: list[int]) -> bool:
    """Whether it is a row of units under the header."""
    try:
        sizes = [parse_unit(unit) for at in numeric if (unit := _unit_cell(row[at]))]
    except ValueError:
        return False
    return bool(sizes) and "1" not in (row[at] for at in numeric)


def _check_row(table: Table, row: Row, columns: Columns, specs: dict[str, Spec]) -> None:
    """The ways in which a column that is not read could hide a mistake."""
    width = len(table.rows[0].cells)
    for line in (line for cell in row.cells for line in cell.split("\n")[1:]):
        parts = line.split(table.delimiter) if table.delimiter else []
        if len(parts) == width and any(has_number(part.strip()) for part in parts):
            raise table.error(row, "a quote is not closed, and takes in the next rows. Close it.")
    numbers = {c.position for c in columns.parameters if specs[c.name].is_number}
    for column in columns.remarks:
        cell = row[column.position]
        if _SUMMARY.fullmatch(cell) and column.position == 0:
            raise table.error(row, f"the row {cell!r} seems to be no point. Remove or rename it.")
        if table.delimiter == "," and len(row.cells) > width and column.position - 1 in numbers:
            split = row[column.position - 1].lstrip("-").isdecimal() and cell.isdecimal()
            if split:
                raise table.error(
                    row,
                    "there are more cells than headings. If commas are decimal marks, put "
                    "semicolons between the columns.",
                )


def _value_text(
    cell: str, column: Column, spec: Spec, notation: Notation, table: Table, from_sweep: bool
) -> str:
    """The cell as `--set` would take it."""
    if isinstance(cell, Unusable):
        raise ValueError(f"{column.name}: {cell}")
    cell = cell[1:] if re.match(r"'[-=+@]", cell) else cell  # how a CSV file marks it as text
    if spec.is_text:
        return cell
    if not cell:
        hint = " Write [] for an empty list." * isinstance(spec.default, tuple)
        raise ValueError(f"{column.name} has no value.{hint}")
    if isinstance(spec.default, bool):
        return cell
    if isinstance(spec.default, tuple):
        if column.unit:
            raise ValueError(f"{column.name} is a list of plain numbers. Remove its unit.")
        return cell if isinstance(cell, StoredNumber) else _list_text(cell, notation, table)
    text = Notation(".").plain(cell) if isinstance(cell, StoredNumber) else notation.plain(cell)
    return _with_unit(text, column, spec, from_sweep)


def _list_text(cell: str, notation: Notation, table: Table) -> str:
    inner = without_brackets(cell)
    items = [item for item in re.split(r"\s*;\s*|,?\s+", inner) if item]
    spaced = notation.mark == "," and len(items) > 1
    if ";" in inner or "," not in inner or notation.stated == "," or spaced:
        own = Notation.of(items, notation.stated, notation.mark or ".")
        return ";".join(map(own.plain, items))
    commas_may_be_decimal = "," in notation.shown or (table.delimiter == ";" and not notation.mark)
    if commas_may_be_decimal and not notation.stated and re.fullmatch(r"[-+−]?\d+,\d+", inner):
        raise ValueError(
            f"{cell!r} could be one number or a list of two. Put a space after the comma of a "
            "list, or use --decimal point or --decimal comma."
        )
    return inner


def _with_unit(text: str, column: Column, spec: Spec, from_sweep: bool) -> str:
    try:
        digits, unit = split_quantity(text)
    except ValueError as error:
        raise ValueError(f"{column.name}: {error}") from None
    if unit and column.unit:
        own, headed = parse_unit(unit), parse_unit(column.unit)
        if get_dimensions(own) != get_dimensions(headed) or not np.isclose(own / headed, 1):
            raise ValueError(
                f"{column.name}: {text!r} is not in its heading's unit, {column.unit}. Give the "
                "unit in the heading or in the cells."
            )
    if not (unit or column.unit) and isinstance(spec.default, Quantity):
        like = get_unit(spec.default.dim) if from_sweep else best_unit(spec.default)
        raise ValueError(
            f"{column.name}: {text} needs a unit. Give it in each cell, or in the heading, as in "
            f"'{column.name} ({like})'." + " A sweep writes its values in SI units." * from_sweep
        )
    if column.unit and not unit:
        try:
            parse_unit(column.unit)  # or a heading's "(e3)" would pass for an exponent
        except ValueError as error:
            raise ValueError(f"the heading of {column.name}: {error}") from None
    return f"{digits} {unit or column.unit}".strip()


def _with_settings(
    table: Table, rows: list[Row], columns: list[Column], points: list[dict[str, Any]]
) -> PointList:
    settings: dict[str, Any] = {}
    for column in columns:
        for row in rows:
            cell = row[column.position]
            if column.name == "seed" and not re.fullmatch(r"\d{1,19}(\.0)?", cell):
                raise table.error(row, f"the seed {cell!r} is not a whole number from 0.")
            if column.name != "seed" and cell != settings.setdefault(column.name, cell):
                raise table.error(row, f"one sweep has one {column.name}. Split the file.")
        if column.name == "seed":
            seeds = [int(row[column.position].removesuffix(".0")) for row in rows]
            settings["seeds"] = tuple(dict.fromkeys(seeds))
            keys = [tuple(map(hashable, point.values())) for point in points]
            points = list(dict(zip(keys, points, strict=True)).values())
            if len(set(zip(keys, seeds, strict=True))) < len(points) * len(settings["seeds"]):
                _log.warning("%s: every point is run with every seed in the file.", table.path)
    return PointList(points, {name: value for name, value in settings.items() if value})
