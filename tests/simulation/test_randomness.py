"""Random networks: the distributions of numpy, and the same bits for a seed in any company."""

from functools import cache, partial

import numpy as np
import pytest
import written_networks as written
from brian2 import (
    Hz,
    Network,
    NeuronGroup,
    PoissonGroup,
    SpikeMonitor,
    StateMonitor,
    Synapses,
    ms,
    network_operation,
)
from scipy import stats

from rewardspikes.simulation import simulate
from rewardspikes.simulation.api import run_job
from rewardspikes.simulation.job import Copy, Job

PRECISIONS = ["double", pytest.param("single", marks=pytest.mark.slow)]
# Each comparison is seeded, and would fail by chance for one seed in ten thousand.
ALPHA = 1e-4


def noisy(size=400):
    inputs = PoissonGroup(size, 300 * Hz, name="inputs")
    diffusion = NeuronGroup(
        size, "dx/dt = -x/(5*ms) + xi/sqrt(5*ms) : 1", method="euler", name="ou"
    )
    scaled = "dx/dt = (1 - x)/(5*ms) + 0.5*x*xi/sqrt(5*ms) : 1"
    schemes = [NeuronGroup(size, scaled, method=name, name=name) for name in ("heun", "milstein")]
    cells = NeuronGroup(
        size,
        "dx/dt = -x/(9*ms) : 1",
        threshold="x > 1",
        reset="x = 0.2*rand()",
        method="exact",
        name="cells",
    )
    release = Synapses(inputs, cells, on_pre="x += 0.6*int(rand() < 0.5)", delay=1 * ms)
    release.connect(j="i")
    monitors = [SpikeMonitor(group, name=f"{group.name}_spikes") for group in (inputs, cells)]
    return Network(inputs, diffusion, schemes, cells, release, monitors)


FINAL = ["ou.x", "heun.x", "milstein.x", "cells.x"]


@cache
def noisy_result(backend, precision):
    return simulate(
        noisy, 30 * ms, seeds=range(4), backend=backend, precision=precision, final=FINAL
    )


@pytest.mark.slow
@pytest.mark.parametrize("precision", PRECISIONS)
def test_distributions_equal_numpy(precision):
    ours, reference = noisy_result("lanes", precision), noisy_result("numpy", "double")
    for name in (
        "ou_x",
        "heun_x",
        "milstein_x",
        "cells_x",
        "inputs_spikes_count",
        "cells_spikes_count",
    ):
        samples = ours[name].values.ravel(), reference[name].values.ravel()
        assert stats.ks_2samp(*samples, method="asymp").pvalue > ALPHA, name
        assert stats.ttest_ind(*samples).pvalue > ALPHA, name


def draws():
    groups = [NeuronGroup(64, "a : 1\nb : 1\nn : 1", name=name) for name in ("one", "two")]
    for group in groups:
        group.run_regularly("a = rand(); b = rand(); n = randn()")
    return Network(
        groups, [StateMonitor(g, True, True, when="end", name=f"of_{g.name}") for g in groups]
    )


@pytest.mark.parametrize("precision", PRECISIONS)
def test_draws_are_uniform_normal_and_independent(precision):
    data = simulate(draws, 200 * ms, seeds=range(4), precision=precision)
    a, normal = data["of_one_a"].values.astype(float), data["of_one_n"].values.astype(float)
    assert 0 <= a.min() < a.max() < 1
    assert stats.kstest(a.ravel(), "uniform").pvalue > ALPHA
    assert stats.kstest(normal.ravel(), "norm").pvalue > ALPHA
    assert (
        stats.binomtest(int((abs(normal) > 3.5).sum()), normal.size, 2 * stats.norm.sf(3.5)).pvalue
        > ALPHA
    )
    neighbours = {
        "seed": (a[1:], a[:-1]),
        "unit": (a[:, 1:], a[:, :-1]),
        "step": (a[..., 1:], a[..., :-1]),
        "draw": (a, data["of_one_b"].values),
        "object": (a, data["of_two_a"].values),
    }
    for name, (x, y) in neighbours.items():
        counts = np.histogram2d(x.ravel(), y.ravel(), 16, [(0, 1), (0, 1)])[0]
        assert stats.chisquare(counts.ravel()).pvalue > ALPHA, name


@pytest.mark.parametrize("precision", PRECISIONS)
def test_a_seed_gives_the_same_bits_alone_in_any_batch_and_in_any_lane(precision):
    run = partial(simulate, partial(noisy, 12), 30 * ms, precision=precision, final=FINAL)
    alone = run(seeds=[7])
    assert not np.array_equal(alone["ou_x"], run(seeds=[8])["ou_x"])
    for seeds in ([3, 7], [9, 2, 1, 7, 5], range(16), [*range(100, 118), 7]):
        together = run(seeds=seeds).sel(seed=[7])
        for name, values in alone.data_vars.items():
            own = together[name].values[:, : values.shape[1]]
            assert own.tobytes() == values.values.tobytes(), (name, seeds)


def test_seeds_with_connections_of_their_own_keep_them_in_a_batch():
    together = simulate(written.random_start, 20 * ms, seeds=[0, 1, 2])["cells_state_v"]
    alone = simulate(written.random_start, 20 * ms, seeds=[1])["cells_state_v"]
    assert together.sel(seed=[1]).equals(alone)


def drawing_in_python():
    group = NeuronGroup(1, "x : 1", name="walker")

    @network_operation
    def walk():
        group.x += np.random.normal()

    return Network(group, walk)


def test_each_copys_operation_draws_from_its_own_seed():
    run = partial(simulate, drawing_in_python, 1 * ms, final=["walker.x"])
    assert run(seeds=[4, 5]).equals(run(seeds=[4, 5], backend="numpy"))


def leaky(tau, refractory):
    group = NeuronGroup(
        1,
        "dv/dt = (2 - v)/tau : 1",
        threshold="v > 1",
        reset="v = 0",
        refractory=refractory,
        method="exact",
        namespace={"tau": tau},
        name="cell",
    )
    return Network(group, SpikeMonitor(group, name="spikes"))


def test_copies_with_other_parameters_share_one_build_and_one_batch(tmp_path, monkeypatch):
    monkeypatch.setenv("REWARDSPIKES_CACHE", str(tmp_path))
    copies = [
        Copy(partial(leaky, tau * ms, pause * ms), 0) for tau, pause in [(2, 0), (3, 1), (1, 4)]
    ]
    ours, reference = (
        run_job(Job(copies, 0.02, backend, "double", (), lambda done: None))
        for backend in ("lanes", "numpy")
    )
    assert [list(r["spikes_t"]) for r in ours] == [list(r["spikes_t"]) for r in reference]
    assert len({len(r["spikes_t"]) for r in ours}) == 3
    assert len(list(tmp_path.rglob("*.so"))) == 1
