"""Rows of cells, as CSV files and workbooks both give them."""

import csv
import io
from dataclasses import dataclass
from pathlib import Path

from ...foundation.errors import UserError
from .text_files import decode_text


class StoredNumber(str):
    """A workbook's number. Its decimal mark is a point, whatever the spreadsheet shows."""


class Unusable(str):
    """Stands for a workbook's cell that holds no value, such as a date, and says why."""


@dataclass(frozen=True)
class Row:
    number: int
    cells: list[str]

    def __getitem__(self, position: int) -> str:
        return self.cells[position] if position < len(self.cells) else ""


@dataclass(frozen=True)
class Table:
    path: Path
    rows: list[Row]
    """Those that are not empty."""
    delimiter: str = ""
    sheet: str = ""
    hidden_rows: frozenset[int] = frozenset()

    def place(self, row: Row) -> str:
        within = f"sheet {self.sheet!r}, row" if self.sheet else "line"
        return f"{self.path}, {within} {row.number}"

    def error(self, row: Row, message: object) -> UserError:
        return UserError(f"{self.place(row)}: {message}")


def csv_tables(path: Path, content: bytes) -> list[Table]:
    """The file as each delimiter would split it. The last keeps each line in one cell."""
    text = decode_text(path, content)
    try:
        return [Table(path, _rows(text, mark), mark.strip("\0")) for mark in ",;\t|\0"]
    except csv.Error as error:
        raise UserError(f"{path} is not a CSV file: {error}.") from error


def _rows(text: str, delimiter: str) -> list[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows, line = [], 1
    for cells in reader:
        rows.append(Row(line, [cell.strip() for cell in cells]))
        line = reader.line_num + 1
    return [row for row in rows if any(row.cells)]
