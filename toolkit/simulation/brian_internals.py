"""Every use of Brian2's private attributes, so that a new release is checked in one place."""

import inspect
from collections.abc import Callable, Collection, Iterator
from contextlib import AbstractContextManager, contextmanager
from importlib import import_module
from numbers import Number
from typing import Any

import numpy as np
from brian2 import (
    BrianObjectException,
    Clock,
    Function,
    Group,
    Network,
    Synapses,
    get_dimensions,
    second,
)
from brian2.core.clocks import BaseClock, EventClock
from brian2.input.timedarray import _find_K
from brian2.utils import caching

from rewardspikes.foundation.overrides import wrapped

type KeyOf = Callable[[Any], Any]
type Hook = Callable[..., Any]
"""A wrapper that gets the original method, and then that method's arguments."""

_NUMBERS = Number, np.generic

# `brian2.devices.device` as an attribute is the proxy of the active device, not the module.
devices: Any = import_module("brian2.devices.device")


def activate(device: Any) -> None:
    """Activates the device and its default clock. Unlike `set_device`, it keeps no history."""
    devices._do_set_device(device, build_on_run=False)


def run_flags() -> tuple[bool, bool]:
    """Whether any network is running, and whether `stop()` has been called."""
    return Network._globally_running, Network._globally_stopped


def set_run_flags(running: bool, stopped: bool) -> None:
    Network._globally_running, Network._globally_stopped = running, stopped


def was_stopped(network: Any) -> bool:
    return network._stopped or Network._globally_stopped


def time_allowed(device: Any) -> float:
    """The seconds after which Brian2's speed tests want a run to stop."""
    limit = device._maximum_run_time
    return float("inf") if limit is None else float(limit)


def note_run(
    network: Any, device: Any, seconds: float, share: float, profile: list[Any] | None
) -> None:
    """What `Network.run` does at its end: it keeps the times, and warns of non-finite state."""
    device._last_run_time, device._last_run_completed_fraction = seconds, share
    network._profiling_info = profile
    for item in network.sorted_objects:
        if isinstance(item, Group):
            item._check_for_invalid_states()


def mark_as_used(network: Any) -> None:
    """Keeps Brian2 from warning about each object that is deleted without having run."""
    for item in network.sorted_objects:
        item._network = item._network or network.id


def mark_as_abandoned(item: Any) -> None:
    """As `mark_as_used`, for an object whose construction may have failed."""
    item._network = getattr(item, "_network", None) or "abandoned"


def collect_clocks(network: Any) -> set[Any]:
    """The network's clocks, which `before_run` expects `run` to have noted."""
    network._clocks = {item.clock for item in network.sorted_objects}
    return network._clocks


def exact_clocks(network: Any) -> AbstractContextManager[None]:
    """In this context, a run starts and ends at the same time on all clocks.

    Brian2 rounds a time to a clock's step if it is within 0.01% of that step. For a slow clock,
    that can be many steps of a fast one, and the run then ends early or with `StopIteration`.
    """
    clocks = (item.clock for item in network.sorted_objects)
    shortest = min((clock.dt_ for clock in clocks if isinstance(clock, Clock)), default=0)

    def first_step_from(rounded: Hook, clock: Any, time: float) -> int:
        step = rounded(clock, time)
        return step + (time - step * clock.dt_ > Clock.epsilon_dt * shortest)

    return wrapped(Clock, "_calc_timestep", first_step_from)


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


def has_units(function: Any) -> bool:
    """Whether `check_units` has declared the function's units, so that equations can call it."""
    return inspect.isfunction(function) and hasattr(function, "_arg_units")


def is_constant(value: Any) -> bool:
    """Whether an equation could use the value as a constant."""
    is_number = value.ndim == 0 if isinstance(value, np.ndarray) else isinstance(value, _NUMBERS)
    return is_number or isinstance(value, Function) or has_units(value)


def argument_types(function: Any) -> list[str]:
    return function._arg_types


def result_type(function: Any) -> str:
    return function._return_type


def pathways(synapses: Any) -> list[Any]:
    return synapses._pathways


def spikes_in_transit(pathway: Any) -> list[list[int]]:
    """The synapses that each coming step will reach, up to the last that reaches any."""
    now, ring = pathway.queue._full_state()
    steps = ring[now:] + ring[:now]
    while steps and not steps[-1]:
        steps.pop()
    return steps


def set_spikes_in_transit(pathway: Any, steps: list[list[int]]) -> None:
    pathway.queue._restore_from_full_state((0, steps))


def binomial_numbers(function: Any) -> dict[str, float]:
    """The function's `n` and `p`, or the `loc` and `scale` of its normal approximation."""
    sample = function.implementations["numpy"].get_code(None)
    return {name: float(v) for name, v in inspect.getclosurevars(sample).nonlocals.items()}


def linked_names(group: Any) -> list[str]:
    return sorted(group._linked_variables)


def refractoriness(group: Any) -> Any:
    """The group's `refractory` argument: False, a time or an expression."""
    return group._refractory


def synaptic_arrays(synapses: Any) -> Collection[Any]:
    """The variables that have one element for each synapse."""
    return synapses._registered_variables


@contextmanager
def synaptic_arrays_sorted(owner: Any, key: Callable[[Any], str]) -> Iterator[None]:
    """Sorts the synaptic variables, which Brian2 keeps in a set. Only Synapses are affected."""
    arrays = vars(owner).get("_registered_variables")
    if arrays is None:
        yield
        return
    owner._registered_variables = sorted(arrays, key=key)
    try:
        yield
    finally:
        owner._registered_variables = arrays


@contextmanager
def connecting_through(by_rule: Hook, by_index: Hook, resize: Hook) -> Iterator[None]:
    """Wraps the methods by which `Synapses.connect` makes synapses and room for them."""
    with (
        wrapped(Synapses, "_add_synapses_generator", by_rule),
        wrapped(Synapses, "_add_synapses_from_arrays", by_index),
        wrapped(Synapses, "_resize", resize),
    ):
        yield


def loading_through(manager: Any, load: Hook) -> AbstractContextManager[None]:
    """Wraps the method by which the manager of Cython extensions compiles and imports one."""
    return wrapped(manager, "_load_module", load)


@contextmanager
def cache_keys_by(improve: Callable[[KeyOf], KeyOf]) -> Iterator[None]:
    """Replaces the function that makes the keys of Brian2's caches by `improve(function)`."""
    own = caching._hashable
    caching._hashable = improve(own)
    try:
        yield
    finally:
        caching._hashable = own


def has_cache_state(kind: type) -> bool:
    return hasattr(kind, "_state_tuple")


def cache_state(item: Any) -> tuple[Any, ...]:
    """What identifies a variable or an equation in Brian2's caches."""
    return item._state_tuple


def set_clock(item: Any, clock: Any) -> None:
    """Moves an event monitor to another clock. Brian2 puts it on the clock of its source."""
    item._clock = clock


def event_clock(times: np.ndarray, name: str) -> EventClock:
    """An EventClock for sorted times in seconds, without Brian2's 300 bytes for each time."""
    clock: Any = EventClock.__new__(EventClock)
    BaseClock.__init__(clock, name=name)
    clock._times = ticks = np.append(times, np.inf)
    clock.variables.add_array(
        "times", len(ticks), get_dimensions(second), values=ticks, dtype=np.float64, read_only=True
    )
    clock.variables["t"].set_value(ticks[0])
    return clock
