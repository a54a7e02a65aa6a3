"""Weights and first spikes by epoch, beside the final weights of Saponati & Vinck's code."""

from typing import Any

import pandas as pd

from rewardspikes.analyses.predictive_rule import required_runs
from rewardspikes.analyses.runs import Runs, values
from rewardspikes.authoring import Figure, canvas
from rewardspikes.figures import plotting as marks
from rewardspikes.figures.style import GREY, ordered_colours

QUOTED_EPOCH = 300
QUOTED = {0.005: (0.089088, 0.025519), 0.03: (0.092685, 0.017719), 0.05: (0.092939, 0.017165)}
"""By initial weight: w1 and w2 from the code of Saponati & Vinck (2023), set as for Fig. 1c."""


def _table(runs: Runs) -> pd.DataFrame:
    simulated = [
        pd.DataFrame(
            {
                "series": "rewarded" if run.parameters.rewarded else "no reward",
                "w_init": run.parameters.w_init,
                "epoch": run.data["epoch"].values,
                "w1": values(run, "w1_by_epoch"),
                "w2": values(run, "w2_by_epoch"),
                "first_spike_ms": 1e3 * values(run, "first_spike_by_epoch"),
            }
        )
        for run in runs
    ]
    quoted = pd.DataFrame(
        {"series": "quoted", "w_init": w_init, "epoch": QUOTED_EPOCH, "w1": w1, "w2": w2}
        for w_init, (w1, w2) in QUOTED.items()
    )
    return pd.concat([*simulated, quoted])


def _draw(table: Any) -> Any:
    figure, panels = canvas(3, size=(3.2, 2.7), sharex=True)
    colours = ordered_colours(list(QUOTED))
    labels = {
        "w1": "$w_1$ (input at 4 ms)",
        "w2": "$w_2$ (input at 8 ms)",
        "first_spike_ms": "First spike (ms)",
    }
    for axes, (column, label) in zip(panels, labels.items(), strict=True):
        for (series, w_init), rows in table.groupby(["series", "w_init"], sort=False):
            style = {
                "rewarded": {"color": colours[w_init], "label": f"$w_0$ = {w_init}"},
                "no reward": {"color": GREY, "linestyle": ":", "label": "no reward"},
                "quoted": {
                    "color": "black",
                    "marker": "o",
                    "fillstyle": "none",
                    "linestyle": "",
                    "label": "authors' code\n(quoted)",
                },
            }[series]
            axes.plot(rows["epoch"], rows[column], **style)
        axes.set(xlabel="Epoch", ylabel=label)
    panels[1].sharey(panels[0])
    marks.level(panels[2], 4, "input 1")
    marks.level(panels[2], 8, "input 2")
    handles, names = panels[0].get_legend_handles_labels()
    entries = dict(zip(names, handles, strict=True))
    figure.legend(entries.values(), entries, loc="outside right center")
    return figure


TWO_INPUTS = Figure(
    "A cell anticipates the second of two inputs (experiment from Saponati & Vinck 2023)",
    "Each epoch is one learning trial and one test. A spike time is missing where the cell is "
    "silent. Circles are the final weights that the authors' code gives, which uses the "
    "multiplicative update. Nothing is random.",
    required_runs.three_starts_and_control,
    _table,
    _draw,
)
