"""Fig. 5, the learning curves, and the score against the spread of the starting angle."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from rewardspikes.analyses.spiking_q import required_runs
from rewardspikes.analyses.spiking_q.measures import (
    FULL_SCORE,
    LEARNERS,
    SOLVED_SCORE,
    TABULAR,
    curves,
    learner_of,
)
from rewardspikes.authoring import PALETTE, Figure, Run, canvas, tables
from rewardspikes.figures import plotting as marks
from rewardspikes.figures.style import GREY, MARKERS

COLOURS = dict(zip(LEARNERS, (PALETTE[k] for k in (0, 1, 4, 3, 2)), strict=True))
_CURVE_AXES = {"xlabel": "Episode", "ylabel": "Score, mean of 20 episodes", "ylim": (0, 208)}
_TRAILING = "Each point is the mean of that episode and up to 19 before it."
_SMALLEST_ANGLE_AXIS = 1e-5


def _runs_table(runs: Sequence[Run]) -> pd.DataFrame:
    table = curves(runs)
    return table.assign(mean=table.groupby("episode")["score"].transform("mean").to_numpy())


def _draw_runs(table: Any) -> Any:
    figure, axes = canvas()
    for place, (_, run) in enumerate(table.groupby("seed")):
        label = None if place else "one run"
        axes.plot(
            run["episode"], run["score"], color=PALETTE[3], linewidth=0.7, alpha=0.7, label=label
        )
    mean = table.drop_duplicates("episode")
    axes.plot(mean["episode"], mean["mean"], color="black", linewidth=1.8, label="mean")
    axes.set(**_CURVE_AXES)
    figure.legend(loc="outside right center")
    return figure


def _draw_learners(table: Any) -> Any:
    """One panel for each learner, since their bands would hide each other."""
    learners = table.groupby("learner", sort=False)
    figure, panels = canvas(len(learners), size=(1.45, 2.6), sharey=True, squeeze=False)
    baseline = table[table["learner"] == TABULAR]
    for axes, (learner, rows) in zip(panels.flat, learners, strict=True):
        axes.plot(baseline["episode"], baseline["score"], "--", color=GREY, linewidth=0.8)
        spread = marks.within_sd(rows, "score", (0, FULL_SCORE))
        marks.band(axes, spread, "episode", "score", COLOURS[learner], linewidth=1.8)
        axes.set(title=learner, **_CURVE_AXES)
        axes.label_outer()
    return figure


def _angle_table(runs: Sequence[Run]) -> pd.DataFrame:
    rows = pd.DataFrame(
        {
            "learner": [learner_of(run) for run in runs],
            "start_angle_rad": [run.parameters.start_angle for run in runs],
            "score": [run.metrics.get("score", np.nan) for run in runs],
        }
    )
    solved = rows.assign(solved=rows["score"] >= SOLVED_SCORE)
    by = ["learner", "start_angle_rad"]
    counts = tables.rates(solved, by, "solved")["successes"]
    return tables.means(rows, by, "score", (0, FULL_SCORE)).assign(solved=counts)


def _draw_angles(table: Any) -> Any:
    figure, axes = canvas(size=(5.2, 3.1))
    for learner, rows in table.groupby("learner", sort=False):
        style = {
            "marker": MARKERS[LEARNERS.index(learner)],
            "linestyle": "--" if learner == TABULAR else "-",
        }
        marks.band(axes, rows, "start_angle_rad", "score", COLOURS[learner], label=learner, **style)
    axes.set_xscale("symlog", linthresh=_SMALLEST_ANGLE_AXIS)
    axes.set(
        xlabel="Spread of the starting angle (± rad)",
        ylabel="Score, episodes 81 to 100",
        xlim=(-0.3 * _SMALLEST_ANGLE_AXIS, 0.1),
        ylim=(0, 208),
    )
    figure.legend(loc="outside right center")
    return figure


FIG5A = Figure(
    "Fig. 5A: learning with 3-bit counters",
    _TRAILING,
    partial(required_runs.for_figure, ["3-bit"]),
    _runs_table,
    _draw_runs,
)
FIG5B = Figure(
    "Fig. 5B: counter widths and tabular Q-learning",
    "Mean ± SD over runs; the CSV file also has the 95% interval. The dashed line repeats the "
    f"tabular mean. {_TRAILING} The widths also differ in their timing: see the figure timing.",
    partial(required_runs.for_figure, LEARNERS),
    lambda runs: tables.means(curves(runs), ["learner", "episode"], "score", (0, FULL_SCORE)),
    _draw_learners,
)
START_ANGLE = Figure(
    "Score against the spread of the starting angle (not in the paper)",
    "Mean over runs with its 95% interval. The paper starts every episode at exactly 0; "
    "Gymnasium's CartPole draws the angle within ± 0.05 rad.",
    required_runs.start_angles,
    _angle_table,
    _draw_angles,
)
