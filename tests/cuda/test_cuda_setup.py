"""What is said where something that `cuda` needs is missing."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from commands import command, json_of

from rewardspikes.definition.catalogue import find_experiment
from rewardspikes.simulation import UnsupportedError, UserError, cuda_toolkit
from rewardspikes.store.requests import requests_for


@pytest.fixture(scope="session")
def driver(tmp_path_factory):
    """The environment in which the mock takes the place of NVIDIA's driver."""
    if sys.platform != "linux":
        pytest.skip("NVIDIA's driver is for Linux")
    folder = tmp_path_factory.mktemp("driver")
    source = Path(__file__).with_name("mock_gpu") / "driver.c"
    subprocess.run(["cc", "-shared", "-fPIC", source, "-o", folder / "libcuda.so.1"], check=True)
    paths = [str(folder), os.environ.get("LD_LIBRARY_PATH")]
    return {"LD_LIBRARY_PATH": os.pathsep.join(filter(None, paths))}


def test_a_run_is_refused_with_all_that_is_missing(tmp_path, driver):
    arguments = "run", "spiking_q.train", "--backend", "cuda"
    out, err = command(tmp_path, *arguments, status=2, NVCC="absent", MOCK_GPU="", **driver)
    assert "No working nvcc was found (tried absent)" in err
    assert "finds no GPU" in err
    assert not out
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("card", "message"),
    [("6 1 13000", "cannot compile for the Mock GPU (sm_61)"), ("8 6 12040", "CUDA 12 at most")],
)
def test_a_gpu_that_does_not_suit_nvcc_is_refused(
    card, message, tmp_path, driver, mock_nvcc, extra
):
    arguments = "run", "spiking_q.train", "--backend", "cuda"
    _, err = command(tmp_path, *arguments, status=2, NVCC=str(mock_nvcc), MOCK_GPU=card, **driver)
    assert message in err


def test_doctor_names_the_gpu(tmp_path, driver, mock_nvcc, extra):
    report = json_of(tmp_path, "doctor", NVCC=str(mock_nvcc), MOCK_GPU="8 6 13000", **driver)
    assert {"name": "cuda", "ok": True, "detail": "Mock GPU (sm_86), nvcc 13.0"} in report["checks"]


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setattr(cuda_toolkit, "find_spec", lambda name: None)
    with pytest.raises(UserError, match=r"Brian2CUDA is missing.*\[cuda\]"):
        cuda_toolkit.check_cuda()


def request(name, **changes):
    options = {"reading": "working", "scale": "quick", "backend": "cuda", "seeds": [0]}
    return requests_for(*find_experiment(name), changes=changes, **options)[0]


@pytest.mark.parametrize("name", ["classify", "ppo", "backprop"])
def test_work_for_the_cpu_is_never_labelled_cuda(name):
    with pytest.raises(UnsupportedError, match="nothing of it would run on the GPU"):
        request(f"stochastic_release.{name}")


def test_a_task_becomes_its_twin_or_is_refused():
    assert request("stochastic_release.control", env="CartPole-v1").parameters.env == ""
    with pytest.raises(UnsupportedError, match="no equation twin"):
        request("stochastic_release.control", env="Acrobot-v1")
