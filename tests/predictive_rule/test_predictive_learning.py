"""Each learner against its control, on seeds that no figure reports and no value was fitted on."""

import numpy as np
import pytest
from brian2 import Hz, ms

from rewardspikes.experiments import run
from rewardspikes.models.predictive_rule.experiments import sequence
from rewardspikes.simulation import UserError, simulate

FRESH = range(5000, 5030)


@pytest.fixture
def result(tmp_path):
    return lambda name, **options: run(
        f"predictive_rule.{name}", out=tmp_path, workers=1, **options
    )


def test_a_rare_target_is_selected_only_with_reward_and_suppression(result):
    assert result("selection", seeds=FRESH)["success"].sum() >= 27
    assert result("selection", seeds=FRESH, rewarded=False)["success"].sum() <= 3
    unsuppressed = result("selection", seeds=FRESH, mu=0)
    assert unsuppressed["success"].sum() <= 3
    assert unsuppressed["distractor_response"].mean() > 0.9


def test_replay_and_choice_need_reward(result):
    learner, control = (result("t_maze", seeds=FRESH, rewarded=on) for on in (True, False))
    for name in ("forward_replay", "reverse_replay"):
        assert learner[name].sum() >= 27 and control[name].sum() <= 3
    assert learner["goal_choices"].mean() > 0.95
    assert 0.4 < control["goal_choices"].mean() < 0.6
    assert control["weights"].min() == control["weights"].max() == 0.02


@pytest.mark.slow
def test_a_noisy_sequence_is_anticipated_only_with_reward(result):
    learner = result("sequence", seeds=FRESH[:4])
    assert learner["early_share"].median() > 3 * learner["early_share_before"].max()
    assert (learner["w_distractors"] < 0.01).all()
    control = result("sequence", seeds=FRESH[:4], rewarded=False, epochs=5)
    assert (control["weights"] == 0.1).all()
    # Tests draw their own trials, so they do not depend on the training.
    np.testing.assert_array_equal(control["early_share"], learner["early_share_before"])


def test_the_noisy_sequence_has_the_stated_statistics():
    p, trials = sequence.SequenceParameters(h=0.5 * ms), 100
    data = simulate(lambda: sequence.build(p, testing=True), trials * p.trial, final=["plan.onset"])
    onsets = np.append(data["between_plan_onset"].values.ravel()[1:], data["plan_onset"])
    trial, step = np.divmod(np.rint(data["input_t"].values[0] / 5e-4).astype(int), 808)
    unit = data["input_i"].values[0]
    assert (unit >= 100).sum() / (100 * trials * 0.404) == pytest.approx(4.5, rel=0.04)
    shift = step - onsets[trial] - 4 * (unit + 1)
    on_time = (unit < 100) & (shift >= -4) & (shift < 4)
    assert len(set(zip(trial[on_time], unit[on_time], strict=True))) == 100 * trials
    np.testing.assert_allclose(np.bincount((shift[on_time] + 4).astype(int)), 1250, 0.12)
    assert onsets.min() < 30 and 370 < onsets.max() < 404


def test_pairing_without_reward_changes_nothing(result):
    data = result("two_inputs", rewarded=False, epochs=3)
    assert data["w1"] == data["w2"] == 0.03
    assert (result("stdp_window", rewarded=False, epochs=2)["ratio"] == 1).all()


def test_the_printed_rule_diverges_on_the_sequence_and_is_marked_as_failed(result):
    data = result("sequence", reading="printed", scale="paper", epochs=5, tests=1)
    assert data["status"].item() == "failed" and "layer_synapses.w" in data["failure"].item()


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("two_inputs", {"epochs": 0}, "at least 1"),
        ("two_inputs", {"tau_m": 0.01 * ms}, "tau_m must be at least h"),
        ("two_inputs", {"t2": 100 * ms}, "longer trial"),
        ("two_inputs", {"t1": 4.01 * ms}, "multiple of h"),
        ("two_inputs", {"update": "batch"}, "online, summed"),
        ("sequence", {"n_sequence": 200}, "end of the sequence"),
        ("sequence", {"jitter": 3 * ms}, "must not exceed spacing"),
        ("sequence", {"max_rate": 2.5 * Hz}, "whole multiple"),
        ("stdp_window", {"longest": 200 * ms}, "Twice longest"),
        ("stdp_window", {"shortest": 60 * ms}, "not be above longest"),
        ("selection", {"probe_delay": 60 * ms}, "probe `late`"),
        ("selection", {"onset": 2 * ms}, "spikes are lost"),
        ("t_maze", {"env": "CartPole-v1"}, "does not fit"),
        ("t_maze", {"mu": 0.1}, "mu must be 0"),
        ("t_maze", {"dwell": 12 * ms}, "end of the outcome"),
        ("t_maze", {"n_place": 4}, "cue_spikes"),
    ],
)
def test_bad_parameters_are_refused(result, name, changes, message):
    with pytest.raises(UserError, match=message):
        result(name, **changes)
