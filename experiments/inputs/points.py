"""Reads a sweep's points from a CSV file: a header of parameter names, and one point per row."""

import csv
import io
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...foundation.errors import UserError
from ..definition.parameters import Parameters
from .text_files import read_text

type Row = tuple[int, list[str]]
"""A line number and its cells."""

_HEADING = re.compile(r"(.*?)\s*(?:[(\[]\s*(\S+?)\s*[)\]])?", re.DOTALL)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}(?![\deE])")
"""1.234 or 1,234: a thousand and more to some readers, a little over one to others."""


@dataclass(frozen=True)
class _Column:
    position: int
    name: str
    unit: str


def read_points(path: Path, parameters: type[Parameters]) -> list[dict[str, Any]]:
    """A heading may carry the unit of its column, as in `tau_e (ms)`."""
    text = read_text(path)
    try:
        tables = {delimiter: _rows(text, delimiter) for delimiter in (",", ";", "\t", "|")}
    except csv.Error as error:
        raise UserError(f"{path} is not a CSV file: {error}.") from error
    candidates = [
        (sum(_is_name(cell, parameters) for cell in cells), -line, delimiter, index)
        for delimiter, rows in tables.items()
        for index, (line, cells) in enumerate(rows[:50])
    ]
    if not candidates:
        raise UserError(
            f"{path} is empty. It needs a header of parameter names, and a row per point."
        )
    known, _, delimiter, index = max(candidates, key=lambda candidate: candidate[:2])
    if known == 1 and len(tables[delimiter][index][1]) == 1:
        delimiter = ";"  # one column, so that a comma can only be a decimal mark
    header, *rows = tables[delimiter][index:]
    columns = _columns(path, header, parameters)
    if not rows:
        raise UserError(f"{path} has a header but no points.")
    specs = parameters.specs()
    numeric = [c.position for c in columns if not isinstance(specs[c.name].default, str)]
    _check_decimal_marks(path, rows, numeric, delimiter)
    return [_point(path, row, columns, parameters) for row in rows]


def _rows(text: str, delimiter: str) -> list[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows = ((reader.line_num, [cell.strip() for cell in cells]) for cells in reader)
    # A comment needs the space, or a spreadsheet's #N/A would drop its row in silence.
    return [(line, cells) for line, cells in rows if any(cells) and not cells[0].startswith("# ")]


def _split_heading(cell: str) -> tuple[str, str]:
    match = _HEADING.fullmatch(cell)
    assert match
    return match[1].replace(" ", "_"), match[2] or ""


def _is_name(cell: str, parameters: type[Parameters]) -> bool:
    return _split_heading(cell)[0].lower() in map(str.lower, parameters.specs())


def _columns(path: Path, header: Row, parameters: type[Parameters]) -> list[_Column]:
    line, columns = header[0], []
    for position, cell in enumerate(header[1]):
        if cell:
            name, unit = _split_heading(cell)
            try:
                name = parameters.named(name)
            except UserError as error:
                raise UserError(f"{path}, line {line}: {error}") from None
            if name in (column.name for column in columns):
                raise UserError(f"{path}, line {line}: {name} heads two columns. Remove one.")
            columns.append(_Column(position, name, unit))
    return columns


def _check_decimal_marks(path: Path, rows: list[Row], numeric: list[int], delimiter: str) -> None:
    """A mark that may group thousands must be the one that the file uses for decimals."""
    cells = [
        (line, row[position]) for line, row in rows for position in numeric if position < len(row)
    ]
    proven = {
        mark for _, cell in cells for mark in ".," if mark in cell and not _GROUPED.match(cell)
    }
    assumed = proven or ({"."} if delimiter == "," else set())
    for line, cell in cells:
        if _GROUPED.match(cell) and assumed != {"," if "," in cell else "."}:
            raise UserError(
                f"{path}, line {line}: {cell!r} could be a decimal or have a thousands separator. "
                "Leave the separator out, or add a 0 to the decimals."
            )


def _point(
    path: Path, row: Row, columns: list[_Column], parameters: type[Parameters]
) -> dict[str, Any]:
    line, cells = row
    headed = {column.position for column in columns}
    if stray := [cell for position, cell in enumerate(cells) if cell and position not in headed]:
        raise UserError(
            f"{path}, line {line}: {stray[0]!r} is under no heading. If commas are decimal marks, "
            "put semicolons between the columns."
        )
    point, specs = {}, parameters.specs()
    for column in columns:
        cell, spec = "".join(cells[column.position : column.position + 1]), specs[column.name]
        if not isinstance(spec.default, str):
            if not cell:
                raise UserError(f"{path}, line {line}: {column.name} has no value.")
            cell = cell if "." in cell or cell.count(",") > 1 else cell.replace(",", ".")
            cell = f"{cell} {column.unit}" if column.unit not in ("", "1") else cell
        try:
            point[column.name] = spec.accept(column.name, cell)
        except UserError as error:
            raise UserError(f"{path}, line {line}: {error}") from None
    return point
