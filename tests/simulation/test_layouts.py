"""Lanes hold either copies or the units of one copy, and the bits are the same."""

import gc
import weakref
from functools import partial

import numpy as np
import pytest
from agreement import across_copies, across_units, assert_agree
from brian2 import (
    Hz,
    Network,
    NeuronGroup,
    PoissonGroup,
    SpikeMonitor,
    StateMonitor,
    Synapses,
    TimedArray,
    linked_var,
    ms,
    second,
)

from rewardspikes.simulation import simulate
from rewardspikes.simulation.lanes import backend
from rewardspikes.simulation.lanes.driver import Driver
from rewardspikes.simulation.lanes.engine import Engine

SIZES = {"narrow": 2, "odd": 3, "wide": 19}


def every_pattern(noise=1.0, c_library=True):
    """Rows shorter and longer than a vector, in both orders, and sparse ones with delays."""
    exp, tanh, cos = ("exp", "tanh", "cos") if c_library else ("abs",) * 3
    dice = np.random.default_rng(0)
    names = {"wave": TimedArray(dice.random((3, 37)), dt=4 * ms), "noise": noise}
    cells = NeuronGroup(
        37,
        f"""dv/dt = (drive - v)/(3*ms) + noise*xi/sqrt(99*ms) : 1 (unless refractory)
           drive = wave(t, i) + 1.1*{exp}(0.01*i) + {int(not c_library)} : 1
           heard : 1""",
        threshold="v > 1",
        reset="v = 0.1*noise*rand()",
        refractory=0.7 * ms,
        method="euler",
        namespace=names,
        name="cells",
    )
    cells[3:16].run_regularly(f"heard += 0.1*v + {tanh}(v) + int(i % 3 == 0)", name="part")
    readers = NeuronGroup(11, "slot : integer\nseen : 1 (linked)\nheard : 1", name="readers")
    readers.seen = linked_var(cells, "v", index="slot")
    readers.run_regularly("heard += seen; slot = (slot + i) % 37")
    network = Network(cells, readers, SpikeMonitor(cells[5:], "heard", name="spikes"))
    network.add(StateMonitor(cells, ["v", "heard"], [9, 2, 30, 31, 4], name="some"))
    for name, size in SIZES.items():
        pool = NeuronGroup(size, "total : 1\nback : 1", name=name)
        model = (
            "dw/dt = (v_pre - w + 0.01*j)/(5*ms) : 1 (clock-driven)\ntotal_post = w : 1 (summed)"
        )
        forth = Synapses(cells, pool, model, method="euler", name=f"to_{name}")
        forth.connect()
        back = Synapses(cells, pool, "back_post = v_pre*total_post : 1 (summed)", name=f"by_{name}")
        back.connect(i=np.tile(np.arange(37), size), j=np.repeat(np.arange(size), 37))
        network.add(pool, forth, back, StateMonitor(pool, True, True, name=f"of_{name}"))
    for name, delay in {"soon": 0 * ms, "late": "(j % 2)*0.3*ms"}.items():
        link = Synapses(
            cells,
            cells,
            "w : 1\ndx/dt = -x/(9*ms) : 1 (event-driven)",
            name=name,
            on_pre="x += 0.01; v_post += w",
            on_post=f"w += x*{cos}(j)",
        )
        link.connect(i=(pairs := np.nonzero(dice.random((37, 37)) < 0.3))[0], j=pairs[1])
        link.delay = delay
        network.add(link)
    return network


def dense(noise=1.0):
    """All-to-all pathways: from a subgroup, with rows that end within a vector, and one delayed."""
    cells = NeuronGroup(
        70,
        "dv/dt = (1.5 + 0.01*i - v)/(2*ms) : 1\nheard : 1",
        threshold="v > 1",
        reset="v = 0.2*noise*rand()",
        method="exact",
        namespace={"noise": noise},
        name="cells",
    )
    network = Network(cells, SpikeMonitor(cells, name="spikes"))
    ends = {
        "whole": (cells, cells[:64]),
        "part": (cells[9:30], cells[3:40]),
        "slow": (cells, cells),
    }
    for name, (source, target) in ends.items():
        code = "v_post += 0.003*w; heard_post += w*j; w += 0.001*i"
        link = Synapses(source, target, "w : 1", on_pre=code, name=name)
        link.connect()
        link.w, link.delay = "((i + 3*j) % 7 - 3)/3.0", 0.4 * ms * (name == "slow")
        network.add(link)
    return network


DENSE_FINAL = ["cells.heard", "cells.v", "whole.w", "part.w", "slow.w"]


@pytest.mark.parametrize("precision", ["double", "single"])
def test_dense_rows_and_a_shared_engine_give_the_bits_of_a_batch(precision, monkeypatch):
    restarts, start_again = [], Engine.start_again
    monkeypatch.setattr(Engine, "start_again", lambda *given: restarts.append(start_again(*given)))
    starts = {"cells.v": np.random.default_rng(0).random((4, 70))}
    options = {"seeds": range(4), "initial": starts, "final": DENSE_FINAL, "precision": precision}
    with across_copies():
        batched = simulate(dense, 9 * ms, **options)
    with across_units():
        alone = simulate(dense, 9 * ms, same_network=True, **options)
    assert len(restarts) == 2
    assert alone["spikes_count"].sum() > 800
    assert alone.identical(batched)


def test_dense_rows_agree_with_numpy():
    run = partial(simulate, partial(dense, 0.0), 9 * ms, final=DENSE_FINAL)
    with across_units():
        assert_agree(run(), run(backend="numpy"), tolerance=1e-9)


FINAL = ["soon.w", "late.w", "readers.heard"]


@pytest.mark.parametrize("precision", ["double", "single"])
def test_both_layouts_give_the_same_bits(precision):
    run = partial(simulate, every_pattern, 12 * ms, precision=precision, final=FINAL)
    with across_copies():
        batched = run(seeds=[4, 5])
    with across_units():
        alone = run(seeds=[4, 5])
    assert alone["spikes_count"].sum() > 100
    assert not alone["some_v"][0].equals(alone["some_v"][1])
    assert alone.identical(batched)


@pytest.mark.slow
def test_units_agree_with_numpy():
    run = partial(simulate, partial(every_pattern, 0.0), 12 * ms, final=FINAL)
    with across_units():
        assert_agree(run(), run(backend="numpy"), tolerance=1e-9)


def sparse(size, delay=0 * ms, rate=20 * Hz):
    inputs = PoissonGroup(size, rate, name="inputs")
    cells = NeuronGroup(size, "hits : integer", name="cells")
    link = Synapses(inputs, cells, on_pre="hits += 1", delay=delay, name="link")
    link.connect(j="k for k in sample(N_post, size=3)")
    return Network(inputs, cells, link, SpikeMonitor(inputs, name="spikes"))


@pytest.fixture
def batches(monkeypatch):
    """For each batch: its copies, its layout, and how many networks were alive as it began."""
    seen, networks = [], weakref.WeakSet()

    def noting(lanes, job):
        networks.update(lane.program.network for lane in lanes)
        seen.append((len(lanes), bool(lanes[0].program.layout.units_at_once), len(networks)))
        return Driver(lanes, job)

    monkeypatch.setattr(backend, "Driver", noting)
    return seen


def test_large_networks_run_one_by_one_and_leave_memory(batches):
    gc.disable()
    try:
        simulate(partial(sparse, 6000), 1 * ms, seeds=range(3))
    finally:
        gc.enable()
    assert batches == [(1, True, 1)] * 3


def test_copies_with_wiring_of_their_own_have_their_units_in_the_lanes(batches):
    simulate(partial(sparse, 50), 1 * ms, seeds=range(2))
    assert [batch[:2] for batch in batches] == [(1, True)] * 2


def test_a_long_delay_costs_memory_only_for_its_spikes(monkeypatch):
    monkeypatch.setenv("REWARDSPIKES_MEMORY_GB", "0.05")
    data = simulate(partial(sparse, 4000, 10 * second, 2 * Hz), 11 * second, final=["cells.hits"])
    early = int((data["spikes_t"] < 1 - 1e-9).sum())
    assert early > 7000
    assert data["cells_hits"].sum() == 3 * early


@pytest.mark.parametrize("precision", ["double", "single"])
def test_refractoriness_ends_in_the_step_that_timestep_gives(precision):
    def build():
        group = NeuronGroup(
            400,
            "age : second\nquick : boolean\nslow : boolean",
            dtype={"age": np.float64},
            name="g",
        )
        edges = (np.arange(400) // 50 - 1e-3) * 1e-4
        group.age_ = edges + (np.arange(400) % 50 - 25) * np.abs(edges) * 2.0 ** (
            -53 if precision == "double" else -26
        )
        test = "timestep(age, dt) {}"
        group.run_regularly(f"quick = {test.format('>= 3')}\nslow = {test.format('> 2')}")
        return Network(group)

    data = simulate(build, 0.1 * ms, precision=precision, final=["g.quick", "g.slow"])
    assert 0 < data["g_slow"][0, 150:200].sum() < 50
    np.testing.assert_array_equal(data["g_quick"], data["g_slow"])
