"""Claims judged again, by their own criteria, at other values of the parameters."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import xarray as xr

from rewardspikes.analyses.claims import Claim, Finding, claims_of
from rewardspikes.definition.catalogue import Model
from rewardspikes.definition.values import hashable
from rewardspikes.execution.runner import FollowUp
from rewardspikes.execution.stored_only import StoredOnly
from rewardspikes.execution.study import FixedByGridError, Study
from rewardspikes.exploration.sweeps import Design, check_set_or_varied, check_size, described
from rewardspikes.foundation.errors import UnsupportedError, UserError, unknown_name
from rewardspikes.store.requests import Request
from rewardspikes.store.runs import Run, Store

SKIPPED = "skipped"


def named_claims(model: Model, ids: Any) -> list[Claim]:
    """From "B1,B2" or a sequence of ids."""
    names = [name.strip() for name in (ids.split(",") if isinstance(ids, str) else ids)]
    known = {claim.id: claim for claim in claims_of(model)}
    for name in [name for name in names if name not in known] if any(names) else [""]:
        raise unknown_name(f"claim of {model.name}", name, known)
    return [known[name] for name in dict.fromkeys(names)]


class _CountingRunner(StoredOnly):
    """Notes the runs that it is asked for, and simulates none."""

    def __init__(self, store: Store) -> None:
        super().__init__(store, stale=False)
        self.asked: set[Request] = set()

    def get(self, requests: Sequence[Request], follow_ups: Sequence[FollowUp] = ()) -> list[Run]:
        self.asked.update(requests)
        return super().get(requests, follow_ups)


def _fewest_runs(study: Study, claims: Sequence[Claim]) -> int:
    """Counts without simulating, though a claim may need results before it can list its runs."""
    runner = _CountingRunner(study.runner.store)
    for claim in claims:
        with suppress(UserError):  # a run is missing, or `prepare` will meet the error again
            runner.asked.update(claim.needs(replace(study, runner=runner)))
    return len(runner.asked)


@dataclass(frozen=True)
class ClaimMap:
    """Like a reading's values, those of a point apply only where a claim leaves them open."""

    study: Study
    claims: Sequence[Claim]
    design: Design
    requests: list[list[list[Request]]]
    """By point and claim; empty where a point's values do not go together."""

    @classmethod
    def prepare(cls, study: Study, claims: Sequence[Claim], design: Design) -> Self:
        check_set_or_varied(study.changes, design.names)
        check_size(len(design.points) * _fewest_runs(cls.at(study, design.points[0]), claims))
        requests, refusals = [], []
        for point in design.points:
            there = cls.at(study, point)
            try:
                requests.append([there.requests(claim.needs, claim.id) for claim in claims])
            except (UnsupportedError, FixedByGridError):
                raise
            except UserError as error:
                requests.append([])
                refusals.append(error)
            check_size(len(design.points) * sum(map(len, requests[-1])))
        design.report_skipped(refusals)
        prepared = cls(study, claims, design, requests)
        prepared._check_values_apply()
        return prepared

    @staticmethod
    def at(study: Study, point: Mapping[str, Any]) -> Study:
        return replace(study, preferred={**study.preferred, **point})

    def _check_values_apply(self) -> None:
        asked = [
            (point, [request.parameters for own in by_claim for request in own])
            for point, by_claim in zip(self.design.points, self.requests, strict=True)
            if any(by_claim)
        ]
        for name in self.design.names:
            for point, settings in asked:
                if all(hashable(getattr(p, name, None)) != hashable(point[name]) for p in settings):
                    raise UserError(
                        f"The runs of {', '.join(claim.id for claim in self.claims)} do not have "
                        f"{name}, or give it values of their own. Vary another parameter."
                    )

    @property
    def all_requests(self) -> list[Request]:
        return [request for point in self.requests for own in point for request in own]

    @property
    def fixed(self) -> Mapping[str, Any]:
        return self.study.changes

    @property
    def seeds(self) -> list[int]:
        return sorted({request.seed for request in self.all_requests})

    def findings(self) -> list[list[Finding]]:
        """By point and claim."""
        runner = self.study.runner
        runner.get(self.all_requests)
        return [
            [claim.assess(runner.get(own)) for claim, own in zip(self.claims, point, strict=False)]
            for point in self.requests
        ]

    def failed(self, requests: Sequence[Request]) -> int:
        return sum(bool(run.failure) for run in self.study.runner.get(list(set(requests))))

    def run(self) -> xr.Dataset:
        findings, count = self.findings(), len(self.claims)
        verdicts = [[one.verdict for one in point] or [SKIPPED] * count for point in findings]
        unknown = [(np.nan,) * 3] * count
        numbers = np.array(
            [[one.estimate for one in point] or unknown for point in findings], float
        )
        dims, shape = (*self.design.dims, "claim"), (*self.design.shape, count)
        variables = {"verdict": (dims, np.array(verdicts, object).reshape(shape))}
        for place, name in enumerate(("estimate", "low", "high")):
            variables[name] = dims, numbers[..., place].reshape(shape)
        study = self.study
        attributes = {
            "model": study.model.name,
            "reading": study.reading_name,
            "scale": study.scale,
            "backend": study.backend,
            "changed": json.dumps({name: described(v) for name, v in study.changes.items()}),
        }
        coords = self.design.coordinates() | {"claim": [claim.id for claim in self.claims]}
        asked = [own for point in self.requests for own in point or [[]] * count]
        seeds = [len({request.seed for request in own}) for own in asked]
        coords["n_seeds"] = dims, np.reshape(seeds, shape)
        coords["n_failed"] = dims, np.reshape([self.failed(own) for own in asked], shape)
        return xr.Dataset(variables, coords, attributes | self.design.attributes())
