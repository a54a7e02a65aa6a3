"""The landscape that a search has seen, and its files."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from rewardspikes.figures.files import csv_bytes, literal, picture_bytes
from rewardspikes.figures.style import GREY, PALETTE, canvas, house_style, thin_ticks
from rewardspikes.figures.sweeps import axis_label, positions, scale_of
from rewardspikes.foundation.outputs import write_outputs
from rewardspikes.store.netcdf import to_netcdf

_MAX_COLUMNS = 3
_WINNER = {"marker": "*", "color": PALETTE[3], "markersize": 13, "markeredgecolor": "white"}


def conclusion(data: xr.Dataset) -> str:
    """What the fresh seeds say of the winner, beside the reading that the search set out from."""

    def estimate(name: str, failed: int = 0) -> str:
        value, low, high = data[name].values
        text = f"{value:.3g}" if np.isfinite(value) else "unknown"
        if failed:
            return f"{text} ({failed} of its runs failed)"
        return f"{text} ({low:.3g} to {high:.3g})" if np.isfinite(low) else text

    measure = "share of claims that hold" if "verdict" in data else data.measure
    verdict = "That is a gain of" if data.improves else "No gain is shown: the difference is"
    best, start = estimate("best", data.failed), estimate("start", data.start_failed)
    return (
        f"On {data.fresh_seeds} fresh seeds, the winner's {measure} is {best}, and that of "
        f"{data.start_reading} is {start}. {verdict} {estimate('gain')}."
    )


def save_search(data: xr.Dataset) -> list[Path]:
    """Writes the picture and the table beside the file of the winner's reading."""
    names = json.loads(data.attrs["varied"])
    table: Any = data[["value", "tuning_seeds", "is_winner"]].to_dataframe()
    table = table[[*names, "value", "tuning_seeds", "is_winner"]]
    caption = (
        "One dot for each candidate: its mean on the tuning seeds, larger where it had more. The "
        "star is the winner, whose value there is flattered by the choice. A cross marks a "
        "candidate that was refused or diverged."
    )
    title = f"{data.model}: {data.trials} candidates to {data.goal}"
    with house_style():
        stamp = literal(f"{conclusion(data)} Scale {data.scale}.")
        contents = picture_bytes(thin_ticks(_draw(data, table, names)), title, [caption, stamp])
    headings = {name: axis_label(data, name) for name in names}
    contents |= {"csv": csv_bytes(table.rename(columns=headings)), "nc": to_netcdf(data)}
    return write_outputs(Path(data.reading).with_suffix(""), contents)


def _draw(data: xr.Dataset, table: Any, names: list[str]) -> Any:
    count = len(names) + 1 + (len(names) > 1)
    columns = min(count, _MAX_COLUMNS) if count != 4 else 2
    figure, grid = canvas(columns, -(-count // columns), size=(3.4, 2.7), squeeze=False)
    panels, sizes = grid.ravel(), 10 + 45 * table["tuning_seeds"] / table["tuning_seeds"].max()
    for axes in panels[count:]:
        axes.remove()
    winner, lost = table["is_winner"], table["value"].isna()
    wide = 0 < 20 * table["value"].min() < table["value"].max() and "verdict" not in data
    spread = "log" if wide and table["value"].median() < 0.2 * table["value"].max() else "linear"
    across = {axis_label(data, name): positions(table[name]) for name in names}
    across["Candidate"] = table.index.to_series() + 1
    for axes, name, (label, x) in zip(panels, [*names, None], across.items(), strict=False):
        axes.scatter(x, table["value"], sizes, color=PALETTE[0], alpha=0.65, linewidth=0)
        axes.plot(x[winner], table["value"][winner], linestyle="", **_WINNER)
        if lost.any():
            bottom = {"transform": axes.get_xaxis_transform(), "clip_on": False}
            axes.plot(x[lost], np.zeros(lost.sum()), "x", color=GREY, **bottom)
        axes.set(xlabel=label, ylabel=data.measure, yscale=spread)
        if name and scale_of(data, name) == "log":
            axes.set_xscale("log")
    if len(names) > 1:
        axes, (x, y) = panels[count - 1], (positions(table[name]) for name in names[:2])
        dots = axes.scatter(x, y, sizes, table["value"], cmap="viridis", norm=spread, linewidth=0)
        axes.plot(x[winner], y[winner], linestyle="", **_WINNER)
        axes.plot(x[lost], y[lost], "x", color=GREY)
        axes.set(xlabel=axis_label(data, names[0]), ylabel=axis_label(data, names[1]))
        scales = zip(("xscale", "yscale"), names, strict=False)
        axes.set(**{key: "log" for key, name in scales if scale_of(data, name) == "log"})
        figure.colorbar(dots, ax=axes, label=data.measure)
    return figure
