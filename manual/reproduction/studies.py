"""What a plan is made of: parts to publish, and sweeps that try to rescue a failed claim."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any

from rewardspikes.experiments.definition.catalogue import DEFAULT_READING, find_model
from rewardspikes.experiments.execution.runner import Runner
from rewardspikes.experiments.execution.study import Needs, Study
from rewardspikes.experiments.store.requests import Request
from rewardspikes.foundation.errors import UserError

FIRST_SEED = 10_000
"""No seed from here on took part in fitting a reading or in writing a criterion."""

REMAINING = "remaining"

type Point = Mapping[str, Any]


@dataclass(frozen=True)
class Changed(Study):
    """Changes parameters in each experiment that has them, unless a claim sets them itself."""

    changes: Point = field(default_factory=dict)

    def ask(
        self, experiment: str, seeds: Iterable[int], reading: str | None = None, **changes: Any
    ) -> list[Request]:
        known = self.model.experiment(experiment).parameters.specs()
        fitting = {name: value for name, value in self.changes.items() if name in known}
        return super().ask(experiment, seeds, reading, **fitting | changes)


def study_of(
    model: str, runner: Runner, reading: str, scale: str, seeds: int = 0, **changes: Any
) -> Study:
    chosen = tuple(range(FIRST_SEED, FIRST_SEED + seeds))
    return Changed(find_model(model), reading, scale, "lanes", runner, chosen, FIRST_SEED, changes)


@dataclass(frozen=True)
class Part:
    reading: str
    scale: str
    figures: Sequence[str] | None = None
    claims: Sequence[str] | None = None
    """None means all of them, here and in `figures`."""
    seeds: int = 0
    """In place of the scale's own number."""

    @property
    def name(self) -> str:
        alone = self.claims if self.claims and len(self.claims) == 1 else ()
        return "-".join([self.reading, self.scale, *alone])


@dataclass(frozen=True)
class Rescue:
    """Judges claims again, by their own criteria, at other values of open parameters."""

    claims: Sequence[str]
    keeping: Sequence[str]
    """Claims that hold without it, to show what a rescue breaks."""
    why: str
    points: Sequence[Point]
    scale: str = "paper"
    seeds: int = 0
    fixed: Point = field(default_factory=dict)

    @property
    def name(self) -> str:
        return f"sweep-{self.claims[0]}"

    def study(self, model: str, runner: Runner, point: Point) -> Study:
        return study_of(
            model, runner, DEFAULT_READING, self.scale, self.seeds, **self.fixed, **point
        )


def grid(**values: Sequence[Any]) -> list[Point]:
    return [dict(zip(values, point, strict=True)) for point in product(*values.values())]


@dataclass(frozen=True)
class Plan:
    model: str
    picture: str
    """The figure that the README shows."""
    parts: Sequence[Part]
    """Where two judge one claim under one reading, the scoreboard counts the later."""
    rescues: Sequence[Rescue] = ()
    unswept: Mapping[str, str] = field(default_factory=dict)
    """For each failed claim without a rescue, the reason."""
    unfinished: Sequence[str] = ()
    """The readings whose remaining cost at the paper's scale is extrapolated."""
    unlisted: Needs = lambda study: []
    """Runs of the paper's that no figure lists while their data set is missing."""
    lacking: Callable[[], Iterable[str]] = tuple
    """The commands that must be given first."""

    @property
    def names(self) -> list[str]:
        """Of the pieces that can be made one by one."""
        pieces = (*self.parts, *self.rescues)
        return [piece.name for piece in pieces] + [REMAINING] * bool(self.unfinished)

    def check(self) -> None:
        if commands := [f"`{command}`" for command in self.lacking() if command]:
            raise UserError(f"{self.model} needs {' and '.join(commands)} first.")
