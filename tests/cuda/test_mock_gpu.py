"""The CUDA sources, compiled for the CPU against mock_gpu/. No GPU takes part."""

import numpy as np
import pytest
import written_networks as written
from agreement import assert_agree
from brian2 import (
    Clock,
    Network,
    NeuronGroup,
    SpikeGeneratorGroup,
    SpikeMonitor,
    StateMonitor,
    Synapses,
    TimedArray,
    ms,
)
from brian2.core.clocks import EventClock
from long_runs import check_clocks

from rewardspikes.definition.simulator import Simulator
from rewardspikes.simulation import UserError, simulate
from rewardspikes.simulation.job import Copy

pytestmark = pytest.mark.usefixtures("mock_gpu")


def all_that_is_repaired():
    """No default clock; delays on the slower of two clocks; an event clock; j; 64-bit sums."""
    fast, slow = Clock(0.1 * ms, name="fast_clock"), Clock(0.3 * ms, name="slow_clock")
    source = written.pacemakers("source", 9, clock=slow)
    train = SpikeGeneratorGroup(2, [0, 1, 1], [0.3, 0.3, 3] * ms, period=6 * ms, clock=slow)
    target = NeuronGroup(
        3,
        "v : 1\nbits : integer\nlate : 1",
        dtype={"bits": np.int64},
        clock=slow,
        name="target",
    )
    delayed = Synapses(source, target, on_pre="v += j; bits += 2**40", delay=2.1 * ms, clock=slow)
    trained = Synapses(train, target, on_pre="late += 1", delay=0.9 * ms, clock=slow)
    driven = Synapses(source, target, "w : 1", clock=fast, name="driven")
    driven.run_regularly("w += ramp(t)")
    driven.namespace["ramp"] = TimedArray([1.0, 4.0], dt=10 * ms)
    for synapses in (delayed, trained, driven):
        synapses.connect()
    stamps = NeuronGroup(2, "sum : second", clock=EventClock([1, 4, 11] * ms), name="stamps")
    stamps.state_updater.active = False
    stamps.run_regularly("sum += t")
    return Network(
        source,
        train,
        target,
        delayed,
        trained,
        driven,
        stamps,
        SpikeMonitor(source, variables="drive", name="spikes"),
        StateMonitor(target, ["v", "bits", "late"], True, name="seen"),
        StateMonitor(driven, "v_post", [1, 5], name="through"),
    )


def test_the_sources_give_numpys_numbers():
    options = {"final": ["stamps.sum", "driven.w"]}
    options["initial"] = {"source.drive": [np.repeat([1.5, 2.5, 4], 3)]}
    reference = simulate(all_that_is_repaired, 30 * ms, backend="numpy", **options)
    assert all(values.any() for values in reference.data_vars.values())
    assert_agree(simulate(all_that_is_repaired, 30 * ms, backend="cuda", **options), reference)


def noisy():
    cells = NeuronGroup(2, "v : 1\nstart : 1", threshold="True", reset="", name="cells")
    cells.run_regularly("v = start + rand()")
    synapses = Synapses(cells, cells, "w : 1", on_pre="w = rand()", name="synapses")
    synapses.connect()
    alarm = NeuronGroup(1, "rung : 1\nlimit : second", name="alarm")
    alarm.run_regularly("rung = int(t >= limit)")
    return Network(cells, synapses, alarm, StateMonitor(cells, "v", True, when="end", name="trace"))


def test_seeds_initial_values_and_an_early_end_share_one_build(tmp_path):
    def run(seed, start, limit):
        copy = Copy(noisy, seed, {"cells.start": start, "alarm.limit": limit})
        simulator = Simulator("cuda", "double", lambda done: None)
        return simulator.run([copy], 100 * ms, ["synapses.w"], until="alarm.rung")[0]

    first, again, other, early = run(0, 0, 1), run(0, 5, 1), run(1, 0, 1), run(0, 0, 0.03)
    np.testing.assert_allclose(again["trace_v"], first["trace_v"] + 5)
    assert (other["trace_v"] != first["trace_v"]).all()
    assert len(set(first["synapses_w"])) == 4
    assert (len(first["trace_time"]), len(early["trace_time"])) == (1000, 512)
    np.testing.assert_array_equal(early["trace_v"], first["trace_v"][:, :512])
    assert len([p for p in (tmp_path / "cache" / "cuda").iterdir() if not p.suffix]) == 1


def sum_of_itself():
    cells = NeuronGroup(3, "v : 1", name="cells")
    feedback = Synapses(cells, cells, "v_post = 1 + v_pre : 1 (summed)", name="feedback")
    feedback.connect()
    return Network(cells, feedback)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (written.python_in_the_loop, "cuda back end cannot call the network_operation 'steer'"),
        (written.functions, "Cannot use function '(soft|odd)'.*target 'cuda'"),
        (sum_of_itself, "summed variable v of 'feedback' depends on itself"),
    ],
)
def test_what_a_gpu_cannot_do_is_refused_before_compiling(build, message, tmp_path):
    with pytest.raises(UserError, match=message):
        simulate(build, 1 * ms, backend="cuda")
    assert not (tmp_path / "cache").exists()


def test_clocks_tick_together_for_a_day():
    check_clocks("cuda")


def slow_beside_fast():
    cell = NeuronGroup(1, "slow : integer\nfast : integer", dt=0.01 * ms, name="cell")
    cell.run_regularly("fast += 1")
    cell.run_regularly("slow += 1", dt=1000 * ms)
    return Network(cell)


@pytest.mark.parametrize("backend", ["cpp", "cuda"])
def test_a_run_that_ends_just_after_a_slow_tick_takes_that_tick(backend):
    final = ["cell.slow", "cell.fast"]
    result = simulate(slow_beside_fast, 1000.05 * ms, backend=backend, final=final)
    assert (result["cell_slow"].item(), result["cell_fast"].item()) == (2, 100_005)
