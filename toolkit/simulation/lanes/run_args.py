"""The values that `device.run(run_args=...)` gives to variables and timed arrays."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from brian2 import Group, TimedArray
from brian2.core.variables import ArrayVariable, VariableView
from brian2.units.fundamentalunits import fail_for_dimension_mismatch

from rewardspikes.foundation.errors import UserError, unknown_name

type Given = Mapping[Any, Any] | Iterable[str] | None


class RunArgs:
    def __init__(self, given: Given, objects: Iterable[Any] = ()) -> None:
        """Checks the values. Strings of the form "name.variable=value" may name the `objects`."""
        if isinstance(given, Mapping):
            for key, value in given.items():
                if not isinstance(key, VariableView | TimedArray):
                    raise TypeError(
                        "A key of run_args must be a variable, such as `cells.v`, or a "
                        f"TimedArray, not {key!r}."
                    )
                fail_for_dimension_mismatch(key.dim, value, f"run_args for {key.name}")
            pairs = list(given.items())
        else:
            targets = _targets(objects) if given else {}
            pairs = [_parsed(text, targets) for text in given or ()]
        self._values = [(key, _checked(key, value)) for key, value in pairs]

    @property
    def variables(self) -> list[Any]:
        return [key.variable for key, _ in self._values if isinstance(key, VariableView)]

    def set_variables(self) -> None:
        for key, values in self._values:
            if isinstance(key, VariableView):
                _check_shape(key, values)
                key.set_with_index_array(slice(None), values, check_units=False)

    @contextmanager
    def timed_arrays(self) -> Iterator[None]:
        """In this context, the timed arrays hold the given values."""
        given = [(key.values, new) for key, new in self._values if isinstance(key, TimedArray)]
        before = [(values, values.copy()) for values, _ in given]
        try:
            for values, new in given:
                values[...] = new
            yield
        finally:
            for values, old in before:
                values[...] = old


def _targets(objects: Iterable[Any]) -> dict[str, Any]:
    targets = {}
    for item in objects:
        if isinstance(item, TimedArray):
            targets[f"{item.name}.values"] = item
        elif isinstance(item, Group):
            for name, variable in item.variables.items():
                if isinstance(variable, ArrayVariable) and not variable.read_only:
                    targets[f"{item.name}.{name}"] = item.state(name, use_units=False)
    return targets


def _parsed(text: str, targets: dict[str, Any]) -> tuple[Any, Any]:
    """The value is a number in SI units, a boolean, or a binary file with all the values."""
    name, _, value = text.partition("=")
    if name not in targets:
        raise unknown_name("variable", name, targets)
    key = targets[name]
    if value.lower() in ("true", "false"):
        return key, value.lower() == "true"
    if Path(value).is_file():
        values = np.fromfile(value, _dtype(key))
        fills_array = isinstance(key, TimedArray) and values.size == key.values.size
        return key, values.reshape(key.values.shape) if fills_array else values
    try:
        return key, int(value) if _dtype(key).kind in "biu" else float(value)
    except ValueError:
        raise UserError(
            f"In run_args, {text!r} must end with a value of type {_dtype(key)} in SI units, "
            "or with the name of a binary file of such values."
        ) from None


def _dtype(key: Any) -> np.dtype:
    return np.dtype(key.values.dtype if isinstance(key, TimedArray) else key.dtype)


def _checked(key: Any, value: Any) -> np.ndarray:
    values = np.array(value, _dtype(key))
    values = values.reshape(()) if values.size == 1 else values
    if isinstance(key, VariableView) and (
        key.variable.read_only or not isinstance(key.variable, ArrayVariable)
    ):
        raise TypeError(f"run_args cannot set {key.name}, which is read-only.")
    if isinstance(key, TimedArray) or not key.variable.dynamic:  # synapses may be drawn again
        _check_shape(key, values)
    return values


def _check_shape(key: Any, values: np.ndarray) -> None:
    shape = key.values.shape if isinstance(key, TimedArray) else np.shape(key[:])
    if values.ndim and values.shape != shape:
        raise TypeError(f"{key.name} has the shape {shape}, but run_args gives {values.shape}.")
