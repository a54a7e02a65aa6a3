"""Reads the sheets of an .xlsx workbook as tables."""

import datetime
import io
import re
import warnings
import zipfile
from decimal import Decimal
from pathlib import Path
from typing import Any

from ...foundation.errors import UserError
from ..definition.units import parse_unit
from .tables import Row, StoredNumber, Table, Unusable
from .text_files import MOST_BYTES

_MOST_CELLS = 2_000_000
_LITERAL = re.compile(r'"([^"]*)"|\\(.)')
"""Text that a number format shows beside the number."""


def workbook_tables(path: Path, content: bytes) -> list[Table]:
    """One table for each sheet that is not hidden."""
    values, formulas = _load(path, content, values=True), _load(path, content, values=False)
    visible = [sheet for sheet in values.worksheets if sheet.sheet_state == "visible"]
    return [_table(path, sheet, formulas[sheet.title]) for sheet in visible]


def _load(path: Path, content: bytes, values: bool) -> Any:
    import openpyxl  # slow to import

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            size = sum(member.file_size for member in archive.infolist())
        if size <= 10 * MOST_BYTES:
            with warnings.catch_warnings(action="ignore"):  # about styles, which are not needed
                return openpyxl.load_workbook(io.BytesIO(content), data_only=values)
    except Exception as error:  # openpyxl passes on whatever its ZIP and XML readers raise
        raise UserError(
            f"{path} is cut off, or is no .xlsx workbook. Save it again as .xlsx or CSV."
        ) from error
    raise UserError(f"{path} unpacks to over {MOST_BYTES // 10**5} MB. Save the points as CSV.")


def _table(path: Path, sheet: Any, formulas: Any) -> Table:
    if sheet.max_row * sheet.max_column > _MOST_CELLS:
        raise UserError(
            f"{path}: sheet {sheet.title!r} spans over {_MOST_CELLS:,} cells. Copy the points to "
            "a new workbook."
        )
    grid = [
        [_text(cell, formulas.cell(cell.row, cell.column)) for cell in row]
        for row in sheet.iter_rows(min_row=1, min_col=1)
    ]
    for merged in sheet.merged_cells.ranges:  # a cell that spans rows counts for each of them
        for cells in grid[merged.min_row : merged.max_row]:
            cells[merged.min_col - 1] = grid[merged.min_row - 1][merged.min_col - 1]
    rows = [Row(number, cells) for number, cells in enumerate(grid, 1) if any(cells)]
    hidden = frozenset(number for number, row in sheet.row_dimensions.items() if row.hidden)
    return Table(path, rows, sheet=sheet.title, hidden_rows=hidden)


def _text(cell: Any, source: Any) -> str:
    value = cell.value
    if value is None and source.data_type == "f" and cell.data_type != "str":
        return Unusable(
            f"cell {cell.coordinate} holds a formula that was never calculated. Open the workbook "
            "in a spreadsheet and save it."
        )
    if cell.data_type == "e":
        return Unusable(f"cell {cell.coordinate} holds the error {value}. Correct it.")
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        return Unusable(
            f"cell {cell.coordinate} holds a date or a time of day ({value}). Format it as a "
            "number, and type the value again."
        )
    if isinstance(value, int | float) and not isinstance(value, bool):
        return _number(value, cell.number_format.partition(";")[0])
    return "" if value is None else str(value).strip()


def _number(value: float, number_format: str) -> StoredNumber:
    """With the unit that its format shows, as `0.0 "ms"` and `0%` do."""
    # Spreadsheets work to 15 digits, and show 0.1 + 0.2 as 0.3.
    digits = f"{value:.15g}"
    codes = _LITERAL.sub("", number_format).strip()
    if "%" in codes:
        return StoredNumber(f"{Decimal(digits).scaleb(2):f} %")
    unit = "".join(map("".join, _LITERAL.findall(number_format)))
    try:
        parse_unit(unit)
    except ValueError:
        return StoredNumber(digits)
    # A comma at the end of a format shows thousands, so the unit is not that of the value.
    return StoredNumber(digits if codes.endswith(",") else f"{digits} {unit.strip()}")
