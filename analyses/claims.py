"""A published claim as an executable check, and the rules that turn an interval into a verdict."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pkgutil import resolve_name
from typing import Any, Literal, Self

from ..experiments.definition.catalogue import Model
from ..experiments.execution.stored_only import measured_from
from ..experiments.execution.study import Needs, Study
from ..experiments.store.runs import Run
from ..foundation.errors import UserError
from .provenance import Provenance
from .statistics import UNKNOWN, Estimate

type Verdict = Literal["reproduced", "not reproduced", "inconclusive", "uninformative", "not run"]
type Kind = Literal["paper", "cited", "ours", "check"]
KINDS = {
    "paper": "the paper's own result",
    "cited": "a cited work's result",
    "ours": "a test of ours",
    "check": "a check that holds by construction or arithmetic",
}


@dataclass(frozen=True)
class Finding:
    verdict: Verdict
    estimate: Estimate = UNKNOWN
    note: str = ""

    def adding(self, note: str) -> Self:
        return replace(self, note=f"{self.note} {note}".strip())

    def unless_control(self, passes: bool, note: str = "Its control passes too.") -> Self:
        """A pass says nothing if a control, in which the claim should fail, passes as well."""
        return self.uninformative(note) if passes and self.verdict == "reproduced" else self

    def given_learning(self, learns: bool) -> Self:
        """That a setting fails says nothing if the one that should learn fails as well."""
        return (
            self
            if learns
            else self.uninformative("What should learn does not, so neither can fail.")
        )

    def uninformative(self, note: str) -> Self:
        if self.verdict == "not run":
            return self
        return replace(self, verdict=_graded("uninformative", -1)).adding(note)


@dataclass(frozen=True)
class Claim:
    id: str
    statement: str
    paper: str
    """What the paper reports, as quoted."""
    criterion: str
    """What is estimated, and what it must be."""
    needs: Needs
    judge: Callable[[Sequence[Run]], Finding]
    kind: Kind = "paper"
    """Only a paper's own results count as reproduction. `KINDS` explains the others."""
    headline: bool = False
    """Whether it is the paper's main result. One claim of each paper is."""
    fitted_in: tuple[str, ...] = ()
    """The readings that were tuned with this claim in view."""

    def fitted_under(self, study: Study) -> bool:
        searched = study.own.fitted.get("goal", "") if study.own else ""
        aims = (aim.removeprefix("meet ").split(", ") for aim in searched.split(", and to "))
        return study.reading in self.fitted_in or any(self.id in ids for ids in aims)


@dataclass(frozen=True)
class Outcome:
    claim: Claim
    finding: Finding
    basis: Provenance
    fitted: bool = False

    def plain(self) -> dict[str, Any]:
        value, low, high = (x if math.isfinite(x) else None for x in self.finding.estimate)
        return {
            "id": self.claim.id,
            "kind": self.claim.kind,
            "headline": self.claim.headline,
            "fitted": self.fitted,
            "model": self.basis.model,
            "reading": self.basis.reading,
            "set": list(self.basis.settings),
            "scale": self.basis.scale,
            "seeds": self.basis.seeds[0],
            "verdict": str(self.finding.verdict),
            "estimate": value,
            "interval": None if low is None or high is None else [low, high],
            "paper": self.claim.paper,
            "statement": self.claim.statement,
            "criterion": self.claim.criterion,
            "runs": self.basis.runs,
            "failed": self.basis.failed,
            "stale": self.basis.stale,
            "changes": list(self.basis.changes),
            "note": " ".join(filter(None, [self.finding.note, *self.basis.warnings])),
        }


def tally(judged: Iterable[tuple[str, str]]) -> Counter[str]:
    """From pairs of kind and verdict: how often each verdict falls on the paper's own results."""
    return Counter(str(verdict) for kind, verdict in judged if kind == "paper")


def claims_of(model: Model, ids: Sequence[str] | None = None) -> list[Claim]:
    """Those named, or else all."""
    known: dict[str, Claim] = {claim.id: claim for claim in resolve_name(model.claims)}
    return [known[name] for name in (known if ids is None else ids)]


def judge_claims(study: Study, ids: Sequence[str] | None = None) -> list[Outcome]:
    claims = claims_of(study.model, ids)
    if study.stored:
        return [judge_stored(study, claim) for claim in claims]
    gathered = study.gather(claim.needs for claim in claims)
    return [
        Outcome(claim, claim.judge(runs), Provenance.of(study, runs), claim.fitted_under(study))
        for claim, runs in zip(claims, gathered, strict=True)
    ]


def judge_stored(study: Study, claim: Claim) -> Outcome:
    """For a study whose runner only reads. A claim that lacks runs is `not run`."""
    try:
        (runs,) = study.gather([claim.needs])
        finding = measured_from(runs, claim.judge)
    except UserError as error:  # which `claims` would explain
        command = study.simulating().command("claims", study.model.name)
        note = f"It needs further runs, which `{command}` makes."
        finding = Finding("not run", note=f"{error} {note}" if study.stored else note)
        runs = []
    return Outcome(claim, finding, Provenance.of(study, runs), claim.fitted_under(study))


class _Graded(str):
    """A verdict that also tells `search` how near a miss was."""

    margin: float
    """From -1 to 1: the estimate's distance beyond its threshold, or short of it."""


def _graded(verdict: str, margin: float) -> Any:
    graded = _Graded(verdict)
    graded.margin = margin if math.isfinite(margin) else -1.0
    return graded


def above(estimate: Estimate, threshold: float, negligible: float = 0.0) -> Verdict:
    """Reproduced if the whole interval is above the threshold, and not if none of it is.

    No interval can show an effect to be exactly absent. So an interval that spans the threshold
    also counts against the claim if it rules out an excess of `negligible` or more.
    """
    excess, width = estimate.value - threshold, estimate.high - estimate.low
    scale = abs(excess) + abs(threshold) + (width if math.isfinite(width) else 0)
    margin = excess / scale if scale else 0.0
    if estimate.low > threshold:
        return _graded("reproduced", margin)
    fails = estimate.high <= threshold + negligible
    return _graded("not reproduced" if fails else "inconclusive", margin)


def below(estimate: Estimate, threshold: float, negligible: float = 0.0) -> Verdict:
    return above(Estimate(-estimate.value, -estimate.high, -estimate.low), -threshold, negligible)


def meets_aim(estimate: Estimate, aim: float, chance: float) -> Verdict:
    """For an aim at the estimate itself, whose interval need only stay above `chance`."""
    strict = above(estimate, aim)
    if estimate.value >= aim and estimate.low > chance:
        return _graded("reproduced", getattr(strict, "margin", 0.0))
    return strict


def between(estimate: Estimate, low: float, high: float) -> Verdict:
    return all_of([above(estimate, low), below(estimate, high)])


def all_of(verdicts: Iterable[Verdict]) -> Verdict:
    """The verdict on a claim whose parts must all hold."""
    found: list[Verdict] = list(verdicts)
    order: tuple[Verdict, ...] = (
        "not reproduced",
        "not run",
        "uninformative",
        "inconclusive",
        "reproduced",
    )
    if not found:
        return "not run"
    return _graded(min(found, key=order.index), min(getattr(one, "margin", 0.0) for one in found))
