"""The vector forms of exp, expm1, exprel, log, sin and cos, over their whole range."""

import platform
from functools import partial

import numpy as np
import pytest
from brian2 import Network, NeuronGroup, ms
from scipy.special import exprel

from rewardspikes.models.stochastic_release.packing import released_function
from rewardspikes.simulation import simulate
from rewardspikes.simulation.toolchain import toolchain

NAMES = ("exp", "expm1", "exprel", "log", "sin", "cos")
INSTRUCTION_SETS = {None: 0, "-march=x86-64": 16, "-mavx2": 32, "-march=skylake-avx512": 64}


def build(values):
    group = NeuronGroup(len(values), "\n".join(f"{n}_x : 1" for n in NAMES) + "\nx : 1", name="of")
    group.x = values
    group.run_regularly("\n".join(f"{name}_x = {name}(x)" for name in NAMES))
    return Network(group)


@pytest.mark.parametrize(
    "flags", [None, pytest.param("", marks=pytest.mark.slow)], ids=["native", "baseline"]
)
@pytest.mark.parametrize(("precision", "dtype"), [("double", np.float64), ("single", np.float32)])
def test_functions_are_good_to_a_few_units_in_the_last_place(precision, dtype, flags, monkeypatch):
    if flags is not None:
        monkeypatch.setenv("REWARDSPIKES_CXXFLAGS", flags)
    limits = np.finfo(dtype)
    sizes = np.concatenate(
        [np.geomspace(1e-30, 1e30, 2000), np.linspace(0, 800, 8000), [1, np.inf]]
    )
    x = np.concatenate([sizes, -sizes, [np.nan]]).astype(dtype)
    final = [f"of.{name}_x" for name in NAMES]
    data = simulate(partial(build, x), 0.1 * ms, precision=precision, final=final).isel(seed=0)
    with np.errstate(all="ignore"):
        exact = {name: getattr(np, name, exprel)(x.astype(float)).astype(dtype) for name in NAMES}
    exact["exprel"][np.isinf(exact["expm1"])] = np.inf  # it overflows where its numerator does
    for name in ("exp", "expm1", "exprel", "log"):
        np.testing.assert_allclose(data[f"of_{name}_x"], exact[name], 4 * limits.eps, limits.tiny)
    finite = np.isfinite(x)
    for name in ("sin", "cos"):
        ours = data[f"of_{name}_x"].values
        assert np.isnan(ours[~finite]).all()
        assert (abs(ours[finite]) <= 1 + 2 * limits.eps).all()
        assert (abs(ours - exact[name]) <= limits.eps * np.maximum(3, 2 * abs(x)))[finite].all()


@pytest.mark.parametrize("seeds", [[0], range(8)], ids=["narrow", "wide"])
@pytest.mark.parametrize(
    "flags", [pytest.param(f, marks=[pytest.mark.slow] if f else []) for f in INSTRUCTION_SETS]
)
def test_large_whole_numbers_convert_and_count_their_bits(flags, seeds, monkeypatch):
    if flags is not None:
        if platform.machine() != "x86_64" or toolchain().vector_bytes < INSTRUCTION_SETS[flags]:
            pytest.skip(f"this processor cannot run {flags}")
        monkeypatch.setenv("REWARDSPIKES_CXXFLAGS", flags)
    edges = [0, -1, 2**53 + 1, -(2**63), 2**63 - 1]
    whole = np.append(np.random.default_rng(0).integers(-(2**63), 2**63, 200), edges)

    def build():
        group = NeuronGroup(
            len(whole),
            "k : integer\nx : 1\nbits : integer",
            dtype={"k": np.int64},
            namespace={"released": released_function()},
            name="of",
        )
        group.variables["k"].set_value(whole)
        group.run_regularly("x = k\nbits = released(k, k)")
        return Network(group)

    data = simulate(build, 0.1 * ms, seeds=seeds, final=["of.x", "of.bits"]).isel(seed=-1)
    assert data.of_x.values.tolist() == [float(k) for k in whole.tolist()]
    assert data.of_bits.values.tolist() == [(k % 2**64).bit_count() for k in whole.tolist()]
