"""What the lessons' plots have in common."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import seaborn as sns
from numpy.typing import ArrayLike

from rewardspikes.figures.style import PALETTE

_PANEL_SIZE = 3.6, 2.9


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
