"""How a network's output becomes an action.

Each function takes a variable of the group `source` as the command, and returns the Brian2 objects
that write the action just before the task takes it. They have the orders -2 and -1 in that slot.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from brian2 import Synapses, linked_var

from rewardspikes.environments.task import Task, discrete_time_group
from rewardspikes.simulation.networks import all_pairs

DECODER = """
command : 1 (linked)
sent : 1 (linked)  # the action
"""
SCALED = "sent = gain*command"
SIGN = "sent = int(gain*command > 0)"
RANGE = "sent = centre + reach*clip(command, -1, 1)"
RANGE_BOUNDS = """
centre : 1 (constant)
reach : 1 (constant)
"""

CANDIDATE = """
command : 1 (linked)
label : 1 (constant)  # its action
beaten : 1
"""
WINNER = "value_post = label_pre*int(beaten_pre == 0 and command_pre > least) : 1 (summed)"


def rivalry(value: str, beaten: str = "beaten") -> str:
    """Counts the rivals whose `value` is higher, or equal with a lower index."""
    ahead = f"{value}_pre > {value}_post or ({value}_pre == {value}_post and i < j)"
    return f"{beaten}_post = int({ahead}) : 1 (summed)"


def decode_scaled(
    task: Task, source: Any, variable: str, gain: float = 1.0, when: str | None = None
) -> list[Any]:
    """Makes a Box action from the commands of the first units.

    Args:
        task: The task whose action is written.
        source: The group of the output units.
        variable: The variable of `source` that is the command.
        gain: The factor from a command to the action.
        when: An earlier slot of the schedule than the task's own.

    Returns:
        The Brian2 objects that write the action.
    """
    return [_decoder(task, source, variable, SCALED, when=when, gain=gain)]


def decode_sign(task: Task, source: Any, variable: str, gain: float = 1.0) -> list[Any]:
    """Chooses between two actions by the sign of the command.

    Args:
        task: The task whose action is written.
        source: The group of the output units.
        variable: The variable of `source` that is the command.
        gain: The second action is chosen if the command times `gain` is positive.

    Returns:
        The Brian2 objects that write the action.
    """
    return [_decoder(task, source, variable, SIGN, gain=gain)]


def decode_range(
    task: Task, source: Any, variable: str, low: np.ndarray, high: np.ndarray
) -> list[Any]:
    """Makes a Box action, in which commands from -1 to 1 span each number's range.

    Args:
        task: The task whose action is written.
        source: The group of the output units.
        variable: The variable of `source` that is the command.
        low: The lowest value of each number of the action.
        high: The highest value of each number.

    Returns:
        The Brian2 objects that write the action.
    """
    decoder = _decoder(task, source, variable, RANGE, RANGE_BOUNDS)
    decoder.centre, decoder.reach = (high + low) / 2, (high - low) / 2
    return [decoder]


def decode_winner(
    task: Task,
    source: Any,
    variable: str,
    labels: Sequence[int] | np.ndarray | None = None,
    least: float = -np.inf,
) -> list[Any]:
    """Makes a Discrete action from the unit with the highest command. The lower index wins a tie.

    Args:
        task: The task whose action is written.
        source: The group of the output units.
        variable: The variable of `source` that is the command.
        labels: The action of each unit. By default, its index.
        least: The action is 0 unless the highest command is above this value.

    Returns:
        The Brian2 objects that write the action.
    """
    size = len(source)
    candidates = discrete_time_group("decoder", size, CANDIDATE, task.clock)
    candidates.command = linked_var(source, variable)
    candidates.label = np.arange(size) if labels is None else labels
    common: dict[str, Any] = {"clock": task.clock, "namespace": {"least": float(least)}}
    contest: Any = Synapses(candidates, candidates, rivalry("command"), name="contest", **common)
    rivals, units = all_pairs(size, size)
    contest.connect(i=rivals, j=units)
    act: Any = Synapses(candidates, task.action, WINNER, name="act", **common)
    act.connect(i=np.arange(size), j=0)
    for order, synapses in ((-2, contest), (-1, act)):
        for summing in synapses.summed_updaters.values():
            summing.when, summing.order = task.slot, order
    return [candidates, contest, act]


def _decoder(
    task: Task,
    source: Any,
    variable: str,
    code: str,
    more: str = "",
    when: str | None = None,
    **constants: float,
) -> Any:
    size = len(task.action)
    decoder = discrete_time_group("decoder", size, DECODER + more, task.clock, namespace=constants)
    decoder.command = linked_var(source, variable, index=np.arange(size))
    decoder.sent = linked_var(task.action, "value")
    decoder.run_regularly(code, when=when or task.slot, order=-1, name="act")
    return decoder
