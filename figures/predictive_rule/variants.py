"""The harder tests: a distractor on the same inputs, a hidden layer, and the maze with μ."""

from typing import Any

import numpy as np
import pandas as pd

from rewardspikes.analyses.predictive_rule import required_runs
from rewardspikes.analyses.predictive_rule.claims import LEAD
from rewardspikes.analyses.predictive_rule.measures import condition
from rewardspikes.analyses.runs import Runs, having, metric
from rewardspikes.authoring import PALETTE, Figure, canvas, tables
from rewardspikes.figures import plotting as marks
from rewardspikes.figures.style import MARKERS

_MAZE = {"goal_choices": "goal chosen", "forward_replay": "forward replay"}


def _table(runs: Runs) -> pd.DataFrame:
    selections = [run for run in runs if run.request.experiment == "selection"]
    mazes = [run for run in runs if run.request.experiment == "t_maze"]
    same, apart = (having(selections, same_inputs=value) for value in (True, False))
    leads = {"condition": map(condition, same), "value": 1e3 * metric(same, "lead")}
    depths = {
        "layers": [run.parameters.layers for run in apart],
        "condition": map(condition, apart),
        "success": metric(apart, "success") == 1,
    }
    levels = [run.parameters.mu for run in mazes]
    walks = (
        pd.DataFrame({"mu": levels, "measure": label, "value": metric(mazes, name)})
        for name, label in _MAZE.items()
    )
    return pd.concat(
        [
            pd.DataFrame(leads).assign(panel="lead"),
            tables.rates(pd.DataFrame(depths), ["layers", "condition"]).assign(panel="layers"),
            tables.means(pd.concat(walks), ["measure", "mu"], "value", (0, 1)).assign(panel="maze"),
        ]
    )


def _draw(table: Any) -> Any:
    figure, (lead, layers, maze) = canvas(3, size=(3.1, 3.2))
    conditions = table[table["panel"] == "lead"].groupby("condition", sort=False)
    for place, (_, rows) in enumerate(conditions):
        spread = place + np.linspace(-0.25, 0.25, len(rows))
        lead.plot(spread, rows["value"], "o", color=PALETTE[place], markersize=3)
    marks.level(lead, 1e3 * LEAD, "")
    lead.set_xticks(range(len(conditions)), [name.replace(" r", "\nr") for name, _ in conditions])
    lead.set(title="Reversed distractor, same inputs", ylabel="Target's lead (ms)")

    groups = table[table["panel"] == "layers"].groupby("condition", sort=False)
    for k, (name, rows) in enumerate(groups):
        apart = rows.assign(layers=rows["layers"] + 0.06 * (k - 1))
        marks.whiskers(layers, apart, "layers", "rate", PALETTE[k], label=name, marker=MARKERS[k])
    layers.set(title="Selection through layers", xlabel="Layers", ylabel="Success rate")
    layers.set(xticks=(1, 2), xlim=(0.7, 2.3), ylim=(-0.05, 1.05))
    layers.legend(loc="center", fontsize="small")

    for k, (name, rows) in enumerate(table[table["panel"] == "maze"].groupby("measure")):
        places = rows.assign(place=np.arange(len(rows)))
        marks.whiskers(maze, places, "place", "value", PALETTE[4 + k], label=name, marker="so"[k])
        maze.set_xticks(places["place"], [f"{mu:g}" for mu in rows["mu"]])
    maze.set(title="The maze with the whole rule", xlabel="μ", ylabel="Share", ylim=(-0.05, 1.05))
    maze.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=2, fontsize="small")
    return figure


VARIANTS = Figure(
    "Harder tests of the rule (experiment from this project; rule from the thesis)",
    "Left: by how much sooner the cell answers the rare, rewarded target than its reverse, for "
    "each seed, at a random onset; silence counts as the trial's end, and the dashed line is the "
    "criterion of C13. Bars are 95% intervals. The maze has a temporal trace without a label.",
    required_runs.all_variants,
    _table,
    _draw,
)
