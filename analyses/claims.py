"""A published claim as an executable check, and the rules that turn an interval into a verdict."""

import math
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

type Verdict = Literal["reproduced", "not reproduced", "inconclusive", "not run"]


@dataclass(frozen=True)
class Finding:
    verdict: Verdict
    estimate: Estimate = UNKNOWN
    note: str = ""

    def adding(self, note: str) -> Self:
        return replace(self, note=f"{self.note} {note}".strip())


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


@dataclass(frozen=True)
class Outcome:
    claim: Claim
    finding: Finding
    basis: Provenance

    def plain(self) -> dict[str, Any]:
        value, low, high = (x if math.isfinite(x) else None for x in self.finding.estimate)
        return {
            "id": self.claim.id,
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
        Outcome(claim, claim.judge(runs), Provenance.of(study, runs))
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
    return Outcome(claim, finding, Provenance.of(study, runs))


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


def between(estimate: Estimate, low: float, high: float) -> Verdict:
    return all_of([above(estimate, low), below(estimate, high)])


def all_of(verdicts: Iterable[Verdict]) -> Verdict:
    """The verdict on a claim whose parts must all hold."""
    found: list[Verdict] = list(verdicts)
    order: tuple[Verdict, ...] = ("not reproduced", "not run", "inconclusive", "reproduced")
    if not found:
        return "not run"
    return _graded(min(found, key=order.index), min(getattr(one, "margin", 0.0) for one in found))
