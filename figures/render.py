"""What a figure is, and how it becomes pictures and a CSV file, with a JSON record of them."""

import json
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import matplotlib.figure
import numpy as np
import pandas as pd

from rewardspikes.analyses.provenance import Provenance, by_setting
from rewardspikes.definition.catalogue import DEFAULT_READING, DEFAULT_SCALE
from rewardspikes.definition.values import format_value, hashable
from rewardspikes.execution.stored_only import measured_from
from rewardspikes.execution.study import Needs, Study
from rewardspikes.figures.files import (
    BARE,
    DEFAULT_FORMAT,
    OutputFormat,
    csv_bytes,
    literal,
    picture_bytes,
    tables_in,
)
from rewardspikes.figures.style import canvas, house_style
from rewardspikes.foundation.hashing import digest
from rewardspikes.foundation.outputs import output_paths, write_outputs
from rewardspikes.store.fingerprint import code_fingerprint, library_versions
from rewardspikes.store.requests import Request
from rewardspikes.store.runs import Run

_MAX_LISTED = 6
"""The number of failed settings that a picture has room for."""


@dataclass(frozen=True)
class Figure:
    """One figure of a paper: the runs that it needs, the numbers that it plots, and its drawing."""

    title: str
    """Printed above the picture."""
    caption: str
    """Printed under the picture: what the marks mean."""
    needs: Needs
    """Gives the runs that the figure needs, from the study."""
    table: Callable[[Sequence[Run]], pd.DataFrame]
    """The plotted numbers. They are all that `draw` gets, so the CSV file is complete."""
    draw: Callable[[Any], matplotlib.figure.Figure]
    """Draws the table on a `canvas`, and returns the Matplotlib figure."""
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
    """The runs that the table rests on, in words."""
    runs: Sequence[str]
    draw: Callable[[Any], matplotlib.figure.Figure]
    """The figure's own `draw`, or one that lists failed runs if the figure cannot be made."""


def find_figure(study: Study, name: str) -> Figure:
    return resolve_name(study.model.figures[name])


def files_of(
    study: Study, name: str, output_format: OutputFormat = DEFAULT_FORMAT
) -> tuple[Path, ...]:
    """The paths of the figure's pictures, and then the path of its table."""
    stem = _stem_path(study, _stem(study, name), output_format)
    suffixes = *output_format.formats, "csv", "json"
    return tuple(output_paths(stem, suffixes, study.output_request())[:-1])


def _stem(study: Study, name: str) -> str:
    return name if study.tag == f"{DEFAULT_READING}-{DEFAULT_SCALE}" else f"{name}-{study.tag}"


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
    provenance, (table, setting, draw) = Provenance.of(study, runs), _table_of(figure, runs)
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
    settings = shown.provenance.settings
    changed = f", with {', '.join(settings)}" if settings else ""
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
    return tuple(write_outputs(path, contents, study.output_request(record["variant"]))[:-1])


def _table_of(figure: Figure, runs: Sequence[Run]) -> tuple[Any, str, Callable[[Any], Any]]:
    """The figure's table, its `setting`, and the function that draws the table.

    The figure sees NaN for all numbers of a failed run, so that none can be plotted or averaged. A
    figure that cannot be made without them gives way to a list of the failed runs.
    """

    def measured(measure: Callable[[Sequence[Run]], Any]) -> Any:
        return measured_from(runs, lambda own: measure([_blanked(run) for run in own]))

    if not any(run.failure for run in runs):
        return measured(figure.table), measured(figure.setting), figure.draw
    if not all(run.failure for run in runs):
        with suppress(Exception):  # a figure's code may raise anything at a missing number
            table = measured(figure.table)
            figure.draw(table.copy()).draw_without_rendering()
            return table, measured(figure.setting), figure.draw
    return _failures(runs), "", _draw_failures


def _blanked(run: Run) -> Run:
    if not run.failure:
        return run
    numeric = {name: array for name, array in run.data.items() if array.dtype.kind in "biuf"}
    blank = {name: array.copy(data=np.full(array.shape, np.nan)) for name, array in numeric.items()}
    return replace(run, content=run.data.assign(blank))


def _failures(runs: Sequence[Run]) -> pd.DataFrame:
    """A row for each setting, named by the parameters in which it differs from another."""
    rows, settings = [], by_setting(runs)
    for own in settings:
        request, failed = own[0].request, [run for run in own if run.failure]
        alike = [
            one[0].parameters for one in settings if one[0].request.experiment == request.experiment
        ]
        values = {name: getattr(request.parameters, name) for name in request.parameters.specs()}
        varied = [
            f"{name}={format_value(value)}"
            for name, value in values.items()
            if any(hashable(getattr(other, name, value)) != hashable(value) for other in alike)
        ]
        rows.append(
            {
                "setting": ", ".join([request.experiment, request.reading, *varied]),
                "seeds": len(own),
                "failed": len(failed),
                "failure": failed[0].failure if failed else "",
            }
        )
    return pd.DataFrame(rows)


def _draw_failures(table: Any) -> Any:
    failed = table[table["failed"] > 0]
    lines = ["This figure cannot be drawn, since runs failed."]
    for row in failed.head(_MAX_LISTED).itertuples():
        parts = f"{row.failed} of {row.seeds} seeds of {row.setting}:", row.failure
        lines.append("\n".join(textwrap.fill(part, 90, max_lines=2) for part in parts))
    if len(failed) > _MAX_LISTED:
        lines.append(f"The CSV file lists all {len(failed)} such settings.")
    text = "\n\n".join(lines)
    figure, axes = canvas(size=(6.4, 0.6 + 0.17 * text.count("\n")))
    axes.axis("off")
    axes.text(0, 1, text, va="top", parse_math=False)
    return figure
