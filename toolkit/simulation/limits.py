"""Refuses at once what would run out of memory later."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from brian2 import (
    Network,
    NeuronGroup,
    PopulationRateMonitor,
    StateMonitor,
    get_device,
    prefs,
)
from brian2.equations.equations import BOOLEAN, FLOAT, INTEGER, SUBEXPRESSION

from rewardspikes.foundation.errors import UserError
from rewardspikes.foundation.memory import memory_limit
from rewardspikes.foundation.overrides import wrapped
from rewardspikes.simulation.brian_internals import connecting_through, pathways, synaptic_arrays
from rewardspikes.simulation.synapse_counts import expected_synapses

_NEGLIGIBLE = 1e6  # bytes
_QUEUE_SLOT = 24
"""The bytes that Brian2's spike queue takes for each step of the longest delay."""


def check_memory(size: float, what: str, remedy: str) -> None:
    memory_limit().check(size, what, remedy)


def out_of_memory(detail: object) -> UserError:
    """The error for a lack of memory that could not be foreseen, such as from too many spikes."""
    cause = f"The simulation does not fit in memory ({str(detail) or 'an allocation failed'})"
    return memory_limit().refusal(cause, "Make the network smaller, record less")


@contextmanager
def allocations_checked() -> Iterator[None]:
    """A context for a build function, which refuses a group or `connect` that is too large."""
    budget = _Budget()
    try:
        with (
            wrapped(get_device(), "add_array", budget.add_array),
            wrapped(get_device(), "fill_with_array", budget.fill),
            connecting_through(budget.connect_by_rule, budget.connect_by_index, budget.resize),
        ):
            yield
    except MemoryError as error:
        raise out_of_memory(error) from error
    budget.add_spike_queues()


class _Budget:
    """The bytes that one network has asked for. Each hook is given the method that it precedes."""

    def __init__(self) -> None:
        self._limit, self._used = memory_limit(), 0.0
        self._synapses: dict[Any, float] = {}
        """The number of synapses that each object has, or will have."""
        self._groups: set[Any] = set()
        self._delays_given: dict[Any, Any] = {}

    def _check(self, more: float, what: str, remedy: str) -> None:
        if self._used + more > _NEGLIGIBLE:
            self._limit.check(self._used + more, f"With {what}, the network", remedy)

    def add_array(self, add: Callable[..., None], variable: Any) -> None:
        units, owner = np.prod(variable.size, dtype=float), variable.owner
        size = foreseen = units * np.dtype(variable.dtype).itemsize
        if isinstance(owner, NeuronGroup) and owner.id not in self._groups:
            self._groups.add(owner.id)
            foreseen = len(owner) * _neuron_size(owner)
        units = len(owner) if isinstance(owner, NeuronGroup) else units
        name = getattr(owner, "name", variable.name)
        self._check(foreseen, f"the {units:,.0f} units of {name!r}", "Make it smaller")
        self._used += size
        add(variable)

    def fill(self, fill: Callable[..., None], variable: Any, values: Any) -> None:
        if variable.name == "delay":
            self._delays_given[variable] = values
        fill(variable, values)

    def connect_by_rule(
        self, connect: Callable[..., None], synapses: Any, generator: str, n: Any, **options: Any
    ) -> None:
        with suppress(NotImplementedError):  # cpp may not know the size of a source of synapses
            pairs = len(synapses.source) * len(synapses.target)
            if isinstance(n, str) or pairs * n * _synapse_size(synapses) > self._limit.size / 100:
                rule = generator, n, options["over_presynaptic"], options["namespace"]
                self._add_synapses(synapses, expected_synapses(synapses, *rule))
        self._add_synapses(synapses, 0)
        connect(synapses, generator, n, **options)

    def connect_by_index(
        self,
        connect: Callable[..., None],
        synapses: Any,
        i: Any,
        j: Any,
        n: Any,
        p: Any,
        **options: Any,
    ) -> None:
        self._add_synapses(synapses, np.size(i) * float(np.mean(n) * np.mean(p)))
        connect(synapses, i, j, n, p, **options)

    def resize(self, resize: Callable[..., None], synapses: Any, number: int) -> None:
        """Brian2's runtime has made the indices, so the true number replaces the estimate."""
        self._add_synapses(synapses, number - self._synapses.get(synapses, 0))
        resize(synapses, number)

    def _add_synapses(self, synapses: Any, more: float) -> None:
        self._synapses[synapses] = count = self._synapses.get(synapses, 0) + more
        size = more * _synapse_size(synapses)
        self._check(size, f"about {count:.3g} synapses in {synapses.name!r}", "Connect fewer")
        self._used += size

    def add_spike_queues(self) -> None:
        for pathway in (path for synapses in self._synapses for path in pathways(synapses)):
            variable = pathway.variables["delay"]
            try:
                delays = variable.get_value()
            except NotImplementedError:  # on cpp, which works out an expression only when it runs
                delays = self._delays_given.get(variable, 0)
            longest = float(np.max(np.asarray(delays), initial=0))
            size = _QUEUE_SLOT * longest / getattr(pathway.source.clock, "dt_", np.inf)
            self._check(size, f"a delay of {longest:g} s in {pathway.name!r}", "Shorten it")
            self._used += size


def _neuron_size(group: Any) -> int:
    real: Any = prefs["core.default_float_dtype"]
    sizes = {BOOLEAN: 1, INTEGER: 4, FLOAT: np.dtype(real).itemsize}
    return sizes[INTEGER] + sum(  # its index, and its state
        sizes[equation.var_type]
        for equation in group.equations.values()
        if equation.type != SUBEXPRESSION and not {"shared", "linked"} & set(equation.flags)
    )


def _synapse_size(synapses: Any) -> int:
    return sum(np.dtype(variable.dtype).itemsize for variable in synaptic_arrays(synapses))


def check_recordings(network: Network, seconds: float, copies: int) -> None:
    """Refuses recordings too large for memory. Only sampled monitors count, not spikes."""
    size = 0.0
    for monitor in network.sorted_objects:
        if isinstance(monitor, StateMonitor | PopulationRateMonitor) and monitor.active:
            state = isinstance(monitor, StateMonitor)
            width = len(monitor.record) * len(monitor.record_variables) if state else 1
            size += 8 * (width * copies + 1) * seconds / getattr(monitor.clock, "dt_", seconds)
    # On its way into the result, a recording is in memory up to four times.
    limit = memory_limit(share=0.25)
    limit.check(size, "The recordings", "Record fewer units, or give the monitors a larger dt")
