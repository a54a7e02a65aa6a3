"""Unchanged scripts under `set_device("lanes")`, against the same scripts on Brian2's numpy."""

import os
import re
import signal
import subprocess
import sys

import brian2
import numpy as np
import pytest
from brian2 import (
    Cylinder,
    Hz,
    Network,
    NetworkOperation,
    NeuronGroup,
    PoissonGroup,
    PopulationRateMonitor,
    SpatialNeuron,
    SpikeGeneratorGroup,
    SpikeMonitor,
    StateMonitor,
    Synapses,
    TimedArray,
    defaultclock,
    ms,
    network_operation,
    um,
)
from generated_scripts import on

from rewardspikes.simulation import UserError, simulate


def same_on_numpy(script):
    with on("numpy"):
        expected = script()
    with on("lanes"):
        ours = script()
    assert any(np.any(values) for values in expected)
    for found, values in zip(ours, expected, strict=True):
        np.testing.assert_allclose(np.asarray(found), np.asarray(values), 1e-11, strict=True)


class Ring:
    """Its spikes take up to 2 ms, so some are on their way whenever a run ends."""

    def __init__(self):
        self.cells = NeuronGroup(
            9,
            "dv/dt = (drive + 0.2*i - v)/(2*ms) : 1 (unless refractory)",
            threshold="v > 1",
            reset="v = 0",
            refractory=0.3 * ms,
            method="exact",
            name="cells",
        )
        self.link = Synapses(self.cells, self.cells, "w : 1", on_pre="v += w", name="link")
        self.link.connect("abs(i - j) < 3")
        self.link.w, self.link.delay = "0.03*j - 0.1", "(0.4 + 0.2*j)*ms"
        self.cue = SpikeGeneratorGroup(2, [1, 0], [0.4, 1.7] * ms, period=2.5 * ms, name="cue")
        self.cued = Synapses(self.cue, self.cells, on_pre="v += 0.21", name="cued")
        self.cued.connect(j="3*i")
        self.spikes = SpikeMonitor(self.cells, name="spikes")
        self.trace = StateMonitor(self.cells, "v", True, name="trace")
        self.rate = PopulationRateMonitor(self.cells, name="rate")
        self.network = Network(list(vars(self).values()))

    def run(self, duration, drive=1.13, **options):
        self.network.run(duration, **options)

    def results(self):
        found = self.spikes.i, self.spikes.t_, self.trace.v, self.rate.rate_, self.spikes.count
        return [*(np.array(values[:]) for values in found), self.network.t_]


def with_changes_between_runs():
    ring = Ring()
    ring.run(3.3 * ms)
    ring.cells.v[2:5], ring.link.delay = 0.5, 0 * ms
    ring.run(0.5 * ms, drive=2.31)
    ring.link.connect(i=8, j=0)
    ring.link.w[-1], ring.link.delay[-1] = 0.3, 4 * ms
    ring.cue.set_spikes([0, 1], [4, 6] * ms)
    ring.trace.active = False
    ring.run(2.2 * ms)
    defaultclock.dt, ring.trace.active = 0.05 * ms, True
    ring.run(5 * ms)
    ring.trace.record_single_timestep()
    return ring.results()


def with_store_and_restore():
    ring = Ring()
    ring.run(4 * ms)
    ring.network.store()
    ring.run(3 * ms, drive=3.07)
    first = ring.results()
    ring.network.restore()
    ring.run(3 * ms)
    return first + ring.results()


def with_an_operation_that_stops():
    ring, seen = Ring(), []
    held = ring.cells.variables["v"].get_value()

    @network_operation(when="before_thresholds")
    def steer(t):
        seen.append([t / ms, held[3], ring.spikes.num_spikes, len(ring.trace.t)])
        held[0] += 0.01
        if ring.spikes.num_spikes >= 12:
            brian2.stop()

    ring.network.add(steer)
    ring.run(100 * ms)
    stopped_at = float(ring.network.t)
    steer.active = False
    ring.run(3 * ms)
    return [*ring.results(), seen, stopped_at]


def with_magic_and_local_constants():
    tau, wave = 3 * ms, TimedArray([1.0, 2.0], dt=1 * ms)
    cells = NeuronGroup(2, "dv/dt = (wave(t) - v)/tau : 1", method="euler")
    brian2.run(1.5 * ms)
    tau, wave.values[1] = 1 * ms, -1  # noqa: F841
    brian2.run(1 * ms)
    return [cells.v[:].copy()]


@pytest.mark.parametrize(
    "script",
    [
        with_changes_between_runs,
        with_store_and_restore,
        with_an_operation_that_stops,
        with_magic_and_local_constants,
    ],
)
def test_a_script_gives_what_it_gives_on_numpy(script):
    same_on_numpy(script)


def test_many_short_runs_compile_once_and_equal_one_long_run(tmp_path, monkeypatch):
    monkeypatch.setenv("REWARDSPIKES_CACHE", str(tmp_path))
    results = []
    for parts in (1, 40):
        with on("lanes"):
            ring = Ring()
            for _ in range(parts):
                ring.run(12 * ms / parts)
            results.append(ring.results()[:-1])
    np.testing.assert_equal(*results)
    assert len(list(tmp_path.rglob("*.so"))) == 1


def test_noise_follows_the_seed_and_never_repeats_by_itself():
    def made(seed):
        brian2.seed(seed)
        coins = PoissonGroup(50, 2000 * Hz)
        return Network(coins, spikes := SpikeMonitor(coins)), spikes

    def after(*durations, **restoring):
        if restoring:
            network.restore(**restoring)
        for duration in durations:
            network.run(duration * ms)
        return spikes.i[:].tolist()

    with on("lanes"):
        network, spikes = made(1)
        whole = after(2)
        network, spikes = made(2)
        assert after(2) != whole
        network, spikes = made(1)
        after(1)
        network.store()
        assert after(0.5, 0.5) == whole
        assert after(1, name="default") != whole
        assert after(1, restore_random_state=True) == whole


def test_noise_ignores_monitors_and_the_ends_of_runs_even_if_python_draws_too():
    def spikes_of(durations, watched):
        np.random.seed(5)
        coins, draws = PoissonGroup(50, 2000 * Hz), []
        network = Network(coins, spikes := SpikeMonitor(coins))
        network.add(NetworkOperation(lambda: draws.append(np.random.randn(99)[0]), dt=0.7 * ms))
        if watched:
            network.add(StateMonitor(coins, "rates", True, dt=0.03 * ms))
        for duration in durations:
            network.run(duration * ms)
        return spikes.i[:].tolist(), draws, np.random.rand()

    with on("lanes"):
        whole = spikes_of([3], watched=False)
        assert whole == spikes_of([0.3, 0.4, 0, 2.3], watched=True)
        assert len(set(whole[1])) == 5


@pytest.mark.parametrize("seed", [brian2.seed, np.random.seed])
def test_an_operation_that_seeds_repeats_the_noise(seed):
    with on("lanes"):
        cell = NeuronGroup(1, "x : 1")
        cell.run_regularly("x = rand()")
        trace = StateMonitor(cell, "x", 0, when="end")
        again = NetworkOperation(lambda: seed(1), dt=0.5 * ms, when="before_start")
        Network(cell, trace, again).run(1 * ms)
        assert len(set(trace.x[0])) == 5
        assert trace.x[0, :5].tolist() == trace.x[0, 5:].tolist()


def test_a_store_during_a_run_holds_the_noise():
    with on("lanes"):
        coins = PoissonGroup(50, 2000 * Hz)
        network = Network(coins, spikes := SpikeMonitor(coins))
        keep = NetworkOperation(lambda t: t > 0 * ms and network.store(), dt=1 * ms, when="start")
        network.add(keep)
        network.run(2 * ms)
        first = spikes.i[:].tolist()
        network.restore(restore_random_state=True)
        network.run(1 * ms)
        assert spikes.i[:].tolist() == first


def test_a_network_that_is_made_again_compiles_and_warns_once(tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("REWARDSPIKES_CACHE", str(tmp_path))
    with on("lanes"):
        kept = []
        for _ in range(2):
            cells = NeuronGroup(2, "v : 1", threshold="True")
            link = Synapses(cells, cells, "w : 1", on_pre="v += 1; w = v_post")
            link.connect(i=0, j=1)
            kept.append(Network(cells, link))
        for network in [*kept, *kept]:
            network.run(1 * ms)
    assert len(list(tmp_path.rglob("*.so"))) == 1
    assert caplog.text.count("reads the same variable") == len(kept)


def test_reports_and_the_profile():
    with on("lanes"):
        ring, shares = Ring(), []
        ring.run(2 * ms, report=lambda elapsed, share, *_: shares.append(share), profile=True)
        assert shares == [0, 1]
        assert dict(ring.network.profiling_info)["cells_stateupdater"] > 0


def test_what_was_recorded_survives_an_error_in_an_operation():
    with on("lanes"):
        ring = Ring()
        ring.network.add(NetworkOperation(lambda t: 1 / int(t < 0.95 * ms), when="end"))
        with pytest.raises(ZeroDivisionError):
            ring.run(2 * ms)
        assert len(ring.trace.t) == 11


def test_a_refusal_is_of_the_type_that_brian2_expects():
    with on("lanes"), pytest.raises(NotImplementedError, match=r"Spatial.*Use another device"):
        cable = Cylinder(n=3, diameter=1 * um, length=30 * um)
        Network(SpatialNeuron(cable, "Im = 0*amp/meter**2 : amp/meter**2")).run(1 * ms)


def test_objects_from_before_set_device_are_refused():
    with on("numpy"):
        network = Network(NeuronGroup(1, "v : 1"))
    with on("lanes"), pytest.raises(UserError, match="before you make any Brian2 object"):
        network.run(1 * ms)


@pytest.mark.parametrize("backend", ["lanes", "numpy", pytest.param("cpp", marks=pytest.mark.slow)])
def test_simulate_sees_the_build_functions_local_constants(backend):
    def build():
        slope, wave = 2 / ms, TimedArray([3.0], dt=1 * ms)  # noqa: F841
        return Network(NeuronGroup(1, "dv/dt = slope*wave(t) : 1", method="euler", name="cell"))

    data = simulate(build, 1 * ms, backend=backend, final=["cell.v"])
    assert data["cell_v"].item() == pytest.approx(6)


ENDLESS = """
from brian2 import *
import rewardspikes.simulation.device
set_device("lanes")
cell = NeuronGroup(1, "dv/dt = 1/second : 1", method="euler")
run(1e6*second, report=lambda *_: print("running", flush=True), report_period=0.1*second)
print("stopped", 0 < cell.v[0] < 1e6, abs(cell.v[0]/(defaultclock.t/second) - 1) < 1e-6)
"""


@pytest.mark.slow
def test_ctrl_c_stops_a_script_as_it_does_in_brian2():
    with subprocess.Popen([sys.executable, "-c", ENDLESS], stdout=-1, text=True) as script:
        for _ in range(2):
            script.stdout.readline()
        script.send_signal(signal.SIGINT)
        assert script.communicate(timeout=60)[0].endswith("stopped True True\n")


SUITE = """
import gc, sys
import brian2, rewardspikes.simulation.device
gc.freeze()  # Brian2 collects garbage after every run
options = ["-rs", "--tb=short", "--show-capture=no", "-p", "no:cacheprovider", "-k", sys.argv[1]]
sys.exit(not brian2.test(
    [], test_codegen_independent=False, test_standalone="lanes", fail_for_not_implemented=False,
    test_in_parallel=[], additional_args=options,
))
"""
SKIPPED_FOR = "SpatialStateUpdater", "Random values not known for this configuration"


@pytest.mark.longest
@pytest.mark.parametrize(
    ("chosen", "fewest"), [("synapses or subgroup", 80), ("not (synapses or subgroup)", 130)]
)
def test_brian2s_own_suite_for_devices(chosen, fewest, tmp_path):
    clean = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST")}
    command = [sys.executable, "-c", SUITE, chosen]
    done = subprocess.run(command, cwd=tmp_path, env=clean, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-6000:]
    assert sum(map(int, re.findall(r"(\d+) passed", done.stdout))) >= fewest
    for line in re.findall("^SKIPPED.*", done.stdout, re.MULTILINE):
        assert any(reason in line for reason in SKIPPED_FOR), line
