"""What the networks and results of several papers are made of."""

from typing import Any

WINNER = "value_post = i*int(beaten_pre == 0) : 1 (summed)"
"""The index of the unit that no rival beats."""


def rivalry(value: str, beaten: str = "beaten") -> str:
    """Counts the rivals whose `value` is higher, or equal with a lower index."""
    ahead = f"{value}_pre > {value}_post or ({value}_pre == {value}_post and i < j)"
    return f"{beaten}_post = int({ahead}) : 1 (summed)"


def schedule(runner: Any, when: str, order: int = 0) -> None:
    runner.when, runner.order = when, order


def sum_at(synapses: Any, when: str, order: int) -> None:
    for updater in synapses.summed_updaters.values():
        schedule(updater, when, order)


def measured(dims: Any, values: Any, unit: str = "1") -> tuple[Any, Any, dict[str, str]]:
    """A variable of a Dataset."""
    return dims, values, {"units": unit}
