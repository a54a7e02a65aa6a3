"""Figs 2 to 4 of the synaptic-bundle paper, and two maps of our own."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from rewardspikes.analyses.synaptic_bundles import required_runs
from rewardspikes.analyses.synaptic_bundles.measures import (
    CHANCE_INCORRECT,
    SUCCESS_SCORE,
    curves,
    outcomes,
)
from rewardspikes.authoring import PALETTE, Figure, Run, canvas, tables
from rewardspikes.figures import plotting as marks
from rewardspikes.figures.style import GREY, MARKERS, ordered_colours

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
    counts = dict.fromkeys(str(run.parameters.epochs) for run in runs)
    return f"{' and '.join(counts)} epochs"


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
    table = tables.means(outcomes(runs), ["n_motor", "n_bundles"], "incorrect")
    return table.assign(share_of_steps=table["incorrect"] / (2 * CHANCE_INCORRECT))


def _draw_incorrect(varied: str, table: Any) -> Any:
    figure, axes = canvas()
    centre, spread = table["incorrect"], table["sd"]
    axes.fill_between(table[varied], centre - spread, centre + spread, alpha=0.18, linewidth=0)
    marks.whiskers(axes, table, varied, "incorrect")
    axes.axhline(CHANCE_INCORRECT, color=GREY, linestyle="--", linewidth=0.8, label="chance")
    axes.legend()
    steps = 2 * CHANCE_INCORRECT
    share = axes.secondary_yaxis("right", functions=(lambda n: n / steps, lambda f: f * steps))
    share.set_ylabel("Share of steps")
    axes.set(xlabel=_LABELS[varied], ylabel=_LABELS["incorrect"], xticks=table[varied])
    axes.margins(y=0.25)
    return figure


def _scatter_table(runs: Sequence[Run]) -> pd.DataFrame:
    return outcomes(runs).filter(["n_motor", "n_bundles", "seed", "status", "incorrect", "score"])


def _draw_scatter(table: Any) -> Any:
    figure, axes = canvas(size=(5.4, 3.6))
    shades = LogNorm(1, max(table["n_bundles"].max(), 2))
    dots = axes.scatter(
        table["incorrect"],
        table["score"],
        14,
        table["n_bundles"],
        norm=shades,
        cmap="viridis",
        edgecolors="white",
        linewidths=0.3,
    )
    ticks = [n for n in (1, 2, 4, 8, 16, 25) if n <= table["n_bundles"].max()]
    figure.colorbar(dots, label=_LABELS["n_bundles"], ticks=ticks, format="%d").minorticks_off()
    axes.axvline(CHANCE_INCORRECT, color=GREY, linestyle=":", linewidth=0.9)
    axes.annotate(
        " chance", (CHANCE_INCORRECT, 0.02), color=GREY, fontsize="small", annotation_clip=False
    )
    marks.level(axes, SUCCESS_SCORE, "success")
    axes.set(xlabel=_LABELS["incorrect"], ylabel="Final score", ylim=(0, 1))
    return figure


def _edges(centres: Any) -> np.ndarray:
    """Halfway between neighbours, and half a step beyond the ends."""
    values = np.asarray(centres, float)
    return np.r_[values[0] - 0.5, (values[1:] + values[:-1]) / 2, values[-1] + 0.5]


def _draw_region(table: Any) -> Any:
    figure, axes = canvas(size=(6.6, 3.9))
    shading = {"cmap": "cividis", "vmin": 0, "vmax": 1}
    columns = table.sort_values("n_bundles").groupby("n_motor")
    for (_, rows), sides in zip(columns, pairwise(_edges(list(columns.groups))), strict=True):
        heights = _edges(rows["n_bundles"]).clip(0.75)
        axes.pcolormesh(sides, heights, rows[["rate"]].to_numpy(), **shading)
    edges = np.where(table["rate"] > 0.5, "black", "white")
    dots = axes.scatter(
        table["n_motor"],
        table["n_bundles"],
        22,
        table["rate"],
        edgecolors=edges,
        linewidths=0.8,
        **shading,
    )
    region = Rectangle((5.5, 0.76), 15, 7.74, fill=False, color=PALETTE[3], linewidth=2.2)
    axes.add_patch(region)
    axes.legend([region], ["where the paper's networks learn (quoted)"], loc="upper left")
    figure.colorbar(dots, label="Success rate")
    axes.set(xlabel=_LABELS["n_motor"], ylabel=_LABELS["n_bundles"], yscale="log", ylim=(0.75, 22))
    axes.set_yticks(ticks := [1, 2, 3, 4, 6, 8, 11, 15], map(str, ticks))
    axes.minorticks_off()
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
    "Steps in which g points away from the target weight. Bars are 95% intervals of the mean; "
    "the band is ± SD."
)
FIG3A = Figure(
    "Fig. 3a: incorrect transitions with one bundle",
    _INCORRECT,
    required_runs.counting(partial(required_runs.large_pools, panel="3a")),
    _incorrect_table,
    partial(_draw_incorrect, "n_motor"),
    _epochs,
)
FIG3B = Figure(
    "Fig. 3b: incorrect transitions with independent weights",
    _INCORRECT,
    required_runs.counting(partial(required_runs.independent, panel="3b")),
    _incorrect_table,
    partial(_draw_incorrect, "n_bundles"),
    _epochs,
)
FIG4 = Figure(
    "Fig. 4: score against incorrect transitions",
    "One point for each run, with 5 to 25 motor neurons per pool.",
    required_runs.counting(required_runs.all_pairs),
    _scatter_table,
    _draw_scatter,
    _epochs,
)
MAP_POOLS = Figure(
    "Success over pool size and bundles (not in the paper)",
    f"Each dot is a network that was run, and its colour fills the space up to its neighbours. "
    f"N_b must divide N_m. {_SUCCESS} The CSV file has the intervals.",
    required_runs.whole_map,
    partial(_rates, ["n_motor", "n_bundles"]),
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
