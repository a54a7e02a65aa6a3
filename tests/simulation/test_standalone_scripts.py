"""Scripts that were written for Brian2's standalone device, under `set_device("lanes")`."""

import brian2
import numpy as np
import pytest
from brian2 import (
    DimensionMismatchError,
    Hz,
    Network,
    NeuronGroup,
    PoissonGroup,
    SpikeMonitor,
    StateMonitor,
    Synapses,
    TimedArray,
    check_units,
    device,
    implementation,
    ms,
    mV,
)
from brian2.devices.cpp_standalone.device import CPPStandaloneDevice
from generated_scripts import on

from rewardspikes.simulation import UserError


def ramps():
    """v rises by slope + wave in each millisecond."""
    wave = TimedArray([0.0, 0.0], dt=1 * ms, name="wave")
    cells = NeuronGroup(
        2,
        "dv/dt = (slope + wave(t))/ms : 1\nslope : 1 (constant)",
        method="euler",
        namespace={"wave": wave},
        name="cells",
    )
    cells.slope = 1
    return Network(cells), cells, wave


def test_a_write_into_an_array_of_a_group_is_repeated():
    with on("lanes"):
        network, cells, _ = ramps()
        slopes = cells.slope[:]
        slopes[0] = 5
        cells.v = "slope"
        slopes[1] = 2
        network.run(2 * ms)
        np.testing.assert_allclose(cells.v[:], [15, 5])
        device.run(run_args={cells.slope: 3})
        np.testing.assert_allclose(cells.v[:], [11, 7])
        device.run()
        np.testing.assert_allclose(cells.v[:], [15, 5])


def test_run_args_set_variables_and_timed_arrays_in_both_forms(tmp_path):
    np.array([5.0, 6.0]).tofile(file := tmp_path / "slopes.dat")
    with on("lanes"):
        network, cells, wave = ramps()
        network.run(2 * ms)
        for run_args, expected in [
            ({cells.slope: [2, 3], cells.v: 10}, [14, 16]),
            ({wave: [1, 20]}, [23, 23]),
            (["cells.slope=2.5", "wave.values=1"], [7, 7]),
            ([f"cells.slope={file}"], [10, 12]),
            (None, [2, 2]),
        ]:
            device.run(run_args=run_args)
            assert cells.v[:] == pytest.approx(expected)
            assert network.t == 2 * ms


def test_run_args_set_shared_variables_subgroups_and_synapses():
    with on("lanes"):
        cells = NeuronGroup(3, "v : 1\nlevel : 1 (shared)")
        link, last = Synapses(cells, cells, "w : 1"), cells[2:]
        link.connect("i == j")
        Network(cells, link).run(0 * ms)
        device.run(run_args={cells.level: 4, last.v: 5, link.w: [1, 2, 3]})
        assert [cells.level[:], *cells.v[:], *link.w[:]] == [4, 0, 0, 5, 1, 2, 3]


def test_all_runs_and_assignments_are_repeated_in_their_order():
    with on("lanes", build_on_run=False):
        network, cells, _ = ramps()
        device.apply_run_args()
        cells.v = "100*slope"
        network.run(1 * ms)
        for gain in (2, 5):  # noqa: B007
            with device.run_function("stage"):
                cells[1:].v = "gain*v"
        network.add(trace := StateMonitor(cells, "v", True))
        network.run(1 * ms)
        device.build(directory=None, run_args={cells.slope: 3})
        assert cells.v[:] == pytest.approx([306, 3033])
        assert trace.t[:] / ms == pytest.approx(np.arange(10, 20) / 10)


@pytest.mark.parametrize("seeded", [False, True])
def test_each_repetition_draws_afresh_unless_the_script_has_a_seed(seeded):
    with on("lanes"):
        if seeded:
            brian2.seed(3)
        coins = PoissonGroup(30, (1000 + np.random.rand()) * Hz)
        link = Synapses(coins, coins, "w : 1")
        link.connect(p=0.5)
        link.w = "rand()"
        Network(coins, link, spikes := SpikeMonitor(coins)).run(2 * ms)
        outcomes = []
        for _ in range(3):
            found = spikes.i[:], link.j[:], link.w[:], link.N_incoming_post, [np.random.rand()]
            outcomes.append([tuple(values) for values in found])
            assert sum(link.N_incoming_post) == len(link)
            device.run()
        different = [len(set(values)) for values in zip(*outcomes, strict=True)]
        assert different == ([1, 1, 1, 1, 3] if seeded else [3] * 5)


def test_bad_run_args_leave_the_results_as_they_are():
    with on("lanes"):
        network, cells, wave = ramps()
        network.run(2 * ms)
        for run_args, error, message in [
            ({cells.slope: 1 * mV}, DimensionMismatchError, "slope"),
            ({cells.slope: [1, 2, 3]}, TypeError, "shape"),
            ({wave: [1, 2, 3]}, TypeError, "shape"),
            ({"cells.slope": 1}, TypeError, "must be a variable"),
            ({cells.i: 1}, TypeError, "read-only"),
            (["cells.slop=1"], UserError, "cells.slope"),
            (["cells.slope=1*mV"], UserError, "SI units"),
        ]:
            with pytest.raises(error, match=message):
                device.run(run_args=run_args)
        assert cells.v[:] == pytest.approx([2, 2])


@pytest.mark.parametrize(
    ("between", "build_on_run", "reason"),
    [
        (lambda network, cells: None, True, "build_on_run=False"),
        (lambda network, cells: network.store(), False, r"store\(\)"),
        (lambda network, cells: setattr(cells, "slope", cells.v[0]), False, "reads v"),
        (lambda network, cells: device.reinit(), False, "before device.reinit"),
    ],
)
def test_a_script_that_cannot_be_repeated_says_why(between, build_on_run, reason):
    with on("lanes", build_on_run=build_on_run):
        network, cells, _ = ramps()
        network.run(1 * ms)
        between(network, cells)
        network.run(1 * ms)
        with pytest.raises(NotImplementedError, match=reason):
            device.run()


def test_a_script_may_read_a_value_that_is_the_same_each_time():
    with on("lanes", build_on_run=False):
        network, cells, _ = ramps()
        network.run(1 * ms)
        cells.slope += 1
        network.run(1 * ms)
        device.run(run_args={cells.v: 10})
        assert cells.v[:] == pytest.approx([13, 13])
        with pytest.raises(NotImplementedError, match="reads slope"):
            device.run(run_args={cells.slope: 10})


def test_each_method_of_the_standalone_device_exists():
    """Brian2's `device` ignores a missing method. Its hooks have a default, and are left out."""
    hooks = "_", "network_", "variableview_"
    with on("lanes"):
        methods = (name for name in vars(CPPStandaloneDevice) if not name.startswith(hooks))
        assert not [name for name in methods if not hasattr(brian2.get_device(), name)]
        with pytest.raises(NotImplementedError, match="insert_code"):
            device.insert_code("main", "exit(1);")


@implementation(
    "cpp",
    """double gain(double x) {
        if (x < 0) printf("negative");
        return std::vector<double>(1, x > 2 ? 2*x : 0)[0];
    }""",
)
@check_units(x=1, result=1)
def gain(x):
    pass


def test_a_function_with_only_cpp_code_sets_a_variable_and_has_brian2s_headers():
    with on("lanes"):
        cells = NeuronGroup(5, "v : 1")
        cells.v = "gain(i)"
        assert cells.v[:].tolist() == [0, 0, 0, 6, 8]


def test_the_gsl_integrators_raise_the_refusal_itself():
    with on("lanes"), pytest.raises(NotImplementedError, match="GSL"):
        Network(NeuronGroup(1, "dv/dt = -v/ms : 1", method="gsl_rk2")).run(1 * ms)
