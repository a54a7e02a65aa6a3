"""The vector forms of exp, log, sin and cos, over their whole range."""

from functools import partial

import numpy as np
import pytest
from brian2 import Network, NeuronGroup, ms
from rewardspikes.simulation import simulate

NAMES = ("exp", "log", "sin", "cos")


def build(values):
    group = NeuronGroup(len(values), "\n".join(f"{n}_x : 1" for n in NAMES) + "\nx : 1", name="of")
    group.x = values
    group.run_regularly("\n".join(f"{name}_x = {name}(x)" for name in NAMES))
    return Network(group)


@pytest.mark.parametrize("flags", [None, ""], ids=["native", "baseline"])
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
        exact = {name: getattr(np, name)(x.astype(np.float64)).astype(dtype) for name in NAMES}
    for name in ("exp", "log"):
        np.testing.assert_allclose(data[f"of_{name}_x"], exact[name], 4 * limits.eps, limits.tiny)
    finite = np.isfinite(x)
    for name in ("sin", "cos"):
        ours = data[f"of_{name}_x"].values
        assert np.isnan(ours[~finite]).all()
        assert (abs(ours[finite]) <= 1 + 2 * limits.eps).all()
        assert (abs(ours - exact[name]) <= limits.eps * np.maximum(3, 2 * abs(x)))[finite].all()
