"""What a back end cannot do is refused by name, never ignored."""

import numpy as np
import pytest
import written_networks as written
from brian2 import (
    BrianObject,
    Cylinder,
    Network,
    NeuronGroup,
    SpatialNeuron,
    SpikeMonitor,
    Synapses,
    check_units,
    implementation,
    linked_var,
    ms,
    network_operation,
    stop,
    um,
)

from rewardspikes.simulation import UnsupportedError, UserError, simulate


@check_units(x=1, result=1)
def python_only(x):
    return x


@implementation("cpp", "double broken(double x) { return x +; }")
@implementation("cython", "cdef double broken(double x):\n    return x +")
@check_units(x=1, result=1)
def broken(x):
    return x


class Custom(BrianObject):
    def run(self):
        pass


def running(code, **options):
    group = NeuronGroup(2, "v : 1", threshold="True", reset="", **options)
    group.run_regularly(code)
    return Network(group)


def spatial():
    cable = Cylinder(n=3, diameter=1 * um, length=30 * um)
    return Network(SpatialNeuron(cable, "Im = 0*amp/meter**2 : amp/meter**2"))


def operating(action):
    group = NeuronGroup(2, "v : 1", threshold="True")
    synapses, monitor = Synapses(group, group, on_pre="v += 1"), SpikeMonitor(group)
    synapses.connect()
    return Network(group, synapses, monitor, network_operation(lambda: action(synapses, monitor)))


def runs_itself():
    network = running("v += 1")
    network.run(1 * ms)
    return network


@pytest.mark.parametrize(
    ("build", "named"),
    [
        (spatial, "SpatialStateUpdater"),
        (lambda: running("v = python_only(v)"), r"python_only\(\), which has no C\+\+"),
        (lambda: running("v += 1", dtype=np.float32), "float32 variables in double"),
        (lambda: Network(Custom()), "Custom"),
        (lambda: operating(lambda synapses, monitor: stop()), r"stop\(\)"),
        (lambda: operating(lambda synapses, monitor: setattr(synapses, "delay", 1 * ms)), "delay"),
        (runs_itself, "ran the network"),
    ],
)
def test_lanes_refuses(build, named):
    with pytest.raises(UnsupportedError, match=named):
        simulate(build, 1 * ms, backend="lanes")


def test_cpp_refuses_a_network_operation_before_compiling(tmp_path, monkeypatch):
    monkeypatch.setenv("REWARDSPIKES_CACHE", str(tmp_path))
    with pytest.raises(UnsupportedError, match="network_operation 'steer'"):
        simulate(written.python_in_the_loop, 1 * ms, backend="cpp")
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_code_that_cython_rejects_is_not_skipped_in_silence():
    with pytest.raises(UnsupportedError, match="Cython could not compile"):
        simulate(lambda: running("v = broken(v)"), 1 * ms, backend="cython")


def test_a_mistake_in_a_users_cpp_shows_the_compilers_message():
    with pytest.raises(UserError, match=r"(?s)did not compile.*expected"):
        simulate(lambda: running("v = broken(v)"), 1 * ms)


def test_an_index_that_runs_out_of_range_is_an_error():
    def build():
        table = NeuronGroup(3, "entry : 1", name="table")
        reader = NeuronGroup(1, "slot : integer\nentry : 1 (linked)")
        reader.entry = linked_var(table, "entry", index="slot")
        reader.run_regularly("entry = 1; slot += 1")
        return Network(table, reader)

    with pytest.raises(UserError, match=r"out of range: slot in table\.entry"):
        simulate(build, 1 * ms)
