"""The rule in a user's own network, against a calculation that shares no code with it."""

from functools import partial

import numpy as np
import pytest
from brian2 import (
    Network,
    PoissonGroup,
    SpikeGeneratorGroup,
    SpikeMonitor,
    StateMonitor,
    TimedArray,
    ms,
    prefs,
)
from brian_logs import fresh_logs

from rewardspikes.models.predictive_rule.layer import PredictiveLayer
from rewardspikes.models.predictive_rule.parameters import LOCAL, PRINTED, RuleParameters
from rewardspikes.simulation import UserError, simulate

TRIALS, STEPS, INPUTS, CELLS = 4, 30, 5, 2
_draw = np.random.default_rng(5)
# Dense enough that spikes coincide, with each other and with the ends of trials.
SPIKES = _draw.random((TRIALS, STEPS, INPUTS)) < 0.15
REWARDS = _draw.random((TRIALS, STEPS, CELLS))
WEIGHTS = _draw.uniform(0.03, 0.12, (INPUTS, CELLS))
TARGETS = np.array([1.0, 0, 1, 0])
SETTINGS = {"h": 1 * ms, "trial": STEPS * ms, "v_th": 0.4, "eta": 0.004, "mu": 0.3, "gamma": 0.6}


def parameters(**changes):
    return RuleParameters(**SETTINGS | changes)


def build(p, rewards=REWARDS, weights=WEIGHTS):
    layer = PredictiveLayer(INPUTS, CELLS, p, consistency=p.gamma < 1)
    steps, units = np.nonzero(SPIKES.reshape(-1, INPUTS))
    source = SpikeGeneratorGroup(INPUTS, units, steps * ms, dt=1 * ms, name="source")
    layer.listen(source)
    layer.synapses.w = weights.ravel()
    layer.cells.namespace["rewards"] = TimedArray(rewards.reshape(-1, CELLS), 1 * ms, "rewards")
    layer.cells.namespace["targets"] = TimedArray(TARGETS, p.trial, "targets")
    layer.cells.run_regularly("R = rewards(t, i); is_target = targets(t)", name="teach")
    weights = StateMonitor(layer.synapses, "w", range(WEIGHTS.size), when="after_end", name="seen")
    return Network(layer.objects, source, weights, SpikeMonitor(layer.cells, name="out"))


def simulated(p, backend="numpy", **options):
    data = simulate(partial(build, p, **options), TRIALS * p.trial, backend=backend).isel(seed=0)
    spikes = zip(np.rint(1e3 * data["out_t"].values), data["out_i"].values, strict=True)
    return data["seen_w"].values.T.reshape(-1, INPUTS, CELLS), sorted(spikes)


def calculated(p, cell):
    """One cell's weights after each step, and the steps of its spikes."""
    w, table, running = WEIGHTS[:, cell], np.zeros((STEPS, INPUTS)), np.zeros(INPUTS)
    history, spikes, aligned, usual = [], [], np.zeros(INPUTS), 0
    for trial in range(TRIALS):
        x = eligibility = total = np.zeros(INPUTS)
        v = fired = 0
        traces, first = [], None
        for step in range(STEPS):
            x = np.exp(-1 / 2) * x + SPIKES[trial, step]
            error, previous, eligibility = x - v * w, eligibility, 0.9 * eligibility + x
            running = p.gamma * running + (1 - p.gamma) * eligibility
            if TARGETS[trial]:
                table[step] = p.gamma * table[step] + (1 - p.gamma) * eligibility
            template = {"table": table[step], "running": running}.get(p.trace, aligned)
            match = np.exp(-((template - eligibility) ** 2) / (2 * p.sigma2))
            match = {"cell": match.prod(), "synapse": match, "none": 0}[p.gamma_for]
            traces.append(previous)
            direction = error * v + (error @ w) * previous - p.mu * (1 - match) * eligibility
            change = p.eta * REWARDS[trial, step, cell] * direction
            old, total = w, total + change
            if p.update == "online":
                w = w + change * (w if p.multiplicative else 1)
            v = 0.9 * v - p.v_th * fired + (w if p.fresh_weights else old) @ x
            if fired := v > p.v_th:
                spikes.append((trial * STEPS + step, cell))
                first = step if first is None else first
            if p.update == "summed" and step == STEPS - 1:
                w = w + total * (w if p.multiplicative else 1)
            history.append(w)
        rewards = REWARDS[trial, :, cell]
        noted = traces[rewards.argmax() if p.trace == "at_reward" else first + 1]
        aligned = aligned + max(1 - usual / rewards.max(), 0) * (1 - p.gamma) * (noted - aligned)
        usual += 0.1 * (rewards.max() - usual)
    return np.array(history), spikes


@pytest.mark.parametrize(
    ("backend", "changes"),
    [
        ("numpy", {}),
        ("numpy", PRINTED),
        ("numpy", {"multiplicative": False}),
        ("numpy", {"fresh_weights": False}),
        ("numpy", {"update": "summed"}),
        ("numpy", {"update": "summed", "multiplicative": False, "trace": "running"}),
        ("numpy", {"gamma_for": "synapse"}),
        ("numpy", {"gamma_for": "none"}),
        ("numpy", {"trace": "at_reward"}),
        ("numpy", LOCAL),
        ("lanes", LOCAL),
        ("lanes", PRINTED),
        ("lanes", {"update": "summed"}),
    ],
    ids=str,
)
def test_every_variant_follows_the_algorithm(backend, changes):
    p = parameters(**changes)
    weights, spikes = simulated(p, backend)
    expected = [calculated(p, cell) for cell in range(CELLS)]
    np.testing.assert_allclose(weights, np.stack([w for w, _ in expected], -1), 0, 1e-13)
    assert spikes == sorted(spike for _, own in expected for spike in own)
    assert len(spikes) > 20 and np.abs(weights[-1] - WEIGHTS).max() > 1e-3


def test_reward_is_a_factor_on_the_learning_rate():
    halved = simulated(parameters(), rewards=REWARDS / 2)[0]
    np.testing.assert_allclose(halved, simulated(parameters(eta=0.002))[0], 1e-13)
    assert (simulated(parameters(), rewards=0 * REWARDS)[0] == WEIGHTS).all()


def test_without_mu_the_temporal_trace_has_no_effect():
    with_trace, without = (simulated(parameters(mu=0, gamma=gamma))[0] for gamma in (0.6, 1))
    np.testing.assert_allclose(with_trace, without, 1e-13)
    assert not np.allclose(with_trace, simulated(parameters())[0], 1e-3)


def test_a_zero_weight_stays_zero_only_if_the_update_is_multiplicative():
    start = WEIGHTS * (np.arange(INPUTS) > 0)[:, None]
    assert not simulated(parameters(), weights=start)[0][:, 0].any()
    assert simulated(parameters(multiplicative=False), weights=start)[0][-1, 0].all()


def test_two_layers_run_in_a_plain_network_without_warnings(monkeypatch):
    monkeypatch.setitem(prefs, "codegen.target", "numpy")
    p = parameters(w_init=0.1)
    with fresh_logs() as warnings:
        first, second = PredictiveLayer(INPUTS, 2, p), PredictiveLayer(2, 1, p, name="second")
        source = PoissonGroup(INPUTS, 1 / ms, dt=1 * ms)
        first.listen(source)
        second.listen(first.cells)
        match = StateMonitor(second.cells, "Gamma", 0, when="end")
        network = Network(first.objects, second.objects, source, match)
        network.run(2 * p.trial, namespace={})
    assert not warnings
    assert (second.synapses.w[:] != 0.1).all()
    assert 0 <= match.Gamma.min() < 0.5 < match.Gamma.max() <= 1


def test_a_cell_that_fires_as_a_trial_ends_does_not_reach_the_next():
    def loop():
        layer = PredictiveLayer(2, 1, parameters(mu=0, eta=0), connections=([0], [0]))
        source = SpikeGeneratorGroup(1, [0, 0], [5, STEPS - 1] * ms, dt=1 * ms, name="source")
        layer.synapses.w = 1
        layer.listen(source)
        layer.listen(layer.cells, [1])
        return Network(
            layer.objects, source, StateMonitor(layer.inputs, "x", 1, when="end", name="m")
        )

    x = simulate(loop, 2 * STEPS * ms, backend="numpy")["m_x"].values.ravel()
    assert (x[5], x[6]) == (0, 1) and not x[STEPS:].any()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: PredictiveLayer(0), "at least one input"),
        (lambda: PredictiveLayer(2, connections=([0, 2], [0, 0])), "inputs from 0 to 1"),
        (lambda: PredictiveLayer(2, connections=([0, 1], [0])), "one length"),
        (lambda: PredictiveLayer(2000, 1, RuleParameters(mu=0.1)), "trace=running"),
        (lambda: PredictiveLayer(2).listen(PoissonGroup(3, 1 / ms)), "each of the 3 units"),
        (lambda: PredictiveLayer(2).listen(PoissonGroup(2, 1 / ms, dt=1 * ms)), "layer.clock"),
    ],
)
def test_a_layer_that_cannot_work_is_refused(make, message):
    with pytest.raises(UserError, match=message):
        make()
