"""Every back end against Brian2's numpy target, where nothing in the run is random."""

import platform
import shutil
from functools import cache

import pytest
import written_networks as written
from agreement import assert_agree
from brian2 import ms

from rewardspikes.simulation import simulate


@cache
def result(build, backend, precision="double"):
    return simulate(build, 30 * ms, seeds=[0, 1, 2], backend=backend, precision=precision)


@pytest.mark.parametrize("build", written.NETWORKS)
def test_lanes_equals_numpy(build):
    reference = result(build, "numpy")
    assert_agree(result(build, "lanes"), reference)
    for name, values in reference.data_vars.items():
        assert values.any(), f"{name} is all zero, so it shows nothing"


@pytest.mark.parametrize(
    "build",
    [
        written.refractoriness,
        *(
            pytest.param(build, marks=pytest.mark.slow)
            for build in (written.integrators, written.delayed_plasticity)
        ),
    ],
)
def test_single_precision_stays_close(build):
    assert_agree(result(build, "lanes", "single"), result(build, "numpy"), tolerance=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["cython", "cpp"])
def test_brian2s_compiled_targets_equal_numpy(backend):
    assert_agree(
        result(written.order_of_delivery, backend), result(written.order_of_delivery, "numpy")
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("compiler", "flags"),
    [("g++", "-march=x86-64"), ("g++", "-mavx2 -mfma"), ("clang++", "-march=native")],
)
@pytest.mark.parametrize("build", [written.functions, written.delayed_plasticity])
def test_other_compilers_and_instruction_sets(build, compiler, flags, monkeypatch):
    if not shutil.which(compiler) or platform.machine() != "x86_64":
        pytest.skip(f"needs {compiler} on x86-64")
    monkeypatch.setenv("CXX", compiler)
    monkeypatch.setenv("REWARDSPIKES_CXXFLAGS", flags)
    assert_agree(result.__wrapped__(build, "lanes"), result(build, "numpy"))
