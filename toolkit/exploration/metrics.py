"""Refuses the name of a metric that an experiment does not give, as early as that can be known."""

from collections.abc import Sequence

from rewardspikes.execution.study import Study
from rewardspikes.foundation.errors import unknown_name
from rewardspikes.store.requests import Request


def declared_metrics(requests: Sequence[Request]) -> list[str] | None:
    """The metrics that any of these runs of one experiment has. None if it declares none."""
    declared = requests[0].definition.metrics
    if not callable(declared):
        return None if declared is None else list(declared)
    settings = dict.fromkeys(request.parameters for request in requests)
    return list(dict.fromkeys(name for parameters in settings for name in declared(parameters)))


def check_metric_early(name: str, study: Study, requests: Sequence[Request]) -> bool:
    """Simulates nothing. True if the metric is known to exist, and False if only a run can tell."""
    if (declared := declared_metrics(requests)) is None:
        goal = requests[0].definition.goal
        return goal is not None and goal.metric == name
    if name not in declared:
        raise unknown_name("metric", name, declared)
    return True


def check_metric_on_first_runs(name: str, study: Study, requests: Sequence[Request]) -> None:
    """Simulates the cheapest batch and, if that lacks the metric, one run of each other kind."""
    batches = study.runner.plan(requests).batches
    runs = study.runner.get(batches[-1] if batches else requests)
    if not any(name in run.header.units for run in runs):
        asked = *requests, *(run.request for run in runs)
        kinds = {one.definition.kind_of(one.parameters): one for one in asked}
        runs += study.runner.get(list(kinds.values()))
    seen = dict.fromkeys(metric for run in runs for metric in run.header.units)
    if name not in seen and not all(run.failure for run in runs):
        raise unknown_name("metric", name, seen)
