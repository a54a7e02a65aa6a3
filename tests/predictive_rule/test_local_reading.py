"""Selection without a label or a clock, through layers, and the maze with the whole rule."""

from functools import partial

import numpy as np
import pytest

from rewardspikes.experiments import run
from rewardspikes.foundation.errors import UserError
from rewardspikes.models.predictive_rule.experiments import selection

FRESH = range(5000, 5008)


@pytest.fixture(scope="module")
def go(tmp_path_factory):
    options = {"out": tmp_path_factory.mktemp("results"), "workers": 1, "progress": False}
    return lambda name, **k: run(f"predictive_rule.{name}", seeds=FRESH, **options, **k)


def test_the_local_rule_reads_no_label():
    p = selection.SELECTION.settle("local", "quick", {"epochs": 1})
    for item in selection.build(p).sorted_objects:
        if item.name.startswith("layer"):
            assert "is_target" not in (getattr(item, "abstract_code", "") or ""), item.name


def test_it_answers_the_rewarded_order_sooner_but_answers_the_reverse_too(go):
    select = partial(go, "selection", reading="local", same_inputs=True, onset_spread="30ms")
    assert (select()["lead"] > 0.008).all()
    assert (select()["distractor_response"] > 0.9).all()
    assert select(mu=0)["lead"].mean() < 0
    assert select(shuffled=True)["lead"].mean() < 0


def test_gamma_is_needed_only_if_distractors_are_paid(go):
    select = partial(go, "selection", reading="local")
    assert select()["success"].all()
    assert not select(gamma_for="none")["success"].any()
    assert select(gamma_for="none", mu=0.015, baseline=0)["success"].all()


def test_shuffled_rewards_fall_on_each_sequence_by_its_share():
    p = selection.SelectionParameters(shuffled=True, epochs=8)
    rewarded = [one.first_input for one in selection.schedule(p) if one.reward == 1]
    assert np.bincount(rewarded)[[0, 10]].tolist() == [2, 6]


@pytest.mark.slow
def test_two_layers_select_and_their_control_does_not(go):
    assert go("selection", layers=2)["success"].mean() > 0.8
    assert go("selection", layers=2, shuffled=True)["success"].mean() < 0.2


def test_the_maze_takes_mu_with_a_trace_that_needs_no_label(go):
    whole, strong = (go("t_maze", reading="local", **k) for k in ({}, {"mu": 0.12}))
    assert whole["goal_choices"].mean() > 0.9
    assert strong["w_forward"].mean() < whole["w_forward"].mean() / 2
    with pytest.raises(UserError, match="trace=at_spike"):
        go("t_maze", mu=0.1)


@pytest.mark.slow
def test_the_reward_cell_sets_off_a_replay_only_after_true_rewards(go):
    maze = partial(go, "t_maze", reward_replay=True, eta_reward_cell=0.0025)
    assert maze()["reverse_replay"].mean() > 0.8
    assert maze(shuffled=True)["reverse_replay"].mean() < 0.2


def test_the_full_loss_adds_the_mismatch(tmp_path):
    data = run("predictive_rule.two_inputs", mu=0.01, epochs=1, out=tmp_path).isel(seed=0, epoch=0)
    # Before learning the temporal trace is 0, so the mismatch follows from p alone.
    x = p = np.zeros(2)
    mismatch = 0
    for step in range(2000):
        x = np.exp(-0.05 / 2) * x + [step == 80, step == 160]
        p = 0.995 * p + x
        mismatch += 0.01 * (1 - np.exp(-(p @ p) / 16)) * (p @ p) / 2
    assert data["full_loss_by_epoch"] - data["loss_by_epoch"] == pytest.approx(mismatch)
