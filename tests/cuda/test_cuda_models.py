"""The models through nvcc, and against `cpp`. REWARDSPIKES_CUDA_ALL=1 takes all five."""

import os
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from commands import command
from rewardspikes.experiments.definition.catalogue import find_experiment
from rewardspikes.experiments.definition.experiment import Simulator, Trial
from rewardspikes.simulation import UserError, cuda_toolkit

every_model = pytest.mark.skipif(
    not os.environ.get("REWARDSPIKES_CUDA_ALL"), reason="takes minutes: make test-cuda"
)
SMALLEST = "stochastic_release.control"
# Each model with its twin, and settings that make the run short.
WITH_TWIN = {
    SMALLEST: {"samples": 8, "evaluations": 8, "iterations": 1, "max_steps": 60},
    "synaptic_bundles.train": {"epochs": 1, "episode": "1 s"},
    "dynamic_synapse.puckworld": {"duration": "20 s"},
    "spiking_q.train": {"episodes": 3},
    "predictive_rule.t_maze": {"epochs": 3},
}
# These draw nothing as they run.
EXACT = {
    "spiking_q.script": {},
    "predictive_rule.two_inputs": {"epochs": 5},
    "dynamic_synapse.cpg": {"duration": "20 s"},
}


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=() if n == SMALLEST else every_model) for n in WITH_TWIN]
)
@pytest.mark.slow
def test_a_moved_export_compiles_and_links(name, nvcc, tmp_path):
    settings = [f"--set={key}={value}" for key, value in WITH_TWIN[name].items()]
    command(tmp_path, "export", name, "--backend", "cuda", "--out", "here", *settings, NVCC="none")
    project = (tmp_path / "here").rename(tmp_path / "some where")
    make = ["make", f"NVCC={nvcc.nvcc}", f"PYTHON={sys.executable}"]
    built = subprocess.run(make, cwd=project, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr[:3000]
    assert b".nv_fatbin" in (project / "main").read_bytes()
    ran = subprocess.run(["./main"], cwd=project, capture_output=True, text=True)
    try:
        cuda_toolkit.gpu()
    except UserError:
        assert "cudaSetDevice(0) failed" in ran.stderr, "it must load, and then ask for a GPU"
        assert ran.returncode
    else:
        assert ran.returncode == 0, ran.stderr


@pytest.fixture(params=["gpu", "mock_gpu"])
def device(request):
    if request.param == "mock_gpu":
        return request.getfixturevalue("mock_gpu")
    try:
        cuda_toolkit.check_cuda()
    except UserError as error:
        pytest.skip(str(error))


def results(name, changes, backend, seeds):
    """Past the store, which must not hold the mock's."""
    model, experiment = find_experiment(name)
    definition = model.experiment(experiment)
    parameters = definition.settle("working", "quick", changes)
    simulator = Simulator(backend, definition.precision, lambda done: None)
    runs = definition.simulate([Trial(parameters, seed) for seed in range(seeds)], simulator)
    assert not any(run.attrs.get("failure") for run in runs)
    return runs


@every_model
@pytest.mark.parametrize("name", EXACT)
def test_without_noise_cuda_equals_cpp(name, device):
    (found,), (expected,) = (results(name, EXACT[name], backend, 1) for backend in ("cuda", "cpp"))
    xr.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-9)


@every_model
@pytest.mark.parametrize("name", WITH_TWIN)
def test_with_noise_cuda_agrees_with_cpp_in_the_mean(name, device):
    """Each array's mean over a run differs by under five standard errors of twelve seeds."""
    both = [results(name, WITH_TWIN[name], backend, 12) for backend in ("cuda", "cpp")]
    varied = 0
    for key, values in both[1][0].data_vars.items():
        if not all(run[key].count() for runs in both for run in runs):
            continue  # such as the time to a goal that was not reached
        found, expected = (np.array([run[key].mean().item() for run in runs]) for runs in both)
        error = np.sqrt((found.var(ddof=1) + expected.var(ddof=1)) / 12)
        assert abs(found.mean() - expected.mean()) <= 5 * error + 1e-5 * abs(values).max(), key
        varied += bool(np.ptp(found))
    assert varied, "the seeds must differ"
