"""Scores and learning curves of CartPole runs, by learner."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from rewardspikes.analyses.runs import metric
from rewardspikes.models.spiking_q.experiments.train import SCORED_EPISODES
from rewardspikes.models.spiking_q.timing import PUBLISHED_BITS
from rewardspikes.store.runs import Run

TABULAR = "tabular"
LEARNERS = (TABULAR, *(f"{bits}-bit" for bits in PUBLISHED_BITS))
SHUFFLED = "shuffled"
FULL_SCORE, SOLVED_SCORE = 200, 195


def learner_of(run: Run) -> str:
    if run.parameters.shuffled:
        return SHUFFLED
    return TABULAR if run.parameters.learner == TABULAR else f"{run.parameters.bits}-bit"


def by_learner(runs: Sequence[Run]) -> dict[str, list[Run]]:
    groups: dict[str, list[Run]] = {}
    for run in runs:
        groups.setdefault(learner_of(run), []).append(run)
    return groups


def final_scores(runs: Sequence[Run]) -> dict[str, np.ndarray]:
    return {name: metric(own, "score") for name, own in by_learner(runs).items()}


def split_by_rate(runs: Sequence[Run]) -> tuple[list[Run], list[Run]]:
    """The runs at Table 2's reward rates, and those at changed rates."""
    printed = [run for run in runs if run.parameters.reward_rate_factor == 1]
    return printed, [run for run in runs if run.parameters.reward_rate_factor != 1]


def trailing_mean(run: Run) -> np.ndarray:
    """After each episode, the mean score of the last 20, or of as many as there have been."""
    scores: Any = pd.Series(run.data["score_by_episode"].values)
    return scores.rolling(SCORED_EPISODES, min_periods=1).mean().to_numpy()


def onset(run: Run) -> float:
    """The first episode that ends 20 with a mean of at least 195; NaN if there is none."""
    solved = np.flatnonzero(trailing_mean(run)[SCORED_EPISODES - 1 :] >= SOLVED_SCORE)
    return float(solved[0] + SCORED_EPISODES) if len(solved) else np.nan


def curves(runs: Sequence[Run]) -> pd.DataFrame:
    """One row for each run and episode. A failed run's scores are NaN."""
    return pd.concat(
        pd.DataFrame(
            {
                "learner": learner_of(run),
                "seed": run.request.seed,
                "episode": run.data["episode"].values,
                "score": np.nan if run.failure else trailing_mean(run),
            }
        )
        for run in runs
    )
