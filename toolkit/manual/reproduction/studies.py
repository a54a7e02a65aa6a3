"""What a plan is made of: parts to publish, and sweeps that try to rescue a failed claim."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any

from rewardspikes.definition.catalogue import DEFAULT_READING, find_model
from rewardspikes.execution.runner import Runner
from rewardspikes.execution.study import Study
from rewardspikes.exploration.claim_maps import ClaimMap
from rewardspikes.exploration.questions import prepare_sweep
from rewardspikes.foundation.errors import UserError

FIRST_SEED = 10_000
"""No seed from here on took part in fitting a reading or in writing a criterion."""

REMAINING = "remaining"

type Point = Mapping[str, Any]


def study_of(model: str, runner: Runner, reading: str, scale: str, seeds: int = 0) -> Study:
    chosen = tuple(range(FIRST_SEED, FIRST_SEED + seeds))
    return Study(find_model(model), reading, scale, "lanes", runner, chosen, FIRST_SEED)


@dataclass(frozen=True)
class Part:
    reading: str
    scale: str
    figures: Sequence[str] | None = None
    claims: Sequence[str] | None = None
    """None means all of them, here and in `figures`."""
    seeds: int = 0
    """In place of the scale's own number."""
    label: str = ""
    """Tells it from another part of the same reading and scale."""
    fixed: Point = field(default_factory=dict)
    """As `--set` gives them."""

    @property
    def name(self) -> str:
        alone = self.claims if self.claims and len(self.claims) == 1 else ()
        alone = [self.label] if self.label else alone
        return "-".join([self.reading, self.scale, *alone])


@dataclass(frozen=True)
class FollowUpSweep:
    """The options of one `sweep --claims`, over parameters that the paper leaves open."""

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

    def prepare(self, model: str, runner: Runner) -> ClaimMap:
        study = study_of(model, runner, DEFAULT_READING, self.scale, self.seeds)
        return prepare_sweep(
            study,
            None,
            {},
            self.fixed,
            points=self.points,
            samples=None,
            sensitivity=None,
            claims=[*self.claims, *self.keeping],
            chosen=(),
            decimal=None,
            sheet=None,
        )


@dataclass(frozen=True)
class Fitting:
    """One `search` or `sweep` from which a fitted value was chosen."""

    label: str
    why: str
    arguments: str
    """Of the command `rewardspikes`. Its seeds must be below `FIRST_SEED`, or far above."""

    @property
    def name(self) -> str:
        return f"fitting-{self.label}"


def grid(**values: Sequence[Any]) -> list[Point]:
    return [dict(zip(values, point, strict=True)) for point in product(*values.values())]


@dataclass(frozen=True)
class Plan:
    model: str
    picture: str
    """The figure that stands for the paper."""
    parts: Sequence[Part]
    """Where two judge one claim under one reading, the scoreboard counts the later."""
    rescues: Sequence[FollowUpSweep] = ()
    unswept: Mapping[str, str] = field(default_factory=dict)
    """For each failed claim without a rescue, where else we looked, in Markdown."""
    unfinished: Sequence[str] = ()
    """The readings whose remaining cost at the paper's scale is extrapolated."""
    lacking: Callable[[], Iterable[str]] = tuple
    """The commands that must be given first."""
    fittings: Sequence[Fitting] = ()
    best: str = DEFAULT_READING
    """The reading that comes nearest to the paper's main result. `picture` is shown under it."""
    finding: str = ""
    """The result in one line, without its full stop."""

    @property
    def names(self) -> list[str]:
        """Of the pieces that can be made one by one."""
        pieces = (*self.fittings, *self.parts, *self.rescues)
        return [piece.name for piece in pieces] + [REMAINING] * bool(self.unfinished)

    def check(self) -> None:
        if commands := [f"`{command}`" for command in self.lacking() if command]:
            raise UserError(f"{self.model} needs {' and '.join(commands)} first.")
