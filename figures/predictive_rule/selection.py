"""Weights by block, success by condition, and the consistency factor in each probe."""

from typing import Any

import numpy as np
import pandas as pd

from rewardspikes.analyses.predictive_rule import required_runs
from rewardspikes.analyses.predictive_rule.measures import along, condition
from rewardspikes.analyses.runs import Runs, having, metric
from rewardspikes.authoring import PALETTE, Figure, canvas, tables
from rewardspikes.figures import plotting as marks
from rewardspikes.figures.style import GREY

_SCHEDULES = {3: "rare target (1 in 4)", 1: "balanced (1 in 2)"}
_ROLES = {"target": PALETTE[0], "distractor": PALETTE[3], "neither": "0.65"}
_INPUTS = {"target": "rare target", "distractor": "common distractor", "neither": "neither"}
_CONTROLS = {
    "μ = 0": "No suppression (μ = 0)",
    "Γ = 0": "Blind suppression (Γ = 0)",
    "shuffled reward": "Shuffled reward",
}
_RESPONSES = "target_response", "distractor_response"
_PROBE_COLOURS = [*(PALETTE[k] for k in (0, 3, 4, 2, 9)), "black"]


def _mean_weights(runs: Runs) -> pd.DataFrame:
    """Without intervals, which would hide 30 lines."""
    weights: Any = along(runs, "weights").groupby(["condition", "input", "epoch"], sort=False)
    table = weights["value"].mean().reset_index()
    roles = np.array(list(_ROLES))[table["input"] // runs[0].parameters.length]
    return table.assign(panel="weights", role=roles)


def _table(runs: Runs) -> pd.DataFrame:
    outcomes = pd.DataFrame(
        {
            "schedule": [_SCHEDULES[run.parameters.distractors] for run in runs],
            "condition": map(condition, runs),
            "success": metric(runs, "success") == 1,
        }
    )
    rare = having(runs, distractors=3)
    own = runs[0].request.reading
    shown = [run for run in rare if condition(run) in (own, *_CONTROLS)]
    readings = [run for run in rare if condition(run) == run.request.reading]
    matches = tables.means(
        along(readings, "consistency"), ["condition", "probe", "time"], "value", (0, 1)
    )
    responses: Any = pd.DataFrame({name: metric(shown, name) for name in _RESPONSES})
    responses = responses.assign(condition=[*map(condition, shown)]).groupby("condition").mean()
    return pd.concat(
        [
            _mean_weights(shown),
            responses.reset_index().assign(panel="responses"),
            tables.rates(outcomes, ["schedule", "condition"]).assign(panel="success"),
            matches.assign(panel="consistency", time_ms=1e3 * matches["time"]).drop(columns="time"),
        ]
    )


def _weights(panels: Any, table: Any, responses: Any) -> None:
    for axes, (name, rows) in zip(panels, table.groupby("condition", sort=False), strict=True):
        for role, colour in reversed(_ROLES.items()):
            lines = rows[rows["role"] == role].pivot(index="epoch", columns="input", values="value")
            axes.plot(lines, color=colour, linewidth=0.8)[0].set_label(_INPUTS[role])
        axes.set_title(_CONTROLS.get(name, f"The whole rule ({name})"), fontweight="bold", pad=29)
        for line, (role, response) in enumerate(zip(_ROLES, _RESPONSES, strict=False)):
            axes.annotate(
                f"fires for {responses.loc[name, response]:.0%} of {role}s",
                (0.5, 1),
                (0, 15 - 11 * line),
                xycoords="axes fraction",
                textcoords="offset points",
                ha="center",
                color=_ROLES[role],
            )
        axes.set_xlabel("Block of 4 trials")
    panels[0].set_ylabel("Weight of each input")


def _success(axes: Any, table: Any) -> None:
    for k, (schedule, rows) in enumerate(table.groupby("schedule", sort=False)):
        places = np.arange(len(rows)) + 0.3 * (k - 0.5)
        reach = np.clip([rows["rate"] - rows["low"], rows["high"] - rows["rate"]], 0, None)
        axes.errorbar(
            rows["rate"],
            places,
            xerr=reach,
            fmt="os"[k],
            color=("black", GREY)[k],
            markerfacecolor=("black", "white")[k],
            markersize=4,
            linewidth=1,
            label=schedule,
        )
        axes.set_yticks(range(len(rows)), rows["condition"])
    axes.set(
        xlabel="Success rate",
        xlim=(-0.05, 1.05),
        ylim=(len(axes.get_yticks()) - 0.5, -1.8),
        title="Selection",
    )
    axes.legend(loc="upper left", fontsize="x-small", borderaxespad=0.1)


def _consistency(panels: Any, table: Any) -> None:
    for axes, (name, rows) in zip(panels, table.groupby("condition", sort=False), strict=True):
        probes = rows.groupby("probe", sort=False)
        for colour, (probe, curve) in zip(_PROBE_COLOURS, probes, strict=True):
            marks.band(axes, curve, "time_ms", "value", colour, label=probe, linewidth=1.1)
        axes.set(title=f"Probes, {name}", xlabel="Time in the trial (ms)", ylim=(0, 1.03))
        axes.set_ylabel(r"Consistency, $\Gamma_t$")
    printed = list(table["condition"].unique()).index("printed")
    panels[printed].legend(loc="lower center", ncols=2, fontsize="small")


def _draw(table: Any) -> Any:
    figure, whole = canvas(size=(9.3, 5.9))
    upper, lower = whole.get_subplotspec().subgridspec(2, 1)
    whole.remove()
    weights = upper.subgridspec(1, 4).subplots(sharey=True)
    success, *probes = lower.subgridspec(1, 3).subplots()
    parts = dict(list(table.groupby("panel")))
    _weights(weights, parts["weights"], parts["responses"].set_index("condition"))
    _success(success, parts["success"])
    _consistency(probes, parts["consistency"])
    weights[0].legend(loc="upper left", reverse=True, fontsize="small", handlelength=1.2)
    return figure


SELECTION = Figure(
    "Does reward select a rare sequence? (experiment from this project; rule from the thesis)",
    "Top: each input's weight, as the mean over seeds, and the share of tests in which the cell "
    "fires after learning. A run succeeds if the cell fires in at "
    "least 18 of 20 target tests and at most 2 of 20 distractor tests; bars are 95% Wilson "
    "intervals. Probes follow the rare schedule: the target, the distractor, and the target "
    "reversed, jittered by 3 ms, a quarter slower or 20 ms late, with 95% intervals. "
    "The parameters are fitted.",
    required_runs.all_selections,
    _table,
    _draw,
)
