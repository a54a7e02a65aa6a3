"""The picture of a comparison: both learning curves, and the goal's metric seed by seed."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from rewardspikes.analyses import tables
from rewardspikes.definition.experiment import Experiment
from rewardspikes.definition.units import with_unit
from rewardspikes.exploration.comparison import Comparison
from rewardspikes.figures import plotting as marks
from rewardspikes.figures.files import csv_bytes, picture_bytes
from rewardspikes.figures.style import GREY, PALETTE, canvas, house_style
from rewardspikes.figures.sweeps import axis_label, settings_of
from rewardspikes.foundation.hashing import digest
from rewardspikes.foundation.outputs import write_outputs
from rewardspikes.store.netcdf import to_netcdf
from rewardspikes.store.runs import Run

_MAX_POINTS = 100


def save_comparison(comparison: Comparison, data: xr.Dataset) -> list[Path]:
    """PNG and PDF, each seed's metrics as CSV, the Dataset as netCDF, and the curves as CSV."""
    study, experiment = comparison.sides[0].study, comparison.sides[0].experiment
    definition = study.model.experiment(experiment)
    curves = _curves(definition, comparison.names, comparison.runs())
    caption = "Each grey line joins the two runs of one seed." + settings_of(data)
    if curves is not None:
        caption = f"Bands are 95% intervals of the mean over seeds. {caption}"
    failed = int((data["status"] == "failed").sum())
    stamp = f"Scale {data.scale}; {data.sizes['seed']} seeds"
    if failed:
        stamp += f"; {failed} of {data['status'].size} runs failed, and allow no interval"
    warnings = dict.fromkeys(s.study.warning_of(s.study.reading_name) for s in comparison.sides)
    title = f"{data.model}.{experiment}: {' against '.join(comparison.names[::-1])}"
    with house_style():
        picture = _draw(data, definition, curves)
        contents = picture_bytes(
            picture, title, [caption, " ".join([f"{stamp}.", *filter(None, warnings)])]
        )
    labels = [with_unit(name, unit) for name, unit in _units(data).items()]
    by_seed = data["value"].assign_coords(metric=labels).to_series().unstack("metric")[labels]
    contents |= {"csv": csv_bytes(by_seed.reset_index()), "nc": to_netcdf(data)}
    contents |= {} if curves is None else {"curves.csv": csv_bytes(curves, "%.8g")}
    key = digest(contents["csv"], *(request.key for request in comparison.all_requests))[:8]
    stem = "-".join([experiment, *(side.study.reading_name for side in comparison.sides), key])
    return write_outputs(study.runner.store.folder / "comparisons" / data.model / stem, contents)


def _units(data: xr.Dataset) -> dict[str, str]:
    return dict(zip(data["metric"].values.tolist(), data["unit"].values.tolist(), strict=True))


def _curve_of(definition: Experiment[Any], data: xr.Dataset) -> tuple[str, str] | None:
    """The names of the variable that shows progress, and of what it is drawn against."""
    goal = definition.goal.metric if definition.goal else ""
    along = [str(name) for name, array in data.data_vars.items() if array.ndim == 1]
    own = [name for name in along if name == definition.curve or name.startswith(f"{goal}_by_")]
    if not own and "episode_return" in along:
        return "episode_return", "task_steps"
    names = own or [name for name in along if "_by_" in name or data[name].dims == ("time",)]
    return (names[0], str(data[names[0]].dims[0])) if names else None


def _curves(
    definition: Experiment[Any], names: Sequence[str], sides: Sequence[Sequence[Run]]
) -> Any:
    """Columns `reading`, x, y, `low` and `high`, where x and y are named with their units."""
    good = [[run for run in runs if not run.failure] for runs in sides]
    found = {_curve_of(definition, runs[0].data) for runs in good if runs}
    if len(found) != 1 or not (chosen := found.pop()):
        return None
    (y, x), rows, example = chosen, [], next(runs[0].data for runs in good if runs)
    x_label, y_label = axis_label(example, x), axis_label(example, y).replace(f"_by_{x}", "")
    for name, runs in zip(names, good, strict=True):
        # Episodes differ in length, so the curves end where the shortest run ends.
        end = min((run.data[x].values[-1] for run in runs), default=0)
        for run in runs:
            places, values = _resampled(
                run.data[x].values, run.data[y].values, end, x == "task_steps"
            )
            rows.append(pd.DataFrame({"reading": name, x_label: places, y_label: values}))
    settings = {run.parameters for runs in good for run in runs}
    bounds = definition.bounds_of(y.removesuffix(f"_by_{x}"), settings)
    table = tables.means(pd.concat(rows), ["reading", x_label], y_label, bounds)
    table.loc[table["seeds"] < len(sides[0]), ["low", "high"]] = np.nan
    return table


def _resampled(x: np.ndarray, y: np.ndarray, end: float, uneven: bool) -> tuple[Any, Any]:
    """A long curve as means over equal stretches."""
    if not uneven and len(x) <= _MAX_POINTS:
        return x, y
    edges = np.linspace(0, end, _MAX_POINTS // 2 + 1)
    fine = np.linspace(0, end, 100 * (len(edges) - 1) + 1)[1:]
    held = y[np.minimum(np.searchsorted(x, fine), len(y) - 1)]
    return edges[1:], held.reshape(len(edges) - 1, -1).mean(axis=1)


def _draw(data: xr.Dataset, definition: Experiment[Any], curves: Any) -> Any:
    widths = [2, 1] if curves is not None else [1]
    figure, panels = canvas(len(widths), size=(3.6, 3.1), squeeze=False, width_ratios=widths)
    names = data["reading"].values.tolist()
    if curves is not None:
        x, y = curves.columns[1:3]
        for name, colour, dashes in zip(names, PALETTE, ("--", "-"), strict=False):
            rows = curves[curves["reading"] == name]
            dot = "o" if len(rows) < 12 else None
            marks.band(panels[0, 0], rows, x, y, colour, label=name, linestyle=dashes, marker=dot)
        if curves[x].dtype.kind == "i":
            panels[0, 0].locator_params(axis="x", integer=True)
        panels[0, 0].legend()
    if units := _units(data):
        goal = definition.goal.metric if definition.goal else ""
        metric = goal if goal in units else next(iter(units))
        _draw_pairs(panels[0, -1], data.sel(metric=metric), metric, units[metric])
    return figure


def _draw_pairs(axes: Any, one: xr.Dataset, metric: str, unit: str) -> None:
    values = one["value"].values
    axes.plot([0, 1], values, color=GREY, linewidth=0.5, alpha=0.6)
    for place, row in enumerate(values):
        axes.plot(np.full(len(row), place), row, "o", color=PALETTE[place], markersize=3.5)
    difference, low, high = (one[name].item() for name in ("difference", "low", "high"))
    axes.set(xlim=(-0.4, 1.4), ylabel=with_unit(metric, unit))
    axes.set_xticks([0, 1], [name[:18] for name in one["reading"].values.tolist()])
    interval = f"95%: {low:.3g} to {high:.3g}" if np.isfinite(low) else "no interval"
    title = f"Difference {difference:+.3g}\n({interval}; seeds: {one['seeds'].item()})"
    axes.set_title(title if np.isfinite(difference) else "No pair of runs", fontsize="small")
