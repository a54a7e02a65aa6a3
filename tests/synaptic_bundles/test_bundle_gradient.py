"""The count of incorrect transitions against the true gradient."""

import numpy as np
import pytest

from rewardspikes.analyses.synaptic_bundles.measures import signal_to_noise
from rewardspikes.experiments import run
from rewardspikes.models.synaptic_bundles.experiments.gradient import incorrect_share


@pytest.fixture
def small(tmp_path):
    return {"epochs": 1, "episode": "1 s", "n_motor": 2, "workers": 1, "out": tmp_path}


def test_each_half_is_judged_by_the_other():
    g = np.array([[1, 2, 3, 4], [1, 2, -3, -4], [3, -1, 1, 1], [0, 0, 0, 0]])
    assert incorrect_share(g).tolist() == [0, 1, 0.25, 0.5]


@pytest.mark.parametrize("ratio", [0, 0.5, 2])
def test_the_count_gives_back_the_ratio_of_signal_to_noise(ratio):
    noise = np.random.default_rng(0)
    g = ratio * noise.normal(size=(4000, 1)) + noise.normal(size=(4000, 400))
    count = 1000 * incorrect_share(g).mean()
    assert signal_to_noise(count) == pytest.approx(ratio, rel=0.06, abs=0.01)


def test_the_weights_stay_those_from_which_training_starts(small):
    held = run("synaptic_bundles.gradient", seeds=[3, 4], eta="1 Hz", **small)
    untrained = run("synaptic_bundles.train", seeds=[3, 4], eta="0 Hz", **small)
    assert np.array_equal(held["weights"], untrained["initial_weights"])


def test_the_control_lies_at_chance_though_g_outlasts_the_run(small):
    """If g carried over from one half to the other, the two would agree without any signal."""
    data = run("synaptic_bundles.gradient", seeds=range(32), shuffled=True, **small)
    assert data["incorrect"].mean() == pytest.approx(500, abs=25)


def test_a_larger_network_errs_more_and_both_less_than_chance(small):
    options = small | {"episode": "10 s", "epochs": 4, "seeds": range(16)}
    few, many = (
        run("synaptic_bundles.gradient", **options | sizes)["incorrect"].mean()
        for sizes in ({}, {"n_motor": 6, "n_bundles": 6})
    )
    assert few + 50 < many < 490
