"""The network against a plain NumPy calculation of the paper's equations, and their invariants."""

from functools import partial

import numpy as np
import pytest
from agreement import assert_agree
from brian2 import SpikeMonitor, StateMonitor, ms, second
from scipy.integrate import quad_vec

from rewardspikes.environments.tasks.double_well import ENV_ID, STARTS
from rewardspikes.experiments import run
from rewardspikes.models.synaptic_bundles.network import build
from rewardspikes.models.synaptic_bundles.parameters import READINGS, BundleParameters
from rewardspikes.simulation import simulate


def probed(**changes):
    network = build(BundleParameters(**changes))
    network.add(
        SpikeMonitor(network[name], name=f"{name}_spikes")
        for name in ("sensors", "motor", "inhibitory")
    )
    for name, variables in {
        "task": "x",
        "motor": "hazard",
        "inhibition": "hazard",
        "plastic": "theta",
    }.items():
        own = network[name]
        size = len(own.source) * len(own.target) if name == "plastic" else len(own)
        network.add(
            StateMonitor(
                own, variables, range(size), dt=1 * ms, when="after_end", name=f"of_{name}"
            )
        )
    return network


def probe(duration, seeds=(0,), backend="lanes", precision="double", **changes):
    final = ["plastic.elig", "plastic.g", "plastic.w", "plastic.incorrect", "tally.score"]
    return simulate(
        partial(probed, **changes),
        duration,
        seeds=seeds,
        backend=backend,
        precision=precision,
        final=final,
    )


def raster(data, name, size, steps):
    fired, times = (
        np.zeros((steps, size)),
        data[f"{name}_spikes_t"].dropna(f"{name}_spikes_spike").values,
    )
    fired[np.rint(times * 1000).astype(int), data[f"{name}_spikes_i"].values[: len(times)]] = 1
    return fired


def recalculate(p, data, steps):
    """Everything that follows from the recorded spikes and the initial weights, with T = 0."""
    sensed, fired = raster(data, "sensors", 60, steps), raster(data, "motor", 2 * p.n_motor, steps)
    inhibited = raster(data, "inhibitory", p.n_inhibitory, steps).sum(1)
    theta = data["of_plastic_theta"].values[:, 0].reshape(60, -1).copy()
    share, eta, episode = p.n_motor // p.n_bundles, float(p.eta), round(float(p.episode) * 1000)
    target = np.repeat(p.target_weights, p.n_bundles).reshape(60, -1)
    e, g, incorrect = np.zeros((3, *theta.shape))
    r_mean = R = score = 0
    out = {"x": [], "hazard": [], "inhibitory": []}

    def psp(spikes, tau_m, tau_r):  # eq. 2 as a convolution over the present episode
        lag = step - np.arange(step - step % episode, step)
        return p.K * (np.exp(-lag / tau_m) - np.exp(-lag / tau_r)) @ spikes[step - len(lag) : step]

    def bound(theta):
        return theta.clip(p.theta_min if p.floored else -np.inf, 5 if p.bounded else np.inf)

    def clipped(g):
        return g.clip(-p.g_max, p.g_max) if p.clipped else g

    def probability(u):
        expected = np.exp(np.minimum(u, 60)) * 1e-3
        return 1 - np.exp(-expected) if p.saturation == "soft" else np.minimum(1, expected)

    first_w, y = np.exp(theta - 3), np.zeros(60)
    for step in range(steps):
        drift, before = clipped(g) - p.prior_pull * theta * (step > 0), g  # θ is read after step 0
        theta, g = bound(theta + eta * drift * 1e-3), g + 1e-3 * (-g / 50 + R * e)
        away = g * (target - np.exp(theta - 3) * (theta > 0)) < 0
        incorrect += {
            "printed": away,
            "from_start": g * (target - first_w) < 0,
            "in_use": away & (y > p.K / 10)[:, None],
            "reversals": g * before < 0,
        }[p.count]
        if step % episode == 0:
            (x, v), A, last = STARTS[step // episode], 0, np.full(2 * p.n_motor, -9)
            if step:
                pushed = quad_vec(lambda t, g=g: clipped(g * np.exp(-t / 50)), 0, 5, 1e-12, 1e-12)[
                    0
                ]
                theta = bound(theta * np.exp(-5 * eta * p.prior_pull) + eta * pushed)
                g, e = (not p.clear_traces) * np.array([g * np.exp(-0.1), e * np.exp(-5 / 1.9)])
        w, y = np.exp(theta - 3) * (theta > 0), psp(sensed, 20, 2)
        pools = psp(fired, 20, 2).reshape(2, -1).sum(1)
        u = (
            y @ w
            + 8.25 / p.n_motor * np.repeat(pools, p.n_bundles)
            - 150 / p.n_inhibitory * psp(inhibited, 50, 5)
        )
        own = (not p.self_connected) * 8.25 / p.n_motor * psp(fired, 20, 2)
        bias = p.adaptation_step * (5e-3 * (step + 1) - fired[:step].sum(0))
        hazard = probability(np.repeat(u, share) - own + bias)
        rho = hazard * (step - last >= 5)
        assert not fired[step][rho == 0].any()
        assert fired[step][rho == 1].all()
        last[fired[step] > 0] = step
        A = A * np.exp(-0.1) + 20 / p.n_motor * np.subtract(*fired[step].reshape(2, -1).sum(1))
        v += 1e-3 * (-0.5 * v + x - x**3 + A) / 0.3
        x += 1e-3 * v
        r = np.exp(-(x**2) / (2 * p.reward_width**2) - v**2 / 2)
        if p.reward_shape == "exponential":
            r = np.exp(-abs(x) / p.reward_width - abs(v) / p.reward_v_width)
        r_mean += (r - r_mean) / 50_000
        R = r - p.baseline * r_mean
        R = p.reward_gain * (R / max(r_mean, 0.02) + 0.02 if p.relative else R)
        terms = np.exp([-(x**2) / 0.18, -(v**2) / (2 * p.score_v_width**2)])
        score += terms.mean() if p.score_shape == "mean" else terms.prod()
        surprise = (fired[step] - rho).reshape(-1, share).mean(1)
        if p.credit == "winner":
            surprise *= np.repeat(pools >= pools[::-1], p.n_bundles)
        e = e * np.exp(-1 / 1900) + w * np.outer(y, surprise)
        out["x"].append(x)
        out["hazard"].append(hazard)
        out["inhibitory"].append(probability(75 / p.n_motor * pools.sum() - 1))
    return {
        "of_task_x": out["x"],
        "of_motor_hazard": np.transpose(out["hazard"]),
        "of_inhibition_hazard": out["inhibitory"],
        "plastic_elig": e,
        "plastic_g": g,
        "plastic_w": w,
        "incorrect": incorrect,
        "tally_score": score,
    }


VARIANTS = READINGS | {
    "spore": {
        "clipped": True,
        "g_max": 0.05,
        "prior_pull": 0.005,
        "floored": True,
        "theta_min": 2.9,
        "relative": True,
        "saturation": "soft",
        "adaptation_step": 0.02,
        "count": "reversals",
    },
    "apart": {
        "self_connected": False,
        "credit": "winner",
        "clear_traces": True,
        "count": "in_use",
    },
    "shaped": {
        "reward_shape": "exponential",
        "reward_v_width": 0.4,
        "score_shape": "mean",
        "score_v_width": 0.3,
        "count": "from_start",
    },
}


@pytest.mark.parametrize(
    ("backend", "reading", "n_motor", "n_bundles"),
    [
        ("lanes", "working", 6, 2),
        ("lanes", "printed", 6, 2),
        ("lanes", "collapse", 3, 3),
        ("lanes", "spore", 6, 2),
        ("lanes", "apart", 6, 2),
        ("lanes", "shaped", 6, 2),
        ("numpy", "working", 6, 2),
        ("cpp", "working", 6, 2),
    ],
)
def test_network_equals_an_independent_calculation(backend, reading, n_motor, n_bundles):
    changes = VARIANTS.get(reading, {}) | {"n_motor": n_motor, "n_bundles": n_bundles}
    # A high learning rate, so that the weights move and meet their bound within a second.
    changes |= {"temperature": 0, "slow_dt": "1ms", "episode": "400ms", "eta": "2 Hz"}
    changes |= {"target_weights": np.linspace(1, 7, 120)}
    data = probe(1.2 * second, backend=backend, **changes).isel(seed=0)
    calculated = recalculate(BundleParameters(**changes), data, 1200)
    # While g is still zero but for rounding, its sign is anyone's guess.
    np.testing.assert_allclose(data["plastic_incorrect"], calculated.pop("incorrect").ravel(), 0, 5)
    for name, expected in calculated.items():
        np.testing.assert_allclose(
            data[name].values.ravel(), np.ravel(expected), 1e-7, 1e-10, err_msg=name
        )
    assert data["motor_spikes_count"].sum() > 20
    assert np.ptp(data["of_plastic_theta"].values, axis=1).max() > 0.05


def test_sensors_fire_by_their_tuning_curves():
    def resting_on_the_hump():
        network = build(BundleParameters(g_a=0))
        network["task_reset"].active = False
        network.add(SpikeMonitor(network["sensors"], record=False, name="sensed"))
        return network

    counts = simulate(resting_on_the_hump, 10 * second, seeds=range(8))["sensed_count"].sum("seed")
    expected = 40 * np.exp(12.5 * (np.cos(np.tile(np.linspace(-1.5, 1.5, 30), 2)) - 1))
    assert expected[:30].sum() == pytest.approx(277.0, abs=0.05)
    assert (abs(counts - 80 * expected) < 4.5 * np.sqrt(80 * expected) + 1).all()


def test_saturated_cells_fire_at_their_refractory_periods():
    data = probe(0.2 * second, b_E=100, b_I=100, W_IE=0, n_motor=6, n_bundles=2).isel(seed=0)
    assert set(data["motor_spikes_count"].values) == {40}
    assert set(data["inhibitory_spikes_count"].values) == {100}
    assert not data["plastic_elig"].any()


def test_without_reward_theta_diffuses_at_the_papers_temperature(tmp_path):
    data = run(
        "synaptic_bundles.train",
        seeds=range(16),
        out=tmp_path,
        epochs=1,
        episode="2s",
        reward_gain=0,
        bounded=False,
    )
    moved = np.log(data["weights"].isel(epoch=0) / data["initial_weights"])
    assert moved.var() == pytest.approx(2 * 1.5e-4 * 0.1 * (25 * 2 + 24 * 5), rel=0.12)
    assert data["initial_weights"].mean() == pytest.approx((np.e**2 - 1) / 2, rel=0.04)


def test_the_passive_mass_scores_what_the_hump_start_gives(tmp_path):
    data = run("synaptic_bundles.train", out=tmp_path, epochs=1, g_a=0)
    assert data["score"].item() == pytest.approx(0.0496, abs=1e-4)


def test_gymnasium_in_the_loop_gives_the_twins_spikes_and_weights():
    # The environment is stepped at the start of the next tick, so its reward comes 1 ms later.
    options = {"seeds": range(3), "n_motor": 6, "n_bundles": 2, "reward_gain": 0}
    twin, coupled = (
        probe(1 * second, **options),
        simulate(
            partial(probed_spikes, env=ENV_ID),
            1 * second,
            seeds=range(3),
            final=["plastic.elig", "plastic.w"],
        ),
    )
    shared = ["motor_spikes_t", "motor_spikes_i", "plastic_elig", "plastic_w"]
    assert_agree(coupled[shared], twin[shared])


def probed_spikes(env):
    network = build(BundleParameters(env=env, n_motor=6, n_bundles=2, reward_gain=0))
    network.add(SpikeMonitor(network["motor"], name="motor_spikes"))
    return network


def test_single_precision_gives_the_same_spikes_from_the_same_draws():
    options = {"n_motor": 6, "n_bundles": 2, "seeds": range(4)}
    single, double = probe(2 * second, precision="single", **options), probe(2 * second, **options)
    assert_agree(single, double, tolerance=1e-3)


@pytest.mark.parametrize("n_motor", [1, 10])
def test_variance_of_the_command_is_the_analytic_one(n_motor, tmp_path):
    data = run("synaptic_bundles.motor_command", seeds=range(8), out=tmp_path, n_motor=n_motor)
    expected = 800 * 0.15 * 0.85 / (n_motor * (1 - np.exp(-0.2)))
    assert data["variance"].mean() == pytest.approx(expected, rel=0.06)


def test_a_finer_step_keeps_the_sensors_rates_and_the_tasks_step():
    coarse, fine = (
        probe(2 * second, seeds=range(8), g_a=0, fast_dt=step) for step in ("1ms", "0.25ms")
    )
    np.testing.assert_allclose(fine["of_task_x"], coarse["of_task_x"])
    counts = [data["sensors_spikes_count"].sum().item() for data in (coarse, fine)]
    assert counts[1] == pytest.approx(counts[0], rel=0.06)
    assert (np.rint(fine["sensors_spikes_t"].fillna(0) * 4000) % 4).any()
