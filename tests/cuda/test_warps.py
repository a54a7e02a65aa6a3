"""`warps` gives what `lanes` gives. With REWARDSPIKES_REAL_GPU=1 the tests use no mock."""

import os
from functools import partial

import generated_networks
import numpy as np
import pytest
import written_networks as written
from agreement import assert_agree
from brian2 import (
    Network,
    NeuronGroup,
    PoissonInput,
    SpikeMonitor,
    StateMonitor,
    Synapses,
    kHz,
    linked_var,
    ms,
)

from rewardspikes.experiments import run
from rewardspikes.simulation import UnsupportedError, UserError, simulate
from rewardspikes.simulation.api import run_job
from rewardspikes.simulation.job import Copy, Job

IS_REAL = bool(os.environ.get("REWARDSPIKES_REAL_GPU"))
on_a_real_gpu = pytest.mark.skipif(not IS_REAL, reason="takes minutes on the mock")
REFUSED = {written.functions: r"function soft\(\)", written.python_in_the_loop: "Python code"}
QUICK = (written.delayed_plasticity,)
MODELS = {
    "stochastic_release.control": {"samples": 3, "iterations": 1, "evaluations": 1, "max_steps": 9},
    "synaptic_bundles.train": {"epochs": 2, "episode": "0.4 s"},
    "dynamic_synapse.puckworld": {"duration": "20 s"},
    "spiking_q.train": {"episodes": 2},
    "predictive_rule.t_maze": {"epochs": 2},
}


@pytest.fixture(autouse=True)
def card(request):
    if "nvcc" in request.fixturenames:  # it must be found before the mock takes its place
        request.getfixturevalue("nvcc")
    if not IS_REAL:
        request.getfixturevalue("mock_card")


def on_both(build, duration, **options):
    return [simulate(build, duration, backend=name, **options) for name in ("warps", "lanes")]


def brian2s_functions():
    """All of `written.functions` but the two that are written in C++."""
    network = written.functions()
    cells, own = network["cells"], [f"f{k}" for k in range(len(written.EXPRESSIONS) - 2)]
    cells.namespace.update(soft=written.soft, odd=written.odd)
    network.remove(network["cells_state"])
    network.add(StateMonitor(cells, own, True, name="values"))
    return network


@pytest.mark.parametrize(
    "build",
    [
        pytest.param(build, marks=[] if build in QUICK else pytest.mark.slow)
        for build in (*written.NETWORKS, brian2s_functions)
        if build not in REFUSED
    ],
)
def test_a_written_network_agrees(build):
    assert_agree(*on_both(build, 30 * ms, seeds=[0, 1]), tolerance=1e-12)


@pytest.mark.parametrize(("build", "cause"), REFUSED.items())
def test_what_cannot_run_on_a_gpu_is_refused_by_name(build, cause):
    with pytest.raises(UnsupportedError, match=f"warps back end does not support.*{cause}"):
        simulate(build, 1 * ms, backend="warps")


@on_a_real_gpu
@pytest.mark.parametrize("number", range(40))
def test_a_generated_network_agrees(number):
    spec = dict(generated_networks.describe(number))
    build = partial(generated_networks.build, tuple((spec | {"operation": None}).items()))
    assert_agree(*on_both(build, spec["units"] * spec["unit"], seeds=[0, 1]), tolerance=1e-9)


def crowd():
    """More cells than a warp has threads, with noise of each kind and connections by seed."""
    model = """dv/dt = (drive - v)/(4*ms) + 0.2*xi/sqrt(ms) : 1 (unless refractory)
    drive : 1
    count : 1"""
    options = {"threshold": "v > 1", "reset": "v = rand()/2", "refractory": 1 * ms}
    cells = NeuronGroup(70, model, method="euler", name="cells", **options)
    cells.run_regularly("count += poisson(i)", dt=1 * ms)
    sparse = Synapses(cells, cells, "drive_post = sin(v_pre)/9 : 1 (summed)", on_pre="v += 0.01")
    sparse.connect(p=0.15)
    sparse.delay = "rand()*2*ms"
    dense = Synapses(cells, cells, on_pre="v -= 0.002*rand()")
    dense.connect()
    monitors = SpikeMonitor(cells, name="spikes"), StateMonitor(cells, "v", True, name="trace")
    return Network(cells, sparse, dense, PoissonInput(cells, "v", 10, 1 * kHz, 0.03), *monitors)


@pytest.mark.parametrize("precision", ["single", pytest.param("double", marks=pytest.mark.slow)])
def test_each_seed_has_the_noise_and_the_spikes_that_it_has_on_lanes(precision):
    options = {"seeds": range(3), "precision": precision, "final": ["cells.count"]}
    ours, theirs = on_both(crowd, 15 * ms, **options)
    assert theirs["spikes_count"].sum("spikes_unit").min() > 128, "each must fill a buffer"
    assert_agree(ours, theirs, tolerance=1e-5)


@pytest.mark.slow
@pytest.mark.skipif(IS_REAL, reason="the other tests then use nvcc")
@pytest.mark.parametrize("build", [crowd, brian2s_functions])
def test_nvcc_compiles_the_kernel(nvcc, build, monkeypatch):
    monkeypatch.setenv("NVCC", nvcc.nvcc)
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    with pytest.raises(UserError, match="The GPU failed"):
        simulate(build, 1 * ms, backend="warps")


def growing():
    cells = NeuronGroup(1, "x : 1\nfactor : 1\nslot : integer\ndone : 1", name="cells")
    cells.x = 1
    cells.run_regularly("x *= factor; done = int(x < 0.5)")
    reader = NeuronGroup(1, "seen : 1\nx : 1 (linked)\nslot : integer", name="reader")
    reader.x = linked_var(cells, "x", index="slot")
    reader.run_regularly("seen = x")
    return Network(cells, reader)


def grown(backend, report=lambda done: None, slot=0, **options):
    starts = [{"cells.factor": factor, "reader.slot": slot} for factor in (1.001, 9, 0.99, 1e9)]
    copies = [Copy(growing, seed, start) for seed, start in enumerate(starts)]
    job = Job(copies, 0.1, backend, "double", ["cells.x"], report, "cells.done", **options)
    return [(str(one["cells_x"]), one.failure) for one in run_job(job)]


def test_each_copy_diverges_or_ends_at_its_own_time():
    ours = grown("warps", ends_at_once=True)
    assert ours[0] == grown("lanes")[0]
    assert [failure[-8:] for _, failure in ours] == ["", "0.0512 s", "", "0.0256 s"]
    assert ours[2][0] == str(np.array([0.99**69]))


def test_an_index_out_of_range_is_named():
    with pytest.raises(UserError, match="With seed 0, an index ran out of range: slot"):
        grown("warps", slot=1)


def test_an_interrupted_run_resumes(tmp_path, monkeypatch):
    monkeypatch.setenv("REWARDSPIKES_CHECKPOINT_SECONDS", "0")
    before, after = [], []

    def interrupt(done):
        before.append(done)
        if len(before) == 4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        grown("warps", interrupt, checkpoints=tmp_path)
    assert grown("warps", after.append, checkpoints=tmp_path) == grown("warps")
    assert after[0] > 2 * before[0]


@pytest.mark.skipif(IS_REAL, reason="only the mock can be made full")
def test_a_full_gpu_is_named(monkeypatch):
    monkeypatch.setenv("MOCK_GPU_IS_FULL", "1")
    with pytest.raises(UserError, match=r"The GPU failed on 4 copies.*out of memory"):
        grown("warps")


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=pytest.mark.slow if "release" in name else on_a_real_gpu)
        for name in MODELS
    ],
)
def test_a_model_agrees(name, tmp_path):
    ours, theirs = (
        run(name, seeds=[0, 1], backend=backend, out=tmp_path, workers=workers, **MODELS[name])
        for backend, workers in (("warps", 2), ("lanes", 1))
    )
    for key, values in theirs.data_vars.items():
        if values.dtype.kind in "fi":
            np.testing.assert_allclose(ours[key], values, rtol=1e-6, atol=1e-12, err_msg=key)
