"""What a search aims at: one metric, or several claims at once."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, Protocol

import numpy as np

from rewardspikes.analyses.claims import Claim, Finding
from rewardspikes.analyses.statistics import Estimate, mean, paired_difference
from rewardspikes.execution.study import Study
from rewardspikes.exploration.claim_maps import ClaimMap
from rewardspikes.exploration.metrics import check_metric_early
from rewardspikes.exploration.sweeps import Design, Sweep
from rewardspikes.foundation.errors import UserError, unknown_name

type Point = Mapping[str, Any]


@dataclass(frozen=True)
class Judgement:
    """How the winner does on seeds that took no part in choosing it."""

    best: Estimate
    start: Estimate
    """The result of the reading from which the search set out."""
    gain: Estimate
    """Positive if the winner is better, whether the aim is a high or a low value."""
    improves: bool
    failed: int = 0
    """How many of the winner's runs failed."""
    start_failed: int = 0
    verdicts: Mapping[str, tuple[str, str]] | None = None
    """By claim: the verdict of the starting reading, and that of the winner."""


class Objective(Protocol):
    @property
    def fewest_seeds(self) -> int: ...

    @property
    def label(self) -> str: ...

    @property
    def goal(self) -> str:
        """The aim, in words that follow "fitted to"."""
        ...

    def scores(self, study: Study, points: Sequence[Point]) -> list[float]:
        """Each point's score on the study's seeds. Higher is better, and -inf cannot run."""
        ...

    def shown(self, score: float) -> float:
        """The score as the user asked for it."""
        ...

    def judge(self, start: Study, winner: Study) -> Judgement: ...


@dataclass(frozen=True)
class MetricObjective:
    experiment: str
    metric: str
    sign: int
    """1 to maximise, and -1 to minimise."""
    fewest_seeds: int = 1

    @property
    def label(self) -> str:
        return self.metric

    @property
    def goal(self) -> str:
        return f"{'maximise' if self.sign > 0 else 'minimise'} {self.metric} in {self.experiment}"

    def check(self, study: Study) -> None:
        check_metric_early(self.metric, study, study.ask(self.experiment, [0]))

    def _values(self, sweep: Sweep) -> np.ndarray:
        """By point and seed, with NaN for a run that failed or lacks the metric."""
        runs = sweep.study.runner.get(sweep.all_requests)
        seen = dict.fromkeys(name for run in runs for name in run.metrics)
        if seen and self.metric not in seen:
            raise unknown_name("metric", self.metric, seen)
        found = {run.request: run.metrics.get(self.metric, math.nan) for run in runs}
        skipped = [math.nan] * len(sweep.seeds)
        return np.array([[found[r] for r in own] or skipped for own in sweep.requests], float)

    def _sweep(self, study: Study, points: Sequence[Point]) -> Sweep:
        design = Design([dict(point) for point in points], None, may_all_fail=True)
        return Sweep.prepare(study, self.experiment, design, {})

    def scores(self, study: Study, points: Sequence[Point]) -> list[float]:
        """A candidate with a run that diverges is worse than any without."""
        means = (self.sign * self._values(self._sweep(study, points))).mean(axis=1)
        return np.where(np.isfinite(means), means, -np.inf).tolist()

    def shown(self, score: float) -> float:
        return self.sign * score

    def judge(self, start: Study, winner: Study) -> Judgement:
        sweeps = [self._sweep(study, [{}]) for study in (start, winner)]
        start.runner.get([request for sweep in sweeps for request in sweep.all_requests])
        before, after = (self._values(sweep)[0] for sweep in sweeps)
        gain, _ = paired_difference(self.sign * before, self.sign * after)
        lost, failed = (int(np.isnan(values).sum()) for values in (before, after))
        settings = {request.parameters for sweep in sweeps for request in sweep.all_requests}
        bounds = start.model.experiment(self.experiment).bounds_of(self.metric, settings)
        best, first = (mean(own).within(*bounds) for own in (after, before))
        return Judgement(best, first, gain, gain.low > 0, failed, lost)


_POINTS = {"reproduced": 1.0, "inconclusive": 0.5}
_GUIDANCE = 0.2
"""The most that nearness to a criterion adds or takes, so that it never outweighs a verdict."""


@dataclass(frozen=True)
class ClaimObjective:
    claims: Sequence[Claim]
    fewest_seeds: int = 4
    """A bootstrap gives no interval below three."""
    label: str = "Score (1 if all claims hold)"

    @property
    def goal(self) -> str:
        return f"meet {', '.join(claim.id for claim in self.claims)}"

    def _findings(self, study: Study, points: Sequence[Point]) -> list[tuple[list[Finding], int]]:
        """By point: the finding on each claim, and how many runs failed."""
        design = Design([dict(point) for point in points], None, may_all_fail=True)
        prepared = ClaimMap.prepare(study, self.claims, design)
        findings = prepared.findings()
        for place, claim in enumerate(self.claims):
            own = [point[place] for point in findings if point]
            if own and all(finding.verdict == "not run" for finding in own):
                raise UserError(
                    f"{claim.id} cannot be judged with these seeds at the scale {study.scale}. "
                    f"{own[0].note} Give more --seeds or a larger --scale, or leave it out."
                )
        failed = [prepared.failed(list(chain(*point))) for point in prepared.requests]
        return list(zip(findings, failed, strict=True))

    def scores(self, study: Study, points: Sequence[Point]) -> list[float]:
        """A candidate with a run that fails is worse than any without."""
        return [
            float(np.mean([_POINTS.get(one.verdict, 0) + _GUIDANCE * one.margin for one in found]))
            if found and not failed
            else -math.inf
            for found, failed in self._findings(study, points)
        ]

    def shown(self, score: float) -> float:
        return score

    def judge(self, start: Study, winner: Study) -> Judgement:
        (old, lost), (new, failed) = (self._findings(study, [{}])[0] for study in (start, winner))
        before, after = (
            [finding.verdict for finding in found] or ["not run"] * len(self.claims)
            for found in (old, new)
        )
        first, best = _share(before), _share(after)
        gain = Estimate(best.value - first.value, best.low - first.high, best.high - first.low)
        ids = [claim.id for claim in self.claims]
        verdicts = dict(zip(ids, zip(before, after, strict=True), strict=True))
        return Judgement(best, first, gain, gain.low > 0 and not failed, failed, lost, verdicts)


def _share(verdicts: Sequence[str]) -> Estimate:
    """The share of claims that hold. The upper bound also counts the inconclusive claims."""
    holding, open_ = (verdicts.count(name) / len(verdicts) for name in _POINTS)
    return Estimate(holding, holding, holding + open_)
