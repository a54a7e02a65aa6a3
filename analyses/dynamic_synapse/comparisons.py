"""What each learner is compared with: its target, its controls, and no learning."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rewardspikes.analyses.dynamic_synapse.required_runs import RANDOM_GAIN
from rewardspikes.analyses.runs import Runs, metric
from rewardspikes.store.runs import Run

PERIOD_TOLERANCE = 0.05


def least_output(run: Run) -> float:
    """Damping alone lifts the output to about y_0, so the target lies a tenth above that."""
    return max(1.1 * run.parameters.y_0, run.parameters.y_gate)


def _seeks_and_flees(run: Run) -> bool:
    centres = run.data["final_w_c"].values
    return centres[7] > centres[6] and centres[11] > centres[10]


class Aim(NamedTuple):
    metric: str
    sign: int
    """1 if more of the metric is better, and -1 if less is."""
    reached: Callable[[Run], bool]


AIMS = {
    "linear": Aim("output", 1, lambda run: run.metrics["output"] > least_output(run)),
    "cpg": Aim("period_error", -1, lambda run: run.metrics["period_error"] < PERIOD_TOLERANCE),
    "puckworld": Aim("reward", 1, _seeks_and_flees),
}


def condition(run: Run) -> str:
    p = run.parameters
    if not p.control:
        return "shuffled" if getattr(p, "shuffled", False) else "learner"
    if p.control_level:
        return "control"
    return "random play" if getattr(p, "input_gain", 0) == RANDOM_GAIN else "no learning"


def under(runs: Runs, experiment: str, name: str) -> list[Run]:
    """The runs of one experiment in one condition."""
    return [run for run in runs if (run.request.experiment, condition(run)) == (experiment, name)]


def wins(runs: Runs, experiment: str, first: str, second: str) -> np.ndarray:
    """For each seed, whether the first condition ends better than the second."""
    name, sign, _ = AIMS[experiment]
    ours, theirs = (sign * metric(under(runs, experiment, one), name) for one in (first, second))
    return ours > theirs
