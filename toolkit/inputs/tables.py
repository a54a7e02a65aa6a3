"""Reads a CSV file or a sheet of an .xlsx workbook as rows of text."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from rewardspikes.definition.units import is_unit
from rewardspikes.foundation.errors import UserError
from rewardspikes.inputs.text_files import decode_text, read_bytes

MAX_BYTES, MAX_LINES, MAX_CELLS = 10_000_000, 1_000_000, 500_000
_FORMAT_TEXT = re.compile(r'"([^"]*)"|\\(.)')
"""The text that a cell's number format shows beside the number."""


class StoredNumber(str):
    """A workbook's number. Its decimal mark is a point, whatever the spreadsheet shows."""


class Unusable(str):
    """Stands for a workbook's cell that holds no usable value, such as a date, with the reason."""


class Row(NamedTuple):
    number: int
    cells: list[str]

    def cell(self, position: int) -> str:
        return self.cells[position] if position < len(self.cells) else ""


@dataclass(frozen=True)
class Table:
    path: Path
    rows: Callable[[], Iterable[Row]]
    """Reads the rows that are not empty, from the top."""
    delimiter: str = ""
    sheet: str = ""
    hidden_rows: frozenset[int] = frozenset()

    def error(self, row: Row, message: object) -> UserError:
        within = f"sheet {self.sheet!r}, row" if self.sheet else "line"
        return UserError(f"{self.path}, {within} {row.number}: {message}")


def read_tables(path: Path) -> list[Table]:
    """A workbook's visible sheets, or a CSV file as each delimiter would split it.

    The first table of a CSV file keeps each line in one cell.
    """
    content = read_bytes(path, MAX_BYTES)
    if content.startswith(b"PK\x03\x04"):
        return _sheets(path, content)
    text = decode_text(path, content)
    if any(islice(re.finditer(r"\w.*", text), MAX_LINES, None)):
        raise UserError(f"{path} has over {MAX_LINES:,} lines. Split it.")
    return [
        Table(path, partial(_csv_rows, path, text, mark), mark.strip("\0")) for mark in "\0,;\t|"
    ]


def _csv_rows(path: Path, text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in filter(any, reader):
            line = reader.line_num - "".join(cells).count("\n")
            if any(stripped := [cell.strip() for cell in cells]):
                yield Row(line, stripped)
    except csv.Error as error:
        raise UserError(f"{path} is not a CSV file: {error}.") from error


def _sheets(path: Path, content: bytes) -> list[Table]:
    sheets = [one for one in _workbook(path, content).worksheets if one.sheet_state == "visible"]
    if sum(sheet.max_row * sheet.max_column for sheet in sheets) > MAX_CELLS:
        raise UserError(f"{path} spans over {MAX_CELLS:,} cells. Save the points as CSV.")
    cells = (cell for sheet in sheets for row in sheet.iter_rows() for cell in row)
    # openpyxl reads either the formulas or their results.
    has_formulas = any(cell.data_type == "f" for cell in cells)
    results = _workbook(path, content, results=True) if has_formulas else None
    return [_sheet(path, sheet, results[sheet.title] if results else sheet) for sheet in sheets]


def _workbook(path: Path, content: bytes, results: bool = False) -> Any:
    import openpyxl  # slow to import

    try:
        members = zipfile.ZipFile(io.BytesIO(content)).infolist()
        if sum(member.file_size for member in members) <= MAX_BYTES:
            with warnings.catch_warnings(action="ignore"):  # about styles, which are not needed
                return openpyxl.load_workbook(io.BytesIO(content), data_only=results)
    except Exception as error:  # openpyxl passes on whatever its ZIP and XML readers raise
        raise UserError(
            f"{path} is cut off, or is no .xlsx workbook. Save it again as .xlsx or CSV."
        ) from error
    raise UserError(f"{path} unpacks to over {MAX_BYTES / 1e6:g} MB. Save the points as CSV.")


def _sheet(path: Path, sheet: Any, results: Any) -> Table:
    grid = [
        [_text(results.cell(cell.row, cell.column), cell.data_type == "f") for cell in row]
        for row in sheet.iter_rows(min_row=1, min_col=1)
    ]
    for merged in sheet.merged_cells.ranges:  # a cell that spans rows counts for each of them
        for cells in grid[merged.min_row : merged.max_row]:
            cells[merged.min_col - 1] = grid[merged.min_row - 1][merged.min_col - 1]
    rows = [Row(number, cells) for number, cells in enumerate(grid, 1) if any(cells)]
    hidden = frozenset(number for number, row in sheet.row_dimensions.items() if row.hidden)
    return Table(path, lambda: rows, sheet=sheet.title, hidden_rows=hidden)


def _text(cell: Any, is_formula: bool) -> str:
    value = cell.value
    if value is None and is_formula and cell.data_type != "str":
        problem = "a formula that was never calculated. Save the workbook from a spreadsheet"
    elif cell.data_type == "e":
        problem = f"the error {value}. Correct it"
    elif isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        problem = f"a date or a time of day ({value}). Format it as a number, and type it again"
    elif isinstance(value, int | float) and not isinstance(value, bool):
        return _number(value, cell.number_format.partition(";")[0])
    else:
        return "" if value is None else str(value).strip()
    return Unusable(f"cell {cell.coordinate} holds {problem}.")


def _number(value: float, number_format: str) -> StoredNumber:
    """With the unit that its format shows, as `0.0 "ms"` and `0%` do."""
    digits = f"{value:.15g}"  # spreadsheets work to 15 digits, and show 0.1 + 0.2 as 0.3
    codes = _FORMAT_TEXT.sub("", number_format).strip()
    if "%" in codes:
        return StoredNumber(f"{Decimal(digits).scaleb(2):f} %")
    unit = "".join(map("".join, _FORMAT_TEXT.findall(number_format))).strip()
    # A comma at the end of a format shows thousands, so the unit is not that of the value.
    return StoredNumber(f"{digits} {unit}" if is_unit(unit) and codes[-1:] != "," else digits)
