"""The bytes of a picture's files, and of its table's CSV file."""

import io
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import matplotlib as mpl
import pandas as pd

from rewardspikes.figures.style import GREY
from rewardspikes.foundation.errors import unknown_name

# Without a date, the same numbers give the same file.
_METADATA = {"png": {}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}


@dataclass(frozen=True)
class OutputFormat:
    formats: tuple[str, ...] = ("png", "pdf")
    bare: bool = False
    """Whether to leave out the title and caption, for a paper that has its own."""

    @classmethod
    def of(cls, formats: str | Iterable[str], bare: bool) -> Self:
        listed = formats.split(",") if isinstance(formats, str) else formats
        names = [name.strip().lower().removeprefix(".") for name in listed] or [""]
        for name in set(names) - _METADATA.keys():
            raise unknown_name("format", name, _METADATA)
        return cls(tuple(name for name in _METADATA if name in names), bare)


DEFAULT_FORMAT = OutputFormat()
BARE = "-bare"
"""The end of a bare picture's file name."""


def picture_bytes(
    picture: Any,
    title: str,
    paragraphs: Sequence[str],
    output_format: OutputFormat = DEFAULT_FORMAT,
) -> dict[str, bytes]:
    """The content of each file, by suffix. The paragraphs are printed under the picture."""
    if not output_format.bare:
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
    for suffix in output_format.formats:
        buffer = io.BytesIO()
        picture.savefig(buffer, format=suffix, metadata=_METADATA[suffix], bbox_inches=bounds)
        contents[suffix] = buffer.getvalue()
    return contents


def tables_in(picture: Any) -> list[dict[str, Any]]:
    """The cells of a picture that holds nothing but tables, for a page to set as text."""
    if not all(len(axes.tables) == 1 and not axes.has_data() for axes in picture.axes):
        return []
    found = []
    for axes in picture.axes:
        rows: dict[int, list[str]] = {}
        for (row, _), cell in sorted(axes.tables[0].get_celld().items()):
            rows.setdefault(row, []).append(cell.get_text().get_text())
        header, *body = rows.values()
        title = axes.get_title("left") or axes.get_title()
        found.append({"title": title, "header": header, "rows": body})
    return found


def literal(text: str) -> str:
    """Escapes a user's text, so that Matplotlib reads no formula in it."""
    return text.replace("$", r"\$")


def csv_bytes(table: pd.DataFrame, float_format: str | None = None) -> bytes:
    """Text that a spreadsheet would take for a formula gets a leading apostrophe."""

    def as_text(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell

    guarded = table.apply(
        lambda column: column.map(as_text) if column.dtype.kind == "O" else column
    )
    return guarded.to_csv(index=False, float_format=float_format).encode()
