"""The picture of a sweep's Sobol indices."""

from typing import Any

import numpy as np
import xarray as xr

from rewardspikes.figures.style import GREY, PALETTE, canvas

CAPTION = (
    "First order is a parameter's own share of the variance among runs, and total adds its "
    "interactions. The seeds' share is what remains with every parameter fixed. Bars are 95% "
    "bootstrap intervals over the {samples} samples, unless a run failed or was skipped."
)


def draw_sensitivity(data: xr.Dataset) -> Any:
    names = data["parameter"].values.tolist()
    figure, axes = canvas(size=(5.2, 1.3 + 0.42 * (len(names) + 1)))
    rows = np.arange(len(names))
    series = (
        ("First order", data["first"].values, rows - 0.19, PALETTE[0]),
        ("Total", data["total"].values, rows + 0.19, PALETTE[1]),
        (None, data["seed_share"].values[None], [len(names)], GREY),
    )
    for label, table, places, colour in series:
        value, low, high = table.T
        axes.barh(places, value, height=0.36, color=colour, label=label)
        axes.hlines(places, low, high, color="black", linewidth=1)
    axes.axvline(0, color="black", linewidth=0.6)
    axes.set_yticks(range(len(names) + 1), [*names, "seeds alone"])
    axes.invert_yaxis()
    axes.set(xlabel=f"Share of the variance in {data.metric}")
    axes.set_xlim(right=max(1, axes.get_xlim()[1]))
    figure.legend(loc="outside right center")
    return figure
