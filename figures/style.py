"""The one style: colour-blind-safe, and legible at the width of a journal's column."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

PALETTE = sns.color_palette("colorblind")
GREY = "0.35"
MARKERS = "osD^vPX*<>"
_SETTINGS: dict[Any, Any] = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=PALETTE),
    "font.sans-serif": ["DejaVu Sans"],  # ships with Matplotlib, so figures match everywhere
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "savefig.dpi": 200,
    "savefig.bbox": "tight",
}


@contextmanager
def house_style() -> Iterator[None]:
    settings: Any = {**sns.axes_style("ticks"), **sns.plotting_context("paper"), **_SETTINGS}
    with mpl.rc_context(settings):
        yield


def canvas(
    columns: int = 1, rows: int = 1, size: tuple[float, float] = (4.6, 3.1), **options: Any
) -> tuple[Figure, Any]:
    """A figure of panels of `size` inches each, and its axes as `Figure.subplots` gives them."""
    figure = Figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def ordered_colours(levels: Sequence[Any]) -> dict[Any, Any]:
    """Colours for levels that have an order, which their lightness keeps in grey too."""
    ramp = sns.color_palette("viridis", as_cmap=True)
    return {level: ramp(0.88 * k / max(len(levels) - 1, 1)) for k, level in enumerate(levels)}
