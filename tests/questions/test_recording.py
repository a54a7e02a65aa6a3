"""`run --record`."""

import tracemalloc

import numpy as np
import pytest
from brian2 import ms
from PIL import Image
from small_runs import SMALL

from rewardspikes.experiments import load_run, run, to_neo
from rewardspikes.simulation import UserError

INSIDE = {
    "synaptic_bundles.train": ("motor.spikes", "sensors.f"),
    "dynamic_synapse.puckworld": ("motor.spikes", "tree.w"),
    "spiking_q.train": ("actions.spikes", "counters.Q"),
    "predictive_rule.t_maze": ("layer_cells.spikes", "layer_synapses.w"),
    "stochastic_release.control": ("neurons.spikes", "outputs.y"),
}


@pytest.mark.parametrize("name", INSIDE)
def test_every_model_is_recorded_and_gives_what_it_does_without(name, here):
    spikes, variable = INSIDE[name]
    plain = run(name, seeds=[0, 1], **SMALL[name])
    watched = run(name, seeds=[0, 1], record=INSIDE[name], windows="0s:3s", **SMALL[name])
    for key in plain.data_vars:
        np.testing.assert_array_equal(watched[key], plain[key])
    times = watched[spikes.replace(".spikes", "_t")].sel(seed=1).dropna(spikes[:-7] + "_spike")
    assert 0 <= times.min() <= times.max() < 3
    assert watched[variable.replace(".", "_")].sel(seed=1).any()


@pytest.mark.parametrize("backend", ["lanes", "numpy", pytest.param("cpp", marks=pytest.mark.slow)])
def test_windows_hold_exactly_their_part_of_the_whole(backend, here):
    options = {"record": ["cell.x", "cell.spikes"], "noise": 1, "backend": backend}
    whole = run("toy.relax", **options).isel(seed=0)
    assert whole["cell_x"][:, -1].mean() == whole["x"]
    assert whole.sizes["cell_spike"] == whole["excursions"] > 10
    part = run("toy.relax", windows=["20ms:50ms", (100 * ms, 300 * ms, 10 * ms)], **options)
    steps = [*range(20, 50), *range(100, 200, 10)]
    np.testing.assert_allclose(part["cell_time"], np.array(steps) / 1000)
    np.testing.assert_array_equal(part["cell_x"][0], whole["cell_x"][:, steps])
    times = np.rint(1000 * whole["cell_t"].values)
    inside = ((times >= 20) & (times < 50)) | (times >= 100)
    np.testing.assert_array_equal(part["cell_t"][0], whole["cell_t"][inside])
    brief = run("toy.relax", windows=f"{times[5]}ms:{times[5] + 1}ms", **options)
    np.testing.assert_array_equal(brief["cell_t"][0], whole["cell_t"][times == times[5]])


def test_a_long_window_takes_memory_only_for_what_it_holds(here):
    options = {"record": "cell.spikes", "noise": 0.3, "duration": "300 s", "workers": 1}
    whole = run("toy.relax", **options).isel(seed=0)
    tracemalloc.start()
    try:
        part = run("toy.relax", windows="100s:280s", **options).isel(seed=0)
        assert tracemalloc.get_traced_memory()[1] < 2e7
    finally:
        tracemalloc.stop()
    steps = np.rint(1000 * whole["cell_t"].values)
    inside = (steps >= 100_000) & (steps < 280_000)
    assert 0 < inside.sum() < len(inside)
    for name in ("cell_t", "cell_i"):
        np.testing.assert_array_equal(part[name], whole[name][inside])


def test_the_command_says_the_size_first_and_draws(call):
    said = call("run toy.relax --record cell.x --record cell.spikes --set size=1000 --seeds 2")
    assert "about 3.2 MB, and 12 bytes for each spike" in said
    result = call("run toy.relax --record cell.x --record cell.spikes --set noise=1 --json")
    assert {"cell_x", "cell_t", "cell_i"} <= set(load_run(result["runs"][0]["path"]).data_vars)
    assert len(Image.open(result["files"][0]).getcolors(10**6)) > 100
    assert call("run toy.relax --set noise=1 --json")["runs"][0]["cached"] is False


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"record": "cell.y"}, "Did you mean 'cell.x'"),
        ({"record": "cells.x"}, "Did you mean 'cell'"),
        ({"windows": "0s:1s"}, "Say what"),
        ({"record": "cell.x", "windows": "1:2"}, "with units"),
        ({"record": "cell.x", "windows": "1s:2s"}, "begins after the run"),
        ({"record": "cell.x", "windows": ["0s:20ms", "10ms:30ms"]}, "overlap"),
        ({"record": "cell.x", "size": 1000, "duration": "1e6 s"}, "would take.*--window"),
    ],
)
def test_mistakes_are_refused_before_anything_runs(options, message, here):
    with pytest.raises(UserError, match=message):
        run("toy.relax", **options)
    assert not (here / "results").exists()


def test_spikes_become_neo_trains(here):
    data = run("toy.relax", seeds=[3, 4], noise=1, record="cell.spikes")
    segments = to_neo(data).segments
    assert [segment.annotations["seed"] for segment in segments] == [3, 4]
    for segment, count in zip(segments, data["excursions"].values, strict=True):
        firing, silent = segment.spiketrains
        assert (len(firing), len(silent), float(silent.t_stop)) == (count, 0, 0.2)
    with pytest.raises(UserError, match="holds no spikes"):
        to_neo(run("toy.relax"))
