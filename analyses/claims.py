"""A published claim as an executable check, and the rules that turn an interval into a verdict."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pkgutil import resolve_name
from typing import Any, Literal, Self

from rewardspikes.analyses.provenance import Provenance
from rewardspikes.analyses.statistics import UNKNOWN, Estimate
from rewardspikes.definition.catalogue import Model
from rewardspikes.execution.stored_only import measured_from
from rewardspikes.execution.study import Needs, Study
from rewardspikes.foundation.errors import UserError
from rewardspikes.store.runs import Run

type Verdict = Literal["reproduced", "not reproduced", "inconclusive", "uninformative", "not run"]
type Kind = Literal["paper", "cited", "ours", "check"]
KINDS = {
    "paper": "the paper's own result",
    "cited": "a cited work's result",
    "ours": "a test of ours",
    "check": "a check that holds by construction or arithmetic",
}
WORDINGS = {
    "ours": {"reproduced": "holds in our experiment", "not reproduced": "fails in our experiment"},
    "check": {"reproduced": "holds as a check", "not reproduced": "fails as a check"},
}
"""By kind and verdict, what a reader is told. Only a published result can be reproduced."""
_CRITERION_IS = {
    "reproduced": "is met",
    "not reproduced": "is missed",
    "inconclusive": "is undecided",
    "uninformative": "is met, but by the control too",
    "not run": "cannot be tested",
}


def worded(verdict: str, kind: str) -> str:
    """The verdict on a claim of this kind, for people. Programs get the verdict itself."""
    return WORDINGS.get(kind, {}).get(verdict, verdict)


@dataclass(frozen=True)
class Finding:
    """What a claim's `judge` concludes from the runs."""

    verdict: Verdict
    """Usually what `above`, `below` or `between` gives."""
    estimate: Estimate = UNKNOWN
    """The measured value with its 95% interval."""
    note: str = ""
    """What a reader must know besides, in whole sentences."""
    margin: float = 0.0
    """From -1 to 1: how far the estimate lies beyond its threshold. It guides `search`."""

    def __post_init__(self) -> None:
        if isinstance(self.verdict, _Comparison):
            object.__setattr__(self, "margin", self.verdict.margin)
            object.__setattr__(self, "verdict", str(self.verdict))

    def requiring(self, verdict: Verdict) -> Self:
        """The finding with one more condition, whose verdict is given."""
        return replace(self, verdict=all_of([_compared(self.verdict, self.margin), verdict]))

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
        return replace(self, verdict="uninformative", margin=-1).adding(note)


@dataclass(frozen=True)
class Claim:
    """A statement of the paper, as a check whose criterion is fixed beforehand."""

    id: str
    """Its short name in commands, such as "B1"."""
    statement: str
    """What is claimed, in one line."""
    paper: str
    """What the paper reports, as quoted."""
    criterion: str
    """What is estimated, and what it must be."""
    needs: Needs
    """Lists the runs that the claim rests on, with `Study.ask`."""
    judge: Callable[[Sequence[Run]], Finding]
    """Gives the finding from the runs. It is called only if no run has failed."""
    kind: Kind = "paper"
    """Only a paper's own results count as reproduction. A pass of "ours" reads "holds in our
    experiment", which suits a paper that reports no result."""
    headline: bool = False
    """Whether it is the paper's main result. One claim of each paper is."""
    fitted_in: tuple[str, ...] = ()
    """The readings that were tuned with this claim in view."""
    missing: Callable[[Sequence[Run]], str] = lambda runs: ""
    """What the test lacks, such as a library or longer runs. The verdict is then `not run`."""
    limit: Callable[[Sequence[Run]], Finding | None] = lambda runs: None
    """The verdict that stands whatever the runs show, if they are too small to decide the claim."""

    def assess(self, runs: Sequence[Run]) -> Finding:
        """The verdict. One failed run counts against the claim, however well the others do."""
        if lacking := self.missing(runs):
            return Finding("not run", note=lacking)
        finding = _failures(runs) or self.judge(runs)
        if (limit := self.limit(runs)) is None:
            return finding
        limit = limit.adding(f"Here the criterion {_CRITERION_IS[finding.verdict]}.")
        if limit.verdict == "not run":
            return limit
        return replace(finding, verdict=limit.verdict, note=limit.note).adding(finding.note)

    def fitted_under(self, study: Study) -> bool:
        searched = study.own.fitted.get("claims", ()) if study.own else ()
        return study.reading in self.fitted_in or self.id in searched


def _failures(runs: Sequence[Run]) -> Finding | None:
    if not (failed := [run for run in runs if run.failure]):
        return None
    first = f"seed {failed[0].request.seed} of {failed[0].request.experiment}"
    note = f"A run that fails counts against the claim, as {first} does: {failed[0].failure}"
    return Finding("not reproduced", note=f"{note.rstrip('.')}.", margin=-1)


@dataclass(frozen=True)
class Outcome:
    claim: Claim
    finding: Finding
    provenance: Provenance
    fitted: bool = False

    @property
    def wording(self) -> str:
        return worded(self.finding.verdict, self.claim.kind)

    def to_json(self) -> dict[str, Any]:
        value, low, high = (x if math.isfinite(x) else None for x in self.finding.estimate)
        return {
            "id": self.claim.id,
            "kind": self.claim.kind,
            "headline": self.claim.headline,
            "fitted": self.fitted,
            "model": self.provenance.model,
            "reading": self.provenance.reading,
            "set": list(self.provenance.settings),
            "scale": self.provenance.scale,
            "seeds": self.provenance.seeds[0],
            "verdict": self.finding.verdict,
            "wording": self.wording,
            "estimate": value,
            "interval": None if low is None or high is None else [low, high],
            "paper": self.claim.paper,
            "statement": self.claim.statement,
            "criterion": self.claim.criterion,
            "runs": self.provenance.runs,
            "failed": self.provenance.failed,
            "stale": self.provenance.stale,
            "changes": list(self.provenance.changes),
            "note": " ".join(filter(None, [self.finding.note, *self.provenance.warnings])),
        }


def tally(judged: Iterable[tuple[str, str]]) -> Counter[str]:
    """Counts each verdict among the paper's own results, from pairs of kind and verdict."""
    return Counter(str(verdict) for kind, verdict in judged if kind == "paper")


def claims_of(model: Model, ids: Sequence[str] | None = None) -> list[Claim]:
    """The model's claims with these ids, or else all of its claims."""
    known: dict[str, Claim] = {claim.id: claim for claim in resolve_name(model.claims)}
    return [known[name] for name in (known if ids is None else ids)]


def judge_claims(study: Study, ids: Sequence[str] | None = None) -> list[Outcome]:
    claims = claims_of(study.model, ids)
    if study.stored:
        return [judge_stored(study, claim) for claim in claims]
    gathered = study.gather(claim.needs for claim in claims)
    return [
        Outcome(claim, claim.assess(runs), Provenance.of(study, runs), claim.fitted_under(study))
        for claim, runs in zip(claims, gathered, strict=True)
    ]


def judge_stored(study: Study, claim: Claim) -> Outcome:
    """Judges a claim from stored runs alone. A claim that lacks runs is `not run`."""
    try:
        (runs,) = study.gather([claim.needs])
        finding = measured_from(runs, claim.assess)
    except UserError as error:  # which `claims` would explain
        command = study.simulating().command("claims", study.model.name)
        note = f"It needs further runs, which `{command}` makes."
        finding = Finding("not run", note=f"{error} {note}" if study.stored else note)
        runs = []
    return Outcome(claim, finding, Provenance.of(study, runs), claim.fitted_under(study))


class _Comparison(str):
    """A verdict of `above`, with the margin that a `Finding` takes from it."""

    margin: float


def _compared(verdict: str, margin: float) -> Any:
    compared = _Comparison(verdict)
    compared.margin = margin if math.isfinite(margin) else -1.0
    return compared


def above(estimate: Estimate, threshold: float, negligible: float = 0.0) -> Verdict:
    """Reproduced if the whole interval is above the threshold, and not if none of it is.

    No interval can show an effect to be exactly absent. So an interval that spans the threshold
    also counts against the claim if it rules out an excess of `negligible` or more.

    Args:
        estimate: The measured value with its 95% interval.
        threshold: The value that the claim says is exceeded.
        negligible: The largest excess that would be too small to matter.
    """
    excess, width = estimate.value - threshold, estimate.high - estimate.low
    scale = abs(excess) + abs(threshold) + (width if math.isfinite(width) else 0)
    margin = excess / scale if scale else 0.0
    if estimate.low > threshold:
        return _compared("reproduced", margin)
    fails = estimate.high <= threshold + negligible
    return _compared("not reproduced" if fails else "inconclusive", margin)


def below(estimate: Estimate, threshold: float, negligible: float = 0.0) -> Verdict:
    """Reproduced if the whole interval is below the threshold. It mirrors `above`.

    Args:
        estimate: The measured value with its 95% interval.
        threshold: The value that the claim says is not reached.
        negligible: The largest shortfall that would be too small to matter.
    """
    return above(Estimate(-estimate.value, -estimate.high, -estimate.low), -threshold, negligible)


def meets_aim(estimate: Estimate, aim: float, chance: float) -> Verdict:
    """The verdict on reaching `aim`: the estimate must meet it, and its interval exceed
    `chance`."""
    strict = above(estimate, aim)
    if estimate.value >= aim and estimate.low > chance:
        return _compared("reproduced", getattr(strict, "margin", 0.0))
    return strict


def between(estimate: Estimate, low: float, high: float) -> Verdict:
    """Reproduced if the whole interval is within the bounds, and not if none of it is.

    Args:
        estimate: The measured value with its 95% interval.
        low: The lower bound.
        high: The upper bound.
    """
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
    return _compared(min(found, key=order.index), min(getattr(one, "margin", 0.0) for one in found))
