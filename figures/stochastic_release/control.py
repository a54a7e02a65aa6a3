"""Figs 3 to 5 and Table 1: CartPole and Humanoid."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns

from rewardspikes.analyses.stochastic_release import required_runs
from rewardspikes.analyses.stochastic_release.measures import (
    ES,
    PPO,
    RESERVOIR,
    RSRP,
    RSTDP,
    TABLE_1,
    counted_steps,
    curves,
    lacking,
    outcomes,
)
from rewardspikes.authoring import PALETTE, Figure, Run, canvas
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

_COLOURS = dict(zip((RSRP, RESERVOIR, ES, PPO, RSTDP), PALETTE, strict=False))
_POINTS = 40
_TASKS = {"A": "CartPole", "B": "Humanoid"}
_NEEDED = {"A": {PPO: "baselines"}, "B": {"Humanoid": "mujoco", PPO: "baselines"}}
_STAND_IN = "R-STDP runs on our network; the paper's is another model."


def _budgets(runs: Sequence[Run]) -> str:
    parts = []
    for task, rows in outcomes(runs).groupby("task", sort=False):
        firsts = rows.groupby("method", sort=False).first()
        budget, stop_at = firsts["budget"].max(), firsts["stop_at"].max()
        if not firsts["budget"].all():
            parts.append(f"{task}: unequal budgets, of about {_listed(firsts['steps'])} steps")
            continue
        less = _listed(firsts.loc[firsts["budget"] < budget, "budget"])
        parts.append(
            f"{task}: each method has {budget:,.0f} steps"
            + (f" ({less})" if less else "")
            + (f", and stops once its return is {stop_at:g}" if stop_at else "")
            + f"; N is {_listed(firsts['samples'].dropna())}"
        )
    return "; ".join(parts)


def _listed(by_method: Any) -> str:
    return ", ".join(f"{number:,.0f} for {method}" for method, number in by_method.items())


def _by_steps(runs: Sequence[Run]) -> Any:
    """Steps differ from seed to seed, so all are read at the same ones, as `true`.

    A seed that has stopped keeps its last score.
    """
    pieces = []
    for (_, method), rows in curves(runs).groupby(["task", "method"], sort=False):
        first, last = rows.groupby("seed")["steps"].min().max(), rows["steps"].max()
        marks = np.unique(np.geomspace(first, last, min(rows["iteration"].nunique(), _POINTS)))
        for _, own in rows.groupby("seed"):
            read = {
                name: np.interp(marks, own["steps"], own[name]) for name in ("score", "iteration")
            }
            fixed = own.iloc[0][["task", "method", "seed", "samples", "complete"]].to_dict()
            pieces.append(pd.DataFrame({**fixed, **read, "curve": method, "true": marks.round()}))
    return pd.concat(pieces, ignore_index=True) if pieces else curves(runs).assign(curve="", true=0)


def _progress_table(runs: Sequence[Run]) -> pd.DataFrame:
    table, parts = _by_steps(runs), []
    for panel, task in _TASKS.items():
        parts.append(curve_rows(panel, task, table[table["task"] == task], "true", "score"))
        parts.append(missing_rows(panel, _NEEDED[panel]))
    return joined(*parts)


def _draw_progress(table: Any) -> Any:
    figure, panels = panels_with_curves(table, "AB", size=(3.7, 3.5))
    for panel, axes in panels.items():
        labels = {"xlabel": "Task steps in training", "ylabel": "Return in evaluation"}
        draw_curves(axes, table, panel, _COLOURS, xscale="log", **labels)
        axes.set_ylim(bottom=0)
    return figure


def _final_table(runs: Sequence[Run]) -> pd.DataFrame:
    table = outcomes(runs).filter(["task", "method", "seed", "status", "score"])
    notes = [
        missing_rows(panel, _NEEDED[panel]).assign(task=task) for panel, task in _TASKS.items()
    ]
    return joined(table, *notes).reindex(columns=[*table.columns, "note"])


def _draw_finals(table: Any) -> Any:
    letters = table["task"].map({task: panel for panel, task in _TASKS.items()})
    by_panel = table.assign(panel=letters, curve=table["method"])
    figure, panels = panels_with_curves(by_panel, "AB", size=(3.7, 2.8))
    for panel, axes in panels.items():
        rows = table[table["task"] == (task := _TASKS[panel])]
        methods = [method for method in TABLE_1[task] if method in set(rows["method"])]
        for place, method in enumerate(methods):
            scores = rows.loc[rows["method"] == method, "score"].dropna()
            if len(scores):
                # Equal returns are common, so the seeds lie one above the other.
                offsets = (
                    (np.arange(len(scores)) - (len(scores) - 1) / 2) * 0.6 / max(len(scores), 4)
                )
                axes.barh(place, scores.mean(), 0.7, color=_COLOURS[method], alpha=0.25)
                sns.scatterplot(x=scores, y=place + offsets, color=_COLOURS[method], s=18, ax=axes)
        axes.set_yticks(range(len(methods)), methods)
        axes.set(xlabel="Final return", ylabel="", ylim=(len(methods) - 0.4, -0.6))
        axes.set_title(f"{panel}  {task}", loc="left")
    return figure


def _summary_table(runs: Sequence[Run]) -> pd.DataFrame:
    table, rows = outcomes(runs), []
    for task, quoted in TABLE_1.items():
        for method, (mean, sd) in quoted.items():
            scores = table[(table["task"] == task) & (table["method"] == method)]["score"].dropna()
            extras = {"mujoco": task == "Humanoid", "baselines": method == PPO}
            needed = [extra for extra, is_needed in extras.items() if is_needed]
            ours = {"mean": scores.mean(), "sd": scores.std(), "seeds": len(scores)}
            note = " and ".join(filter(None, map(lacking, needed)))
            rows.append(
                {"task": task, "method": method, **ours, "quoted_mean": mean, "quoted_sd": sd}
                | {"note": note}
            )
    return pd.DataFrame(rows)


def _draw_summary(table: Any) -> Any:
    def ours(row: Any) -> str:
        if not row.seeds:
            return f"needs {row.note}" if row.note else "failed"
        return f"{row.mean:,.0f}" + (f" ± {row.sd:,.0f}" if row.seeds > 1 else "")

    cells = [
        (r.task, r.method, ours(r), str(r.seeds), f"{r.quoted_mean:,.0f} ± {r.quoted_sd:,.0f}")
        for r in table.itertuples()
    ]
    return draw_table(("Task", "Method", "Ours", "Seeds", "Paper (quoted)"), cells, 7)


def _steps_table(runs: Sequence[Run]) -> pd.DataFrame:
    table = _by_steps(runs)
    table["iteration"] = table.groupby(["method", "true"])["iteration"].transform("mean")
    table["counted"] = counted_steps(table.assign(steps=table["true"]))
    task = next(iter(table["task"]), "")
    return joined(
        curve_rows("A", f"{task}: an episode as 1,000 steps", table, "counted", "score"),
        curve_rows("B", f"{task}: steps really taken", table, "true", "score"),
        *(missing_rows(panel, _NEEDED["B"]) for panel in "AB"),
    )


def _draw_steps(table: Any) -> Any:
    figure, panels = canvas(2, size=(3.7, 3.2), sharex=True, sharey=True)
    scale = {"xscale": "log"} if table["x"].notna().any() else {}
    for axes, panel in zip(panels, "AB", strict=True):
        labels = {"xlabel": "Environment steps", "ylabel": "Return in evaluation"}
        draw_curves(axes, table, panel, _COLOURS, **labels, **scale)
    return figure


_DETAILS = with_missing(_budgets, _NEEDED["B"])
FIG3 = Figure(
    "Fig. 3: learning to control",
    f"{BANDS} Returns between two evaluations are interpolated, and a seed that has stopped "
    f"keeps its last. {_STAND_IN} Humanoid is Gymnasium's, whose returns are not the paper's.",
    required_runs.controllers,
    _progress_table,
    _draw_progress,
    _DETAILS,
)
FIG4 = Figure(
    "Fig. 4: final returns",
    f"Each point is one seed's last evaluation, not its best; bars are means. {_STAND_IN}",
    required_runs.controllers,
    _final_table,
    _draw_finals,
    _DETAILS,
)
TABLE1 = Figure(
    "Table 1: final returns, as mean ± SD",
    f"{_STAND_IN} The paper's Humanoid is Brax's and ours Gymnasium's, so those returns differ.",
    required_runs.controllers,
    _summary_table,
    _draw_summary,
    _DETAILS,
)
FIG5 = Figure(
    "Fig. 5: return against experience",
    f"{BANDS} Panel A counts the episodes of RSRP and ES as the paper does. The paper's "
    "task is Humanoid; without MuJoCo, CartPole is shown.",
    required_runs.on_the_hardest_task,
    _steps_table,
    _draw_steps,
    _DETAILS,
)
