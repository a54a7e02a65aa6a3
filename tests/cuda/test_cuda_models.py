"""The models' CUDA projects. REWARDSPIKES_CUDA_ALL=1 takes all five through nvcc and the mock."""

import os
import subprocess
import sys

import pytest
from cuda_check.write import MODELS, export_model, start_folder, write_case

from rewardspikes.simulation import UserError, cuda_toolkit

SMALLEST = "stochastic_release.control"
every_model = pytest.mark.skipif(
    not os.environ.get("REWARDSPIKES_CUDA_ALL"), reason="takes minutes: make test-cuda"
)
OTHERS = [pytest.param(name, marks=every_model) for name in MODELS if name != SMALLEST]


@pytest.mark.parametrize("name", MODELS)
def test_a_model_is_generated_without_nvcc_and_keeps_its_units_parallel(
    name, extra, tmp_path, monkeypatch
):
    monkeypatch.setenv("NVCC", "none")
    export_model(name, "cuda", tmp_path)
    sources = [path.read_text("utf-8") for path in (tmp_path / "code_objects").glob("*.cu")]
    assert any("__global__" in text for text in sources)
    assert not any("num_blocks = num_threads = 1" in text for text in sources)


@pytest.mark.parametrize("name", [SMALLEST, *OTHERS])
@pytest.mark.slow
def test_a_moved_export_compiles_and_links(name, nvcc, tmp_path):
    export_model(name, "cuda", tmp_path / "here")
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


@pytest.fixture
def folder(mock_gpu, tmp_path):
    start_folder(tmp_path / "check")
    return tmp_path / "check"


def check(folder, sanitizer="true"):
    """The exit status, and the step and verdict of each line of the report."""
    make = ["make", f"PYTHON={sys.executable}", f"SANITIZER={sanitizer}"]
    done = subprocess.run(make, cwd=folder, capture_output=True, text=True)
    print(done.stdout, done.stderr)
    rows = [line.split() for line in done.stdout.splitlines()]
    return done.returncode, {row[1]: row[4] for row in rows if row[3:4] == ["s"]}


SLOW = ("1", "7", "sums_links_and_subgroups")


@pytest.mark.parametrize(
    "name",
    ["races", "arithmetic", "3", *(pytest.param(n, marks=pytest.mark.slow) for n in SLOW), *OTHERS],
)
def test_the_mock_gives_the_values_of_cpp(name, folder):
    write_case(folder, name)
    status, steps = check(folder)
    assert (status, steps["compare_values"]) == (0, "ok")


def plant(source, right, wrong):
    text = source.read_text("utf-8")
    assert right in text
    source.write_text(text.replace(right, wrong), "utf-8")


@pytest.mark.slow
def test_the_check_finds_planted_faults(folder):
    write_case(folder, SMALLEST)
    steps = dict.fromkeys(["build", "compare_values", "compare_seeds", "sanitize"], "ok")
    assert check(folder) == (0, steps)

    (step,) = folder.glob("cases/*/code_objects/cart_pole_step*.cu")
    plant(step, "gravity = 9.8;", "gravity = 9.9;")
    failed = {"compare_values": "FAILED", "sanitize": "FAILED"}
    assert check(folder, sanitizer="false") == (2, steps | failed)

    plant(step, "gravity = 9.9;", "gravity = 9.8;")
    plant(step.parents[1] / "main.cu", "set_seed(", "set_seed(false && ")
    assert check(folder) == (2, steps | {"compare_seeds": "FAILED"})
