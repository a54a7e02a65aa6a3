"""What is measured on each training run."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from rewardspikes.analyses.runs import values
from rewardspikes.models.synaptic_bundles.experiments.gradient import STEPS_PER_SECOND
from rewardspikes.models.synaptic_bundles.experiments.train import SUCCESS_SCORE
from rewardspikes.store.runs import Run

CHANCE_INCORRECT = STEPS_PER_SECOND / 2
"""Incorrect transitions by chance, per synapse and second: half of the steps."""


def outcomes(runs: Sequence[Run]) -> pd.DataFrame:
    """One row for each run. One that diverged is no success, and its other measures are NaN."""
    rows = []
    for run in runs:
        p, scores = run.parameters, values(run, "score_by_epoch")
        passed = np.flatnonzero(scores > SUCCESS_SCORE)
        # A run that never passes is ranked behind all that do.
        first_pass = passed[0] + 1 if len(passed) else len(scores) + 1
        rows.append(
            {
                "reading": run.request.reading,
                "n_motor": p.n_motor,
                "n_bundles": p.n_bundles,
                "reward_gain": p.reward_gain,
                "shuffled": p.shuffled,
                "seed": run.request.seed,
                "status": run.status,
                "score": scores[-1],
                "success": scores[-1] > SUCCESS_SCORE,
                "improvement": scores[-1] - scores[0],
                "first_pass": np.nan if run.failure else first_pass,
                "incorrect": run.metrics.get("incorrect", np.nan),
            }
        )
    return pd.DataFrame(rows)


def counts(runs: Sequence[Run]) -> pd.DataFrame:
    """One row for each run of `gradient`, with its counts against both directions."""
    return pd.DataFrame(
        {
            "n_motor": run.parameters.n_motor,
            "n_bundles": run.parameters.n_bundles,
            "shuffled": run.parameters.shuffled,
            "seed": run.request.seed,
            "incorrect": run.metrics.get("incorrect", np.nan),
            "against_target": run.metrics.get("against_target", np.nan),
        }
        for run in runs
        if run.request.experiment == "gradient"
    )


def counts_and_scores(runs: Sequence[Run]) -> pd.DataFrame:
    """Each seed's `incorrect` at its first weights, and the outcome of training from them."""
    keys = ["n_motor", "n_bundles", "shuffled", "seed"]
    trained = outcomes([run for run in runs if run.request.experiment == "train"])
    trained = trained.rename(columns={"incorrect": "against_target"})
    held = counts(runs).drop(columns="against_target")
    return held.merge(trained.filter([*keys, "status", "against_target", "score"]), on=keys)


def signal_to_noise(incorrect: Any) -> Any:
    """The ratio of the gradient's spread over synapses to the noise in g that gives this count.

    If both are normal, their sum has the wrong sign in the share arccot(ratio)/π of the steps.
    """
    return 1 / np.tan(np.pi * incorrect / STEPS_PER_SECOND)


def curves(runs: Sequence[Run]) -> pd.DataFrame:
    """One row for each epoch of each run."""
    return pd.DataFrame(
        {
            "reading": run.request.reading,
            "n_motor": run.parameters.n_motor,
            "n_bundles": run.parameters.n_bundles,
            "epoch": epoch,
            "score": score,
        }
        for run in runs
        for epoch, score in enumerate(values(run, "score_by_epoch"), start=1)
    )


def cosines(vectors: np.ndarray) -> np.ndarray:
    """The cosine of the angle between every two rows."""
    directions = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    return directions @ directions.T
