"""What a figure is, and how it becomes a PNG, a PDF and a CSV file, with a JSON record of them."""

import json
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import matplotlib.figure
import pandas as pd

from ..analyses.provenance import Provenance
from ..experiments.definition.catalogue import DEFAULT_READING, DEFAULT_SCALE
from ..experiments.execution.stored_only import measured_from
from ..experiments.execution.study import Needs, Study
from ..experiments.store.fingerprint import code_fingerprint, library_versions
from ..experiments.store.requests import Request
from ..experiments.store.runs import Run
from ..foundation.files import write_atomically
from ..foundation.hashing import digest
from .files import csv_bytes, picture_bytes
from .style import house_style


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
    basis: Provenance
    files: tuple[Path, ...]


def find_figure(study: Study, name: str) -> Figure:
    return resolve_name(study.model.figures[name])


def files_of(study: Study, name: str) -> tuple[Path, ...]:
    # Other readings and scales get files of their own, so that none replaces another.
    usual = (study.reading, study.scale) == (DEFAULT_READING, DEFAULT_SCALE)
    stem = name if usual else f"{name}-{study.reading}-{study.scale}"
    return tuple(study.folder / f"{stem}.{suffix}" for suffix in ("png", "pdf", "csv"))


def render_figures(study: Study, names: Sequence[str]) -> list[Rendered]:
    figures = [find_figure(study, name) for name in names]
    gathered = study.gather(figure.needs for figure in figures)
    return [_render(study, *item) for item in zip(names, figures, gathered, strict=True)]


def is_current(study: Study, name: str, requests: Sequence[Request]) -> bool:
    """Whether drawing the figure from these runs would give the files that are there."""
    try:
        record = json.loads(files_of(study, name)[0].with_suffix(".json").read_bytes())
        return record["key"] == _key(study, name, (request.key for request in requests))
    except (OSError, ValueError, KeyError, TypeError):
        return False


def _key(study: Study, name: str, runs: Iterable[str]) -> str:
    return digest(
        code_fingerprint(study.model.figures[name].partition(":")[0], __name__),
        repr((library_versions("matplotlib", "seaborn"), study.model.readings)),
        study.command("figures", name),
        *runs,
        *(path.read_bytes() for path in files_of(study, name)),
    )


def _render(study: Study, name: str, figure: Figure, runs: Sequence[Run]) -> Rendered:
    basis, table = Provenance.of(study, runs), measured_from(runs, figure.table)
    stamp = "; ".join(filter(None, [str(basis), measured_from(runs, figure.setting)]))
    stamp = " ".join([f"{stamp[0].upper()}{stamp[1:]}.", *basis.warnings])
    contents = {"csv": csv_bytes(table, "%.8g")}
    with house_style():
        title = f"From stale runs: {figure.title}" if basis.stale else figure.title
        contents |= picture_bytes(figure.draw(table), title, [figure.caption, stamp])
    files = files_of(study, name)
    for path in files:
        write_atomically(path, contents[path.suffix[1:]])
    record = {
        "model": study.model.name,
        "name": name,
        "title": title,
        "caption": figure.caption,
        "stamp": stamp,
        "reading": study.reading,
        "scale": study.scale,
        "command": study.command("figures", f"{study.model.name}.{name}"),
        "stale": basis.stale,
        "key": _key(study, name, (run.label for run in runs)),
    }
    write_atomically(files[0].with_suffix(".json"), json.dumps(record, indent=1).encode())
    return Rendered(name, figure, basis, files)
