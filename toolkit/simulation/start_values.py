"""Makes the start values that a caller gives count, or refuses those that cannot."""

from collections.abc import Iterator, Mapping
from typing import Any

from brian2 import CodeRunner, Network, NetworkOperation
from brian2.core.clocks import EventClock
from brian2.core.variables import Subexpression
from brian2.groups.neurongroup import Resetter, StateUpdater, Thresholder
from brian2.synapses import synapses
from brian2.utils.stringtools import get_identifiers

from rewardspikes.foundation.errors import UserError
from rewardspikes.simulation.equations import statement_lines
from rewardspikes.simulation.operations import BatchedOperation


def sets_start(runner: Any) -> None:
    """Marks code that chooses the start in its first step, among whatever else it does."""
    runner.sets_start = True


def keep_start_values(network: Network, given: Mapping[str, Any]) -> None:
    """Makes the caller's start values count. `given` has their variables by "group.variable".

    They override the start that the network chooses itself, which it does with code in `run_at` for
    time 0 alone, or with code marked by `sets_start`.
    """
    if not given:
        return
    first_step = [item for item in network.sorted_objects if item.active and _ticks_at_0(item)]
    starters = [item for item in first_step if _chooses_start(item)]
    for runner in starters:
        runner.abstract_code = "\n".join(_giving_way(runner, list(given.values())))
    for path, variable in given.items():
        if culprit := _overwriter(first_step, variable):
            raise UserError(
                f"A start value for {path} would have no effect, since {culprit} before anything "
                "reads it. Give start values to the variables that it is computed from."
            )


def _times(item: Any) -> Any:
    return item.clock.variables["times"].get_value() if isinstance(item.clock, EventClock) else None


def _ticks_at_0(item: Any) -> bool:
    return (times := _times(item)) is None or times[0] == 0


def _chooses_start(item: Any) -> bool:
    if type(item) is not CodeRunner:
        return False
    once = (times := _times(item)) is not None and (times < float("inf")).sum() == 1
    return once or getattr(item, "sets_start", False)


def _assignments(code: str) -> Iterator[tuple[str, bool, str, str]]:
    """Each statement's variable, whether it is a plain `=`, its right side, and all of it."""
    for line in statement_lines(code):
        left, _, right = line.code.partition("=")
        yield line.variable, left.strip() == line.variable, right.strip(), line.code


def _giving_way(runner: Any, given: list[Any]) -> Iterator[str]:
    """Stops the runner from setting `given`. Right sides stay, so that no random number shifts."""
    for name, plain, right, code in _assignments(runner.abstract_code):
        variable = runner.group.variables.get(name)
        builds_on_it = name in get_identifiers(right) and not hasattr(runner, "sets_start")
        if not plain or builds_on_it or not any(variable is one for one in given):
            yield code
        elif variable.is_boolean:
            yield f"{name} = (t > 0*second and ({right})) or (t == 0*second and {name})"
        else:
            yield f"{name} = int(t > 0*second)*({right}) + int(t == 0*second)*{name}"


def _overwriter(first_step: list[Any], variable: Any) -> str:
    """Describes the code that overwrites the variable before any reads it. Empty if none does."""
    for item in first_step:
        if isinstance(item, BatchedOperation):
            if any(variable is one for one in item.shared.values()):
                return ""
        elif isinstance(item, NetworkOperation):
            return ""
        elif type(item) is CodeRunner:
            group = item.group
            for name, plain, right, code in _assignments(item.abstract_code):
                if _reads(group, right if plain else code, variable):
                    return ""
                if group.variables.get(name) is variable and group.name == variable.owner.name:
                    return f"`{code}` replaces it"
        elif isinstance(item, CodeRunner):
            if any(_reads(item.group, text, variable) for text in _code_of(item)):
                return ""
            if isinstance(item, synapses.SummedVariableUpdater) and _sums_into(item, variable):
                return f"the sum over {item.group.name} replaces it"
    return ""


def _sums_into(updater: Any, variable: Any) -> bool:
    return updater.target_var is variable and updater.target.name == variable.owner.name


def _code_of(item: Any) -> list[str]:
    """Brian2 writes the abstract code of some objects only as the run starts."""
    group = item.group
    if isinstance(item, StateUpdater | synapses.StateUpdater):
        changing = [one for one in group.equations.values() if one.type == "differential equation"]
        refractory = " ".join(group.equations.names) if "not_refractory" in group.variables else ""
        return [refractory, *(f"{one.varname} + {one.expr.code}" for one in changing)]
    if isinstance(item, Thresholder):
        return [group.events[item.event]]
    if isinstance(item, Resetter):
        return [group.event_codes[item.event]]
    if isinstance(item, synapses.SynapticPathway):
        driven = group.event_driven.values() if group.event_driven else ()
        return [item.code, *(f"{one.varname} + {one.expr}" for one in driven)]
    return [item.abstract_code]


def _reads(group: Any, code: str, variable: Any) -> bool:
    for name in get_identifiers(code):
        found = group.variables.get(name)
        if found is variable:
            return True
        if isinstance(found, Subexpression) and _reads(found.owner, found.expr, variable):
            return True
    return False
