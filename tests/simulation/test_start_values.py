"""Start values that a caller gives are those with which the network begins."""

import numpy as np
import pytest
from brian2 import Clock, Network, NeuronGroup, StateMonitor, Synapses, ms, second

from rewardspikes.environments.tasks.cart_pole import cart_pole_twin
from rewardspikes.models.synaptic_bundles.network import build as bundles
from rewardspikes.models.synaptic_bundles.parameters import BundleParameters
from rewardspikes.simulation import UserError, simulate

BACKENDS = ["lanes", "numpy", pytest.param("cpp", marks=pytest.mark.slow)]


def drawing():
    cells = NeuronGroup(2, "x : 1\ny : 1", dt=1 * ms, name="cells")
    cells.run_at("x = rand(); y = rand()", [0 * second], name="draw")
    cells.run_regularly("x += 1", when="end")
    return Network(cells)


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_draw_at_time_0_gives_way_and_its_other_numbers_stay(backend):
    options = {"backend": backend, "final": ["cells.x", "cells.y"]}
    given = simulate(drawing, 3 * ms, initial={"cells.x": [[10, 20]]}, **options)
    assert given["cells_x"].values.tolist() == [[13, 23]]
    assert given["cells_y"].equals(simulate(drawing, 3 * ms, **options)["cells_y"])


def test_the_bundles_begin_with_the_given_weights():
    p = BundleParameters(eta=0 * BundleParameters().eta)
    theta = np.linspace(0.5, 1.5, 4 * p.n_sensors)
    data = simulate(
        lambda: bundles(p), 8 * ms, initial={"plastic.theta": [theta]}, final=["plastic.theta"]
    )
    np.testing.assert_allclose(data["plastic_theta"][0], theta)


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_twin_begins_its_first_episode_there_and_draws_the_later_ones(backend):
    def build():
        task = cart_pole_twin(Clock(1 * ms), max_episode_steps=2)
        return Network(task.objects, StateMonitor(task.status, "x", 0, when="end", name="cart"))

    x = simulate(build, 4 * ms, initial={"task.x": [1.5]}, backend=backend)["cart_x"][0, 0]
    assert x[0] == 1.5
    assert abs(x[3]) < 0.05


@pytest.mark.parametrize(("path", "cause"), [("cells.x", "`x = 2`"), ("cells.total", "the sum")])
def test_a_start_that_nothing_would_read_is_refused(path, cause):
    def build():
        cells = NeuronGroup(1, "x : 1\ntotal : 1", dt=1 * ms, name="cells")
        cells.run_regularly("x = 2")
        loop = Synapses(cells, cells, "total_post = x_pre : 1 (summed)", dt=1 * ms)
        loop.connect(i=0, j=0)
        return Network(cells, loop)

    with pytest.raises(UserError, match=f"{path} would have no effect, since {cause}"):
        simulate(build, 2 * ms, initial={path: [1.0]})
