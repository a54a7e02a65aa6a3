"""`hold`."""

import numpy as np
import pytest
from brian2 import Network, NeuronGroup, Synapses, linked_var, ms

from rewardspikes.authoring import hold
from rewardspikes.simulation import simulate

HELD = ["cells.a", "cells.total", "wires.w", "wires.trace"]
FREE = ["cells.v", "wires.other", "wires.count"]


def build(held):
    """Each held variable has writers of several kinds."""
    model = "dv/dt = (2 + a)/ms : 1\nda/dt = (v - a)/ms + xi/ms**0.5 : 1\ntotal : 1"
    cells = NeuronGroup(2, model, "euler", threshold="v > 1", reset="v = 0; a += 1", name="cells")
    model = """
    dw/dt = -w/ms : 1 (clock-driven)
    dtrace/dt = -trace/ms : 1 (event-driven)
    dother/dt = -other/ms : 1 (event-driven)
    total_post = w + 1 : 1 (summed)
    count : 1
    """
    on_pre = "w += 1; trace += 1; other += 1; count += 1; a_post *= 0.5"
    wires = Synapses(
        cells, cells, model, on_pre, on_post="w = rand()", method="exact", name="wires"
    )
    wires.connect(i=[0, 1], j=[1, 0])
    outsider = NeuronGroup(2, "same : 1 (linked)", name="outsider")
    outsider.same = linked_var(cells, "a")
    outsider.run_regularly("same += 1")
    cells.a = cells.total = wires.w = wires.trace = 0.25
    network = Network(cells, wires, outsider)
    hold(network, *held)
    return network


@pytest.mark.parametrize("backend", ["lanes", "numpy", pytest.param("cpp", marks=pytest.mark.slow)])
def test_no_code_changes_a_held_variable_and_all_else_runs_on(backend):
    data = simulate(lambda: build(HELD), 5 * ms, final=HELD + FREE, backend=backend)
    for path in HELD:
        np.testing.assert_array_equal(data[path.replace(".", "_")], 0.25, err_msg=path)
    assert (data["wires_count"] == 10).all()  # v rises by 0.225 in a step
    np.testing.assert_allclose(data["wires_other"], np.exp(-0.5 * np.arange(10)).sum())
