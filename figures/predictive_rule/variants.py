"""The harder tests: a distractor on the same inputs, a hidden layer, and the maze with μ."""

from typing import Any

import numpy as np
import pandas as pd

from rewardspikes.analyses.predictive_rule import required_runs
from rewardspikes.analyses.predictive_rule.measures import condition
from rewardspikes.analyses.runs import Runs, having, metric
from rewardspikes.authoring import PALETTE, Figure, canvas, tables
from rewardspikes.figures import plotting as marks
from rewardspikes.figures.style import MARKERS

_ORDERS = {"target_response": "target", "distractor_response": "its reverse"}
_MAZE = {"goal_choices": "goal chosen", "forward_replay": "forward replay"}


def _table(runs: Runs) -> pd.DataFrame:
    selections = [run for run in runs if run.request.experiment == "selection"]
    mazes = [run for run in runs if run.request.experiment == "t_maze"]
    same, apart = (having(selections, same_inputs=value) for value in (True, False))
    answers = (
        pd.DataFrame(
            {"condition": map(condition, same), "measure": label, "value": metric(same, name)}
        )
        for name, label in _ORDERS.items()
    )
    orders = tables.means(pd.concat(answers), ["measure", "condition"], "value", (0, 1))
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
            orders.assign(panel="order"),
            tables.rates(pd.DataFrame(depths), ["layers", "condition"]).assign(panel="layers"),
            tables.means(pd.concat(walks), ["measure", "mu"], "value", (0, 1)).assign(panel="maze"),
        ]
    )


def _draw(table: Any) -> Any:
    figure, (order, layers, maze) = canvas(3, size=(3.1, 3.4))
    below = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.2), "ncols": 2, "fontsize": "small"}
    shown = table[table["panel"] == "order"].groupby("measure", sort=False)
    for k, (name, rows) in enumerate(shown):
        across = np.arange(len(rows))
        reach = np.clip([rows["value"] - rows["low"], rows["high"] - rows["value"]], 0, None)
        style = {"yerr": reach, "color": PALETTE[3 * k], "label": name}
        bars = order.bar(across + 0.36 * (k - 0.5), rows["value"], 0.36, **style)
        order.bar_label(bars, fmt="{:.2g}", fontsize=7)
        order.set_xticks(across, rows["condition"].str.replace(" r", "\nr"))
    order.set(title="Does the cell tell the order?", ylabel="Share of tests answered")
    order.set_ylim(0, 1.1)
    order.legend(**below)

    groups = table[table["panel"] == "layers"].groupby("condition", sort=False)
    for k, (name, rows) in enumerate(groups):
        apart = rows.assign(layers=rows["layers"] + 0.06 * (k - 1.5))
        marks.whiskers(layers, apart, "layers", "rate", PALETTE[k], label=name, marker=MARKERS[k])
    layers.set(title="Selection through layers", xlabel="Layers", ylabel="Success rate")
    layers.set(xticks=(1, 2), xlim=(0.7, 2.3), ylim=(-0.05, 1.05))
    layers.legend(**below)

    for k, (name, rows) in enumerate(table[table["panel"] == "maze"].groupby("measure")):
        places = rows.assign(place=np.arange(len(rows)))
        marks.whiskers(maze, places, "place", "value", PALETTE[4 + k], label=name, marker="so"[k])
        maze.set_xticks(places["place"], [f"{mu:g}" for mu in rows["mu"]])
    maze.set(title="The maze with the whole rule", xlabel="μ", ylabel="Share", ylim=(-0.05, 1.05))
    maze.legend(**below)
    return figure


VARIANTS = Figure(
    "Harder tests of the rule (experiment from this project; rule from the thesis)",
    "Left: the rare, rewarded target and its reverse come on the same inputs, at a random onset. A "
    "cell that tells their order answers only the target. Bars are 95% intervals. The maze has a "
    "temporal trace without a label.",
    required_runs.all_variants,
    _table,
    _draw,
)
