"""`lanes` applies Brian2's checks and warnings, and keeps its order of events and of writes."""

from functools import partial

import numpy as np
import pytest
from agreement import assert_agree
from brian2 import Network, NeuronGroup, SpikeGeneratorGroup, SpikeMonitor, Synapses, ms
from brian_logs import fresh_logs
from rewardspikes.simulation import UnsupportedError, UserError, simulate
from rewardspikes.simulation.job import Copy, Job
from rewardspikes.simulation.lanes.copies import built_copies


def pair(on_pre="x += 1", reset="", regularly="", connect=True, **options):
    cell = NeuronGroup(2, "x : 1\nlevel : 1 (shared)", threshold="True", reset=reset)
    link = Synapses(cell, cell, "w : 1\ntotal : 1 (shared)", on_pre=on_pre, **options)
    if connect:
        link.connect()
    if regularly:
        cell.run_regularly(regularly)
    return Network(cell, link)


def compile_only(build):
    return next(built_copies(Job([Copy(build, 0)], 1e-3, "lanes", "double", (), print)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"on_pre": "level_post += 1"}, "Writing to scalar variable level_post"),
        ({"on_pre": "total += 1"}, "Writing to scalar variable total"),
        ({"reset": "level += 1"}, "Writing to scalar variable level"),
        ({"regularly": "level = x"}, "Cannot write to scalar variable 'level'"),
        ({"regularly": "x = 1; level = 1"}, "before writes to vector variables"),
        ({"connect": False}, "has not created synapses"),
    ],
)
def test_what_brian2_refuses_is_refused_in_its_words(options, message):
    errors = []
    for backend in ("lanes", "numpy"):
        with pytest.raises(UserError, match=message) as caught:
            simulate(partial(pair, **options), 1 * ms, backend=backend)
        errors.append(str(caught.value))
    assert errors[0] == errors[1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"on_pre": "x_post = x_pre + w"}, "may depend on the order of execution"),
        ({"dt": 0.5 * ms}, "will run on the clock of the group"),
    ],
)
def test_brian2s_warnings_are_given(options, message):
    with fresh_logs() as logs:
        compile_only(partial(pair, **options))
    assert any(message in text for *_, text in logs)


def two_names(on_post):
    inputs = NeuronGroup(3, "")
    cell = NeuronGroup(1, "trace : 1", threshold="timestep(t, dt) == 1")
    links = Synapses(inputs, cell, "w : 1", on_post=on_post, name="links")
    links.connect()
    return Network(inputs, cell, links)


@pytest.mark.parametrize("backend", ["lanes", pytest.param("cpp", marks=pytest.mark.slow)])
def test_a_second_name_keeps_the_value_from_before_the_write(backend, caplog):
    build = partial(two_names, "trace += 1; w += trace_post")
    data = simulate(build, 1 * ms, backend=backend, final=["links.w"])
    assert data["links_w"].values.tolist() == [[0, 1, 2]]
    assert ("reads the same variable as trace_post" in caplog.text) == (backend == "lanes")


def test_writing_under_two_names_is_refused():
    with pytest.raises(UnsupportedError, match="both trace and trace_post"):
        compile_only(partial(two_names, "trace += 1; trace_post += 1"))


def crowded_steps():
    """Each seed has its own order within the steps, and the last write wins."""
    source = SpikeGeneratorGroup(
        6, np.arange(6), np.random.uniform(0.5, 0.7, 6) * ms, period=1 * ms, name="source"
    )
    cell = NeuronGroup(2, "x : 1", name="cell")
    links = Synapses(source, cell, on_pre="x = 0.5*x + i")
    links.connect()
    links.delay = "0.3*j*ms"
    return Network(source, cell, links, SpikeMonitor(source, name="spikes"))


@pytest.mark.parametrize("backend", ["lanes", pytest.param("cpp", marks=pytest.mark.slow)])
def test_generated_spikes_of_one_step_come_in_the_order_of_their_times(backend):
    run = partial(simulate, crowded_steps, 3 * ms, seeds=range(4), final=["cell.x"])
    expected = run(backend="numpy")
    assert len({tuple(order) for order in expected["spikes_i"].values}) == 4
    assert_agree(run(backend=backend), expected)
