"""Many copies of one network as a single larger one, since one small network cannot fill a GPU.

Each group is repeated, copy after copy, with its equations as they are. Synapses and links stay
within their copy.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache, partial
from typing import Any

import numpy as np
from brian2 import (
    Clock,
    Equations,
    EventMonitor,
    Network,
    NeuronGroup,
    PopulationRateMonitor,
    StateMonitor,
    Synapses,
    linked_var,
    second,
)
from brian2.core.clocks import EventClock
from brian2.core.variables import Subexpression
from brian2.devices.device import RuntimeDevice
from brian2.equations.codestrings import Expression
from brian2.equations.equations import INTEGER, PARAMETER, SUBEXPRESSION, SingleEquation
from brian2.groups.group import CodeRunner
from brian2.units.fundamentalunits import DIMENSIONLESS

from rewardspikes.foundation.errors import UnsupportedError
from rewardspikes.simulation.backends import Precision
from rewardspikes.simulation.brian_internals import (
    linked_names,
    mark_as_used,
    pathways,
    refractoriness,
)
from rewardspikes.simulation.code_blocks import as_written
from rewardspikes.simulation.isolation import isolated
from rewardspikes.simulation.job import Build, Copy
from rewardspikes.simulation.networks import find_variable, initial_values, own_variables
from rewardspikes.simulation.recordings import Recording
from rewardspikes.simulation.start_values import sets_start

_MONITORS = EventMonitor | PopulationRateMonitor | StateMonitor


class Merger:
    """For a build function that draws no random numbers and names its constants in namespaces.

    Monitors cannot be merged. They are refused, or left out if `without_monitors`.
    """

    def __init__(self, build: Build, precision: Precision, without_monitors: bool = False) -> None:
        with isolated(RuntimeDevice(), 0, precision, {"codegen.target": "numpy"}):
            self._single = build()
        objects = self._single.sorted_objects
        mark_as_used(self._single)
        parts = {part for item in objects for part in _parts(item)}
        groups = sorted(set(objects) - parts, key=lambda group: group.name)
        if without_monitors:
            groups = [group for group in groups if not isinstance(group, _MONITORS)]
        for group in groups:
            for obstacle in _obstacles(group):
                raise UnsupportedError(f"Copies cannot be merged: {group.name!r} {obstacle}.")
        schedule = self._single.schedule
        # One function for each size, by which a back end knows a network that it has built.
        self._build_of = cache(lambda count: partial(_merged_network, groups, schedule, count))

    def merge(self, copies: Sequence[Copy]) -> Copy:
        """All draw from the first one's seed, each its own numbers."""
        initial = {}
        for path in copies[0].initial:
            variable = find_variable(self._single, path)
            parts = [initial_values(variable, path, copy.initial[path]) for copy in copies]
            initial[path] = np.concatenate(parts)
        return Copy(self._build_of(len(copies)), copies[0].seed, initial)


def split(recording: Recording, count: int) -> list[Recording]:
    """Each copy's last values. If one has diverged, all are marked as failed."""
    return [
        Recording(
            {
                name: (dims, values.reshape(count, -1)[position], unit)
                for name, (dims, values, unit) in recording.arrays.items()
            },
            {},
            recording.failure,
        )
        for position in range(count)
    ]


def _parts(group: Any) -> list[Any]:
    """Brian2 also lists Synapses that have a regular operation among their source's objects."""
    return [part for part in group.contained_objects if isinstance(part, CodeRunner)]


def _obstacles(group: Any) -> Iterator[str]:
    if type(group) not in (NeuronGroup, Synapses):
        yield f"is a {type(group).__name__}"
        return
    if group.subexpression_updater or any(v.scalar for v in own_variables(group).values()):
        yield "has variables that are shared or constant over dt"
    for name in linked_names(group):
        index = group.variables.indices[name]
        moves = index not in ("_idx", "0") and not group.variables[index].constant
        if moves or not isinstance(group.variables[name].owner, NeuronGroup):
            yield f"links {name} to something other than fixed neurons"
    if isinstance(group, Synapses):
        if not all(isinstance(end, NeuronGroup) for end in (group.source, group.target)):
            yield "connects something other than whole groups of neurons"
        delays = (path.variables["delay"] for path in pathways(group))
        if group.event_driven or any(not one.scalar and one.get_value().any() for one in delays):
            yield "has event-driven equations, or a delay for each synapse"


@as_written()
def _merged_network(groups: Sequence[Any], schedule: list[str], count: int) -> Network:
    clock_like = cache(_clock_like)
    merged: dict[str, Any] = {}
    # Synapses see only those links of their neurons that were made before them.
    for kind, repeat in ((NeuronGroup, _neurons), (Synapses, partial(_synapses, merged))):
        singles = [group for group in groups if isinstance(group, kind)]
        for single in singles:
            group = repeat(single, count, _options(single) | {"clock": clock_like(single.clock)})
            for name, variable in own_variables(single).items():
                if variable.get_value().any():
                    group.variables[name].set_value(np.tile(variable.get_value(), count))
            _schedule(single, group, clock_like)
            merged[single.name] = group
        for single in singles:
            _link(single, count, groups, merged)
    network = Network(*merged.values())
    network.schedule = schedule
    return network


def _clock_like(clock: Any) -> Any:
    if isinstance(clock, EventClock):
        times = clock.variables["times"].get_value()
        return EventClock(times[np.isfinite(times)] * second, name=clock.name)
    return Clock(clock.dt, name=f"merged_{clock.name}")


def _options(single: Any) -> dict[str, Any]:
    dtypes = {name: variable.dtype for name, variable in own_variables(single).items()}
    options = {"name": single.name, "namespace": single.namespace, "dtype": dtypes}
    if updater := single.state_updater:
        options |= {"method": updater.method_choice, "method_options": updater.method_options}
    return options


def _within_copy(single: Any, code: str) -> str:
    """The code with indices and sizes that count within a copy."""
    words = {"N": str(len(single)), "i": f"(i % {len(single)})"}
    if isinstance(single, Synapses):
        ends = ("i", "pre", len(single.source)), ("j", "post", len(single.target))
        for index, end, size in ends:
            words |= dict.fromkeys((index, f"i_{end}"), f"({index} % {size})")
            words[f"N_{end}"] = str(size)
    return re.sub(r"\w+", lambda word: words.get(word[0], word[0]), code)


def _model(single: Any, equations: Iterable[Any]) -> Equations:
    """With a further variable for each link that needs an index."""
    model = [
        SingleEquation(PARAMETER, f"{name}_link", DIMENSIONLESS, INTEGER, flags=["constant"])
        for name in linked_names(single)
        if isinstance(single, Synapses) or single.variables.indices[name] != "_idx"
    ]
    for eq in equations:
        expression = Expression(_within_copy(single, eq.expr.code)) if eq.expr else None
        model.append(SingleEquation(eq.type, eq.varname, eq.dim, eq.var_type, expression, eq.flags))
    return Equations(model)


def _neurons(single: Any, count: int, options: dict[str, Any]) -> Any:
    events = {event: _within_copy(single, code) for event, code in single.events.items()}
    codes = {event: _within_copy(single, code) for event, code in single.event_codes.items()}
    pause = refractoriness(single)
    options["refractory"] = _within_copy(single, pause) if isinstance(pause, str) else pause
    if "spike" in events:
        options |= {"threshold": events.pop("spike"), "reset": codes.pop("spike", None)}
    model = _model(single, single.user_equations.values())
    group = NeuronGroup(count * len(single), model, events=events, **options)
    for event, code in codes.items():
        group.run_on_event(event, code)
    return group


def _synapses(merged: Mapping[str, Any], single: Any, count: int, options: dict[str, Any]) -> Any:
    sums = [
        SingleEquation(
            SUBEXPRESSION, name, total.target_var.dim, expr=total.expression, flags=["summed"]
        )
        for name, total in single.summed_updaters.items()
    ]
    for path in pathways(single):
        options.setdefault(f"on_{path.prepost}", {})[path.objname] = _within_copy(single, path.code)
        options.setdefault("on_event", {})[path.objname] = path.event
        if (delay := path.variables["delay"]).scalar:
            options.setdefault("delay", {})[path.objname] = delay.get_value()[0] * second
    source, target = merged[single.source.name], merged[single.target.name]
    model = _model(single, [*single.equations.values(), *sums])
    group = Synapses(source, target, model, **options)
    group.connect(
        i=_shifted(single.i[:], len(single.source), count),
        j=_shifted(single.j[:], len(single.target), count),
    )
    return group


def _shifted(indices: np.ndarray, size: int, count: int) -> np.ndarray:
    """Indices into a group of that size, for each copy in turn."""
    return (size * np.arange(count, dtype=np.int32)[:, None] + indices).ravel()


def _schedule(single: Any, group: Any, clock_like: Callable[[Any], Any]) -> None:
    """Adds the regular operations, and gives every part its place in the step."""
    parts = {part.name: part for part in _parts(group)}
    for original in _parts(single):
        part = parts.get(original.name)
        if part is None:
            code = _within_copy(single, original.abstract_code)
            part = group.run_on_clock(code, clock_like(original.clock), name=original.name)
        if hasattr(original, "sets_start"):
            sets_start(part)
        part.when, part.order, part.active = original.when, original.order, original.active


def _link(single: Any, count: int, groups: Sequence[Any], merged: Mapping[str, Any]) -> None:
    group = merged[single.name]
    for name in linked_names(single):
        target, index = _target(single, name, groups), None
        if f"{name}_link" in group.variables:
            own, index = _indices(single, name), f"{name}_link"
            group.variables[index].set_value(_shifted(own, len(target.owner), count))
            group.variables[index].unique = len(set(own)) == len(own)
        setattr(group, name, linked_var(merged[target.owner.name], target.name, index=index))


def _target(single: Any, name: str, groups: Sequence[Any]) -> Any:
    """The variable linked to. Of a subexpression, Brian2 keeps only a copy with renamed symbols."""
    linked = single.variables[name]
    if not isinstance(linked, Subexpression):
        return linked
    return next(
        variable
        for group in groups
        for variable in group.variables.values()
        if isinstance(variable, Subexpression)
        and getattr(variable.owner, "name", None) == group.name
        and variable is not linked
        and variable.expr == linked.expr.replace(f"_{name}_{group.name}_", "")
    )


def _indices(single: Any, name: str) -> np.ndarray:
    """For each unit, the element of the variable's array that it sees."""
    index = single.variables.indices[name]
    if index in ("_idx", "0"):
        return np.arange(len(single), dtype=np.int32) * (index == "_idx")
    return single.variables[index].get_value()[_indices(single, index)]
