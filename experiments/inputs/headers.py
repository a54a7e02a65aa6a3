"""Finds the one table of points in a file: its sheet or its delimiter, and its header."""

from dataclasses import replace
from pathlib import Path

from ...foundation.errors import UserError, unknown_name
from ..definition.parameters import Parameters
from .columns import has_number, parameter_in
from .tables import Row, Table, csv_tables
from .text_files import ZIP_START, read_bytes
from .workbooks import workbook_tables

_MOST_TITLE_ROWS = 50


def find_table(path: Path, parameters: type[Parameters], sheet: str | None) -> Table:
    """The table from its header on. Only a title may stand above that."""
    content = read_bytes(path)
    if content.startswith(ZIP_START):
        tables = _chosen_sheets(workbook_tables(path, content), parameters, sheet)
    elif sheet is not None:
        raise UserError(f"{path} is no .xlsx workbook, so it has no sheets. Leave out --sheet.")
    else:
        tables = csv_tables(path, content)
    candidates = [
        (table, index)
        for table in tables
        for index, row in enumerate(table.rows[:_MOST_TITLE_ROWS])
        if not is_comment(row)
    ]
    if not candidates:
        raise UserError(
            f"{path} is empty. It needs a header of parameter names, and a row per point."
        )

    def merit(candidate: tuple[Table, int]) -> tuple[int, bool, int, int]:
        row, following = candidate[0].rows[candidate[1]], candidate[0].rows[candidate[1] + 1 :]
        above_numbers = any(has_number(cell) for below in following[:1] for cell in below.cells)
        return _names_in(row, parameters), above_numbers, -row.number, len(row.cells)

    table, index = max(candidates, key=merit)
    header = table.rows[index]
    if not table.sheet and len(header.cells) == 1:  # one column, so a comma is no delimiter
        table = tables[-1]
    for row in table.rows:
        if row.number < header.number and not is_comment(row):
            _check_title(table, row, header, parameters)
    return replace(table, rows=[header, *(r for r in table.rows if r.number > header.number)])


def is_comment(row: Row) -> bool:
    # A comment needs the space, or a spreadsheet's #N/A would drop its row in silence.
    return row[0].startswith("# ") or (row[0] == "#" and not any(row.cells[1:]))


def second_table(table: Table, header: Row) -> UserError:
    return table.error(
        header, "a second table begins here. Join the tables under one header, or split the file."
    )


def _names_in(row: Row, parameters: type[Parameters]) -> int:
    return sum(parameter_in(cell, parameters) is not None for cell in row.cells)


def _chosen_sheets(
    tables: list[Table], parameters: type[Parameters], sheet: str | None
) -> list[Table]:
    if sheet is not None:
        if named := [table for table in tables if table.sheet.lower() == str(sheet).lower()]:
            return named
        raise unknown_name("sheet", sheet, (table.sheet for table in tables))
    with_names = [
        table
        for table in tables
        if any(_names_in(row, parameters) for row in table.rows[:_MOST_TITLE_ROWS])
    ]
    if len(with_names) > 1:
        raise UserError(
            f"{tables[0].path} names parameters on several sheets: "
            f"{', '.join(repr(table.sheet) for table in with_names)}. Choose one with --sheet "
            "NAME (in Python, sheet=NAME)."
        )
    return with_names or tables


def _check_title(table: Table, row: Row, header: Row, parameters: type[Parameters]) -> None:
    """Values above the header would be dropped in silence."""
    cells = [cell for cell in row.cells if cell]
    name, _, value = cells[0].replace(":", "=").partition("=")
    if parameter_in(name.strip(), parameters) and any(map(has_number, [value.strip(), *cells])):
        raise table.error(
            row, f"{name.strip()} is given above the header. Give it a column, or use --set."
        )
    earlier = [above for above in table.rows if above.number < row.number and not is_comment(above)]
    if any(map(has_number, cells)) and (
        any(_names_in(above, parameters) for above in earlier)
        or (earlier and len(cells) > 1 and all(map(has_number, cells)))
    ):
        raise second_table(table, header)
