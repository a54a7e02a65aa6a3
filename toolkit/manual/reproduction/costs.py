"""What the published runs took, and what the rest of the paper's scale would take."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rewardspikes.analyses.claims import claims_of
from rewardspikes.execution.batches import by_shape, cost_of
from rewardspikes.execution.runner import FollowUp, Runner
from rewardspikes.figures.render import find_figure
from rewardspikes.foundation.errors import UserError
from rewardspikes.manual.reproduction.studies import Plan, study_of
from rewardspikes.store.requests import Request
from rewardspikes.store.runs import Header, Run

_BLANK = Header({"failure": ""}, defaultdict(float), {})


@dataclass
class _Lister(Runner):
    """Simulates nothing. Where runs are asked for to tune a rate, any rate costs the same."""

    made: Mapping[Request, Run] = field(default_factory=dict)
    asked: list[Request] = field(default_factory=list)

    def get(self, requests: Sequence[Request], follow_ups: Sequence[FollowUp] = ()) -> list[Run]:
        self.asked += requests
        return [self.made.get(one) or Run(one, Path(), _BLANK, False) for one in requests]


def _kind(request: Request) -> tuple[str, ...]:
    names = ("env", "dataset", "network")
    return request.experiment, *filter(None, (getattr(request.parameters, n, "") for n in names))


def _estimate(requests: Iterable[Request]) -> float:
    return sum(map(cost_of, by_shape(requests)))


def remaining_costs(
    plan: Plan, runner: Runner, seconds: Mapping[Request, float]
) -> Iterator[dict[str, Any]]:
    """Each experiment's formula for its cost, scaled to match the measured runs of that kind."""
    made = {run.request: run for run in runner.runs}
    listed = set(made)
    for reading in plan.unfinished:
        lister = _Lister(runner.store, made=made)
        study = study_of(plan.model, lister, reading, "paper")
        needs = [find_figure(study, name).needs for name in study.model.figures]
        study.gather([*needs, *(claim.needs for claim in claims_of(study.model))])
        missing = [request for request in dict.fromkeys(lister.asked) if request not in listed]
        listed.update(missing)
        for kind in dict.fromkeys(map(_kind, missing)):
            own = [request for request in missing if _kind(request) == kind]
            alike = [request for request in seconds if _kind(request) == kind]
            alike = alike or [request for request in seconds if request.experiment == kind[0]]
            if not alike:
                raise UserError(
                    f"No run of {kind[0]} was measured. Name the paper's other parts too."
                )
            measured = sum(seconds[request] for request in alike)
            yield {
                "reading": reading,
                "experiment": ", ".join(kind),
                "runs": len(own),
                "measured_seconds": measured,
                "seconds": _estimate(own) * measured / _estimate(alike),
            }
