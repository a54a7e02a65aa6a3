"""What the size of the population changes: the accuracy, and where learning parts from noise."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from ...analyses import tables
from ...analyses.stochastic_release.measures import PAPER_MLP, by_layer, outcomes
from ...analyses.stochastic_release.required_runs import FIXED_RATE, Classifiers
from ...experiments.store.runs import Run
from .. import plotting as marks
from ..render import Figure
from ..style import GREY, PALETTE, canvas
from .panels import joined

_REWARDS = {False: "true rewards", True: "shuffled rewards"}
_LAYERS = {1: "B  Input to hidden", 2: "C  Hidden to output"}


def _table(runs: Sequence[Run]) -> pd.DataFrame:
    scaled = outcomes([run for run in runs if run.parameters.scaled_rate])
    accuracy: Any = tables.means(scaled, ["task", "samples"], "accuracy", (0, 1))
    layers = by_layer([run for run in runs if not run.parameters.scaled_rate], "entropy")
    last = layers[layers["iteration"] == layers["iteration"].max()]
    last = last.assign(curve=last["shuffled"].map(_REWARDS))
    entropy = tables.means(last, ["task", "layer", "curve", "samples"], "entropy", (0, 1))
    quoted = pd.DataFrame([{"task": "MNIST", "curve": "quoted", **PAPER_MLP}])
    return joined(accuracy.assign(curve="simulated"), quoted, entropy)


def _draw(table: Any) -> Any:
    figure, (first, *others) = canvas(3, size=(2.7, 3.0))
    own, quoted = (table[table["curve"] == name] for name in ("simulated", "quoted"))
    label = f"Ours, on {own['task'].iloc[0]}"
    marks.whiskers(first, marks.within_sd(own, "accuracy"), "samples", "accuracy", label=label)
    first.plot(quoted["samples"], quoted["accuracy"], "*", color=GREY, label="MNIST (quoted)")
    first.set(ylabel="Test accuracy", ylim=(0, 1.02))
    first.set_title("A  Accuracy", loc="left")
    for axes, (layer, rows) in zip(others, table.groupby("layer"), strict=True):
        for curve, colour in zip(_REWARDS.values(), PALETTE, strict=False):
            spread = marks.within_sd(rows[rows["curve"] == curve], "entropy")
            marks.whiskers(axes, spread, "samples", "entropy", colour, label=curve)
        axes.set(ylabel="Final entropy (bits)", ylim=(0, 1.02))
        axes.set_title(_LAYERS[int(layer)], loc="left")
    for axes in (first, *others):
        axes.set(xscale="log", xlabel="Synaptic samples, $N$")
    for axes in (first, others[0]):
        axes.legend(loc="upper left", bbox_to_anchor=(0, -0.26), fontsize="small", borderaxespad=0)
    return figure


def _lengths(runs: Sequence[Run]) -> str:
    lengths = {run.parameters.scaled_rate: run.parameters.iterations for run in runs}
    return f"A: {lengths[True]} iterations, and 5,000 in the paper; B and C: {lengths[False]}"


POPULATION = Figure(
    "Accuracy and entropy against the size of the population (not in the paper)",
    f"Means ± SD over seeds. In A the learning rate grows with √N. In B and C it is {FIXED_RATE:g} "
    "at every N, so noise falls as N grows, and the gap between the two curves is learning.",
    lambda study: Classifiers(study).populations(), _table, _draw, _lengths,
)  # fmt: skip
