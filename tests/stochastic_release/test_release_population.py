"""The population as one network, against its copies run one by one."""

from functools import partial

import numpy as np
import pytest
import written_networks as written
from brian2 import Network, NeuronGroup, linked_var, ms

from rewardspikes.definition.simulator import Simulator
from rewardspikes.environments.catalogue import KNOWN_TASKS, KnownTask
from rewardspikes.environments.tasks.cart_pole import cart_pole_twin
from rewardspikes.models.stochastic_release import network
from rewardspikes.models.stochastic_release.experiments.rstdp import StdpParameters
from rewardspikes.simulation import UnsupportedError
from rewardspikes.simulation.job import Copy
from rewardspikes.simulation.standalone.merging import Merger, split
from rewardspikes.training import population

NUMPY = Simulator("numpy", "double", lambda done: None)


@pytest.fixture
def same_start(monkeypatch):
    """The start is all that the twin draws, and merged copies draw from one stream."""
    upright = KnownTask(partial(cart_pole_twin, start_spread=0))
    monkeypatch.setitem(KNOWN_TASKS, "CartPole-v1", upright)


@pytest.mark.slow
def test_training_on_cpp_is_the_same_merged_and_in_copies(train, same_start, monkeypatch, tmp_path):
    monkeypatch.setenv("REWARDSPIKES_CACHE", str(tmp_path))
    small = {"backend": "cpp", "samples": 6, "evaluations": 6, "iterations": 3, "max_steps": 40}
    merged = train("control", **small)
    monkeypatch.setattr(population, "STANDALONE", ())
    assert merged.identical(train("control", **small))
    assert len(set(merged["sampled_score_by_iteration"].values)) > 1
    programs = [path for path in (tmp_path / "cpp").iterdir() if not path.suffix]
    assert len(programs) == 2, "one for the population, and one for all 36 copies"


def test_synapses_and_their_traces_stay_within_their_copy(same_start):
    build, rng = (
        partial(network.build, StdpParameters(exploration=0), "stdp"),
        np.random.default_rng(0),
    )
    copies = []
    for _ in range(3):
        weights = network.Weights(
            *(rng.random((n, k)) for n, k in ((256, 4), (256, 256), (1, 256)))
        )
        own = {"neurons.v": rng.random(256), "inputs.mean": -1 - rng.random()}
        copies.append(Copy(build, 0, network.synapse_values(weights, "stdp") | own))
    final = ["recurrent.elig", "neurons.v", "neurons.spikes", "outputs.y", "task.theta"]
    (whole,) = NUMPY.run([Merger(build, "double").merge(copies)], 60 * ms, final)
    for found, expected in zip(split(whole, 3), NUMPY.run(copies, 60 * ms, final), strict=True):
        for name in expected.arrays:
            assert expected[name].any(), name
            np.testing.assert_allclose(found[name], expected[name], 1e-12, err_msg=name)


def test_each_twin_draws_its_own_start():
    build = partial(network.build, None, "packed")
    (whole,) = NUMPY.run([Merger(build, "double").merge([Copy(build, 0)] * 5)], 1 * ms, ["task.x"])
    assert len(set(whole["task_x"])) == 5


def linked_subexpression():
    cells = written.pacemakers("cells", 3, "half = v/2 : 1\nsquare = v**2 + i/N : 1")
    readers = NeuronGroup(2, "seen : 1 (linked)\nsum : 1", name="readers")
    readers.seen = linked_var(cells, "square", index=np.array([2, 0]))
    readers.run_regularly("sum += seen")
    return Network(cells, readers)


@pytest.mark.parametrize(
    ("build", "final"),
    [
        (written.refractoriness, "own.v"),
        (written.clocks_and_schedule, "slow.v"),
        (linked_subexpression, "readers.sum"),
    ],
)
def test_other_networks_are_merged_too(build, final):
    merged = Merger(build, "double", without_monitors=True).merge([Copy(build, 0)] * 2)
    whole, single = NUMPY.run([merged, Copy(build, 0)], 20 * ms, [final])
    name = final.replace(".", "_")
    np.testing.assert_allclose(whole[name], np.tile(single[name], 2), 1e-12)


@pytest.mark.parametrize(
    ("build", "without_monitors", "message"),
    [
        (written.integrators, False, "is a StateMonitor"),
        (written.python_in_the_loop, True, "'steer' is a NetworkOperation"),
        (written.sums_links_and_subgroups, True, "'cells' has variables that are shared"),
        (written.moving_index, True, "'writer' links entry"),
        (written.delayed_plasticity, True, "'plastic' has event-driven equations"),
    ],
)
def test_what_cannot_be_merged_is_refused_by_name(build, without_monitors, message):
    with pytest.raises(UnsupportedError, match=message):
        Merger(build, "double", without_monitors)
