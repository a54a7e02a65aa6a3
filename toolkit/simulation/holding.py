"""Keeps chosen variables of a built network at their values, whatever code would change them."""

from collections.abc import Callable, Iterable
from typing import Any

from brian2 import CodeRunner, Equations, Network, Synapses
from brian2.core.clocks import EventClock
from brian2.equations.equations import PARAMETER, SingleEquation
from brian2.groups.neurongroup import Resetter
from brian2.synapses.synapses import SummedVariableUpdater, SynapticPathway

from rewardspikes.simulation.equations import statement_lines
from rewardspikes.simulation.networks import find_variable, groups


def hold(network: Network, *paths: str) -> None:
    """Removes every equation and statement that changes one of the variables.

    All other code runs on, and so does code that runs only at time 0 to choose a start.

    Args:
        network: The network to change, before it has run.
        paths: The variables, as "group.variable".
    """
    held = {id(find_variable(network, path)) for path in paths}

    def is_held(group: Any, name: str) -> bool:
        # By identity, since code may write a variable through a link or as `name_post`.
        return id(group.variables.get(name)) in held

    def without_writes(group: Any, code: str) -> str:
        lines = statement_lines(code)
        return "\n".join(line.code for line in lines if not is_held(group, line.variable))

    for group in groups(network).values():
        _remove_derivatives(group, is_held)
    item: Any
    for item in network.sorted_objects:
        if isinstance(item, SummedVariableUpdater):
            item.active = item.active and id(item.target_var) not in held
        elif isinstance(item, SynapticPathway):
            item.code = without_writes(item.group, item.code)
        elif isinstance(item, Resetter):
            codes = item.group.event_codes
            codes[item.event] = without_writes(item.group, codes[item.event])
        elif type(item) is CodeRunner and not _runs_only_at_0(item):
            item.abstract_code = without_writes(item.group, item.abstract_code)
            item.active = item.active and bool(item.abstract_code)


def _remove_derivatives(group: Any, is_held: Callable[[Any, str], bool]) -> None:
    event_driven = getattr(group, "event_driven", None) or Equations("")
    equations = [*group.equations.values(), *event_driven.values()]
    changing = group.equations.diff_eq_names | event_driven.diff_eq_names
    if not (names := {name for name in changing if is_held(group, name)}):
        return

    def others(own: Iterable[Any]) -> list[Any]:
        return [one for one in own if one.varname not in names]

    still = {
        one.varname: SingleEquation(PARAMETER, one.varname, one.dim)
        for one in equations
        if one.varname in names
    }
    group.equations = Equations([*others(group.equations.values()), *still.values()])
    if isinstance(group, Synapses):
        remaining = Equations(others(event_driven.values()))
        group.event_driven = remaining if remaining.diff_eq_names else None
        if group.state_updater and not group.equations.diff_eq_names:
            group.state_updater.active = False


def _runs_only_at_0(runner: Any) -> bool:
    if not isinstance(runner.clock, EventClock):
        return False
    return set(runner.clock.variables["times"].get_value()) <= {0, float("inf")}
