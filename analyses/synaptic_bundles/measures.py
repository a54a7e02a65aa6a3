"""What is measured on each training run."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rewardspikes.analyses.runs import values
from rewardspikes.models.synaptic_bundles.experiments.train import SUCCESS_SCORE
from rewardspikes.store.runs import Run

CHANCE_INCORRECT = 500.0
"""Incorrect transitions by chance, per synapse and second: half of the 1000 steps."""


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
