"""The one style: colour-blind-safe, and legible at the width of a journal's column."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import matplotlib as mpl
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import AutoLocator, LogLocator, MaxNLocator, NullFormatter

from rewardspikes.foundation.errors import UserError

PALETTE = sns.color_palette("colorblind")
GREY = "0.35"
DPI = 200
MARKERS = "osD^vPX*<>"
_SETTINGS: dict[Any, Any] = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=PALETTE),
    "font.sans-serif": ["DejaVu Sans"],  # ships with Matplotlib, so figures match everywhere
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "savefig.dpi": DPI,
    "savefig.bbox": "tight",
    "svg.fonttype": "none",  # text stays text, for a drawing program
    "svg.hashsalt": "rewardspikes",
}
_request: ContextVar[dict[str, Any] | None] = ContextVar("request", default=None)


@contextmanager
def house_style() -> Iterator[None]:
    settings: Any = {**sns.axes_style("ticks"), **sns.plotting_context("paper"), **_SETTINGS}
    with mpl.rc_context(settings):
        yield


def canvas(
    columns: int = 1, rows: int = 1, size: tuple[float, float] = (4.6, 3.1), **options: Any
) -> tuple[Figure, Any]:
    """Makes a Matplotlib figure with a grid of panels. Every figure's `draw` begins with it.

    Args:
        columns: The number of panels across.
        rows: The number of panels down.
        size: The width and height of one panel, in inches.
        **options: Passed to Matplotlib's `Figure.subplots`.

    Returns:
        The figure, and its axes as `Figure.subplots` gives them.
    """
    inches = size[0] * columns, size[1] * rows
    if (request := _request.get()) is None:
        figure = Figure(figsize=inches, layout="constrained")
    else:
        figure, request["size"] = request["figure"], inches
    return figure, figure.subplots(rows, columns, **options)


def drawn_into(figure: Any, draw: Callable[[Any], Any], table: Any) -> tuple[float, float]:
    """Calls `draw` with `figure` as its `canvas`, and returns the size that `draw` asked for."""
    request = {"figure": figure}
    token = _request.set(request)
    try:
        if draw(table) is not figure:
            raise UserError("This figure makes its own page. Its `draw` must begin with `canvas`.")
    finally:
        _request.reset(token)
    return request["size"]


def thin_ticks(figure: Figure) -> Figure:
    """Spaces the labels of axes whose numbers are a user's, and so may have many digits."""
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        if axis.get_scale() == "log":
            low, high = sorted(axis.get_view_interval())
            if high < 300 * low:
                axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 50 * low else (1, 3)))
                axis.set_major_formatter("{x:g}")
                axis.set_minor_formatter(NullFormatter())
        elif axis.axis_name == "x" and isinstance(axis.get_major_locator(), AutoLocator):
            axis.set_major_locator(MaxNLocator(4, steps=(1, 2, 5, 10)))
    return figure


def ordered_colours(levels: Sequence[Any]) -> dict[Any, Any]:
    """Colours for ordered levels. They grow lighter, so the order shows in grey too."""
    ramp = sns.color_palette("viridis", as_cmap=True)
    return {level: ramp(0.88 * k / max(len(levels) - 1, 1)) for k, level in enumerate(levels)}
