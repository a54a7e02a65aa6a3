"""The bytes of a picture's PNG and PDF files, and of its table's CSV file."""

import io
import textwrap
from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import pandas as pd

from .style import GREY


def picture_bytes(picture: Any, title: str, paragraphs: Sequence[str]) -> dict[str, bytes]:
    """By suffix. The paragraphs are printed under the picture."""
    picture.suptitle(title, x=0.01, ha="left", fontweight="bold", fontsize="medium")
    width = int(19.5 * picture.get_figwidth())
    text = "\n".join(textwrap.fill(paragraph, width) for paragraph in paragraphs)
    picture.text(0.01, -0.01, text, va="top", fontsize=6.5, color=GREY, linespacing=1.35)
    # Laying out costs more than drawing, and `savefig` would do it again for each file.
    picture.set_dpi(mpl.rcParams["savefig.dpi"])
    if engine := picture.get_layout_engine():
        engine.execute(picture)
        picture.set_layout_engine(None)
    bounds = picture.get_tightbbox().padded(mpl.rcParams["savefig.pad_inches"])
    contents = {}
    # Without a date, the same numbers give the same file.
    for suffix, metadata in (("png", {}), ("pdf", {"CreationDate": None})):
        buffer = io.BytesIO()
        picture.savefig(buffer, format=suffix, metadata=metadata, bbox_inches=bounds)
        contents[suffix] = buffer.getvalue()
    return contents


def csv_bytes(table: pd.DataFrame, float_format: str | None = None) -> bytes:
    """Text that a spreadsheet would take for a formula gets a leading apostrophe."""

    def as_text(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell

    guarded = table.apply(
        lambda column: column.map(as_text) if column.dtype.kind == "O" else column
    )
    return guarded.to_csv(index=False, float_format=float_format).encode()
