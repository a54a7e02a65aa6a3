"""A threshold that first tests a bound of its probability fires the same cells."""

from functools import partial

import numpy as np
import pytest
from agreement import across_copies, across_units
from brian2 import Network, NeuronGroup, SpikeMonitor, ms

from rewardspikes.simulation import simulate
from rewardspikes.simulation.lanes import library
from rewardspikes.simulation.lanes.compiler import screening

THRESHOLDS = {
    "tuned": "rand() < peak*exp(k*(cos(x) - 1))",
    "gated": "rand() < gate*bump/2 or (i == 3 and t < 1*ms)",
    "rising": "rand() < peak*exp(k*x**2/400)",
    "crowded": "gate > 0 and rand() < 30*bump",
    "inverse": "rand() < peak/exp(k*cos(x))",
}
SCREENED = 4


def build():
    network = Network()
    for name, threshold in THRESHOLDS.items():
        cells = NeuronGroup(
            101,
            "dx/dt = 1/ms : 1\ngate : 1\nbump = peak*exp(-sin(x)**2*k) : 1",
            method="euler",
            threshold=threshold,
            namespace={"peak": 0.03, "k": 1.5},
            name=name,
        )
        cells.x, cells.gate = np.linspace(-20, 0, 101), np.arange(101) % 4 - 1
        network.add(cells, SpikeMonitor(cells, name=f"of_{name}"))
    return network


@pytest.mark.parametrize(
    ("layout", "precision"),
    [
        (across_copies, "single"),
        pytest.param(across_copies, "double", marks=pytest.mark.slow),
        pytest.param(across_units, "double", marks=pytest.mark.slow),
    ],
)
def test_a_screen_changes_no_spike(layout, precision, monkeypatch):
    sources, load = [], library.load
    monkeypatch.setattr(library, "load", lambda *key: sources.append(key[0]) or load(*key))
    run = partial(simulate, build, 60 * ms, seeds=[0, 1], precision=precision)
    with layout():
        screened = run()
        monkeypatch.setattr(screening, "_MIN_VECTORS", np.inf)
        plain = run()
    assert [sources[k].count("rand_at_least") for k in (0, -1)] == [SCREENED, 0]
    assert all(plain[f"of_{name}_count"].sum() > 100 for name in THRESHOLDS)
    assert screened.identical(plain)
