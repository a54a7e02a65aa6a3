"""A counter's width against the timing of the reward spike: the scores, and the cause."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from rewardspikes.analyses.spiking_q import required_runs, signals
from rewardspikes.analyses.spiking_q.measures import FULL_SCORE, SHUFFLED, learner_of
from rewardspikes.authoring import PALETTE, Figure, Run, canvas, tables
from rewardspikes.figures import plotting as marks
from rewardspikes.figures.spiking_q.learning import COLOURS
from rewardspikes.figures.style import GREY

_MERGED, _APART, _SUMMED = "last tick", "one tick earlier", "summed"
_TIMINGS = {
    _MERGED: "Reward spike on the last tick,\nwhere the OR gate can lose it",
    _APART: "Reward spike\none tick earlier",
    _SUMMED: "No OR gate:\nevery spike counts",
}
_BAR = 0.38
_ROWS = {"R": ("$R$", PALETTE[2]), "G": (r"$\gamma a$", PALETTE[2]), "Ad": ("$A_d$", PALETTE[3])}


def _timing_of(p: Any) -> str:
    if p.up_gate == "sum":
        return _SUMMED
    return _MERGED if np.ceil(p.timing.f_S / p.timing.f_R) == p.timing.window else _APART


def _scores_table(runs: Sequence[Run]) -> pd.DataFrame:
    rows = pd.DataFrame(
        {
            "learner": learner_of(run),
            "timing": _timing_of(run.parameters),
            "reward_rate_Hz": float(run.parameters.timing.f_R),
            "as_printed": run.parameters.reward_rate_factor == 1 and run.parameters.up_gate == "or",
            "score": run.metrics.get("score", np.nan),
        }
        for run in runs
    )
    return tables.means(rows, list(rows.columns[:-1]), "score", (0, FULL_SCORE))


def _draw_scores(table: Any) -> Any:
    figure, axes = canvas(size=(6.2, 3.3))
    is_control = table["learner"] == SHUFFLED
    for side, (learner, rows) in enumerate(table[~is_control].groupby("learner")):
        x = rows["timing"].map(list(_TIMINGS).index) + (side - 0.5) * _BAR
        reach = [rows["score"] - rows["low"], rows["high"] - rows["score"]]
        axes.bar(x, rows["score"], 0.94 * _BAR, yerr=reach, color=COLOURS[learner], label=learner)
        for place, row in zip(x, rows.itertuples(), strict=True):
            source = "Paper's\nsetting,\n" if row.as_printed else ""
            axes.annotate(
                f"{source}{row.reward_rate_Hz:.0f} Hz",
                (place, np.fmax(row.high, row.score)),
                xytext=(0, 3),
                textcoords="offset points",
                ha="center",
                fontsize="x-small",
                fontweight="bold" if row.as_printed else "normal",
            )
    marks.level(axes, table.loc[is_control, "score"].iloc[0], "shuffled\nrewards")
    axes.set_xticks(range(len(_TIMINGS)), _TIMINGS.values())
    axes.set(ylabel="Steps balanced, episodes 81 to 100", ylim=(0, 238), yticks=range(0, 201, 50))
    axes.legend(loc="upper left")
    return figure


def _draw_updates(table: Any) -> Any:
    figure, panels = canvas(2, 2, size=(3.3, 1.5), sharex="row", sharey=True)
    settings = table.groupby(["bits", "reward_rate_Hz"])
    for axes, ((bits, rate), own) in zip(panels.flat, settings, strict=True):
        first = own.iloc[0]
        axes.axvspan(first["window"] - 0.5, first["window"] + 0.5, color="0.88", linewidth=0)
        for place, (signal, (_, colour)) in enumerate(_ROWS.items()):
            ticks = own.loc[own["signal"] == signal, "tick"]
            axes.vlines(ticks, place - 0.35, place + 0.35, color=colour, linewidth=1.8)
        change = f"$Q$ goes from {first['Q_before']:g} to {first['Q_after']:g}"
        source = " (paper)" if first["as_printed"] else ""
        axes.set_title(f"{bits} bits, {rate:.0f} Hz{source}: {change}", fontsize="medium")
        axes.set(xlim=(0, first["window"] + 1), ylim=(len(_ROWS) - 0.4, -0.6))
        axes.set_xticks(np.linspace(0, first["window"], 6))
        axes.set_yticks(range(len(_ROWS)), [symbol for symbol, _ in _ROWS.values()], color=GREY)
    figure.supxlabel("Tick of the learning window", fontsize="medium")
    return figure


TIMING = Figure(
    "Counter width against the timing of the reward spike (not in the paper)",
    "Mean over runs with its 95% interval; the reward rate is above each bar. The paper's rates "
    "give the two widths different timings. The control has three bits.",
    required_runs.timings,
    _scores_table,
    _draw_scores,
)
REWARD_SPIKE = Figure(
    "Why one tick matters: the spikes of one update (not in the paper)",
    "R and γa count the counter up, and its delayed action counts it down. The counter and the "
    "next state's best value are both 2. If R and γa fire together on the last tick (grey), the OR "
    "gate passes one spike for the two, and the reward is lost.",
    required_runs.one_update,
    signals.first_window,
    _draw_updates,
)
