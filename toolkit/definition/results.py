"""What an experiment's result is made of."""

from typing import Any


def measured(dims: Any, values: Any, unit: str = "1") -> tuple[Any, Any, dict[str, str]]:
    """A variable of a Dataset. One without dimensions is a metric."""
    return dims, values, {"units": unit}
