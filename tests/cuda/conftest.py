import os
import shlex
import sys
from pathlib import Path

import pytest

from rewardspikes.simulation import UserError, cuda_toolkit
from rewardspikes.simulation.lanes import library
from rewardspikes.simulation.standalone import backend

MOCKS = Path(__file__).with_name("mock_gpu")


@pytest.fixture
def extra():
    try:
        cuda_toolkit.check_extra()
    except UserError as error:
        assert not os.environ.get("REWARDSPIKES_NEED_EXTRAS"), error
        pytest.skip(str(error))


@pytest.fixture
def nvcc(extra):
    """No package brings nvcc, so its absence is no failure even where the extras are needed."""
    try:
        return cuda_toolkit.toolkit()
    except UserError as error:
        assert not os.environ.get("REWARDSPIKES_CUDA_ALL"), error
        pytest.skip(str(error))


@pytest.fixture(scope="session")
def mock_nvcc(tmp_path_factory):
    path = tmp_path_factory.mktemp("mock") / "nvcc"
    path.write_text(
        f'#!/bin/sh\nexec {shlex.join([sys.executable, str(MOCKS / "nvcc.py")])} "$@"\n'
    )
    path.chmod(0o755)
    return path


@pytest.fixture
def mock_gpu(extra, mock_card, monkeypatch, tmp_path):
    """The `cuda` back end runs its sources on the CPU, and keeps the builds to this test."""
    monkeypatch.setenv("REWARDSPIKES_CACHE", str(tmp_path / "cache"))


@pytest.fixture
def mock_card(mock_nvcc, monkeypatch):
    """Enough for `warps`, whose builds are keyed by the compiler's path."""
    monkeypatch.setenv("NVCC", str(mock_nvcc))
    for module in (cuda_toolkit, backend, library):
        monkeypatch.setattr(module, "gpu", lambda: cuda_toolkit.Gpu("Mock GPU", "sm_86", 13))
