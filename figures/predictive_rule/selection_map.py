"""Where the rule selects the target, with and without Γ, over the distractors' reward and μ."""

from typing import Any

import pandas as pd
import seaborn as sns

from rewardspikes.analyses.predictive_rule import required_runs
from rewardspikes.analyses.runs import Runs, metric
from rewardspikes.authoring import PALETTE, Figure, canvas, tables
from rewardspikes.figures import plotting as marks

_WHOLE, _WITHOUT, _PREDICTION = "with Γ", "without Γ (Γ = 0)", "no suppression (μ = 0)"
_REWARD = "Distractors' reward (the target's is 1)"


def _table(runs: Runs) -> pd.DataFrame:
    settings = [run.parameters for run in runs]
    outcomes = {
        "rule": [
            _PREDICTION if not p.mu else _WITHOUT if p.gamma_for == "none" else _WHOLE
            for p in settings
        ],
        "baseline": [p.baseline for p in settings],
        "mu": [p.mu for p in settings],
        "success": metric(runs, "success") == 1,
    }
    return tables.rates(pd.DataFrame(outcomes), ["rule", "baseline", "mu"])


def _map(axes: Any, table: Any, rule: str) -> None:
    rows = table[table["rule"].isin([rule, _PREDICTION])]
    rows = rows.assign(count=[f"{row.successes}/{row.seeds}" for row in rows.itertuples()])
    rate, count = (rows.pivot(index="mu", columns="baseline", values=v) for v in ("rate", "count"))
    sns.heatmap(
        rate.rename(index="{:g}".format, columns="{:g}".format),
        vmin=0,
        vmax=1,
        cmap="Blues",
        annot=count.to_numpy(),
        fmt="",
        annot_kws={"fontsize": 7},
        linewidths=1,
        cbar=False,
        ax=axes,
    )
    axes.invert_yaxis()
    axes.tick_params(length=0, labelrotation=0)
    axes.set(title=f"Seeds that select the target,\n{rule}", xlabel=_REWARD)
    axes.set_ylabel("Suppression, μ")


def _draw(table: Any) -> Any:
    figure, (whole, without, best) = canvas(3, size=(3.1, 3.6))
    _map(whole, table, _WHOLE)
    _map(without, table, _WITHOUT)
    for k, rule in enumerate((_WHOLE, _WITHOUT, _PREDICTION)):
        rows = table[table["rule"] == rule]
        rows = rows.loc[rows.groupby("baseline")["rate"].idxmax()]
        apart = rows.assign(baseline=rows["baseline"] + 0.012 * (k - 1))
        marks.whiskers(best, apart, "baseline", "rate", PALETTE[k], label=rule, marker="osD"[k])
    best.set(title="Each rule at its best μ", xlabel=_REWARD, ylabel="Success rate")
    best.set(ylim=(-0.05, 1.3), yticks=(0, 0.25, 0.5, 0.75, 1))
    best.legend(loc="upper center", fontsize="x-small", borderaxespad=0)
    return figure


SELECTION_MAP = Figure(
    "Where Γ is needed (experiment from this project; rule from the thesis)",
    "The target comes in one trial of four. A seed selects it if the cell fires in at least 18 of "
    "20 target tests and at most 2 of 20 distractor tests. With Γ = 0, all input is suppressed "
    "alike. The maps share their lowest row, since Γ has no effect at μ = 0. The best μ is picked "
    "from these runs, and bars are 95% Wilson intervals. The other parameters were fitted with "
    "Γ, at a reward of 0.5.",
    required_runs.selection_map,
    _table,
    _draw,
)
