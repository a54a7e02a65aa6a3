"""Each experiment against an independent calculation, and each learner against its control."""

import copy
from functools import partial

import numpy as np
import pytest
from agreement import assert_agree
from brian2 import StateMonitor, ms, second
from dynamic_synapse.plain_tree import PlainTree

from rewardspikes.analyses.dynamic_synapse.required_runs import RANDOM_GAIN
from rewardspikes.environments.tasks import oscillator, puck_world
from rewardspikes.experiments import run
from rewardspikes.models.dynamic_synapse import MODEL
from rewardspikes.models.dynamic_synapse.experiments import cpg, puckworld
from rewardspikes.models.dynamic_synapse.tree import start_values
from rewardspikes.simulation import UserError, simulate

FRESH = range(5000, 5016)
"""Seeds that no figure, claim or choice of a parameter has used."""


@pytest.fixture(scope="module")
def go(tmp_path_factory):
    out = tmp_path_factory.mktemp("results")
    return lambda name, **options: run(
        f"dynamic_synapse.{name}", out=out, workers=1, progress=False, **options
    )


def settled(name, reading="working", **changes):
    return MODEL.experiment(name).settle(reading, "quick", changes)


def plain_trees(p, size, dt, count=1):
    generator = np.random.default_rng(0)
    return [PlainTree(p, start_values(p, size, generator), dt) for _ in range(count)]


@pytest.mark.parametrize("changes", [{}, {"q_d": 1e-4 / ms, "centre_high": 0.7}], ids=str)
def test_exponent_matches_an_independent_pair_of_runs(go, changes):
    (tree,) = plain_trees(settled("free", **changes), 6, 20)
    other, logs = copy.deepcopy(tree), []
    other.w[0], other.c[0] = other.w[0] + 0.01, other.c[0] - 0.01
    for _ in range(35):
        for _ in range(500):
            tree.step()
            other.step()
        growth = max(np.linalg.norm([other.w - tree.w, 2500 * (other.v - tree.v)]) / 0.01, 1)
        logs.append(np.log(growth))
        for name in "wvc":
            own = getattr(tree, name)
            setattr(other, name, own + (getattr(other, name) - own) / growth)
    measured = go("free", duration=360 * second, **changes).lyapunov.item()
    assert 0 < measured == pytest.approx(np.mean(logs[6:]) / 10, abs=1e-5)


@pytest.mark.parametrize("reading", ["working", "code"])
def test_linear_neuron_matches_an_independent_calculation(go, reading):
    p = settled("linear", reading)
    (tree, noise), y_before = plain_trees(p, 6, 20, count=2), 0
    for step in range(10_000):
        y = (np.arange(6) + p.input_noise * noise.w) @ tree.w
        due = y > y_before and y > (5 if reading == "code" else 4.5)
        due = due and (reading == "working" or step >= 2000)
        tree.step(200 * (y - y_before) / 20 * (y - 4.5) if due else 0)
        noise.step()
        y_before = y
    result = go("linear", reading=reading, duration=200 * second)
    assert tree.b[0] > p.b
    np.testing.assert_allclose(result.final_w_c[0], tree.w_c, 1e-8)


def test_cpg_matches_an_independent_loop_with_twin_and_task(go):
    (tree,), env, reward = plain_trees(settled("cpg"), 6, 10), oscillator.OscillatorEnv(), 0
    for _ in range(2000):
        following = env.step(tree.w[:2])[1]
        tree.step(0.1 * max(1000 * reward, 0))
        reward = following
    for task in ("", oscillator.ENV_ID):
        result = go("cpg", duration=20 * second, env=task)
        np.testing.assert_allclose(result.final_w_c[0], tree.w_c, 1e-8)


def watched_player(p):
    network = puckworld.build(p)
    watch = partial(StateMonitor, record=True, when="before_end")
    network.add(
        watch(network["observation"], "value", name="seen"),
        watch(network["action"], "value", name="did"),
        watch(network["task"], "reward", name="got"),
        watch(network["motor"], ["drive", "V"], name="cells"),
        watch(network["tree"], ["w", "n_M"], name="own"),
    )
    return network


@pytest.mark.parametrize(
    ("reading", "env"), [("working", ""), ("code", ""), ("working", puck_world.ENV_ID)]
)
def test_player_matches_an_independent_calculation(reading, env):
    build = partial(watched_player, settled("puckworld", reading, env=env))
    result = simulate(build, 60 * second, progress=False).isel(seed=0)
    names = "seen_value", "did_value", "got_reward", "cells_drive", "own_w", "own_n_M"
    frames = zip(*(result[name].values.T for name in names), strict=True)
    potentials, adapted, winners = np.full(4, -60.0), 0.0, set()
    for seen, (action,), (reward,), drives, w, n_M in frames:
        player, velocity, goal, chaser = seen.reshape(4, 2)
        apart = np.linalg.norm(player - chaser)
        escape = (17 - apart) * (player - chaser) / apart
        if apart >= 17:
            escape = (chaser - player) * (reading == "code")
        for drive, ahead in zip(drives, [(0, 1), (0, -1), (-1, 0), (1, 0)], strict=True):
            vectors = np.array([velocity, goal - player, escape])
            forward, side = vectors @ ahead, vectors @ (ahead[1], -ahead[0])
            inputs = np.maximum(np.c_[-side, side, -forward, forward], 0).ravel()
            assert drive == pytest.approx(inputs @ w, abs=1e-9)
        potentials += 0.0075 * 100 / 3 * drives
        fired = np.flatnonzero(potentials >= 0)
        potentials[fired] = -60
        assert action - 1 in fired if len(fired) else action == 0
        winners |= {fired.tolist().index(action - 1)} if len(fired) > 1 else set()

        adapted += 100 / 3 * (1e-3 if reward > adapted else 5e-4) * (reward - adapted)
        excess = max(reward - adapted, 0)
        stepped = 0.2 / (1 + np.exp(-10 * excess - 5)) * (excess > 0)
        assert n_M[0] == pytest.approx(stepped if reading == "code" else np.tanh(5 * excess))
    assert {0, 1} <= winners, "a tie must not always go to the first neuron"


def test_reward_metrics_are_means_over_frames(go):
    result = go("puckworld", duration=10 * second, sample_dt=puckworld.DT).isel(seed=0)
    np.testing.assert_allclose(result.mean_R[1:], result.R[1:], 1e-9)
    assert result.reward == pytest.approx(result.R[-30:].mean())


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("free", {"duration": 21 * second}),
        ("linear", {"duration": 10 * second}),
        ("cpg", {"duration": 6 * second}),
        (
            "pulse",
            {"duration": 24 * second, "onset": 2 * second, "width": 1 * second, "modulator": 1},
        ),
    ],
)
def test_lanes_agrees_with_numpy(go, name, changes):
    assert_agree(go(name, backend="lanes", **changes), go(name, backend="numpy", **changes), 1e-6)


@pytest.mark.parametrize("backend", ["numpy", "cpp"])
def test_puckworld_runs_on_other_back_ends(go, backend):
    """Their random numbers differ, so the synapses are compared under a constant modulator."""
    options = {"duration": 20 * second, "control": True}
    result = go("puckworld", backend=backend, **options)
    np.testing.assert_allclose(result.w, go("puckworld", **options).w, 1e-9)
    assert -3.3 < result.R.min() < result.R.max() <= 0


def test_free_run_is_chaotic_until_it_is_damped(go):
    assert (go("free", seeds=FRESH, traces=False).lyapunov > 1e-3).mean() >= 0.8
    assert go("free", seeds=FRESH[:8], traces=False, b=28_000).lyapunov.mean() < 3e-4


@pytest.mark.parametrize("regular", [{"n_synapses": 1}, {"centre_low": 0.3}], ids=str)
def test_a_regular_orbit_has_an_exponent_of_zero(go, regular):
    """A shadow at one tiny distance gives these -0.013 and -0.003 per second."""
    assert abs(go("free", seeds=FRESH[:8], traces=False, **regular).lyapunov.mean()) < 1e-4


def test_lone_synapse_is_symmetric_at_one_half(go):
    assert abs(go("free", n_synapses=1, first_centre=0.5, traces=False).bias) < 1e-3


@pytest.mark.parametrize(
    ("name", "learnt"),
    [
        ("linear", lambda r: r.output > 1.1 * r.first_output),
        ("cpg", lambda r: r.period_error < 0.05),
    ],
)
def test_learner_succeeds_and_its_control_does_not(go, name, learnt):
    assert learnt(go(name, seeds=FRESH, traces=False)).mean() >= 0.8
    assert not learnt(go(name, seeds=FRESH, traces=False, control=True)).any()


def test_player_beats_its_control(go):
    learner, control = (
        go("puckworld", seeds=FRESH, traces=False, control=c) for c in (False, True)
    )
    assert (learner.reward > control.reward).mean() >= 0.8
    assert (control.reward < control.first_reward).all()
    assert (learner.final_w_c[:, 11] > learner.final_w_c[:, 10]).mean() >= 0.8


@pytest.mark.parametrize(
    ("name", "control", "score"),
    [
        ("linear", "control", "output"),
        ("puckworld", "control", "reward"),
        ("puckworld", "shuffled", "reward"),
    ],
)
def test_a_long_control_stays_below_no_learning(go, name, control, score):
    """With k_wc, its centres would all have risen to about 1 by then."""
    options = {"seeds": FRESH[:2], "traces": False, "sample_dt": 100 * second}
    long = go(name, duration=50 * 3600 * second, **options, **{control: True})
    unlearnt = go(name, control=True, control_level=0, **options)
    assert (long[score] < unlearnt[score]).all()


def test_at_a_high_gain_the_player_pushes_at_random():
    p = settled("puckworld", control=True, control_level=0, input_gain=RANDOM_GAIN)
    actions = simulate(partial(watched_player, p), 100 * second, progress=False)["did_value"]
    shares = np.bincount(actions.values.ravel().astype(int)) / actions.size
    np.testing.assert_allclose(shares, [0, 0.25, 0.25, 0.25, 0.25], atol=0.03)


@pytest.mark.parametrize("task", ["BoxCue-v0", "DiscreteCue-v0"])
def test_player_learns_a_users_task(go, task):
    options = {
        "env": f"dynamic_synapse.cue_tasks:{task}",
        "duration": 400 * second,
        "k_w": 1e-4 / ms,
    }
    learner, control = (
        go("puckworld", seeds=range(4), control=c, **options) for c in (False, True)
    )
    assert learner.reward.mean() > max(0.7, control.reward.mean() + 0.2)


def test_episodes_are_counted_and_their_gaps_release_no_modulator(go):
    result = go("puckworld", env="MountainCar-v0", duration=20 * second, sample_dt=puckworld.DT)
    assert (result.terminations.item(), result.truncations.item()) == (0, 2)
    assert (result.n_M == 0).all()


def test_divergence_fails_the_run_and_names_variable_and_time(go):
    result = go("linear", b=2.6e7, duration=60 * second)
    assert result.status.item() == "failed" and np.isnan(result.output.item())
    assert "tree.w" in result.failure.item() and "non-finite by t = " in result.failure.item()


def test_a_centre_at_or_below_zero_fails_the_run(go):
    # Gated Pavlovian learning at twice the stable rate overshoots 0 in the last step of the pulse.
    result = go(
        "pulse",
        q=1,
        k_w=0.1 / ms,
        modulator=1,
        alpha=0,
        k_w4=0,
        k_w1=0 / ms,
        a=0,
        width=20 * ms,
        sample_dt=20 * ms,
        onset=1 * second,
        duration=22 * second,
        r=1e12,
    )
    assert result.failure.item() == "tree.w_c fell to 0 or below by t = 1.02 s"


def test_a_stalled_oscillator_has_a_long_period():
    crossings = np.array([1.0, 2, 3, 4.5])
    assert cpg.periods(crossings, 0, 5).tolist() == [2, 2.5]
    assert cpg.periods(crossings, 90, 100).tolist() == [97]


@pytest.mark.parametrize(
    ("name", "changes", "words"),
    [
        ("free", {"centre_low": 0}, "centre_low must be above 0"),
        ("free", {"w_low": 0.5}, "w_low must not be above w_high"),
        ("free", {"duration": "5 s"}, "above 10 s"),
        ("linear", {"dt": "30 ms"}, "whole multiple of the time step"),
        ("linear", {"duration": "1e9 s"}, "would not fit in memory"),
        ("pulse", {"duration": "220 s"}, "after the last pulse"),
        ("cpg", {"env": "CartPole-v1"}, "use dynamic_synapse.puckworld"),
        ("puckworld", {"env": "Pendulum-v1"}, "needs a Discrete action"),
        ("puckworld", {"env": "CartPol-v1"}, "Did you mean"),
    ],
)
def test_bad_input_is_refused(go, name, changes, words):
    with pytest.raises(UserError, match=words):
        go(name, **changes)
