import numpy as np
import pytest

from rewardspikes.training.progress import EpisodeLog


@pytest.mark.parametrize(("episodes", "bin_size"), [(2000, 1), (2001, 2), (9003, 8)])
def test_every_episode_counts_in_bins_of_equal_size(episodes, bin_size):
    rng, log = np.random.default_rng(0), EpisodeLog()
    returns, terminated = rng.normal(size=episodes), rng.random(episodes) < 0.3
    steps = np.cumsum(rng.integers(1, 9, episodes))
    for episode in zip(returns, steps, terminated, strict=True):
        log.add(*episode)
    record = log.record()
    bins = np.split(np.arange(episodes), range(bin_size, episodes, bin_size))
    np.testing.assert_allclose(record["episode_return"], [returns[one].mean() for one in bins])
    np.testing.assert_allclose(record["terminated"], [terminated[one].mean() for one in bins])
    np.testing.assert_array_equal(record["task_steps"], [steps[one[-1]] for one in bins])
    assert record["episodes_so_far"][-1] == episodes
