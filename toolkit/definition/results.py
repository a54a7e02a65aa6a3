"""What an experiment's result is made of."""

from typing import Any


def measured(dims: Any, values: Any, unit: str = "1") -> tuple[Any, Any, dict[str, str]]:
    """Describes one variable of a run's Dataset.

    Args:
        dims: The names of its dimensions. With `()`, the variable is a metric.
        values: Its number or array, in SI units.
        unit: The name of that unit, such as "s" or "Hz".
    """
    return dims, values, {"units": unit}
