"""What `simulate` returns, what it leaves untouched, and how it ends."""

import logging
import os
import random
import signal
import threading
import time
import tracemalloc

import brian2
import numpy as np
import pytest
from brian2 import (
    Hz,
    Network,
    NeuronGroup,
    PoissonGroup,
    SpikeMonitor,
    StateMonitor,
    ms,
    mV,
    second,
)

from rewardspikes.simulation import UserError, simulate
from rewardspikes.simulation.api import run_job
from rewardspikes.simulation.job import Copy, Job

IN_PROCESS = ["lanes", "numpy"]
TAU = 10 * ms


def cells():
    group = NeuronGroup(
        3,
        "dv/dt = (20*mV - v)/TAU + mV*xi/sqrt(TAU) : volt",
        threshold="v > 10*mV",
        reset="v = 0*mV",
        method="euler",
    )
    return Network(group, StateMonitor(group, "v", [0, 2]), SpikeMonitor(group))


@pytest.mark.parametrize("backend", IN_PROCESS)
def test_dataset_has_the_promised_names_dimensions_and_units(backend):
    bystander = cells()  # its live objects must not change the automatic names
    data = simulate(cells, 35 * ms, seeds=[5, 3], backend=backend)
    assert data["statemonitor_v"].dims == ("seed", "unit", "time")
    assert (list(data.seed), list(data.unit), data.sizes["time"]) == ([5, 3], [0, 2], 350)
    assert (data["statemonitor_v"].units, data.time.units) == ("V", "s")
    assert 0.009 < data["statemonitor_v"].max() <= float(10 * mV)
    spikes = data["spikemonitor_t"].notnull().sum("spikemonitor_spike")
    assert (spikes == data["spikemonitor_count"].sum("spikemonitor_unit")).all()
    assert spikes.min() >= 9
    assert bystander.t == 0 * ms


@pytest.mark.parametrize("backend", IN_PROCESS)
def test_brian2s_global_state_is_left_as_it_was(backend):
    def state():
        numpy_state = np.random.get_state()
        return (
            brian2.get_device(),
            brian2.defaultclock.dt,
            brian2.defaultclock.t,
            dict(brian2.prefs),
            numpy_state[1].tobytes(),
            numpy_state[2],
            random.getstate(),
            len(NeuronGroup.__instances__()),
            np.float32(1e-40) * np.float32(1) > 0,
        )

    def meddles():
        brian2.defaultclock.dt = 0.5 * ms
        brian2.prefs["codegen.loop_invariant_optimisations"] = False
        return cells()

    def fails():
        meddles()
        raise KeyError("halfway")

    before = state()
    assert simulate(meddles, 5 * ms, backend=backend, precision="single").sizes["time"] == 10
    with pytest.raises(KeyError, match="halfway"):
        simulate(fails, 5 * ms, backend=backend)
    assert state() == before


def test_recordings_longer_than_the_buffers_are_whole():
    def build():
        group = NeuronGroup(2, "n : 1", threshold="True", reset="n += 1")
        return Network(
            group, StateMonitor(group, "n", True, name="state"), SpikeMonitor(group, name="spikes")
        )

    data = simulate(build, 2 * second, seeds=[0, 1]).sel(seed=1)
    np.testing.assert_array_equal(data["state_n"][1], np.arange(20_000))
    np.testing.assert_array_equal(data["spikes_t"][::2], data.time)


def test_single_precision_keeps_refractoriness_after_2_to_the_24_steps():
    def build():
        group = NeuronGroup(1, "", threshold="True", refractory=7 * ms, dt=1 * ms)
        return Network(group, SpikeMonitor(group, record=False, name="spikes"))

    assert simulate(build, 21_000 * second, precision="single")["spikes_count"].item() == 3_000_000


def explosive():
    group = NeuronGroup(
        1, "dx/dt = x**2/ms : 1\ncalm : 1\nnever : second", method="euler", name="cell"
    )
    group.never = np.inf * second
    return Network(group)


@pytest.mark.parametrize("backend", IN_PROCESS)
def test_divergence_names_the_variable_and_the_time_and_spares_other_seeds(backend):
    options = {"backend": backend, "final": ["cell.x"]}
    data = simulate(explosive, 100 * ms, seeds=[0, 1], initial={"cell.x": [1 / 30, -1]}, **options)
    assert list(data.failure) == ["cell.x turned non-finite by t = 0.0512 s", ""]
    assert (
        data["cell_x"][1]
        == simulate(explosive, 100 * ms, initial={"cell.x": [-1]}, **options)["cell_x"][0]
    )


@pytest.mark.parametrize("backend", IN_PROCESS)
def test_each_copy_ends_at_the_first_check_after_its_own_flag(backend):
    def build():
        group = NeuronGroup(1, "goal : 1\nsteps : 1\ndone : boolean", name="g")
        group.run_regularly("steps += 1; done = steps >= goal")
        return Network(group, StateMonitor(group, "steps", 0, name="m"))

    copies = [Copy(build, 0, {"g.goal": goal}) for goal in (600, 10)]
    results = run_job(Job(copies, 1e6, backend, "double", ["g.steps"], lambda done: None, "g.done"))
    assert [(r["g_steps"][0], len(r["m_time"])) for r in results] == [(768, 768), (256, 256)]


def endless():
    return Network(PoissonGroup(50, 10 * Hz))


@pytest.mark.parametrize("backend", IN_PROCESS)
def test_ctrl_c_raises_and_leaves_things_usable(backend):
    def interrupt_once_running(done):
        if not timer.ident:
            timer.start()
        assert time.monotonic() < give_up, "Ctrl+C was ignored"

    give_up = time.monotonic() + 120
    timer = threading.Timer(0.05, os.kill, [os.getpid(), signal.SIGINT])
    device = brian2.get_device()
    with pytest.raises(KeyboardInterrupt):
        run_job(Job([Copy(endless, 0)], 1e7, backend, "double", (), interrupt_once_running))
    assert brian2.get_device() is device
    assert simulate(cells, 1 * ms, backend=backend).sizes["time"] == 10


@pytest.mark.parametrize("backend", IN_PROCESS)
def test_progress_adds_up_to_the_number_of_copies(backend):
    reports = []
    run_job(
        Job([Copy(endless, seed) for seed in range(3)], 0.1, backend, "double", (), reports.append)
    )
    assert len(reports) > 3
    assert min(reports) >= 0
    assert sum(reports) == pytest.approx(3)


def test_a_longer_run_keeps_nothing_more():
    def peak(duration):
        tracemalloc.start()
        simulate(endless, duration, progress=False)
        _, highest = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return highest

    peak(1 * second)
    assert peak(100 * second) < peak(1 * second) + 100_000


def test_a_second_call_compiles_nothing(tmp_path, monkeypatch):
    monkeypatch.setenv("REWARDSPIKES_CACHE", str(tmp_path / "a cäche"))
    simulate(cells, 1 * ms)
    (library,) = tmp_path.rglob("*.so")
    built = library.stat().st_mtime_ns
    simulate(cells, 2 * ms, seeds=[8, 9])
    assert [path.stat().st_mtime_ns for path in tmp_path.rglob("*.so")] == [built]


def test_without_a_compiler_the_default_is_numpy_and_says_so(monkeypatch, caplog):
    monkeypatch.setenv("CXX", "no-such-compiler")
    with caplog.at_level(logging.WARNING):
        assert simulate(cells, 1 * ms).backend == "numpy"
    assert "apt install g++" in caplog.text
    with pytest.raises(UserError, match=r"No working C\+\+ compiler.*CXX"):
        simulate(cells, 1 * ms, backend="lanes")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"duration": 2}, "positive time"),
        ({"duration": 2 * mV}, "positive time"),
        ({"seeds": 4}, "range"),
        ({"seeds": [1, 1]}, "each seed once"),
        ({"seeds": [-1]}, "whole number"),
        ({"backend": "lane"}, "Did you mean 'lanes'"),
        ({"precision": "float"}, "double, single"),
        ({"final": ["neurongroup.w"]}, "Did you mean 'neurongroup.v'"),
        ({"initial": {"neurongroup.v": [[1, 2]]}}, "has 3 units"),
        ({"build": lambda: 3}, "returned int"),
        ({"build": lambda: Network(NeuronGroup(1, "dv/dt = -v/gone : 1"))}, "gone.*namespace="),
    ],
)
def test_mistakes_get_one_clear_error(options, message):
    with pytest.raises(UserError, match=message):
        simulate(**{"build": cells, "duration": 1 * ms, **options})


def test_objects_made_outside_the_build_function_are_refused():
    network = cells()
    with pytest.raises(UserError, match="outside the build function"):
        simulate(lambda: network, 1 * ms)
