"""What a figure is, and how it becomes a PNG, a PDF and a CSV file."""

import io
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import matplotlib.figure
import pandas as pd

from ..analyses.basis import Basis
from ..experiments.catalogue import DEFAULT_READING, DEFAULT_SCALE
from ..experiments.store import Run, write_atomically
from ..experiments.study import Needs, Study
from .style import GREY, house_style


@dataclass(frozen=True)
class Figure:
    title: str
    caption: str
    """Printed under the picture: what the marks mean."""
    needs: Needs
    table: Callable[[Sequence[Run]], pd.DataFrame]
    """The plotted numbers. They are all that `draw` gets, so the CSV file is complete."""
    draw: Callable[[Any], matplotlib.figure.Figure]
    setting: Callable[[Sequence[Run]], str] = lambda runs: ""
    """What the scale means for this figure, such as the number of epochs."""


@dataclass(frozen=True)
class Rendered:
    name: str
    figure: Figure
    basis: Basis
    files: tuple[Path, ...]


def render_figures(study: Study, names: Sequence[str]) -> list[Rendered]:
    figures: list[Figure] = [resolve_name(study.model.figures[name]) for name in names]
    gathered = study.gather(figure.needs for figure in figures)
    return [_render(study, *item) for item in zip(names, figures, gathered, strict=True)]


def _render(study: Study, name: str, figure: Figure, runs: Sequence[Run]) -> Rendered:
    basis, table = Basis.of(study, runs), figure.table(runs)
    contents = {"csv": csv_bytes(table, "%.8g")}
    with house_style():
        picture = figure.draw(table)
        stamp = "; ".join(filter(None, [str(basis), figure.setting(runs)]))
        stamp = " ".join([f"{stamp[0].upper()}{stamp[1:]}.", *basis.warnings])
        label(picture, figure.title, [figure.caption, stamp])
        # Without a date, the same numbers give the same file.
        for suffix, metadata in (("png", {}), ("pdf", {"CreationDate": None})):
            buffer = io.BytesIO()
            picture.savefig(buffer, format=suffix, metadata=metadata)
            contents[suffix] = buffer.getvalue()
    # Other readings and scales get files of their own, so that none replaces another.
    usual = (study.reading, study.scale) == (DEFAULT_READING, DEFAULT_SCALE)
    stem = name if usual else f"{name}-{study.reading}-{study.scale}"
    folder = study.runner.store.folder / "figures" / study.model.name
    files = tuple(folder / f"{stem}.{suffix}" for suffix in ("png", "pdf", "csv"))
    for path in files:
        write_atomically(path, contents[path.suffix[1:]])
    return Rendered(name, figure, basis, files)


def csv_bytes(table: pd.DataFrame, float_format: str | None = None) -> bytes:
    """Text that a spreadsheet would take for a formula gets a leading apostrophe."""

    def as_text(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell

    guarded = table.apply(
        lambda column: column.map(as_text) if column.dtype.kind == "O" else column
    )
    return guarded.to_csv(index=False, float_format=float_format).encode()


def label(picture: Any, title: str, paragraphs: Sequence[str]) -> None:
    picture.suptitle(title, x=0.01, ha="left", fontweight="bold", fontsize="medium")
    width = int(19.5 * picture.get_figwidth())
    text = "\n".join(textwrap.fill(paragraph, width) for paragraph in paragraphs)
    picture.text(0.01, -0.01, text, va="top", fontsize=6.5, color=GREY, linespacing=1.35)
