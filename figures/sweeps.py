"""The picture of a sweep, and its files."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
import xarray as xr

from rewardspikes.analyses import tables
from rewardspikes.definition.experiment import Goal
from rewardspikes.definition.units import with_unit
from rewardspikes.definition.values import format_value
from rewardspikes.exploration.sweeps import labelled_table, tidy
from rewardspikes.figures import plotting as marks
from rewardspikes.figures.files import csv_bytes, literal, picture_bytes
from rewardspikes.figures.sensitivity import CAPTION as SENSITIVITY
from rewardspikes.figures.sensitivity import draw_sensitivity
from rewardspikes.figures.style import PALETTE, canvas, house_style, thin_ticks
from rewardspikes.foundation.outputs import write_outputs
from rewardspikes.store.netcdf import to_netcdf

_FAILED = PALETTE[3]
_MAX_PANELS, _MAX_TICKS, _MAX_LABELLED_CELLS = 12, 12, 80


def save_sweep(
    data: xr.Dataset, goal: Goal, warning: str, stem: Path, request: str = ""
) -> list[Path]:
    """Writes the picture as PNG and PDF, one row per run as CSV, and the Dataset as netCDF."""
    table = labelled_table(data)
    with house_style():
        picture, caption = draw_sweep(data, goal)
        failed, seeds = int((data["status"] == "failed").sum()), data["status"].shape[-1]
        per_point = "1 seed" if seeds == 1 else f"{seeds} seeds"
        stamp = f"Reading {data.reading}; scale {data.scale}; {per_point} per point"
        if failed:
            stamp += f"; {failed} of {len(table)} runs failed"
        if goal.decides and "bound" not in data.dims:
            caption += f" A run succeeds if {goal}."
        caption += settings_of(data)
        title = f"{data.model}.{data.experiment}"
        contents = picture_bytes(thin_ticks(picture), title, [caption, f"{stamp}. {warning}"])
    contents |= {"csv": csv_bytes(table), "nc": to_netcdf(data)}
    return write_outputs(stem, contents, request)


def settings_of(data: xr.Dataset) -> str:
    """A sentence on the parameters that were changed, but are the same at every point."""
    changed = json.loads(data.attrs.get("changed", "{}"))
    texts = {name: change["text"] for name, change in changed.items()}
    for name in json.loads(data.attrs.get("varied", "[]")):
        if data[name].to_series().nunique() == 1:
            value, unit = data[name].values.tolist()[0], data[name].attrs.get("units", "1")
            texts[name] = format_value(value) + ("" if unit == "1" else f" {unit}")
    settings = "; ".join(f"{name} = {_text(text or repr(text))}" for name, text in texts.items())
    return f" Set: {settings}." if texts else ""


def draw_sweep(data: xr.Dataset, goal: Goal) -> tuple[Any, str]:
    """A curve for one parameter, maps for two, small multiples for three; and its caption."""
    if "bound" in data.dims:
        return draw_sensitivity(data), SENSITIVITY.format(samples=data.samples)
    names = json.loads(data.attrs["varied"])
    summary = _summarise(data, names, goal)
    names = [name for name in names if data[name].to_series().nunique() > 1] or names[:1]
    measures = {"mean": axis_label(data, goal.metric)} | (
        {"rate": "Success rate"} if goal.decides else {}
    )
    labels = {name: axis_label(data, name) for name in names}
    logs = {name for name in names if scale_of(data, name) == "log"}
    if len(names) == 1:
        caption = "Bars are 95% intervals over seeds. A cross at the top marks failed runs; "
        caption += "the mean is then that of the other seeds, and has no bar."
        return _curves(summary, labels, measures, logs), caption
    if "point" not in data.dims and len(names) <= 3:
        if len(names) == 3:
            names.sort(key=lambda name: data.sizes[name] > _MAX_PANELS, reverse=True)
        if len(names) == 2 or data.sizes[names[2]] <= _MAX_PANELS:
            caption = "Means over seeds. A cross marks failed runs; an empty cell was skipped."
            return _maps(data, summary, names, labels, measures), caption
    caption = "One dot for each point: the mean over seeds. A cross marks failed runs."
    return _scatters(summary, labels, measures, logs), caption


def _summarise(data: xr.Dataset, names: list[str], goal: Goal) -> Any:
    """For each point that ran: `mean` and `rate`, each with its interval, and `failed`."""
    table: Any = tidy(data).query("status != 'skipped'")
    # The columns are numbered, since a parameter may be called `seeds`, `rate` or `low`.
    runs = pd.DataFrame(
        {
            "point": table.groupby(names, sort=False).ngroup(),
            "mean": table[goal.metric],
            "success": goal.met(table[goal.metric]),
            "failed": table["status"] == "failed",
        }
    )
    parts = {
        "at": table.drop_duplicates(names)[names].reset_index(drop=True),
        "mean": tables.means(runs, ["point"], "mean", goal.bounds),
        "rate": tables.rates(runs, ["point"]),
        "failed": tables.rates(runs, ["point"], "failed"),
    }
    return pd.concat(parts, axis=1)


def axis_label(data: xr.Dataset, name: str) -> str:
    return with_unit(name, data[name].attrs.get("units", "1"))


def _text(value: Any) -> str:
    return f"{value:.4g}" if isinstance(value, float) else literal(str(value))


def positions(values: Any) -> Any:
    return values if values.dtype.kind in "if" else values.map(_text)


def scale_of(data: xr.Dataset, name: str) -> str:
    """An axis is logarithmic if its values were sampled or spaced logarithmically."""
    values = pd.Series(data[name].values)
    if name in json.loads(data.attrs.get("logarithmic", "[]")) and values.min() > 0:
        return "log"
    if "is_winner" in data:  # a search crowds its candidates wherever they do well
        return "linear"
    wide = values.dtype.kind in "if" and values.min() > 0 and values.max() >= 30 * values.min()
    return "log" if wide and values.median() < 0.3 * values.max() else "linear"


def _cross_along_top(axes: Any, x: Any) -> None:
    along_top = {"transform": axes.get_xaxis_transform(), "clip_on": False}
    if len(x):  # an empty line that is not clipped would upset the layout
        axes.plot(x, np.ones(len(x)), "x", color=_FAILED, **along_top)


def _curves(summary: Any, labels: dict[str, str], measures: dict[str, str], logs: set[str]) -> Any:
    ((name, text),) = labels.items()
    figure, panels = canvas(len(measures), size=(4.0, 3.0), squeeze=False)
    x, failed = positions(summary["at", name]), summary["failed", "successes"] > 0
    for axes, (measure, title) in zip(panels[0], measures.items(), strict=True):
        marks.whiskers(axes, summary[measure].assign(x=x), "x", measure)
        _cross_along_top(axes, x[failed])
        axes.set(
            xlabel=text, ylabel=title, **({"ylim": (-0.04, 1.08)} if measure == "rate" else {})
        )
        if name in logs:
            axes.set_xscale("log")
    return figure


def _limits(summary: Any, measure: str) -> dict[str, Any]:
    values = summary[measure, measure].dropna()
    low, high = (0, 1) if measure == "rate" or values.empty else (values.min(), values.max())
    return {"vmin": low, "vmax": high, "cmap": "cividis" if measure == "rate" else "viridis"}


def _maps(
    data: xr.Dataset,
    summary: Any,
    names: list[str],
    labels: dict[str, str],
    measures: dict[str, str],
) -> Any:
    x, y, *third = names
    levels = list(data[third[0]].values) if third else [None]
    shape = (len(levels), len(measures)) if third else (len(measures), 1)
    figure, panels = canvas(*shape, size=(3.3 if third else 4.2, 3.1), squeeze=False)
    panels = panels if third else panels.T
    xs, ys = np.sort(data[x].values), np.sort(data[y].values)
    for row, (measure, title) in zip(panels, measures.items(), strict=True):
        for axes, level in zip(row, levels, strict=True):
            part = summary[summary["at", third[0]] == level] if third else summary
            cells = pd.DataFrame(
                {
                    "x": part["at", x],
                    "y": part["at", y],
                    "z": part[measure, measure],
                    "failed": part["failed", "successes"],
                }
            )
            z, failed = (
                cells.pivot(index="y", columns="x", values=name)
                .reindex(index=ys, columns=xs)
                .astype(float)
                for name in ("z", "failed")
            )
            sns.heatmap(
                z.rename(index=_text, columns=_text),
                annot=z.size <= _MAX_LABELLED_CELLS,
                fmt=".2g",
                annot_kws={"fontsize": 6.5},
                cbar=False,
                ax=axes,
                xticklabels=1 + len(xs) // _MAX_TICKS,
                yticklabels=1 + len(ys) // _MAX_TICKS,
                **_limits(summary, measure),
            )
            rows, columns = np.nonzero(failed.to_numpy() > 0)
            axes.plot(
                columns + 0.8,
                rows + 0.78,
                "X",
                color=_FAILED,
                markeredgecolor="white",
                markersize=7,
            )
            axes.invert_yaxis()
            axes.tick_params(axis="y", labelrotation=0)
            axes.set(
                xlabel=labels[x],
                ylabel=labels[y],
                title=f"{labels[third[0]]} = {_text(level)}" if third else "",
            )
        figure.colorbar(row[0].collections[0], ax=row, label=title)
    return figure


def _scatters(
    summary: Any, labels: dict[str, str], measures: dict[str, str], logs: set[str]
) -> Any:
    """Two parameters span a plane. With more, each is plotted against the result."""
    names, failed = list(labels), summary["failed", "successes"] > 0
    at = {name: positions(summary["at", name]) for name in names}
    if len(names) == 2:
        figure, panels = canvas(len(measures), size=(4.2, 3.1), squeeze=False)
        x, y = at.values()
        for axes, (measure, title) in zip(panels[0], measures.items(), strict=True):
            dots = axes.scatter(
                x, y, c=summary[measure, measure], s=28, **_limits(summary, measure)
            )
            axes.plot(x[failed], y[failed], "x", color=_FAILED)
            axes.set(xlabel=labels[names[0]], ylabel=labels[names[1]])
            scales = zip(("xscale", "yscale"), names, strict=True)
            axes.set(**{key: "log" for key, name in scales if name in logs})
            figure.colorbar(dots, ax=axes, label=title)
        return figure
    figure, panels = canvas(len(names), len(measures), size=(2.6, 2.4), squeeze=False, sharey="row")
    for row, (measure, title) in zip(panels, measures.items(), strict=True):
        for axes, (name, x) in zip(row, at.items(), strict=True):
            axes.plot(x, summary[measure, measure], "o", markersize=3.5)
            _cross_along_top(axes, x[failed])
            axes.set(
                xlabel=labels[name],
                ylabel=title,
                **({"xscale": "log"} if name in logs else {}),
            )
            axes.label_outer()
    return figure
