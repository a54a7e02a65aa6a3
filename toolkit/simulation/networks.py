"""Calls a user's build function, and finds things in the network that it returns."""

import functools
import inspect
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from brian2 import BrianObjectException, Group, Network, Subgroup, get_device
from brian2.core.variables import ArrayVariable
from numpy.typing import ArrayLike

from rewardspikes.foundation.errors import UnsupportedError, UserError, unknown_name
from rewardspikes.simulation.brian_internals import is_constant, mark_as_used, object_at_fault
from rewardspikes.simulation.isolation import reseeded, seed_of_generator, watch_for_seeding
from rewardspikes.simulation.job import Build, Copy, Job, amended
from rewardspikes.simulation.limits import allocations_checked, check_recordings

_LOCALS: WeakKeyDictionary[Network, dict[str, Any]] = WeakKeyDictionary()


def build_network(build: Build, job: Job) -> Network:
    """Calls the build function, and checks that its network suits the job."""
    watch_for_seeding()
    with allocations_checked():
        network = called(build)
    if not isinstance(network, Network):
        raise UserError(
            f"The build function returned {type(network).__name__}, not a brian2.Network. "
            "End it with `return Network(group, synapses, monitor, ...)`."
        )
    if not network.objects:
        raise UserError("The build function returned an empty Network. Add its objects to it.")
    for item in network.sorted_objects:
        if item.clock.variables["t"].device is not get_device():
            raise UserError(
                f"{item.name!r} or its clock was made outside the build function. "
                "Make every Brian2 object inside it, so that each seed gets its own."
            )
    mark_as_used(network)
    if network.t_ != 0:
        raise UserError("The build function ran the network. Return it without calling run().")
    for path in job.final:
        find_variable(network, path)
    if not job.until:  # with `until`, the duration is only an upper bound
        check_recordings(network, job.seconds, len(job.copies))
    return network


def chosen_seed(copy: Copy, job: Job) -> int | None:
    """After `build_network`, the seed that the build function chose for the run, if it did.

    As under Brian2's runtime, a call of `seed` in the build function overrides the copy's own.
    """
    if not reseeded():
        return None
    seed = seed_of_generator()
    users = job.builds.setdefault((__name__, seed), set())
    if len(users) == 1 and copy.seed not in users:
        logging.getLogger(__name__).warning(
            "The build function calls seed(), so different seeds get the same random numbers. "
            "Remove that call. To give all seeds the same wiring, draw it from a generator of "
            "its own, such as numpy.random.default_rng(1)."
        )
    users.add(copy.seed)
    return seed


def _function_of(build: Build) -> Any:
    while isinstance(build, functools.partial):
        build = build.args[0] if build.func is amended else build.func
    return build if inspect.isfunction(build) else None


def called(build: Build) -> Any:
    """What the build function returns. Its local constants are kept for `run_namespace`."""
    if not (function := _function_of(build)):
        return build()
    with last_locals(function) as names:
        network = build()
    if isinstance(network, Network):
        _LOCALS[network] = {name: value for name, value in names.items() if is_constant(value)}
    return network


def run_namespace(build: Build, network: Network | None = None) -> dict[str, Any]:
    """The names that the build function sees, for constants left out of a group's namespace."""
    if not (function := _function_of(build)):
        return {}
    own = {} if network is None else _LOCALS.get(network, {})
    return {**function.__globals__, **inspect.getclosurevars(function).nonlocals, **own}


@contextmanager
def unwrapped_errors() -> Iterator[None]:
    """Unwraps what Brian2 raises while it prepares a run into one message."""
    try:
        yield
    except BrianObjectException as error:
        cause = error.__cause__
        while isinstance(cause, BrianObjectException):
            cause = cause.__cause__
        if isinstance(cause, UserError):
            raise cause from None
        message = str(cause.args[0] if isinstance(cause, KeyError) else cause)
        if "could not be resolved" in message:
            message += " Pass it to the group, as in namespace={'tau': 10*ms}."
        raise UserError(f"Brian2 refused {object_at_fault(error)!r}: {message}") from error


def all_pairs(n_sources: int, n_targets: int) -> tuple[np.ndarray, np.ndarray]:
    """The indices `i` and `j` that connect every source to every target, source by source.

    Unlike `connect()` without arguments, indices tell a standalone device the number of synapses
    before it runs.
    """
    sources, targets = np.indices((n_sources, n_targets)).reshape(2, -1)
    return sources, targets


def groups(network: Network) -> dict[str, Any]:
    """The groups that have equations, by name."""
    return {
        item.name: item
        for item in network.sorted_objects
        if isinstance(item, Group) and not isinstance(item, Subgroup) and hasattr(item, "equations")
    }


def own_variables(group: Any) -> dict[str, Any]:
    """The state variables that the group's equations declare and that it stores itself."""
    event_driven = getattr(group, "event_driven", None) or ()
    return {
        name: variable
        for name in sorted({*group.equations, *event_driven})
        if isinstance(variable := group.variables.get(name), ArrayVariable)
        and getattr(variable.owner, "name", None) == group.name
    }


def changing_variables(network: Network) -> dict[str, Any]:
    """The state variables that are not constant, by "group.variable"."""
    return {
        f"{group_name}.{name}": variable
        for group_name, group in groups(network).items()
        for name, variable in own_variables(group).items()
        if not variable.constant
    }


def find_variable(network: Network, path: str) -> Any:
    """The stored state variable "group.variable"."""
    known = {
        f"{group_name}.{name}": variable
        for group_name, group in groups(network).items()
        for name, variable in own_variables(group).items()
    }
    if path not in known:
        raise unknown_name("state variable", path, known)
    return known[path]


def initial_values(variable: Any, path: str, values: ArrayLike) -> np.ndarray:
    """`values` in the type and size of the variable."""
    array = np.asarray(values, dtype=variable.dtype)
    try:
        size = variable.size or len(variable.owner)  # standalone leaves synaptic variables empty
    except NotImplementedError:
        raise UnsupportedError(
            f"On cpp, {path} can be given initial values only if its synapses are connected "
            "by index: connect(i=..., j=...)."
        ) from None
    if array.shape not in ((), (1,), (size,)):
        raise UserError(
            f"{path} has {size} units, but its initial values have shape {array.shape}."
        )
    return array if array.shape == (size,) else np.broadcast_to(array, size)


_SPARE_TOOLS = (3, 4)
"""The numbers in `sys.monitoring` that Python reserves for no debugger or profiler."""


@contextmanager
def last_locals(function: Any) -> Iterator[dict[str, Any]]:
    """A dict that gets the locals of `function` when it returns. No other function slows down."""
    monitoring, names = sys.monitoring, {}
    tool = next((tool for tool in _SPARE_TOOLS if monitoring.get_tool(tool) is None), None)
    if tool is None:
        yield names
        return

    def keep(*_: Any) -> None:
        names.clear()
        names.update(sys._getframe(1).f_locals)

    monitoring.use_tool_id(tool, "rewardspikes")
    try:
        monitoring.register_callback(tool, monitoring.events.PY_RETURN, keep)
        monitoring.set_local_events(tool, function.__code__, monitoring.events.PY_RETURN)
        yield names
    finally:
        monitoring.set_local_events(tool, function.__code__, 0)
        monitoring.register_callback(tool, monitoring.events.PY_RETURN, None)
        monitoring.free_tool_id(tool)
