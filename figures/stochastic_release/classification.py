"""Figs 6 to 9 and Table 2: the classifiers."""

import textwrap
from collections.abc import Callable, Sequence
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns

from rewardspikes.analyses.stochastic_release.measures import (
    BACKPROP,
    RSRP,
    STDP_ACCURACY,
    TABLE_2,
    by_layer,
    curves,
    lacking,
    outcomes,
)
from rewardspikes.analyses.stochastic_release.required_runs import Classifiers
from rewardspikes.authoring import PALETTE, Figure, Run, canvas, tables
from rewardspikes.execution.study import Needs
from rewardspikes.figures import plotting as marks
from rewardspikes.figures.stochastic_release.panels import (
    BANDS,
    curve_rows,
    draw_curves,
    draw_table,
    joined,
    missing_rows,
    panels_with_curves,
    with_missing,
)
from rewardspikes.figures.style import GREY, MARKERS, ordered_colours
from rewardspikes.models.stochastic_release.classifier import FORMS

_ACCURACY: dict[str, Any] = {"xlabel": "Iteration", "ylabel": "Test accuracy"}
_REWARDS = {
    "soft": "soft recall",
    "reciprocal": "reciprocal rank",
    "accuracy": "accuracy",
    "entropy": "cross-entropy",
}
_NO_BACKPROP = {BACKPROP: "baselines"}


def _needs(which: Callable[[Classifiers], Any]) -> Needs:
    return lambda study: which(Classifiers(study))


def _data(table: Any, otherwise: str = "") -> str:
    return next(iter(table["task"]), otherwise)


def _sizes(runs: Sequence[Run]) -> str:
    table = outcomes(runs).query("method == @RSRP").fillna({"network": "spiking"})
    parts = []
    for (task, network, length), rows in table.groupby(
        ["task", "network", "iterations"], sort=False
    ):
        samples = ", ".join(f"{n:.0f}" for n in sorted(set(rows["samples"])))
        parts.append(f"{task}, {network}: {length} iterations of N = {samples}")
    if not all(getattr(run.parameters, "shared_batch", True) for run in runs):
        parts.append("each sample has a batch of its own")
    if (table["dataset"] == "digits").any():
        command = lacking("mnist")
        after = f", after `{command}`" if command else ""
        parts.append(f"MNIST is used from --scale standard on{after}")
    return "; ".join(parts)


def _learning_table(runs: Sequence[Run]) -> pd.DataFrame:
    table = curves(runs)
    cifar, digits = (table[table["dataset"].eq("cifar10") == wanted] for wanted in (True, False))
    mlp, cnn = (digits[digits["network"] == network] for network in ("mlp", "cnn"))
    named = {
        "A": (f"MLP on {_data(mlp)}", mlp, mlp["reward"].map(_REWARDS).fillna(BACKPROP)),
        "B": (f"CNN on {_data(cnn)}", cnn, cnn["method"]),
        "C": (
            f"MLPs on {_data(cifar, 'CIFAR-10')}",
            cifar,
            cifar["method"] + ", " + cifar["hidden"],
        ),
    }
    parts = []
    for panel, (title, rows, curve) in named.items():
        parts.append(curve_rows(panel, title, rows.assign(curve=curve), "iteration", "accuracy"))
        parts.append(missing_rows(panel, {"CIFAR-10": "cifar10"} if panel == "C" else {}))
        parts.append(missing_rows(panel, _NO_BACKPROP))
    return joined(*parts, pd.DataFrame({"panel": ["STDP on MNIST, quoted"], "y": STDP_ACCURACY}))


def _draw_learning(table: Any) -> Any:
    figure, panels = panels_with_curves(table, "ABC", size=(3.3, 3.6))
    for panel, axes in panels.items():
        limits = (0, 0.6 if panel == "C" else 1)
        draw_curves(axes, table, panel, {BACKPROP: GREY}, ylim=limits, **_ACCURACY)
    marks.level(panels["A"], table["y"].iloc[-1], "STDP on\nMNIST\n(quoted)")
    return figure


def _literature_table(runs: Sequence[Run]) -> pd.DataFrame:
    quoted = pd.DataFrame(TABLE_2, columns=["rule", "network", "accuracy"])
    ours: Any = tables.means(outcomes(runs), ["task", "hidden", "samples"], "accuracy", (0, 1))
    inputs = runs[0].parameters.layers[0].fan_in
    rules = ours["samples"].map("RSRP, N = {:,.0f}".format)
    ours = ours.assign(
        rule=rules, network=f"{inputs}-" + ours["hidden"] + "-10", source="simulated"
    )
    return joined(quoted.assign(task="MNIST", source="quoted"), ours.drop(columns="hidden"))


def _draw_literature(table: Any) -> Any:
    def accuracy(row: Any) -> str:
        return f"{100 * row.accuracy:.1f}" + (f" ± {100 * row.sd:.1f}" if row.sd >= 0 else "")

    cells = [(r.rule, r.network, r.task, accuracy(r), r.source) for r in table.itertuples()]
    return draw_table(("Rule", "Network", "Data", "Accuracy (%)", "Source"), cells, 8)


def _size_table(runs: Sequence[Run]) -> pd.DataFrame:
    table: Any = tables.means(outcomes(runs), ["task", "samples", "batch"], "accuracy", (0, 1))
    return table.assign(product=table["samples"] * table["batch"]).sort_values(["samples", "batch"])


def _draw_sizes(table: Any) -> Any:
    figure, (grid, line) = canvas(2, size=(3.9, 3.1))
    sns.heatmap(
        table.pivot(index="batch", columns="samples", values="accuracy"),
        vmin=0,
        vmax=1,
        cmap="cividis",
        annot=True,
        fmt=".2f",
        linewidths=1,
        cbar_kws={"label": "Test accuracy"},
        ax=grid,
    )
    grid.invert_yaxis()
    grid.tick_params(length=0, labelrotation=0)
    grid.set(xlabel="Synaptic samples, $N$", ylabel="Batch size, $B$")
    grid.set_title(f"A  {_data(table)}", loc="left")
    colours = ordered_colours(table["samples"].unique())
    for marker, (samples, rows) in zip(MARKERS, table.groupby("samples"), strict=False):
        spread = marks.within_sd(rows, "accuracy")
        marks.whiskers(
            line, spread, "product", "accuracy", colours[samples], marker=marker, label=samples
        )
    line.set(xscale="log", xlabel="$N$ × $B$", ylabel="Test accuracy", ylim=(0, 1))
    line.set_title("B  The same, against the product", loc="left")
    line.legend(title="$N$", loc="lower right")
    return figure


def _entropy_table(runs: Sequence[Run]) -> pd.DataFrame:
    names = {False: "true rewards", True: "shuffled rewards"}
    entropy, counts = (by_layer(runs, measure) for measure in ("entropy", "histogram"))
    entropy, counts = (t.assign(curve=t["shuffled"].map(names)) for t in (entropy, counts))
    titles = {1: ("A", "Input to hidden"), 2: ("B", "Hidden to output")}
    parts = [
        curve_rows(*titles[layer], rows, "iteration", "entropy")
        for layer, rows in entropy.groupby("layer")
    ]
    tested = counts["iteration"].unique()
    for iteration in tested[
        np.unique(np.rint(np.array([0.05, 0.3, 1]) * (len(tested) - 1))).astype(int)
    ]:
        for layer, rows in counts[counts["iteration"] == iteration].groupby("layer"):
            title = f"Layer {layer}, iteration {iteration}"
            rows = curve_rows("C", title, rows, "release_probability", "histogram")
            parts.append(rows.assign(layer=layer, iteration=iteration))
    return joined(*parts).assign(data=_data(entropy))


def _draw_entropy(table: Any) -> Any:
    histograms = table[table["panel"] == "C"]
    figure, panels = canvas(1 + histograms["iteration"].nunique(), 2, size=(2.5, 2.3))
    colours = {"true rewards": PALETTE[0], "shuffled rewards": PALETTE[1]}
    for row, panel, (_, layer) in zip(panels, "AB", histograms.groupby("layer"), strict=True):
        labels = {"xlabel": "Iteration", "ylabel": "Entropy (bits)"}
        draw_curves(row[0], table, panel, colours, ylim=(0, 1.02), **labels)
        row[0].get_legend().remove()
        for axes, (title, rows) in zip(row[1:], layer.groupby("title", sort=False), strict=True):
            for curve, own in rows.groupby("curve", sort=False):
                edges, filled = np.linspace(0, 1, len(own) + 1), curve == "true rewards"
                axes.stairs(own["y"], edges, fill=filled, color=colours[curve], linewidth=1.2)
            axes.set(xlabel="Release probability, ρ", ylim=(0, 1.05 * histograms["y"].max()))
            axes.set_title(f"C  {title}" if axes is panels[0, 1] else title, loc="left")
        row[1].set_ylabel("Share of synapses")
    figure.legend(
        *panels[0, 0].get_legend_handles_labels(),
        loc="outside right center",
        title=textwrap.fill(f"On {table['data'].iloc[0]}", 18),
    )
    return figure


def _regularisation_table(runs: Sequence[Run]) -> pd.DataFrame:
    # The plan lists the classifiers' transforms, then the controllers', then the forms.
    parts = groupby(runs, lambda run: run.request.experiment == "control")
    ranked, control, forms = (curves(list(part)) for _, part in parts)
    rates = ranked["transform"] + ranked["learning_rate"].map(" (rate {:g})".format)
    named = {
        "A": (f"Transforms on {_data(ranked)}", ranked.assign(curve=rates), "accuracy"),
        "B": ("Transforms on CartPole", control.assign(curve=control["transform"]), "score"),
        "C": (
            f"Forms on {_data(forms)}",
            forms.assign(curve=forms["method"] + ", " + forms["form"]),
            "accuracy",
        ),
    }
    return joined(
        *(curve_rows(panel, title, t, "iteration", y) for panel, (title, t, y) in named.items()),
        missing_rows("C", _NO_BACKPROP),
    )


def _draw_regularisations(table: Any) -> Any:
    figure, (first, second, third) = canvas(3, size=(3.3, 3.6))
    colours = {
        f"{method}, {form}": colour
        for method in (RSRP, BACKPROP)
        for form, colour in zip(FORMS, (PALETTE[0], PALETTE[3], PALETTE[2]), strict=False)
    }
    draw_curves(first, table, "A", ylim=(0, 1), **_ACCURACY)
    draw_curves(second, table, "B", xlabel="Iteration", ylabel="Return in evaluation")
    second.set_ylim(bottom=0)
    draw_curves(third, table, "C", colours, ylim=(0, 1), **_ACCURACY)
    return figure


FIG6 = Figure(
    "Fig. 6: learning to classify",
    f"{BANDS} In A, the solid lines are RSRP under each reward. In C, the numbers are the hidden "
    "layers' widths.",
    _needs(Classifiers.learning_curves),
    _learning_table,
    _draw_learning,
    with_missing(_sizes, _NO_BACKPROP | {"Panel C, on CIFAR-10,": "cifar10"}),
)
TABLE2 = Figure(
    "Table 2: feed-forward networks on handwritten digits",
    "The quoted rows are the paper's table. The simulated ones give the mean ± SD over seeds.",
    _needs(Classifiers.best_of_each_width),
    _literature_table,
    _draw_literature,
    _sizes,
)
FIG7 = Figure(
    "Fig. 7: accuracy over samples and batch size",
    "Means of the final test accuracy; bars are ± SD. Blank cells were not run. A lone sample has "
    "the rank 0 and teaches nothing, so all outputs stay tied, which counts as wrong.",
    _needs(Classifiers.sizes),
    _size_table,
    _draw_sizes,
    _sizes,
)
FIG8 = Figure(
    "Fig. 8: release probabilities lose entropy",
    f"{BANDS} The shuffled rewards, which the paper does not show, teach nothing: what they take "
    "from the entropy is the work of noise.",
    _needs(Classifiers.entropies),
    _entropy_table,
    _draw_entropy,
    _sizes,
)
FIG9 = Figure(
    "Fig. 9: reward transforms, and the balance of excitation and inhibition",
    f"{BANDS} In A, each learning_rate is fitted: the best of three on another seed. In C, ei has "
    "excitatory and inhibitory hidden units, and mirror also takes the input with both signs.",
    _needs(Classifiers.regularisations),
    _regularisation_table,
    _draw_regularisations,
    with_missing(_sizes, _NO_BACKPROP),
)
