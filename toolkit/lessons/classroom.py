"""All that a lesson imports besides the models."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import seaborn as sns
from brian2 import BrianLogger, Network, NeuronGroup, ms
from numpy.typing import ArrayLike

from rewardspikes.figures.style import PALETTE
from rewardspikes.foundation.errors import UserError
from rewardspikes.lessons.animation import before_and_after
from rewardspikes.lessons.checking import check
from rewardspikes.lessons.sliders import Slider, sliders
from rewardspikes.simulation import simulate

# Lesson 1's neuron is meant to outpace its task, of which Brian2 would warn in red.
BrianLogger.suppress_name("synapses_dt_mismatch")

__all__ = [
    "Slider",
    "before_and_after",
    "check",
    "check_computer",
    "panels",
    "plot_seeds",
    "sliders",
]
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


def check_computer() -> None:
    """Compiles and runs one neuron, and says whether the lessons will work."""

    def build() -> Network:
        return Network(NeuronGroup(1, "dv/dt = -v/ms : 1", method="euler", name="neuron"))

    try:
        simulate(build, 1 * ms, backend="lanes")
    except UserError as error:
        print(f"Not ready. The lessons compile their networks, and that failed. {error}")
    else:
        print("Ready. A test network was compiled, and it ran.")
