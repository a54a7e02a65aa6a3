"""Figs 2 to 4 of the synaptic-bundle paper, and three figures of our own."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.patches import Rectangle
from matplotlib.ticker import LogLocator, MaxNLocator

from rewardspikes.analyses.synaptic_bundles import required_runs
from rewardspikes.analyses.synaptic_bundles.measures import (
    CHANCE_INCORRECT,
    counts,
    counts_and_scores,
    curves,
    outcomes,
    signal_to_noise,
)
from rewardspikes.analyses.synaptic_bundles.required_runs import FITTED_READINGS
from rewardspikes.authoring import PALETTE, Figure, Run, canvas, tables
from rewardspikes.figures import plotting as marks
from rewardspikes.figures.style import GREY, MARKERS, ordered_colours
from rewardspikes.models.synaptic_bundles import MODEL
from rewardspikes.models.synaptic_bundles.experiments.train import SUCCESS_SCORE

_LABELS = {
    "n_motor": "Motor neurons per pool, $N_m$",
    "n_bundles": "Independent bundles, $N_b$",
    "reward_gain": "Reward gain",
    "incorrect": "Incorrect transitions\n(per synapse and second)",
}
_SUCCESS = f"A run succeeds if its last epoch scores above {SUCCESS_SCORE}."
_CURVES = "Mean over seeds with its 95% interval; the CSV file also has the SD."
_CELLS = f"Successes, and the rate's 95% Wilson interval. {_SUCCESS}"


def _epochs(runs: Sequence[Run]) -> str:
    lengths = dict.fromkeys(str(run.parameters.epochs) for run in runs)
    return f"{' and '.join(lengths)} epochs"


def _held_and_trained(runs: Sequence[Run]) -> str:
    epochs = {run.request.experiment: run.parameters.epochs for run in runs}
    return f"weights held for {epochs['gradient']} epochs, and trained for {epochs['train']}"


def _draw_success(table: Any) -> Any:
    figure, axes = canvas()
    marks.whiskers(axes, table, "n_motor", "rate")
    marks.level(axes, 0.9, "90%")
    axes.set(xlabel=_LABELS["n_motor"], ylabel="Success rate", ylim=(0, 1.04), xticks=range(1, 11))
    return figure


def _command_table(runs: Sequence[Run]) -> pd.DataFrame:
    pieces = []
    for pool in dict.fromkeys(run.parameters.n_motor for run in runs):
        own = [run.data for run in runs if run.parameters.n_motor == pool]
        traces = np.concatenate([data["A"].values for data in own])
        columns = {"mean": traces.mean(0), "sd": traces.std(0, ddof=1), "first_trace": traces[0]}
        pieces.append(pd.DataFrame({"n_motor": pool, "time_s": own[0]["time"].values, **columns}))
    return pd.concat(pieces)


def _draw_commands(table: Any) -> Any:
    colours = ordered_colours(table["n_motor"].unique())
    figure, panels = canvas(len(colours), size=(1.9, 2.6), sharey=True)
    for axes, (pool, rows) in zip(panels, table.groupby("n_motor"), strict=True):
        spread = marks.within_sd(rows, "mean")
        marks.band(axes, spread, "time_s", "first_trace", PALETTE[0], linewidth=0.8)
        axes.set(title=f"$N_m$ = {pool}", xlabel="Time (s)", ylabel="Motor command, $A$")
        axes.label_outer()
    return figure


def _curve_table(runs: Sequence[Run]) -> pd.DataFrame:
    return tables.means(curves(runs), ["reading", "n_motor", "n_bundles", "epoch"], "score", (0, 1))


def _draw_curves(varied: str, symbol: str, table: Any) -> Any:
    figure, axes = canvas()
    colours = ordered_colours(table[varied].unique())
    for marker, (value, colour) in zip(MARKERS, colours.items(), strict=False):
        rows = table[table[varied] == value]
        dots = {"marker": marker, "markersize": 4, "markevery": 1 + len(rows) // 11}
        marks.band(axes, rows, "epoch", "score", colour, label=value, **dots)
    marks.level(axes, SUCCESS_SCORE, "success")
    axes.set(xlabel="Epoch", ylabel="Score", ylim=(0, 1))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(*axes.get_legend_handles_labels(), title=symbol, loc="outside right center")
    return figure


def _incorrect_table(runs: Sequence[Run]) -> pd.DataFrame:
    """Our count, the paper's count in the same runs, and our count in the control."""
    table: Any = counts(runs)
    own, control = table[~table["shuffled"]], table[table["shuffled"]]
    series = {
        "gradient": own,
        "target": own.assign(incorrect=own["against_target"]),
        "control": control,
    }
    rows = pd.concat(one.assign(count=name) for name, one in series.items())
    return tables.means(rows, ["count", "n_motor", "n_bundles"], "incorrect")


_SERIES = {
    "control": ("control: shuffled rewards", GREY, {"marker": "X", "linestyle": ":"}),
    "target": ("against target weights (the paper's direction)", PALETTE[1], {"marker": "s"}),
    "gradient": ("against the true gradient (our direction)", PALETTE[0], {"marker": "o"}),
}


def _draw_incorrect(varied: str, table: Any) -> Any:
    figure, axes = canvas(size=(4.8, 3.6))
    for name, (label, colour, style) in _SERIES.items():
        rows = table[table["count"] == name]
        marks.whiskers(axes, rows, varied, "incorrect", colour, label=label, **style)
    marks.level(axes, CHANCE_INCORRECT, "chance")
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1))
    axes.set(xlabel=_LABELS[varied], ylabel=_LABELS["incorrect"], xticks=table[varied].unique())
    return figure


def _scaling_table(runs: Sequence[Run]) -> pd.DataFrame:
    table = tables.means(counts(runs).query("not shuffled"), ["n_motor", "n_bundles"], "incorrect")
    return table.assign(
        size=table["n_motor"] * table["n_bundles"],
        ratio=signal_to_noise(table["incorrect"]),
        low=signal_to_noise(table["high"]),
        high=signal_to_noise(table["low"]),
    ).drop(columns="sd")


def _draw_scaling(table: Any) -> Any:
    figure, axes = canvas()
    shared = table["n_bundles"] == 1
    marks.whiskers(axes, table[shared], "size", "ratio", PALETTE[0], label="$N_b = 1$")
    marks.whiskers(
        axes, table[~shared], "size", "ratio", PALETTE[2], label="$N_b = N_m$", marker="s"
    )
    sizes = np.sort(table["size"])
    factor = (table["ratio"] * np.sqrt(table["size"])).median()
    law = r"$\propto 1/\sqrt{N_m N_b}$"
    axes.plot(sizes, factor / np.sqrt(sizes), "--", color=GREY, linewidth=0.9, label=law)
    axes.legend()
    axes.set(xlabel="$N_m N_b$", ylabel="Ratio of signal to noise in $g$", xscale="log")
    if (table["ratio"] > 0).all():  # at chance, a ratio may be negative
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5)))
        axes.yaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.minorticks_off()
    return figure


def _draw_scatter(table: Any) -> Any:
    figure, panels = canvas(2, size=(3.9, 3.4), sharex=True, sharey=True)
    titles = {
        "incorrect": "Against the true gradient (ours),\nat the first weights",
        "against_target": "Against target weights (the paper's),\nduring training",
    }
    own, control = table[~table["shuffled"]], table[table["shuffled"]]
    colours = ordered_colours(sorted(own["n_bundles"].unique()))
    for axes, (count, title) in zip(panels, titles.items(), strict=True):
        axes.scatter(
            control[count], control["score"], 12, GREY, marker="x", linewidths=0.7, label="control"
        )
        for bundles, rows in own.groupby("n_bundles"):
            dots = {"color": colours[bundles], "linewidths": 0, "alpha": 0.75}
            axes.scatter(rows[count], rows["score"], 13, label=f"$N_b$ = {bundles}", **dots)
        axes.axvline(CHANCE_INCORRECT, color=GREY, linestyle=":", linewidth=0.9)
        axes.annotate(" chance", (CHANCE_INCORRECT, 0.95), color=GREY, fontsize="small")
        axes.set(title=title, xlabel=_LABELS["incorrect"], ylabel="Final score", ylim=(0, 1))
        axes.label_outer()
    for axes, label in zip(panels, ["", "success"], strict=True):
        marks.level(axes, SUCCESS_SCORE, label)
    columns = 1 + len(colours) // 14
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center", ncols=columns)
    return figure


def _draw_region(table: Any) -> Any:
    """One cell for each network that was run. The axes list the sizes, and are not to scale."""
    pools, bundles = (np.unique(table[name]) for name in ("n_motor", "n_bundles"))
    readings = table.groupby("reading", sort=False)
    size = max(4.2, 1.2 + 0.33 * len(pools)), max(3.3, 1.3 + 0.27 * len(bundles))
    figure, panels = canvas(len(readings), size=size, squeeze=False, sharey=True)
    left, right = np.searchsorted(pools, [5.5, 20.5])
    top = int(np.searchsorted(bundles, 8.5))
    outline = {"fill": False, "color": PALETTE[3], "linewidth": 2.2, "clip_on": False, "zorder": 3}
    for axes, (reading, rows) in zip(panels[0], readings, strict=True):
        rates = rows.pivot(index="n_bundles", columns="n_motor", values="rate")
        axes.pcolormesh(rates, cmap="cividis", vmin=0, vmax=1, edgecolors="white", linewidth=1)
        axes.add_patch(Rectangle((left, 0), right - left, top, **outline))
        fitted = "fitted" if reading in FITTED_READINGS else "not fitted"
        stock = reading in MODEL.readings
        axes.set_title(
            f"{reading}: {fitted} to this region" if stock else reading, parse_math=False
        )
        axes.set(xlabel=_LABELS["n_motor"], ylabel=_LABELS["n_bundles"])
        axes.set_xticks(np.arange(len(pools)) + 0.5, pools)
        axes.set_yticks(np.arange(len(bundles)) + 0.5, bundles)
        axes.label_outer()
    first = panels[0, 0]
    figure.colorbar(first.collections[0], ax=panels, label="Share of seeds that learn")
    region = "where the paper's\nnetworks learn\n(quoted)"
    compact = {"fontsize": "small", "handlelength": 1, "borderaxespad": 0.1}
    first.legend([first.patches[0]], [region], loc="upper left", **compact)
    return figure


def _draw_map(x: str, y: str, table: Any) -> Any:
    columns, rows = table[x].nunique(), table[y].nunique()
    figure, axes = canvas(size=(max(1.6 + 0.62 * columns, 4.6), max(1 + 0.33 * rows, 3.1)))
    marks.rate_map(axes, table.astype({x: int, y: int}), x, y)
    axes.set(xlabel=_LABELS[x], ylabel=_LABELS[y])
    return figure


def _rates(by: list[str], runs: Sequence[Run]) -> pd.DataFrame:
    return tables.rates(outcomes(runs), by)


FIG2A = Figure(
    "Fig. 2a: success with one bundle",
    f"Bars are 95% Wilson intervals. {_SUCCESS} The paper reports over 90% from 8 neurons up.",
    required_runs.small_pools,
    partial(_rates, ["n_motor"]),
    _draw_success,
    _epochs,
)
FIG2B = Figure(
    "Fig. 2b: larger pools give a quieter command",
    "Each cell fires with probability 0.15 per step. The band is the mean ± SD of all traces; "
    "the line is the first trace.",
    required_runs.random_commands,
    _command_table,
    _draw_commands,
    lambda runs: f"{runs[0].parameters.traces} traces per seed",
)
FIG2C = Figure(
    "Fig. 2c: learning with one bundle",
    _CURVES,
    required_runs.large_pools,
    _curve_table,
    partial(_draw_curves, "n_motor", "$N_m$"),
    _epochs,
)
FIG2D = Figure(
    "Fig. 2d: learning with independent weights",
    _CURVES,
    required_runs.independent,
    _curve_table,
    partial(_draw_curves, "n_bundles", "$N_b = N_m$"),
    _epochs,
)
_INCORRECT = (
    "Steps in which g points the wrong way, with the weights held at their first values. The "
    "paper takes the right way from target weights. Taking it from the true gradient, the mean of "
    "g over the other half of the run, is our idea. Bars are 95% intervals of the mean."
)
FIG3A = Figure(
    "Fig. 3a: incorrect transitions with one bundle",
    _INCORRECT,
    required_runs.counting(required_runs.held_pools),
    _incorrect_table,
    partial(_draw_incorrect, "n_motor"),
    _epochs,
)
FIG3B = Figure(
    "Fig. 3b: incorrect transitions with independent weights",
    f"{_INCORRECT} N_m equals N_b.",
    required_runs.counting(required_runs.held_independent),
    _incorrect_table,
    partial(_draw_incorrect, "n_bundles"),
    _epochs,
)
FIG4 = Figure(
    "Fig. 4: score against incorrect transitions",
    "One point for each seed of each network, with 5 to 25 motor neurons per pool. The direction "
    "on the left is ours and not the paper's. The control has shuffled rewards, 6 neurons per pool "
    "and one bundle.",
    required_runs.counting(required_runs.held_and_trained),
    counts_and_scores,
    _draw_scatter,
    _held_and_trained,
)
SCALING = Figure(
    "The gradient's signal against the network's size (not in the paper)",
    "The counts of Fig. 3 against the true gradient, as the ratio cot(π count/1000) that would "
    "give them. Bars are 95% intervals. The dashed line's height is fitted, and its slope is not.",
    required_runs.all_held,
    _scaling_table,
    _draw_scaling,
    _epochs,
)
MAP_POOLS = Figure(
    "Success over pool size and bundles (not in the paper)",
    "Each coloured cell is a network that was run; N_b must divide N_m. The axes are not to scale. "
    f"{_SUCCESS} The CSV file has the intervals.",
    required_runs.whole_map,
    partial(_rates, ["reading", "n_motor", "n_bundles"]),
    _draw_region,
    _epochs,
)
MAP_GAIN = Figure(
    "Success over reward gain and bundles (not in the paper)",
    f"10 motor neurons per pool. {_CELLS}",
    required_runs.gains_and_bundles,
    partial(_rates, ["reward_gain", "n_bundles"]),
    partial(_draw_map, "reward_gain", "n_bundles"),
    _epochs,
)
