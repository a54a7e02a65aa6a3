"""Training at full length: it learns under `working`, and its controls do not."""

from functools import partial

import numpy as np
import pytest
from brian2 import second

from rewardspikes.experiments import run
from rewardspikes.models.synaptic_bundles.network import build
from rewardspikes.models.synaptic_bundles.parameters import BundleParameters
from rewardspikes.simulation import UserError, simulate


@pytest.fixture
def train(tmp_path):
    return partial(
        run, "synaptic_bundles.train", seeds=range(16), out=tmp_path, workers=1, progress=False
    )


def test_working_learns_to_push_towards_the_hump(train):
    data = train(n_motor=10, n_bundles=1, epochs=10)
    assert (data["score"] > 0.65).sum() >= 14
    assert data["score"].mean() == pytest.approx(0.86, abs=0.07)
    assert data["motor_rate"].mean() == pytest.approx(4.6, abs=0.2)
    weights = data["weights"].isel(epoch=-1, bundle=0).mean("seed")
    push = (weights.sel(pool=1) - weights.sel(pool=-1)).values
    preferred = np.tile(np.linspace(-1.5, 1.5, 30), 2)
    central = abs(preferred) < 0.6
    assert (np.sign(push[central]) == -np.sign(preferred[central])).all()


def test_printed_does_not_learn(train):
    data = train(reading="printed", epochs=10)
    assert list(data.status) == ["ok"] * 16
    assert not (data["score"] > 0.65).any()
    assert (data["score_by_epoch"].mean("seed") < 0.15).all()
    assert data["motor_rate_by_epoch"].isel(epoch=0).mean() == pytest.approx(1.7, abs=0.2)


def test_nothing_is_learned_without_reward(train):
    assert train(reward_gain=0, epochs=3)["score_by_epoch"].mean("seed").max() < 0.15


def final_scores(precision, **changes):
    """After one epoch with two cells per pool, where learning is fast and alike in all seeds."""
    network = partial(build, BundleParameters(n_motor=2, **changes))
    data = simulate(
        network,
        1125 * second,
        seeds=range(16),
        precision=precision,
        final=["tally.score"],
        progress=False,
    )
    return data["tally_score"].values / 1_125_000


@pytest.mark.parametrize(
    ("precision", "changes"),
    [("double", {}), ("single", {"slow_dt": "1 ms"})],
    ids=["precision", "slow_dt"],
)
def test_the_shortcuts_change_no_score(precision, changes):
    usual, careful = final_scores("single"), final_scores(precision, **changes)
    error = np.sqrt((usual.var(ddof=1) + careful.var(ddof=1)) / 16)
    assert careful.mean() > 0.3
    assert abs(usual.mean() - careful.mean()) < 3 * error < 0.15


@pytest.mark.parametrize(("env", "terminates"), [("Pendulum-v1", False), ("CartPole-v1", True)])
def test_other_tasks_count_terminations_and_truncations_apart(train, env, terminates):
    data = train(env=env, seeds=range(2), epochs=1, episode="0.4 s")
    assert bool((data["terminations"] > 5).all()) == terminates
    assert (data["truncations"] == (0 if terminates else 2)).all()
    assert data.sizes["sensor"] == (120 if terminates else 90)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"n_motor": 10, "n_bundles": 3}, "Choose n_bundles from: 1, 2, 5, 10"),
        ({"env": "Acrobot-v1"}, r"Discrete\(3\).*Box of one number or Discrete\(2\)"),
        ({"env": "FrozenLake-v1"}, "needs a Box observation"),
        ({"env": "Pendulum-v1", "backend": "cpp"}, "no equation twin"),
        ({"slow_dt": "7 ms"}, "whole multiple of slow_dt"),
        ({"target_weights": "1,2"}, "needs 120 values"),
    ],
)
def test_settings_that_cannot_work_are_refused(train, changes, message):
    with pytest.raises(UserError, match=message):
        train(**changes)
