"""What every back end is given."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from brian2 import Network
from numpy.typing import ArrayLike

from .backends import Precision

type Build = Callable[[], Network]
type Report = Callable[[float], None]
"""Told how many more copies are done, in fractions. It may raise, to cancel the job."""


@dataclass(frozen=True)
class Copy:
    """One network and its seed. Copies that share the `build` object may share one call of it."""

    build: Build
    seed: int
    initial: Mapping[str, ArrayLike] = field(default_factory=dict)
    """Values in SI units, by "group.variable", that replace those that `build` set."""


@dataclass(frozen=True)
class Job:
    copies: Sequence[Copy]
    seconds: float
    backend: str
    precision: Precision
    final: Sequence[str]
    """The variables, as "group.variable", whose last values are wanted."""
    report: Report
