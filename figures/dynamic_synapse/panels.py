"""What the figures of the dynamic synapse share."""

from collections.abc import Sequence
from itertools import pairwise
from string import ascii_lowercase
from typing import Any

import numpy as np
import seaborn as sns
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.ticker import MaxNLocator

from rewardspikes.authoring import Run, canvas


def rows_of(table: Any, name: str) -> Any:
    return table[table["part"] == name]


def lettered_panels(
    rows: int, titles: Sequence[str], solid: Sequence[int] = ()
) -> tuple[Any, list[Any]]:
    """Two columns of lettered panels. Those whose numbers are in `solid` have three axes."""
    figure, grid = canvas(2, rows, size=(4.3, 2.7))
    panels = list(grid.ravel())
    for number in solid:
        place = panels[number].get_subplotspec()
        panels[number].remove()
        panels[number] = figure.add_subplot(place, projection="3d")
    for axes, letter, title in zip(panels, ascii_lowercase, titles, strict=False):
        axes.set_title(f"({letter}) {title}", loc="left")
    return figure, panels


def legend_beside(axes: Any, **options: Any) -> None:
    """Beside the panel, with lines thick enough to show their colour."""
    options = {"loc": "center left", "bbox_to_anchor": (1, 0.5), "fontsize": "small"} | options
    for line in axes.legend(handlelength=1.6, labelspacing=0.25, **options).get_lines():
        line.set(linewidth=1.8, alpha=1)


def draw_synapses(
    axes: Any, time: Any, rows: Any, name: str, colours: Sequence[Any], **line: Any
) -> None:
    for synapse, colour in enumerate(colours):
        axes.plot(time, rows[f"{name}_{synapse}"], color=colour, label=str(synapse), **line)


def draw_path(axes: Any, rows: Any, dimensions: int = 3) -> None:
    """The first strengths against each other, from light to dark with time."""
    points = rows[[f"w_{k}" for k in range(dimensions)]].to_numpy()
    ramp = sns.color_palette("flare", as_cmap=True)
    cuts = np.linspace(0, len(points), 41).astype(int)
    for first, last in pairwise(cuts):
        width = 0.25 if dimensions == 3 else 0.7
        colour = ramp(last / len(points))
        axes.plot(*points[first : last + 1].T, color=colour, linewidth=width, rasterized=True)
    axes.set(**{f"{axis}label": f"$w_{k}$" for k, axis in enumerate("xyz"[:dimensions])})
    if dimensions == 3:
        axes.set_box_aspect(None, zoom=0.92)
        axes.tick_params(labelsize="x-small", pad=-2)
        for axis in (axes.xaxis, axes.yaxis, axes.zaxis):
            axis.set_major_locator(MaxNLocator(4))
            axis.labelpad = -5


def draw_section(axes: Any, rows: Any) -> None:
    """With a key: one bar of colours for each direction, from early to late."""
    hours = Normalize(0, max(rows["time_s"].max(), 1) / 3600)
    size = float(np.clip(8000 / max(len(rows), 1), 0.5, 5))
    for place, (upward, hue) in enumerate(((True, "Blues"), (False, "Greens"))):
        own = rows[rows["upward"] == upward]
        ramp = ListedColormap(sns.color_palette(hue, as_cmap=True)(np.linspace(0.35, 1)))
        colours = ramp(hours(own["time_s"].to_numpy(float) / 3600))
        axes.scatter(own["w_1"], own["w_2"], size, colours, linewidths=0, rasterized=True)
        key = axes.inset_axes((1.03 + 0.06 * place, 0, 0.04, 0.9))
        bar = axes.figure.colorbar(ScalarMappable(hours, ramp), cax=key)
        key.set_title("↑" if upward else "↓")
        if upward:
            bar.set_ticks([])
        else:
            bar.set_label("Time (h)")
    axes.set(xlabel="$w_1$", ylabel="$w_2$")
    axes.locator_params(nbins=4)


def run_length(runs: Sequence[Run]) -> str:
    seconds = dict.fromkeys(float(run.parameters.duration) for run in runs)
    lengths = (f"{one / 3600:g} h" if one >= 3600 else f"{one:g} s" for one in seconds)
    length = f"runs of {' and '.join(lengths)}"
    return length + f"; seed {runs[0].request.seed}" * runs[0].parameters.traces
