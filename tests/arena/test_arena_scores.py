"""The scores, on made-up records."""

import math

import numpy as np
import pytest

from rewardspikes.analyses.arena.aggregates import interquartile_mean
from rewardspikes.analyses.arena.results import steps_to_criterion
from rewardspikes.arena.scoring import returns_between, scored
from rewardspikes.training.record import learning_record


def test_an_episode_counts_on_each_side_of_an_edge_by_its_steps():
    record = learning_record([10, 30, 60], [10, 40, 100], [1, 1, 1])
    assert returns_between(record, [0, 25, 100, 200]) == pytest.approx([25 / 1.5, 75 / 1.5, 60])


def test_the_final_return_is_that_of_the_budgets_last_quarter():
    returns = np.repeat([0, 1, 9], [3000, 1000, 500])  # binned, and running past the budget
    record = learning_record(returns, np.arange(1, 4501), np.ones(4500))
    assert scored(record, 4000, 0.0)["final_return"].item() == pytest.approx(1, abs=0.01)


def test_the_interquartile_mean_ignores_outliers_and_resamples_seeds_and_not_tasks():
    assert interquartile_mean([[-100, 1, 2, 3], [4, 5, 6, 900]]).value == 3.5
    # The tasks differ, but no seed does, so there is nothing uncertain.
    assert interquartile_mean([[0] * 4, [1] * 4]) == (0.5, 0.5, 0.5)
    assert math.isnan(interquartile_mean([[0, 1], [0, 1]]).low)


def test_one_lucky_point_does_not_meet_the_criterion():
    steps = [10, 20, 30, 40]
    assert steps_to_criterion(steps, [0.6, 0.1, 0.5, 0.7]) == 30
    assert steps_to_criterion(steps, [0, 0, 0, 0.7]) == 40
    assert math.isnan(steps_to_criterion(steps, [0.6, 0.1, 0.6, 0.1]))
