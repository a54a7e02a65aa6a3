"""The STDP window by membrane time constant, by reward and by reading."""

from typing import Any

import pandas as pd

from rewardspikes.analyses.predictive_rule import required_runs
from rewardspikes.analyses.runs import Runs, values
from rewardspikes.authoring import Figure, canvas
from rewardspikes.figures.style import GREY, ordered_colours


def _table(runs: Runs) -> pd.DataFrame:
    return pd.concat(
        pd.DataFrame(
            {
                "reading": run.request.reading,
                "tau_m_ms": round(1e3 * float(run.parameters.tau_m), 6),
                "reward": run.parameters.given_reward,
                "lag_ms": 1e3 * run.data["lag"].values,
                "ratio": values(run, "ratio"),
            }
        )
        for run in runs
    )


def _windows(axes: Any, table: Any, by: str, label: str, title: str) -> None:
    for level, colour in ordered_colours(sorted(table[by].unique())).items():
        rows = table[table[by] == level]
        for first, side in rows.groupby(rows["lag_ms"] > 0):
            name = label.format(level) if first else None
            axes.plot(side["lag_ms"], side["ratio"], color=colour, label=name)
    axes.axhline(1, color=GREY, linestyle="--", linewidth=0.6, zorder=1)
    axes.set(title=title, xlabel="Strong minus weak input time (ms)")
    axes.legend(loc="best", fontsize="small", handlelength=1.2)


def _draw(table: Any) -> Any:
    figure, panels = canvas(3, size=(3.0, 2.9), sharex=True)
    reading, other = table["reading"].unique()
    own, leak = table[table["reading"] == reading], r"$\tau_m$ = {:g} ms"
    _windows(panels[0], own.query("reward == 1"), "tau_m_ms", leak, f"{reading}, $R$ = 1")
    usual = leak.format(10)
    _windows(panels[1], own.query("tau_m_ms == 10"), "reward", "$R$ = {:g}", f"{reading}, {usual}")
    _windows(panels[2], table[table["reading"] == other], "tau_m_ms", leak, f"{other}, $R$ = 1")
    panels[1].sharey(panels[0])
    panels[0].set_ylabel("Weak weight, final / initial")
    return figure


STDP_WINDOW = Figure(
    "An STDP window emerges (experiment from Saponati & Vinck 2023; reward from the thesis)",
    "The strong input makes the cell fire, so a positive lag is pre before post. R = 0 is the "
    "no-reward control. The right panel has the other reading, on a scale of its own; a ratio "
    "below 0 means that the weight changed sign. Nothing is random.",
    required_runs.all_windows,
    _table,
    _draw,
    lambda runs: f"{runs[0].parameters.epochs} pairings",
)
