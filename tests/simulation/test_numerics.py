"""Guards `NUMERICS`. If a value here moves, stored runs would differ from new ones: raise that back
end's version, and add its new values under the new version.
"""

import numpy as np
import pytest
from brian2 import Network, NeuronGroup, SpikeMonitor, Synapses, ms

from rewardspikes.simulation import simulate
from rewardspikes.simulation.backends import BACKENDS
from rewardspikes.simulation.numerics import NUMERICS
from tests.cuda.conftest import extra, mock_card, mock_gpu, mock_nvcc  # noqa: F401

VALUES = {
    ("lanes", 2): [2.55682918614, 4.31699681094, 0.624],
    ("warps", 2): [2.55682918614, 4.31699681094, 0.624],
    ("cpp", 1): [3.32018053596, 4.14158828985, 0.5434],
    ("cuda", 2): [2.65886945656, 4.36905480083, 0.5945],
    ("cython", 1): [2.56384626413, 4.26515405074, 0.5847],
    ("numpy", 2): [3.32018053596, 4.14158828985, 0.5434],
}
"""By back end and version: the sums of v, w and the spike times, for the seed 7."""


def build():
    """Noise, uniform draws, functions, refractoriness, delays, a sum and a second clock."""
    cells = NeuronGroup(
        5,
        "dv/dt = (1.5 + tanh(drive) - v)/(5*ms) + 0.3*xi/sqrt(5*ms) : 1\ndrive : 1",
        threshold="v > 1",
        reset="v = 0.2*rand()",
        refractory=1 * ms,
        method="euler",
        dt=0.1 * ms,
        name="cells",
    )
    links = Synapses(
        cells,
        cells,
        "w : 1\ndrive_post = w*sin(v_pre) : 1 (summed)",
        delay=0.5 * ms,
        on_pre="w += 0.1*exp(-v_post)",
        clock=cells.clock,
        name="links",
    )
    links.connect("i != j")
    links.run_regularly("w = 0.9*w + 0.01*randn()", dt=2 * ms, name="decay")
    return Network(cells, links, SpikeMonitor(cells, name="spikes"))


def test_every_back_end_has_values_for_its_version():
    assert NUMERICS.keys() == set(BACKENDS)
    assert set(NUMERICS.items()) <= VALUES.keys()


@pytest.mark.parametrize(
    "backend",
    [
        pytest.param(name, marks=[] if name in ("lanes", "numpy") else pytest.mark.slow)
        for name in BACKENDS
    ],
)
def test_a_back_end_gives_the_values_of_its_version(backend, request):
    if mock := {"cuda": "mock_gpu", "warps": "mock_card"}.get(backend):
        request.getfixturevalue(mock)
    data = simulate(build, 30 * ms, seeds=[7], backend=backend, final=["cells.v", "links.w"])
    sums = [float(np.nansum(data[name])) for name in ("cells_v", "links_w", "spikes_t")]
    assert sums == pytest.approx(VALUES[backend, NUMERICS[backend]], rel=1e-9)
