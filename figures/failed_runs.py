"""What becomes of a figure when some of its runs have failed."""

import textwrap
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rewardspikes.analyses.provenance import by_setting
from rewardspikes.definition.values import format_value, hashable
from rewardspikes.execution.stored_only import measured_from
from rewardspikes.figures.style import canvas
from rewardspikes.store.runs import Run

if TYPE_CHECKING:
    from rewardspikes.figures.render import Figure

_MAX_LISTED = 6


def tabulated(figure: "Figure", runs: Sequence[Run]) -> tuple[Any, str, Callable[[Any], Any]]:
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
