"""Frozen, validated parameters, each with a unit, a line of help and a source."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any, ClassVar, Literal, Self

import numpy as np
from brian2 import Quantity, get_dimensions

from rewardspikes.definition.units import best_unit, case_hint
from rewardspikes.definition.values import (
    GROUPED,
    format_value,
    parse_quantity,
    parse_truth,
    split_numbers,
)
from rewardspikes.foundation.errors import UserError, unknown_name

type Source = Literal["paper", "authors' code", "fitted", "ours", "yours"]
"""`ours` is a choice that the paper leaves open and that was not tuned. `yours` is a user's."""


@dataclass(frozen=True)
class Spec:
    """What one parameter may be. Its default decides its type and its unit."""

    default: Any
    help: str
    source: Source
    at_least: Any = None
    above: Any = None
    at_most: Any = None
    choices: tuple[Any, ...] = ()

    @property
    def is_text(self) -> bool:
        return isinstance(self.default, str)

    @property
    def is_number(self) -> bool:
        """Whether the parameter is a single number, with or without a unit."""
        return not isinstance(self.default, str | bool | tuple)

    def accept(self, name: str, value: Any) -> Any:
        """Checks a value, or its text, and converts it to the parameter's type."""
        try:
            converted = self._convert(value)
        except ValueError as error:
            default = format_value(self.default)
            hint = f" Its default is {default}." if default else ""
            raise UserError(f"{name}: {error}{hint}") from None
        if self.choices and converted not in self.choices:
            raise unknown_name(name, str(converted), map(str, self.choices))
        limits = (
            ("at least", self.at_least, np.greater_equal),
            ("above", self.above, np.greater),
            ("at most", self.at_most, np.less_equal),
        )
        for words, limit, holds in limits:
            if limit is not None and not holds(_json_value(converted), _json_value(limit)):
                raise UserError(
                    f"{name} must be {words} {format_value(limit)}, not {format_value(converted)}."
                )
        return converted

    def _convert(self, value: Any) -> Any:
        if isinstance(self.default, str):
            if not isinstance(value, str):
                raise ValueError(f"{value!r} is not a name.")
            return value.strip()
        if isinstance(self.default, bool):
            return parse_truth(str(value))
        if isinstance(self.default, tuple):
            return tuple(_number(item, 0.0) for item in _items(value))
        return _number(value, self.default)


def _items(value: Any) -> list[Any]:
    if isinstance(value, str):
        return split_numbers(value)
    if isinstance(value, list | tuple):  # one by one, as NumPy would drop units and truth values
        return [item for part in value for item in _items(part)]
    return list(value.ravel()) if isinstance(value, np.ndarray) else list(np.ravel(value))


def _number(value: Any, like: Any) -> Any:
    text = value.strip() if isinstance(value, str) else ""
    if isinstance(like, int) and GROUPED.fullmatch(text):
        raise ValueError(f"{text!r} may have a thousands separator. Write only the digits.")
    value = parse_quantity(value) if isinstance(value, str) else value
    single = isinstance(value, Real) or (isinstance(value, Quantity) and not value.ndim)
    if not single or isinstance(value, bool | np.bool) or not abs(_json_value(value)) < 1e300:
        raise ValueError(f"{value!r} is not a single, finite number.")
    if get_dimensions(value) != get_dimensions(like):
        given = format_value(value)
        if not isinstance(like, Quantity):
            raise ValueError(f"{given} has a unit, but this is a plain number.")
        problem = "has the wrong unit" if isinstance(value, Quantity) else "needs a unit"
        raise ValueError(
            f"{text or given} {problem}; give one like {best_unit(like)}.{case_hint(text, like)}"
        )
    if isinstance(like, int):
        if value != (whole := math.floor(value)):
            raise ValueError(f"{value} is not a whole number.")
        return whole
    # Rounded, so that 9 ms and 0.009 s, which differ in the last bit, name one stored run.
    number = float(f"{float(value):.15g}") if isinstance(like, Quantity) else float(value)
    return Quantity(number, dim=like.dim) if isinstance(like, Quantity) else number


def _json_value(value: Any) -> Any:
    if isinstance(value, tuple):
        return list(value)
    return float(value) if isinstance(value, Quantity) else value


def parameter(default: Any, help: str, source: Source, **limits: Any) -> Any:
    """Declares a field of a `Parameters` dataclass.

    Args:
        default: The value under the reading `working`. It decides the type and the unit.
        help: What the parameter means, in a few words.
        source: Where the value comes from: "paper", "authors' code", "fitted", "ours" or "yours".
        limits: Any of `at_least`, `above`, `at_most` and `choices`.
    """
    spec = Spec(default, help, source, **limits)
    return field(default_factory=lambda: default, metadata={"spec": spec})


@dataclass(frozen=True, eq=False)
class Parameters:
    """The values of an experiment, which are checked on entry and never change.

    Subclass it with `@dataclass(frozen=True, eq=False)`, declare each field with `parameter`, and
    override `check` if some values do not go together.
    """

    in_own_equations: ClassVar[frozenset[str]] = frozenset()
    """The names that occur in the equations of a user's reading."""

    def __post_init__(self) -> None:
        for name, spec in self.specs().items():
            object.__setattr__(self, name, spec.accept(name, getattr(self, name)))
        self.check()

    def check(self) -> None:
        """Raises UserError if the values, each allowed on its own, do not go together."""

    @property
    def takes_env(self) -> bool:
        """Whether the user can choose the task, which a text parameter named `env` allows."""
        return hasattr(self, "env")

    @property
    def chosen_env(self) -> str:
        """The ID of the task that Gymnasium is to run, as `--env` gives it.

        It is empty if the experiment runs its own task as a twin in equations, or has no task.
        """
        return getattr(self, "env", "")

    @classmethod
    def specs(cls) -> dict[str, Spec]:
        return {item.name: item.metadata["spec"] for item in fields(cls)}

    @classmethod
    def named(cls, name: str) -> str:
        """The parameter that `name` means, in whatever letter case."""
        known = cls.specs()
        matches = [candidate for candidate in known if candidate.lower() == name.strip().lower()]
        if name not in known and len(matches) != 1:
            raise unknown_name("parameter", name, known)
        return name if name in known else matches[0]

    @classmethod
    def by_name(cls, values: Mapping[str, Any]) -> dict[str, Any]:
        """`values` keyed by the parameters' exact names. A parameter given twice is an error."""
        names = [cls.named(str(name)) for name in values]
        if twice := [name for name in names if names.count(name) > 1]:
            raise UserError(f"{twice[0]} is given twice. Keep one.")
        return dict(zip(names, values.values(), strict=True))

    @classmethod
    def from_layers(cls, *layers: Mapping[str, Any]) -> Self:
        """The defaults, overridden by each layer in turn."""
        return cls(**{k: v for layer in layers for k, v in cls.by_name(layer).items()})

    @classmethod
    def from_json(cls, values: Mapping[str, Any]) -> Self:
        """The inverse of `to_json`."""
        units = {
            k: s.default.dim for k, s in cls.specs().items() if isinstance(s.default, Quantity)
        }
        return cls(**{k: Quantity(v, dim=units[k]) if k in units else v for k, v in values.items()})

    def to_json(self) -> dict[str, Any]:
        """The values as JSON can hold them, in SI units."""
        return {name: _json_value(getattr(self, name)) for name in self.specs()}

    def namespace(self) -> dict[str, Any]:
        """The numeric parameters, as a namespace for Brian2's equations."""
        values = {name: getattr(self, name) for name in self.specs()}
        return {name: value for name, value in values.items() if not isinstance(value, str | tuple)}

    def _identity(self) -> tuple[Any, ...]:
        values = (getattr(self, item.name) for item in fields(self))
        return type(self), *(float(v) if isinstance(v, Quantity) else v for v in values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Parameters) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())


def check_multiple(name: str, value: Any, step_name: str, step: Any) -> None:
    """Raises UserError unless `value` is a whole multiple of `step`. For `Parameters.check`.

    Args:
        name: The name of the parameter that holds `value`.
        value: A number or a quantity, such as a duration.
        step_name: The name of the parameter that holds `step`.
        step: A value in the same unit, such as the time step.
    """
    ratio = float(value / step)
    if round(ratio) < 1 or abs(ratio - round(ratio)) > 1e-6:
        raise UserError(
            f"{name} ({format_value(value)}) must be a whole multiple of {step_name} "
            f"({format_value(step)})."
        )
