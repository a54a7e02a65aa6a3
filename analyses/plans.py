"""How a paper says which of its runs are published, and where its fitted values come from."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from pkgutil import resolve_name
from typing import Any

from rewardspikes.definition.catalogue import DEFAULT_READING, installed_models

FIRST_SEED = 10_000
"""The first published seed. No published seed took part in a fitting, or in writing a criterion."""
FITTING_SEEDS = "--first-seed 2000000"
"""The option that keeps a fitting's seeds apart from the published ones."""
IN_FITTINGS = "[In the fitting](#where-the-fitted-values-come-from)."
"""An entry of `PublicationPlan.unswept`, for a claim that a fitting has explored."""


@dataclass(frozen=True)
class PublishedPart:
    """Figures and claims under one reading and scale. A part can be repeated alone."""

    reading: str
    scale: str
    figures: Sequence[str] | None = None
    """None means all figures."""
    claims: Sequence[str] | None = None
    """None means all claims."""
    seeds: int = 0
    """The number of seeds. 0 means the scale's own number."""
    label: str = ""
    """Ends the part's name, where two parts have the same reading and scale."""
    fixed: Mapping[str, Any] = field(default_factory=dict)
    """Changed parameters, as `--set` gives them."""

    @property
    def name(self) -> str:
        only_claim = self.claims[0] if self.claims and len(self.claims) == 1 else ""
        return "-".join(filter(None, [self.reading, self.scale, self.label or only_claim]))


@dataclass(frozen=True)
class FollowUpSweep:
    """One `sweep --claims` for claims that fail, over parameters that the paper leaves open."""

    claims: Sequence[str]
    keeping: Sequence[str]
    """Claims that hold at the default values, to show what a new value breaks."""
    why: str
    points: Sequence[Mapping[str, Any]]
    scale: str = "paper"
    seeds: int = 0
    fixed: Mapping[str, Any] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return f"sweep-{self.claims[0]}"

    @property
    def all_claims(self) -> list[str]:
        return [*self.claims, *self.keeping]


@dataclass(frozen=True)
class Fitting:
    """One `search` or `sweep` from which a fitted value was chosen."""

    label: str
    why: str
    arguments: str
    """The arguments of the command `rewardspikes`. It must not use the published seeds."""

    @property
    def name(self) -> str:
        return f"fitting-{self.label}"


@dataclass(frozen=True, kw_only=True)
class PublicationPlan:
    """What `make reproduction` runs for one paper. `Model.published` gives its address."""

    picture: str
    """The figure that stands for the paper."""
    finding: str
    """The result in one line, without its full stop."""
    parts: Sequence[PublishedPart]
    """Where two parts judge one claim under one reading, the later part counts."""
    best: str = DEFAULT_READING
    """The reading that comes nearest to the paper's main result. `picture` is shown under it."""
    follow_ups: Sequence[FollowUpSweep] = ()
    unswept: Mapping[str, str] = field(default_factory=dict)
    """For each failed claim without a follow-up sweep, where else we looked, in Markdown."""
    fittings: Sequence[Fitting] = ()
    unfinished: str = ""
    """What has not been run at the paper's scale, and what it would cost, in Markdown."""
    lacking: Callable[[], Iterable[str]] = tuple
    """Gives the commands that install what the runs need and this machine lacks."""

    @property
    def names(self) -> list[str]:
        """The names that `make reproduction` takes after "MODEL."."""
        return [piece.name for piece in (*self.fittings, *self.parts, *self.follow_ups)]


def grid(**values: Sequence[Any]) -> list[Mapping[str, Any]]:
    """Every combination of the parameters' values."""
    return [dict(zip(values, point, strict=True)) for point in product(*values.values())]


def installed_plans() -> dict[str, PublicationPlan]:
    """The plan of each installed model that has one, by the model's name."""
    return {one.name: resolve_name(one.published) for one in installed_models() if one.published}
