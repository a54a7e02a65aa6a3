"""Rasters and traces of what `run --record` has kept."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from rewardspikes.definition.recorder import RECORDED, spike_units
from rewardspikes.definition.units import with_unit
from rewardspikes.figures.files import picture_bytes
from rewardspikes.figures.style import GREY, canvas, house_style, ordered_colours
from rewardspikes.foundation.hashing import digest
from rewardspikes.foundation.outputs import write_outputs
from rewardspikes.store.runs import Run

_MAX_WINDOWS, _MAX_LINES, _MAX_SAMPLES, _MAX_ROWS, _MAX_SPIKES = 4, 10, 4000, 600, 200_000


def save_recordings(run: Run, folder: Path) -> list[Path]:
    """Writes no file if the run failed before it came to its recordings."""
    data, request = run.data, run.request
    names = [str(name) for name, array in data.data_vars.items() if RECORDED in array.attrs]
    if not names:
        return []
    windows = np.reshape(data[names[0]].attrs["windows"], (-1, 2))
    caption = (
        "A variable is sampled at the end of a time step. It has a line for each unit, or with "
        f"more than {_MAX_LINES} units a row of colours. A long recording is thinned out here, "
        "and is whole in the stored run."
    )
    if len(windows) > _MAX_WINDOWS:
        caption += f" The first {_MAX_WINDOWS} windows are shown."
    title = f"Inside {request.model}.{request.experiment}"
    with house_style():
        picture = _draw(data, names, windows[:_MAX_WINDOWS])
        stamp = f"Reading {request.reading}; seed {request.seed}."
        contents = picture_bytes(picture, title, [caption, stamp])
    stem = f"{request.experiment}-{digest(run.path.stem)[:8]}"
    return write_outputs(folder / "recordings" / request.model / stem, contents)


def _draw(data: xr.Dataset, names: list[str], windows: np.ndarray) -> Any:
    size = (7.0 if len(windows) == 1 else 4.0, 1.7 + 0.7 / len(names))
    options = {"squeeze": False, "sharex": "col", "sharey": "row"}
    figure, panels = canvas(len(windows), len(names), size=size, **options)
    for row, name in zip(panels, names, strict=True):
        (_raster if "size" in data[name].attrs else _traces)(row, data, name, windows)
    for axes, window in zip(panels[-1], windows, strict=True):
        axes.set(xlabel="Time (s)", xlim=window)
        axes.locator_params(axis="x", nbins=5)
    return figure


def _raster(row: Any, data: xr.Dataset, name: str, windows: np.ndarray) -> None:
    times, units, size = data[name].values, spike_units(data, name), data[name].attrs["size"]
    for axes, (start, stop) in zip(row, windows, strict=True):
        shown = np.flatnonzero((times >= start) & (times <= stop))
        shown = shown[:: 1 + len(shown) // _MAX_SPIKES]
        height = float(np.clip(70 / size, 1, 8))
        output_format = {
            "markersize": height,
            "markeredgewidth": 0.5,
            "rasterized": len(shown) > 5000,
        }
        axes.plot(times[shown], units[shown], "|", color="black", **output_format)
        if not len(shown):
            axes.text(0.5, 0.5, "No spike", color=GREY, ha="center", transform=axes.transAxes)
    row[0].set(ylabel=f"{data[name].attrs[RECORDED]}\nUnit", ylim=(-0.7, size - 0.3))
    row[0].locator_params(axis="y", integer=True, nbins=5, min_n_ticks=1)


def _traces(row: Any, data: xr.Dataset, name: str, windows: np.ndarray) -> None:
    array = data[name]
    times, values, unit = array[array.dims[1]].values, array.values, array.attrs["units"]
    label = with_unit(array.attrs[RECORDED], unit)
    finite = values[np.isfinite(values)]
    limits = {"vmin": finite.min(), "vmax": finite.max()} if finite.size else {}
    units, image = np.arange(len(values))[:: 1 + len(values) // _MAX_ROWS], None
    for axes, (start, stop) in zip(row, windows, strict=True):
        shown = np.flatnonzero((times >= start - 1e-9) & (times <= stop))
        shown = shown[:: 1 + len(shown) // _MAX_SAMPLES]
        if len(values) <= _MAX_LINES:
            output_format = {"linewidth": 0.8, "marker": "." if len(shown) < 30 else None}
            for k, colour in ordered_colours(units.tolist()).items():
                axes.plot(times[shown], values[k, shown], color=colour, label=k, **output_format)
        elif len(shown):
            extent = times[shown[0]], stop, -0.5, len(values) - 0.5
            output_format = {
                "aspect": "auto",
                "origin": "lower",
                "extent": extent,
                "cmap": "viridis",
            }
            image = axes.imshow(values[np.ix_(units, shown)], **output_format, **limits)
    row[0].set_ylabel(f"{label}\nUnit" if image else label)
    if image:
        row[0].figure.colorbar(image, ax=row[-1], pad=0.01)
    elif len(values) > 1:
        beside = {"loc": "center left", "bbox_to_anchor": (1, 0.5), "fontsize": "x-small"}
        row[-1].legend(title="Unit", ncols=1 + len(values) // 6, **beside)
