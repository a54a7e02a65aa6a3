"""Every use of Brian2's private attributes, so that a new release is checked in one place."""

from importlib import import_module
from typing import Any

from brian2 import BrianObjectException, Network
from brian2.input.timedarray import _find_K

# `brian2.devices.device` as an attribute is the proxy of the active device, not the module.
devices: Any = import_module("brian2.devices.device")


def activate(device: Any) -> None:
    """Gives the device a default clock too. `set_device` would remember it for `reset_device`."""
    devices._do_set_device(device, build_on_run=False)


def run_flags() -> tuple[bool, bool]:
    """Whether any network is running, and whether `stop()` has been called."""
    return Network._globally_running, Network._globally_stopped


def set_run_flags(running: bool, stopped: bool) -> None:
    Network._globally_running, Network._globally_stopped = running, stopped


def was_stopped(network: Any) -> bool:
    return network._stopped or Network._globally_stopped


def mark_as_used(network: Any) -> None:
    """Or else Brian2 warns of each object that is deleted without having run."""
    for item in network.sorted_objects:
        item._network = item._network or network.id


def collect_clocks(network: Any) -> set[Any]:
    """The network's clocks, which `before_run` expects `run` to have noted."""
    network._clocks = {item.clock for item in network.sorted_objects}
    return network._clocks


def end_step(clock: Any) -> int:
    """The first step that the present run does not take."""
    return clock._i_end


def object_at_fault(error: BrianObjectException) -> str:
    return error._brian_objname


def full_state(network: Any) -> dict[str, Any]:
    """What `Network.store` keeps, without its side effect on the clocks."""
    return network._full_state()


def restore_full_state(network: Any, state: dict[str, Any]) -> None:
    network._stored_state["checkpoint"] = state
    network.restore("checkpoint")


def timed_array_subdivisions(group_dt: float, array_dt: float) -> int:
    """Into how many parts a TimedArray cuts its step, so as to round a time to the right row."""
    return _find_K(group_dt, array_dt)


def argument_types(function: Any) -> list[str]:
    return function._arg_types


def result_type(function: Any) -> str:
    return function._return_type
