"""Lends Brian2's global state to one copy of a network, and gives it back as it was."""

import random
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import numpy as np
from brian2 import Network, prefs
from brian2.core.tracking import InstanceFollower, InstanceTrackerSet

from .backends import Precision

# `brian2.devices.device` as an attribute is the proxy of the active device, not the module.
_devices: Any = import_module("brian2.devices.device")

# Cython code draws through C buffers of the global runtime device. Ours are swapped in and out.
_BUFFERS = ("rand_buffer", "randn_buffer", "rand_buffer_index", "randn_buffer_index")
_spare_buffers = dict.fromkeys(_BUFFERS, 0)


def _swap_random_buffers() -> None:
    for name in _BUFFERS:
        array = getattr(_devices.runtime_device, name)
        array[0], _spare_buffers[name] = _spare_buffers[name], int(array[0])


def drop_drawn_numbers() -> None:
    """Makes Cython code fill its buffers again, so that NumPy's generator holds all the state."""
    _devices.runtime_device.rand_buffer_index[0] = _devices.runtime_device.randn_buffer_index[0] = 0


@contextmanager
def isolated(
    device: Any, seed: int, precision: Precision, preferences: Mapping[str, Any]
) -> Iterator[None]:
    """Makes `device` active, with seeded generators and automatic names that start afresh."""
    previous_device, instances = _devices.active_device, InstanceFollower.instance_sets
    previous_preferences = dict(prefs.prefs)
    numpy_state, python_state = np.random.get_state(), random.getstate()
    flags = Network._globally_running, Network._globally_stopped
    _swap_random_buffers()
    try:
        # Names decide the order of objects and key their random numbers, so they must not
        # depend on which other Brian2 objects are alive.
        InstanceFollower.instance_sets = defaultdict(InstanceTrackerSet)
        prefs["core.default_float_dtype"] = np.float64 if precision == "double" else np.float32
        # Otherwise Ctrl+C ends run() as if it had finished.
        prefs["core.stop_on_keyboard_interrupt"] = False
        prefs["logging.warn_for_unused_objects"] = False
        for name, value in preferences.items():
            prefs[name] = value
        Network._globally_stopped = False
        _devices._do_set_device(device, build_on_run=False)
        _devices.runtime_device.seed(seed)
        random.seed(seed)
        yield
    finally:
        _swap_random_buffers()
        _devices.active_device, InstanceFollower.instance_sets = previous_device, instances
        prefs.prefs.clear()
        prefs.prefs.update(previous_preferences)
        np.random.set_state(numpy_state)
        random.setstate(python_state)
        Network._globally_running, Network._globally_stopped = flags


def random_state() -> tuple[object, ...]:
    """Differs between two calls if anything drew from, or seeded, a global generator."""
    state: Any = np.random.get_state()
    return state[1].tobytes(), *state[2:], random.getstate()


class Surroundings:
    """The device and the generators as a build left them, for that copy's network operations."""

    def __init__(self) -> None:
        self._device = _devices.active_device
        self._states = np.random.get_state(), random.getstate()

    @contextmanager
    def resumed(self) -> Iterator[None]:
        """To be used inside `isolated`, which restores what this changes."""
        _devices.active_device = self._device
        np.random.set_state(self._states[0])
        random.setstate(self._states[1])
        yield
        self._states = np.random.get_state(), random.getstate()
