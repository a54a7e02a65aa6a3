"""Known numbers, on every back end. Only one runs on cython, which compiles for a minute."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from brian2 import Hz, TimedArray, ms
from scipy.spatial.distance import cdist

from rewardspikes.environments.tasks.t_maze import LEFT_END, POSITIONS, ROUTES
from rewardspikes.experiments import run
from rewardspikes.models.predictive_rule import network as maze_network
from rewardspikes.models.predictive_rule.experiments import stdp_window, two_inputs
from rewardspikes.models.predictive_rule.parameters import MazeParameters
from rewardspikes.simulation import simulate

slow = pytest.mark.slow
BACKENDS = ["numpy", "lanes", pytest.param("cpp", marks=pytest.mark.slow)]
W = "layer_synapses.w"


@pytest.fixture
def one(tmp_path):
    def first_seed(experiment, **options):
        return run(f"predictive_rule.{experiment}", out=tmp_path, workers=1, **options).isel(seed=0)

    return first_seed


@pytest.mark.parametrize(
    ("backend", "w_init", "epochs"),
    [
        *(("lanes", w_init, 300) for w_init in (0.005, 0.03, 0.05)),
        *(pytest.param("cpp", w_init, 300, marks=pytest.mark.slow) for w_init in (0.005, 0.05)),
        pytest.param("numpy", 0.05, 3, marks=pytest.mark.slow),
    ],
)
def test_two_inputs_equal_the_code_of_saponati_and_vinck(shared, one, backend, w_init, epochs):
    table = pd.read_csv(shared / "reference" / "predictive_two_inputs.csv")
    expected = table[table["w_init"] == w_init][:epochs]
    data = one("two_inputs", backend=backend, w_init=w_init, epochs=epochs)
    data = data.sel(epoch=expected["epoch"].to_numpy())
    for name in ("w1", "w2"):
        np.testing.assert_allclose(data[f"{name}_by_epoch"], expected[name], 0, 1e-9)
    steps = np.rint(data["first_spike_by_epoch"] / 5e-5).fillna(-1)
    np.testing.assert_array_equal(steps, expected["first_spike_step"])
    np.testing.assert_array_equal(data["spikes_by_epoch"], expected["n_spikes"])


@pytest.mark.parametrize(
    ("reading", "weights", "spike"),
    [("working", (0.092685, 0.017719), 5.75e-3), ("printed", (0.087919, -0.012614), 5.95e-3)],
)
def test_final_weights_of_two_inputs(one, reading, weights, spike):
    data = one("two_inputs", reading=reading)
    assert (data["w1"].item(), data["w2"].item()) == pytest.approx(weights, abs=5e-7)
    assert data["first_spike"].item() == pytest.approx(spike)


@pytest.mark.parametrize("backend", [*BACKENDS, pytest.param("cython", marks=pytest.mark.longest)])
def test_the_summed_update_descends_the_finite_difference_gradient(backend):
    p = two_inputs.TwoInputParameters(update="summed", multiplicative=False, trial=20 * ms)
    nudge = 1e-6
    starts = np.array([0.06, 0.05]) + nudge * np.array([[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1]])
    data = simulate(
        partial(two_inputs.build, p),
        2 * p.trial,
        seeds=range(5),
        backend=backend,
        initial={W: starts},
        final=[W, "teacher.loss", "layer_cells.first_spike"],
    )
    # The rule ignores how a weight moves a spike, so none may move.
    assert np.ptp(data["layer_cells_first_spike"].values) == 0 < data["layer_cells_first_spike"][0]
    losses = data["teacher_loss"].values.ravel()
    gradient = (losses[1:3] - losses[3:]) / (2 * nudge)
    np.testing.assert_allclose(data["layer_synapses_w"][0] - starts[0], -p.eta * gradient, 1e-7)


WINDOWS = [
    ("working", 10, [1.7954, 1.7754, 1.4185, 1.1336, 1.0119], 5e-5, 1),
    ("working", 10, [0.9357, 0.9476, 0.9714, 0.9862, 0.9932], 5e-5, -1),
    ("working", 20, [1.4528, 1.5127, 1.4006, 1.2186, 1.0648], 5e-5, 1),
    ("working", 20, [0.7113, 0.7146, 0.7755, 0.8539, 0.9354], 5e-5, -1),
    ("printed", 10, [-74.6, -16.4, 6.66, 4.81, 0.76], 5e-2, -1),
]


@pytest.mark.parametrize(
    ("backend", "windows"),
    [
        pytest.param("lanes", WINDOWS, marks=pytest.mark.slow),
        pytest.param("cpp", WINDOWS[:2], marks=pytest.mark.slow),
    ],
)
def test_the_stdp_window(one, backend, windows):
    for reading, tau_m, ratios, tolerance, sign in windows:
        delays = {"longest": 40 * ms, "spacing": 2 * ms}
        data = one("stdp_window", backend=backend, reading=reading, tau_m=tau_m * ms, **delays)
        found = data["ratio"].sel(lag=sign * 1e-3 * np.array([2, 4, 10, 20, 40]), method="nearest")
        np.testing.assert_allclose(found, ratios, 0, tolerance)


def test_pairings_on_numpy_equal_those_on_lanes():
    p = stdp_window.WindowParameters(trial=30 * ms, longest=10 * ms)
    on_numpy, on_lanes = (
        simulate(partial(stdp_window.build, p), 2 * p.trial, backend=backend, final=[W])
        for backend in ("numpy", "lanes")
    )
    np.testing.assert_allclose(on_numpy["layer_synapses_w"], on_lanes["layer_synapses_w"], 1e-12)


@pytest.mark.parametrize("backend", BACKENDS)
def test_selection_without_noise(one, backend):
    quiet = {"jitter": 0 * ms, "background": 0 * Hz, "tests": 1, "probes": 1}
    weights = one("selection", backend=backend, epochs=10, **quiet)["weights"][-1]
    expected = [0.077747956, 0.077386648, 0.061056931, 0.074766062]
    np.testing.assert_allclose(weights[[0, 9, 10, 29]], expected, 0, 5e-10)


@pytest.mark.parametrize("backend", BACKENDS)
def test_one_rewarded_episode_without_noise(backend):
    p = MazeParameters(epochs=1, place_rate=0 * Hz)

    def build():
        network = maze_network.build(p)
        left_route = np.array(POSITIONS)[list(ROUTES[LEFT_END])]
        means = np.zeros((110, 27))
        means[:90, :13] = 0.6 * np.exp(-(cdist(left_route, POSITIONS) ** 2) / 0.32).repeat(10, 0)
        inputs = network["layer_inputs"]
        inputs.namespace["means"] = TimedArray(means, dt=p.h, name="means")
        inputs.run_regularly("x += means(t, i)", when="before_synapses", name="mean_input")
        network["agent"].run_regularly("turn = 0", when="end", name="turn_left")
        return network

    final = [W, "layer_cells.first_spike", "layer_cells.R_trial"]
    data = simulate(build, p.trial, backend=backend, final=final).isel(seed=0)
    assert list(data["layer_cells_first_spike"][:13]) == [5, *range(14, 85, 10), -1, -1, -1, -1]
    assert list(data["layer_cells_R_trial"]) == [1] * 9 + [0] * 4 + [1]
    pairs = map(tuple, maze_network.plastic_pairs(p))
    weights = dict(zip(pairs, data["layer_synapses_w"].values, strict=False))
    found = [weights[pair] for pair in ((0, 1), (1, 0), (8, 13), (4, 9))]
    np.testing.assert_allclose(found, [0.021376802, 0.020854199, 0.020393407, 0.02], 0, 5e-10)
