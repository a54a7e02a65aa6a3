"""Claims judged again, by their own criteria, at other values of the parameters."""

import json
import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import xarray as xr

from rewardspikes.analyses.claims import Claim, Finding, claims_of
from rewardspikes.definition.catalogue import Model
from rewardspikes.definition.values import hashable
from rewardspikes.execution.study import FixedByGridError, Study
from rewardspikes.exploration.sweeps import Design, check_size, described
from rewardspikes.foundation.errors import UnsupportedError, UserError, unknown_name
from rewardspikes.store.requests import Request

SKIPPED = "skipped"


def named_claims(model: Model, ids: str | Sequence[str]) -> list[Claim]:
    """From "B1,B2" or a sequence of ids."""
    names = [name.strip() for name in (ids.split(",") if isinstance(ids, str) else ids)]
    known = {claim.id: claim for claim in claims_of(model)}
    for name in [name for name in names if name not in known] if any(names) else [""]:
        raise unknown_name(f"claim of {model.name}", name, known)
    return [known[name] for name in dict.fromkeys(names)]


@dataclass(frozen=True)
class ClaimMap:
    """A point's values count as a reading's do: wherever a claim leaves them open."""

    study: Study
    claims: Sequence[Claim]
    design: Design
    requests: list[list[list[Request]]]
    """By point and claim; empty where a point's values do not go together."""

    @classmethod
    def prepare(cls, study: Study, claims: Sequence[Claim], design: Design) -> Self:
        if both := study.changes.keys() & design.names:
            raise UserError(f"{', '.join(sorted(both))} is both set and varied. Keep one.")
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
        if refusals and not design.may_all_fail:
            if len(refusals) == len(requests):
                raise refusals[0]
            message = "%d of %d points are skipped. The first: %s"
            logging.getLogger(__name__).warning(message, len(refusals), len(requests), refusals[0])
        prepared = cls(study, claims, design, requests)
        prepared._check_values_count()
        return prepared

    @staticmethod
    def at(study: Study, point: Mapping[str, Any]) -> Study:
        return replace(study, preferred={**study.preferred, **point})

    def _check_values_count(self) -> None:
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
