"""What Python reads and writes during a run. On `lanes` each works as on numpy, or is refused."""

from functools import partial
from types import SimpleNamespace

import brian2
import numpy as np
import pytest
from agreement import across_units, assert_agree
from brian2 import (
    EventMonitor,
    Hz,
    Network,
    NetworkOperation,
    NeuronGroup,
    PoissonGroup,
    PopulationRateMonitor,
    SpikeGeneratorGroup,
    SpikeMonitor,
    StateMonitor,
    Synapses,
    TimedArray,
    ms,
)

from rewardspikes.simulation import UnsupportedError, simulate
from rewardspikes.simulation.operations import BatchedOperation

LOG = []


def circuit(actions):
    """One shape for all tests, so that it is compiled once. `o` holds its objects."""
    o = SimpleNamespace(wave=TimedArray([1.0, 2.0, 3.0], dt=1 * ms))
    o.cells = NeuronGroup(
        4,
        """dv/dt = (gain*wave(t) + i + level)/ms : 1
           twice = 2*v : 1
           level : 1 (shared)
           n : integer""",
        threshold="v > 1",
        reset="v = 0",
        refractory=0.2 * ms,
        events={"low": "v < 0.3"},
        method="euler",
        namespace={"gain": 1.03, "wave": o.wave},
        name="cells",
    )
    o.cue = SpikeGeneratorGroup(3, [2, 0, 1], [0.51, 0.55, 1.5] * ms, name="cue")
    o.coins = PoissonGroup(2, 0 * Hz, name="coins")
    o.link = Synapses(o.cue, o.cells, "w : 1", on_pre="v += w; n += 1", name="link")
    o.link.connect(j="i")
    o.link.delay = 0.2 * ms
    o.spikes = SpikeMonitor(o.cells, "v", name="spikes")
    o.tosses = SpikeMonitor(o.coins, record=False, name="tosses")
    o.lows = EventMonitor(o.cells, "low", name="lows")
    o.samples = StateMonitor(o.cells, ["v", "n"], [3, 1], dt=0.2 * ms, name="samples")
    o.rate = PopulationRateMonitor(o.cells, name="rate")
    o.network = Network([item for item in vars(o).values() if item is not o.wave])
    o.operation = NetworkOperation(lambda: actions(o), when="after_thresholds", name="operation")
    o.network.add(o.operation)
    return o.network


def run(actions, backend="lanes", **options):
    final = ["cells.v", "cells.n", "link.w"]
    return simulate(partial(circuit, actions), 3 * ms, backend=backend, final=final, **options)


def step(o):
    return int(o.cells.t_in_timesteps[:])


def stored_spikes(o):
    o.network.store()
    now, ring = o.network._stored_state["default"]["link_pre"]["_spikequeue"]
    return [(wait, synapse) for wait, own in enumerate(ring[now:] + ring[:now]) for synapse in own]


READS = {
    "spikes": lambda o: o.cells.spikes,
    "generated spikes": lambda o: o.cue.spikes,
    "Poisson spikes": lambda o: o.coins.spikes,
    "custom events": lambda o: o.cells.variables["_lowspace"].get_value()[-1],
    "time": lambda o: [o.cells.t[:], o.network.t, o.samples.clock.t[:], brian2.defaultclock.t[:]],
    "dt": lambda o: [o.cells.dt[:], o.samples.clock.dt],
    "subexpression": lambda o: o.cells.twice[:],
    "subgroup and condition": lambda o: [o.cells[1:3].v[0], o.cells.v["v > 0.2"].sum()],
    "refractoriness": lambda o: [o.cells.not_refractory[:], o.cells.lastspike_[:]],
    "through synapses": lambda o: [o.link.v_post[:], o.link.w[:], o.link.delay_[:]],
    "all states": lambda o: o.cells.get_states(["v"], units=False)["v"],
    "spike monitor": lambda o: [o.spikes.i[:], o.spikes.t_[:], o.spikes.v[:]],
    "spike trains": lambda o: o.spikes.spike_trains()[3],
    "counts": lambda o: [*o.spikes.count, o.spikes.num_spikes, o.tosses.num_spikes, len(o.lows)],
    "state monitor": lambda o: [*o.samples.v, o.samples[1].n, o.samples.t_],
    "rate monitor": lambda o: [o.rate.rate_[:], o.rate.t_[:]],
    "stored spikes in transit": stored_spikes,
    "timed array": lambda o: o.wave.values,
}


def read_all(o):
    o.coins.rates = (step(o) % 3 == 0) * 1e5 * Hz  # for certain or never
    LOG.append({name: np.array(read(o), float).ravel() for name, read in READS.items()})


@pytest.fixture(scope="module")
def logs():
    by_backend = {}
    for backend in ("lanes", "numpy"):
        LOG.clear()
        run(read_all, backend)
        by_backend[backend] = list(LOG)
    LOG.clear()
    with across_units():
        run(read_all)
    by_backend["units"] = list(LOG)
    return by_backend


@pytest.mark.parametrize("layout", ["lanes", "units"])
@pytest.mark.parametrize("name", READS)
def test_an_operation_reads_what_it_reads_on_numpy(logs, name, layout):
    assert any(entry[name].any() for entry in logs["numpy"])
    for ours, expected in zip(logs[layout], logs["numpy"], strict=True):
        np.testing.assert_allclose(ours[name], expected[name], rtol=1e-12, strict=True)


def write_state(o):
    o.cells.n[o.cells.spikes] += 10
    o.cells.level = 0.01 * o.spikes.num_spikes
    o.link.w = 0.011 * step(o)
    o.coins.rates = (step(o) % 7 == 0) * 1e5 * Hz
    if step(o) == 9:
        o.cells.v["i > 1"] = "0.3*twice + t/ms"
        o.cells.lastspike[0] = 1.5 * ms
        o.cells.set_states({"n": [4, 3, 2, 1]})


def write_inputs_and_monitors(o):
    if step(o) == 12:
        o.wave.values[1:] = -0.5
        o.samples.resize(2)
        o.rate.variables["rate"].get_value()[0] = 7


def change_what_brian2_has_already_read(o):
    """None of this takes effect before another run."""
    if step(o) == 5:
        o.cells.namespace["gain"] = 9.0
        o.link.active = o.samples.active = o.operation.active = False
        o.rate.when, o.cells.state_updater.order = "start", 5
        o.network.schedule = o.network.schedule[::-1]
    o.cells.n += 1


@pytest.mark.parametrize(
    "actions", [write_state, write_inputs_and_monitors, change_what_brian2_has_already_read]
)
def test_an_operation_changes_what_it_changes_on_numpy(actions):
    ours = run(actions, seeds=[0, 1]).sel(seed=[1])
    assert_agree(ours, run(actions, "numpy", seeds=[1]))
    assert not ours.equals(run(lambda o: None, seeds=[1]))
    with across_units():
        assert run(actions, seeds=[1]).identical(ours)


def test_each_copy_of_a_batch_sees_its_own_spikes_and_monitors():
    starts = [[0, 0, 0, 0], [0.9, 0.5, 0.1, 0.7]]
    together = run(write_state, seeds=[0, 1], initial={"cells.v": starts})
    assert not np.array_equal(*together["cells_n"])
    for seed, start in enumerate(starts):
        alone = run(write_state, "numpy", initial={"cells.v": [start]})
        np.testing.assert_array_equal(together["cells_n"][seed], alone["cells_n"][0])


REFUSED = {
    r"connect\(\) of link": lambda o: o.link.connect(i=0, j=3),
    r"set_spikes\(\) of cue": lambda o: o.cue.set_spikes([0], [2] * ms),
    r"changing link\.delay": lambda o: setattr(o.link, "delay", 1 * ms),
    r"changing defaultclock\.dt": lambda o: setattr(o.cells.clock, "dt", 1 * ms),
    "changing the events of cells": lambda o: o.cells.variables["_spikespace"].set_value(1),
    r"record_single_timestep\(\)": lambda o: o.samples.record_single_timestep(),
    r"restore\(\)": lambda o: o.network.restore(),
    r"run\(\) during a run": lambda o: o.network.run(1 * ms),
    r"seed\(\) during a run": lambda o: brian2.seed(3),
    r"stop\(\)": lambda o: o.network.stop(),
}


@pytest.mark.parametrize("named", REFUSED)
def test_the_rest_is_refused_by_name(named):
    with pytest.raises(UnsupportedError, match=rf"{named}.*\(in operation\)"):
        run(REFUSED[named])


class Doubler(BatchedOperation):
    def __init__(self, group, peek):
        super().__init__({"v": group.variables["v"]}, settings=None)
        self.cells, self.peek = group, peek

    def start(self, seeds, arrays):
        self.v = arrays["v"]
        if 0 in seeds:
            self.failures[seeds.index(0)] = "seed 0 is unlucky"

    def step(self):
        self.v[:] = 2 * self.v + 1
        if self.peek:
            self.peek(self.cells)


def doubling(peek=None):
    group = NeuronGroup(1, "v : 1", name="cell")
    return Network(group, Doubler(group, peek))


def test_a_batched_operation_fails_only_the_copy_that_it_names():
    data = simulate(doubling, 0.3 * ms, seeds=range(18), final=["cell.v"])
    assert (data["cell_v"] == 7).all()
    assert list(data.failure) == ["seed 0 is unlucky"] + [""] * 17


@pytest.mark.parametrize(
    "peek", [lambda cell: cell.v[0], lambda cell: cell.t[:], lambda cell: setattr(cell, "v", 0)]
)
def test_a_batched_operation_cannot_use_stale_brian2_objects(peek):
    with pytest.raises(UnsupportedError, match=r"using \w+\.[vt] through its Brian2 object"):
        simulate(partial(doubling, peek), 0.3 * ms)


class Summing(NeuronGroup):
    def after_run(self):
        self.v = self.v[:].sum() + self.t[:] / ms


def test_an_objects_own_after_run_sees_the_end_of_the_run():
    def build():
        group = Summing(2, "dv/dt = 1/ms : 1", method="euler", name="cell")
        return Network(group)

    data = simulate(build, 1 * ms, seeds=[0, 1], final=["cell.v"])
    np.testing.assert_allclose(data["cell_v"], 3)
