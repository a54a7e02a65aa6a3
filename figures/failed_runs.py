"""What becomes of a figure when some of its runs have failed."""

import textwrap
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..analyses.provenance import by_setting
from ..experiments.definition.values import format_value, hashable
from ..experiments.store.runs import Run
from .style import canvas

type Table = Callable[[Sequence[Run]], pd.DataFrame]
type Draw = Callable[[Any], Any]

_MAX_LISTED = 6


def tabulated(table: Table, draw: Draw, runs: Sequence[Run]) -> tuple[pd.DataFrame, Draw]:
    """A figure's numbers, and the function that draws them.

    All numbers of a failed run are NaN here, so that none can be plotted or averaged. A figure
    that cannot be made without them gives way to a list of the failed runs.
    """
    if not any(run.failure for run in runs):
        return table(runs), draw
    if all(run.failure for run in runs):
        return _failures(runs), _draw_failures
    try:
        numbers = table([_blanked(run) if run.failure else run for run in runs])
        draw(numbers).draw_without_rendering()
    except Exception:  # a figure's own code may raise anything at a number that is not there
        return _failures(runs), _draw_failures
    return numbers, draw


def _blanked(run: Run) -> Run:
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
    lines = ["This figure cannot be drawn, since runs failed."] + [
        textwrap.fill(
            f"{row.failed} of {row.seeds} seeds of {row.setting}: {row.failure}"[:240], 90
        )
        for row in failed.head(_MAX_LISTED).itertuples()
    ]
    if len(failed) > _MAX_LISTED:
        lines.append(f"The CSV file lists all {len(failed)} such settings.")
    text = "\n\n".join(lines)
    figure, axes = canvas(size=(6.4, 0.6 + 0.17 * text.count("\n")))
    axes.axis("off")
    axes.text(0, 1, text, va="top", parse_math=False)
    return figure
