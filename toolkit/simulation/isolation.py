"""Lends Brian2's global state to one copy of a network, and gives it back as it was."""

import random
import zlib
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import numpy as np
from brian2 import BrianObject, prefs
from brian2.core.tracking import InstanceFollower, InstanceTrackerSet

from rewardspikes.simulation.backends import Precision
from rewardspikes.simulation.brian_internals import (
    activate,
    devices,
    mark_as_abandoned,
    run_flags,
    set_run_flags,
)

# Cython code draws through C buffers of the global runtime device. Ours are swapped in and out.
_BUFFERS = ("rand_buffer", "randn_buffer", "rand_buffer_index", "randn_buffer_index")
_spare_buffers = dict.fromkeys(_BUFFERS, 0)


@dataclass
class _Seed:
    value: int
    reads: int = 0


_seed: ContextVar[_Seed | None] = ContextVar("seed", default=None)


def copy_seed() -> int:
    """The seed of the copy that is being built. Reading the seed counts as a random draw.

    In a plain Brian2 script it is drawn from NumPy's generator, which `brian2.seed` seeds.
    """
    if (seed := _seed.get()) is None:
        return int(np.random.randint(2**31))
    seed.reads += 1
    return seed.value


def _swap_random_buffers() -> None:
    for name in _BUFFERS:
        array = getattr(devices.runtime_device, name)
        array[0], _spare_buffers[name] = _spare_buffers[name], int(array[0])


def drop_drawn_numbers() -> None:
    """Makes Cython code fill its buffers again, so that NumPy's generator holds all the state."""
    devices.runtime_device.rand_buffer_index[0] = devices.runtime_device.randn_buffer_index[0] = 0


@contextmanager
def isolated(
    device: Any, seed: int, precision: Precision, preferences: Mapping[str, Any]
) -> Iterator[None]:
    """Makes `device` active, with seeded generators and automatic names that start afresh."""
    previous_device, instances = devices.active_device, InstanceFollower.instance_sets
    previous_preferences = dict(prefs.prefs)
    numpy_state, python_state = np.random.get_state(), random.getstate()
    bit_generator, flags = np.random.get_bit_generator(), run_flags()
    _swap_random_buffers()
    outer_seed = _seed.set(_Seed(seed))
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
        set_run_flags(flags[0], stopped=False)
        activate(device)
        devices.runtime_device.seed(seed)
        random.seed(seed)
        yield
    except BaseException:
        # Or else Brian2 follows the error with a warning for each object that never ran.
        for reference in InstanceFollower.instance_sets[BrianObject]:
            if (item := reference()) is not None:
                mark_as_abandoned(item)
        raise
    finally:
        _seed.reset(outer_seed)
        _swap_random_buffers()
        devices.active_device, InstanceFollower.instance_sets = previous_device, instances
        prefs.prefs.clear()
        prefs.prefs.update(previous_preferences)
        np.random.set_bit_generator(bit_generator)
        np.random.set_state(numpy_state)
        random.setstate(python_state)
        set_run_flags(*flags)


def random_state() -> tuple[object, ...]:
    """The global generators' state, which changes with every draw and every call of `seed`."""
    state: Any = np.random.get_state()
    return state[1].tobytes(), *state[2:], random.getstate(), getattr(_seed.get(), "reads", 0)


def watch_for_seeding() -> None:
    """Prepares `reseeded` without changing any random number. `seed` drops the `seed_seq`."""
    if reseeded():
        state = np.random.get_state()
        np.random.set_bit_generator(np.random.MT19937(0))
        np.random.set_state(state)


def reseeded() -> bool:
    """Whether Brian2's or NumPy's `seed` has been called since `watch_for_seeding`."""
    return np.random.get_bit_generator().seed_seq is None


def seed_of_generator() -> int:
    """A seed for the state of NumPy's generator. If nothing was drawn, it is the one last set."""
    state: Any = np.random.get_state()
    words, position = state[1:3]
    fresh: Any = np.random.RandomState(words[0]).get_state()
    if position == fresh[2] and np.array_equal(words, fresh[1]):
        return int(words[0])
    return zlib.crc32(words.tobytes(), position)


class BrianGlobals:
    """Brian2's global state as a build left it, for that copy's network operations."""

    def __init__(self) -> None:
        self.device = devices.active_device
        self._preferences = dict(prefs.prefs)
        self._states = np.random.get_state(), random.getstate()

    @contextmanager
    def resumed(self) -> Iterator[None]:
        """Reinstates the state. Use it inside `isolated`, which undoes the change afterwards."""
        devices.active_device = self.device
        prefs.prefs.update(self._preferences)
        watch_for_seeding()
        np.random.set_state(self._states[0])
        random.setstate(self._states[1])
        yield
        self._states = np.random.get_state(), random.getstate()
