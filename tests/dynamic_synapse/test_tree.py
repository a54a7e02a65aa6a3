"""The synapse against the authors' code, an independent calculation, and its invariants."""

import json
from functools import partial

import brian2
import numpy as np
import pandas as pd
import pytest
from agreement import assert_agree
from brian2 import Hz, Network, StateMonitor, ms, second
from dynamic_synapse.plain_tree import PlainTree

from rewardspikes.models.dynamic_synapse.parameters import SynapseParameters
from rewardspikes.models.dynamic_synapse.tree import dendritic_tree, start_values
from rewardspikes.simulation import UserError, simulate

TRANSMITTER = np.array([1.0, 0, 0.5, 0, 0, 2])
DIFFUSION = {"q_d": 1e-4 / ms}


def start_of(p, size=6, dendrites=1):
    return start_values(p, size, np.random.default_rng(7), dendrites)


def network(p, start, n_M, n_T, dendrites):
    tree = dendritic_tree(len(start["w"]) // dendrites, p, n_dendrites=dendrites, draw=False)
    tree.synapses.set_states({**start, "n_T": n_T})
    tree.dendrites.n_M = n_M
    # After the concentration is summed, and before the receptors flow.
    monitor = StateMonitor(
        tree.synapses,
        ["w", "v", "w_c", "b", "c"],
        True,
        1 * second,
        when="groups",
        order=-1,
        name="m",
    )
    return Network(tree.objects, monitor)


def trace(p, start, seconds, n_M=0.0, n_T=0.0, dendrites=1, backend="lanes"):
    build = partial(network, p, start, n_M, n_T, dendrites)
    return simulate(build, seconds * second, backend=backend, progress=False).isel(seed=0)


@pytest.mark.parametrize("case", range(3))
@pytest.mark.parametrize("lagged", [True, False])
def test_matches_the_authors_trajectory(shared, case, lagged):
    stem = shared / "reference" / "dynamic_synapse_trajectory"
    about = json.loads(stem.with_suffix(".json").read_text())
    rows = pd.read_csv(stem.with_suffix(".csv")).query("case == @case")
    own = about["cases"][case]
    p = SynapseParameters(a=own["a"], b=own["b"], r=own["r"], lagged=lagged)
    start = start_of(p) | {"w": about["initial_values"]["w"], "w_c": own["wc"]}
    result = trace(p, start, 101, n_M=own["n_M"])
    error = np.abs(result.m_w.values.T - rows.filter(regex=r"^w\d")).to_numpy()
    if lagged:
        assert error.max() < 1e-12
        np.testing.assert_allclose(result.m_w_c.T, rows.filter(regex=r"^wc\d"), 0, 1e-12)
        np.testing.assert_allclose(result.m_b[0], rows["b"], 1e-12)
    else:
        assert 1e-5 < error[:21].max() < 5e-3
        assert error.max() < 2e-2


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"lagged": True, "detuning": 2, "bounded": False},
        {"k_w1": 2e-5 / ms},
        {"gated": True},
        {"q": 0.4, "k_wc": 0},
        {"lobe_ratio": True},
        DIFFUSION,
    ],
    ids=str,
)
def test_matches_an_independent_calculation(changes):
    p = SynapseParameters(**changes)
    result, plain = trace(p, start_of(p), 41, 0.5, TRANSMITTER), PlainTree(p, start_of(p))
    for _ in range(2000):
        plain.step(0.5, TRANSMITTER)
    for name, unit in (("w", 1), ("v", 1000), ("w_c", 1), ("b", 1)):
        np.testing.assert_allclose(result[f"m_{name}"][:, 40], unit * getattr(plain, name), 1e-8)


@pytest.mark.parametrize("backend", ["cython", "lanes"])
def test_back_ends_agree_with_numpy(backend):
    """`cpp` is slow to build, so it is tested once, with the whole PuckWorld learner."""
    p = SynapseParameters(k_w1=2e-5 / ms, gated=True, q=0.3, detuning=2, lagged=True)
    run = partial(trace, p, start_of(p), 10, 0.5, TRANSMITTER)
    assert_agree(run(backend=backend), run(backend="numpy"))


@pytest.mark.parametrize("changes", [{}, DIFFUSION], ids=str)
def test_conserves_receptors(changes):
    p = SynapseParameters(k_w1=2e-5 / ms, **changes)
    result = trace(p, start_of(p), 1000, 0.01, TRANSMITTER)
    assert result.m_w.sum("unit").std() > 0.01
    assert (result.m_w > 0).all() and (result.m_c > 0).all()
    np.testing.assert_allclose((result.m_w + result.m_c).sum("unit"), 6, 0, 1e-11)


def test_fast_diffusion_nears_the_well_mixed_dendrite():
    def w(q_d):
        p = SynapseParameters(q_d=q_d)
        return trace(p, start_of(p), 10).m_w.values

    assert np.abs(w(20 * Hz) - w(0 * Hz)).max() < np.abs(w(0.1 * Hz) - w(0 * Hz)).max() / 10


def test_rest_at_the_centres_is_a_fixed_point():
    p, centres = SynapseParameters(a=0), np.array([0.125, 0.25, 0.5, 0.25, 0.125, 0.25])
    # Without feedback, since its square root would blow up rounding errors.
    result = trace(p, start_of(p) | {"w": centres, "w_c": centres}, 20, 1.0)
    np.testing.assert_allclose(result.m_w[:, -1], centres, 0, 1e-13)


@pytest.mark.parametrize(("n_M", "gated"), [(0, False), (1, True)])
def test_nothing_is_learnt_without_modulator_or_gating_transmitter(n_M, gated):
    p = SynapseParameters(gated=gated)
    result = trace(p, start_of(p), 50, n_M)
    assert result.m_w.std("time").min() > 0.05
    np.testing.assert_array_equal(result.m_w_c[:, -1], start_of(p)["w_c"])
    assert (result.m_b == p.b).all()


def test_damping_rises_to_its_bound_and_no_further():
    p = SynapseParameters(k_w=0 * Hz)
    b = trace(p, start_of(p), 1000, n_M=2).m_b.values
    assert (np.diff(b) >= 0).all()
    assert 0.999 * p.b_max < b.max() <= p.b_max


def test_pavlovian_centres_follow_the_transmitter():
    p = SynapseParameters(q=1, k_w4=0.1, alpha=0.25)
    result = trace(p, start_of(p), 300, 1.0, TRANSMITTER)
    np.testing.assert_allclose(result.m_w_c[:, -1], 0.1 * TRANSMITTER + 0.25, 1e-9)


def test_permuting_synapses_permutes_the_result():
    p, order = SynapseParameters(detuning=2), [3, 0, 5, 1, 4, 2]
    permuted = {name: values[order] for name, values in start_of(p).items()}
    expected = trace(p, start_of(p), 20, 0.5).m_w.values[order]
    np.testing.assert_allclose(trace(p, permuted, 20, 0.5).m_w, expected, 0, 1e-10)


@pytest.mark.parametrize("changes", [{}, DIFFUSION], ids=str)
def test_dendrites_share_nothing(changes):
    p = SynapseParameters(**changes)
    start = start_of(p, dendrites=2)
    both = trace(p, start, 20, [0.0, 0.5], dendrites=2)
    alone = trace(p, {name: values[6:] for name, values in start.items()}, 20, 0.5)
    np.testing.assert_allclose(both.m_w[6:], alone.m_w, 0, 1e-12)


def own_network():
    """As in the docs: spikes pass through dynamic synapses, on a faster clock than theirs."""
    tree = dendritic_tree(6)
    inputs = brian2.SpikeGeneratorGroup(6, [4], [3010] * ms, dt=1 * ms)
    cell = brian2.NeuronGroup(1, "V : 1", dt=1 * ms, name="cell")
    model = "slot : integer (constant)\nw : 1 (linked)"
    synapses = brian2.Synapses(inputs, cell, model, on_pre="V += w", dt=1 * ms)
    synapses.connect()
    synapses.slot = "i"
    synapses.w = brian2.linked_var(tree.synapses, "w", index="slot")
    monitor = StateMonitor(tree.synapses, "w", True, name="m")
    return Network(tree.objects, inputs, cell, synapses, monitor)


def test_works_in_a_users_own_network():
    result = simulate(own_network, 4 * second, seeds=[0, 1], final=["cell.V"], progress=False)
    np.testing.assert_array_equal(result.cell_V[:, 0], result.m_w[:, 4, 151])
    assert result.cell_V[0, 0] != result.cell_V[1, 0]


@pytest.mark.parametrize("size", [0, 2.5, "6"])
def test_refuses_a_bad_size(size):
    with pytest.raises(UserError, match="n_synapses must be a whole number"):
        dendritic_tree(size)
