"""The lessons' plots and animations."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import seaborn as sns
import xarray as xr
from IPython.display import Image
from numpy.typing import ArrayLike

from ..figures.style import PALETTE
from ..video.filming import Footage
from ..video.gif import gif
from ..video.replay import replay

_PANEL_SIZE = 3.6, 2.9
_filmed: dict[str, Image] = {}
"""By a run's provenance, so that a cell which is run again is as quick as the store."""


def panels(columns: int = 1, rows: int = 1, **options: Any) -> Any:
    """The axes of a new figure, as `plt.subplots` gives them."""
    width, height = _PANEL_SIZE
    size = max(width * columns, 6), height if rows == 1 else 1.3 * rows + 0.5
    figure, axes = plt.subplots(rows, columns, figsize=size, layout="constrained", **options)
    for ax in figure.axes:
        ax.set_prop_cycle(color=PALETTE)
    sns.despine(figure)
    return axes


def plot_seeds(ax: Any, x: ArrayLike, curves: ArrayLike, label: str | None = None) -> None:
    """One faint line for each seed, which are the rows of `curves`, and a bold one for the mean."""
    rows = np.asarray(curves, float)
    (line,) = ax.plot(x, rows.mean(axis=0), linewidth=2, label=label, zorder=3)
    ax.plot(x, rows.T, color=line.get_color(), linewidth=0.7, alpha=0.3)
    if label:
        ax.legend(frameon=False, fontsize="small")


def before_and_after(agent: xr.Dataset | tuple[Footage, Footage]) -> Image:
    """The animation of one seed of a run, or of two takes of a network of your own."""
    if isinstance(agent, tuple):
        return _animation(*agent)
    key = repr((agent.attrs, agent.coords.get("seed")))
    if key not in _filmed:
        _filmed[key] = _animation(replay(agent, trained=False), replay(agent))
    return _filmed[key]


def _animation(before: Footage, after: Footage) -> Image:
    text = f"Before learning: {before.outcome}. After learning: {after.outcome}."
    content = gif({"Before learning": before, "After learning": after})
    return Image(content, format="gif", alt=text)
