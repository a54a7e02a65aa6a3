"""What a figure is, and how it becomes pictures and a CSV file, with a JSON record of them."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import matplotlib.figure
import pandas as pd

from rewardspikes.analyses.provenance import Provenance
from rewardspikes.definition.catalogue import DEFAULT_READING, DEFAULT_SCALE
from rewardspikes.execution.study import Needs, Study
from rewardspikes.figures.failed_runs import tabulated
from rewardspikes.figures.files import (
    BARE,
    DEFAULT_FORMAT,
    OutputFormat,
    csv_bytes,
    literal,
    picture_bytes,
    tables_in,
)
from rewardspikes.figures.style import house_style
from rewardspikes.foundation.hashing import digest
from rewardspikes.foundation.outputs import output_paths, write_outputs
from rewardspikes.store.fingerprint import code_fingerprint, library_versions
from rewardspikes.store.requests import Request
from rewardspikes.store.runs import Run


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
    provenance: Provenance
    files: tuple[Path, ...]


@dataclass(frozen=True)
class Tabulated:
    table: pd.DataFrame
    provenance: Provenance
    stamp: str
    """What it rests on, in words."""
    runs: Sequence[str]
    draw: Callable[[Any], matplotlib.figure.Figure]
    """The figure's own, unless too many of its runs have failed."""


def find_figure(study: Study, name: str) -> Figure:
    return resolve_name(study.model.figures[name])


def files_of(
    study: Study, name: str, output_format: OutputFormat = DEFAULT_FORMAT
) -> tuple[Path, ...]:
    """The pictures, and then the table."""
    stem = _stem_path(study, _stem(study, name), output_format)
    return tuple(
        output_paths(stem, (*output_format.formats, "csv", "json"), _request(study, study.variant))[
            :-1
        ]
    )


def _stem(study: Study, name: str) -> str:
    return name if study.tag == f"{DEFAULT_READING}-{DEFAULT_SCALE}" else f"{name}-{study.tag}"


def _request(study: Study, variant: str) -> str:
    return f"{study.tag} {variant}"


def _stem_path(study: Study, stem: str, output_format: OutputFormat) -> Path:
    return study.folder / (stem + BARE if output_format.bare else stem)


def render_figures(
    study: Study, names: Sequence[str], output_format: OutputFormat = DEFAULT_FORMAT
) -> list[Rendered]:
    figures = [find_figure(study, name) for name in names]
    gathered = study.gather(figure.needs for figure in figures)
    return [
        _render(study, *item, output_format) for item in zip(names, figures, gathered, strict=True)
    ]


def is_current(
    study: Study,
    name: str,
    requests: Sequence[Request],
    output_format: OutputFormat = DEFAULT_FORMAT,
) -> bool:
    """Whether drawing the figure from these runs would give the files that are there."""
    files = files_of(study, name, output_format)
    try:
        record = json.loads(files[0].with_suffix(".json").read_bytes())
        runs = (request.key for request in requests)
        return record["key"] == _key(study, name, runs, (path.read_bytes() for path in files))
    except (OSError, ValueError, KeyError, TypeError):
        return False


def _key(study: Study, name: str, runs: Iterable[str], contents: Iterable[bytes]) -> str:
    return digest(
        code_fingerprint(study.model.figures[name].partition(":")[0], __name__),
        repr((library_versions("matplotlib", "seaborn"), study.model.readings, study.own)),
        study.command("figures", name),
        *runs,
        *contents,
    )


def tabulate(study: Study, figure: Figure, runs: Sequence[Run]) -> Tabulated:
    provenance, (table, setting, draw) = Provenance.of(study, runs), tabulated(figure, runs)
    stamp = "; ".join(filter(None, [str(provenance), setting]))
    stamp = " ".join([f"{stamp[0].upper()}{stamp[1:]}.", *provenance.warnings])
    return Tabulated(table, provenance, stamp, [run.label for run in runs], draw)


def _render(
    study: Study, name: str, figure: Figure, runs: Sequence[Run], output_format: OutputFormat
) -> Rendered:
    shown = tabulate(study, figure, runs)
    command = study.command("figures", f"{study.model.name}.{name}")
    record = {"name": name, "reading": study.label, "variant": study.variant, "command": command}
    with house_style():
        picture = shown.draw(shown.table)
        files = save(study, figure, picture, shown, _stem(study, name), output_format, record)
    return Rendered(name, figure, shown.provenance, files)


def save(
    study: Study,
    figure: Figure,
    picture: Any,
    shown: Tabulated,
    stem: str,
    output_format: OutputFormat,
    record: Mapping[str, str],
) -> tuple[Path, ...]:
    """`record` has the figure's `name`, its `reading`, its `variant` and its `command`."""
    title = f"From stale runs: {figure.title}" if shown.provenance.stale else figure.title
    if shown.provenance.failed:
        title += f" ({shown.provenance.failed} of {shown.provenance.runs} runs failed)"
    changed = f", with {', '.join(shown.provenance.settings)}" * bool(shown.provenance.settings)
    paragraphs = [figure.caption, literal(shown.stamp)]
    contents = picture_bytes(picture, title + literal(changed), paragraphs, output_format)
    contents["csv"] = csv_bytes(shown.table, "%.8g")
    whole = {
        "model": study.model.name,
        **record,
        "title": title + changed,
        "caption": figure.caption,
        "stamp": shown.stamp,
        "tables": tables_in(picture),
        "scale": study.scale,
        "stale": shown.provenance.stale,
        "key": _key(study, record["name"], shown.runs, contents.values()),
    }
    contents["json"] = json.dumps(whole, indent=1).encode()
    path = _stem_path(study, stem, output_format)
    return tuple(write_outputs(path, contents, _request(study, record["variant"]))[:-1])
