"""What the size of the population changes: the accuracy, and where learning parts from noise."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from rewardspikes.analyses.stochastic_release.measures import PAPER_CLASSIFIERS, by_layer, outcomes
from rewardspikes.analyses.stochastic_release.required_runs import FIXED_RATE, Classifiers
from rewardspikes.authoring import PALETTE, Figure, Run, canvas, tables
from rewardspikes.figures import plotting as marks
from rewardspikes.figures.stochastic_release.panels import joined
from rewardspikes.figures.style import GREY

_REWARDS = {False: "true rewards", True: "shuffled rewards"}
_LAYERS = {1: "A  Input to hidden", 2: "B  Hidden to output"}
_SAMPLES = "Synaptic samples, $N$"


def _accuracy_table(runs: Sequence[Run]) -> pd.DataFrame:
    table = outcomes(runs)
    names = (table["hidden"] + " hidden units").mask(table["network"] == "cnn", "CNN")
    table = table.assign(classifier=names.mask(table["dataset"] == "cifar10", "CIFAR-10"))
    ours: Any = tables.means(
        table, ["classifier", "task", "iterations", "samples"], "accuracy", (0, 1)
    )
    quoted = pd.DataFrame(
        [(name, *point) for name, point in PAPER_CLASSIFIERS.items()],
        columns=["classifier", "samples", "accuracy"],
    )
    quoted = quoted[quoted["classifier"].isin(ours["classifier"])]
    return joined(ours.assign(source="simulated"), quoted.assign(source="quoted"))


def _draw_accuracy(table: Any) -> Any:
    ours, quoted = (table[table["source"] == name] for name in ("simulated", "quoted"))
    figure, panels = canvas(ours["classifier"].nunique(), size=(2.4, 2.8), sharex=True)
    lengths = dict(zip(sorted(ours["iterations"].unique()), PALETTE, strict=False))
    legend = {}
    each = zip("ABCD", np.ravel(panels), ours.groupby("classifier", sort=False), strict=False)
    for letter, axes, (name, rows) in each:
        for iterations, own in rows.groupby("iterations"):
            spread, label = marks.within_sd(own, "accuracy"), f"{iterations:,.0f} iterations"
            marks.whiskers(axes, spread, "samples", "accuracy", lengths[iterations], label=label)
        paper = quoted[quoted["classifier"] == name]
        axes.plot(
            paper["samples"],
            paper["accuracy"],
            "*",
            color=GREY,
            markersize=11,
            zorder=1,
            label="The paper (quoted)",
        )
        axes.set(xscale="log", xlabel=_SAMPLES, ylabel="Test accuracy" if letter == "A" else "")
        axes.margins(0.1)
        axes.set_title(f"{letter}  {name}", loc="left")
        legend |= dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
    figure.legend(legend.values(), legend, loc="outside right center", fontsize="small")
    return figure


def _entropy_table(runs: Sequence[Run]) -> pd.DataFrame:
    layers = by_layer(runs, "entropy")
    last = layers[layers["iteration"] == layers["iteration"].max()]
    last = last.assign(curve=last["shuffled"].map(_REWARDS))
    return tables.means(last, ["task", "layer", "curve", "samples"], "entropy", (0, 1))


def _draw_entropy(table: Any) -> Any:
    figure, panels = canvas(2, size=(3.3, 2.8), sharey=True)
    for axes, (layer, rows) in zip(panels, table.groupby("layer"), strict=True):
        for curve, colour in zip(_REWARDS.values(), PALETTE, strict=False):
            spread = marks.within_sd(rows[rows["curve"] == curve], "entropy")
            marks.whiskers(axes, spread, "samples", "entropy", colour, label=curve)
        axes.set(xscale="log", xlabel=_SAMPLES, ylim=(0, 1.02))
        axes.set_title(_LAYERS[int(layer)], loc="left")
    panels[0].set_ylabel("Final entropy (bits)")
    panels[0].legend(loc="lower right", fontsize="small")
    return figure


def _data(runs: Sequence[Run]) -> str:
    return "On " + " and ".join(dict.fromkeys(outcomes(runs)["task"]))


SCALING = Figure(
    "Accuracy against the size of the population (not in the paper)",
    "Means ± SD over seeds. Each panel has its own range of accuracies. The paper's points are "
    "after 5,000 iterations, on MNIST unless the panel names CIFAR-10.",
    lambda study: Classifiers(study).scaling(),
    _accuracy_table,
    _draw_accuracy,
    _data,
)
POPULATION = Figure(
    "Entropy against the size of the population (not in the paper)",
    f"Means ± SD over seeds. The learning rate is {FIXED_RATE:g} at every N, so noise falls as N "
    "grows, and the gap between the two curves is learning.",
    lambda study: Classifiers(study).populations(),
    _entropy_table,
    _draw_entropy,
    lambda runs: f"{_data(runs)}, after {runs[0].parameters.iterations} iterations",
)
