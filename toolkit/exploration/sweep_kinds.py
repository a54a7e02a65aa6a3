"""Turns the options of `sweep` into one of its three kinds: metrics, sensitivity or claims."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import xarray as xr

from rewardspikes.definition.catalogue import Model, find_experiment, find_model
from rewardspikes.definition.experiment import Goal
from rewardspikes.execution.study import Study
from rewardspikes.exploration import sensitivity as sobol_indices
from rewardspikes.exploration.claim_maps import ClaimMap, named_claims
from rewardspikes.exploration.metrics import check_metric_early, check_metric_on_first_runs
from rewardspikes.exploration.sweeps import (
    Sweep,
    accepted,
    check_metric,
    check_tasks,
    where_to_sweep,
)
from rewardspikes.foundation.errors import UserError


def find_subject(name: str, may_be_model: bool) -> tuple[Model, str | None]:
    """Claims belong to a model, whose experiment may then be left out."""
    return (find_model(name), None) if may_be_model and "." not in name else find_experiment(name)


def prepare_sweep(
    study: Study,
    experiment: str | None,
    vary: Mapping[str, Any],
    fixed: Mapping[str, Any],
    *,
    points: Any,
    samples: int | None,
    sensitivity: int | None,
    claims: Any,
    chosen: Collection[str],
    decimal: str | None,
    sheet: str | None,
) -> Sweep | ClaimMap:
    experiment = experiment if claims is None else None
    fixed = accepted(study.parameters(experiment), fixed, decimal)
    if sensitivity is not None:
        if experiment is None or any(one is not None for one in (points, samples, sheet)):
            raise UserError(
                "--sensitivity chooses its own points, for one metric. Leave out --claims, "
                "--points and --sobol."
            )
        study = study.with_seeds(sobol_indices.SEEDS)
        parameters, seeds = study.parameters(experiment), len(study.chosen_seeds)
        design = sobol_indices.saltelli_design(parameters, vary, sensitivity, seeds, decimal)
    else:
        options = points, samples, chosen, decimal, sheet
        study, design = where_to_sweep(study, experiment, vary, *options)
    check_tasks([fixed, *design.points])
    if experiment is not None:
        sweep = Sweep.prepare(study, experiment, design, fixed)
        sweep.check_agent_fits()
        return sweep
    return ClaimMap.prepare(
        replace(study, changes=fixed), named_claims(study.model, claims), design
    )


def check_goal(sweep: Sweep, metric: str, may_simulate: bool) -> None:
    """Refuses a metric that the experiment lacks, before most or all of the runs."""
    if metric.removesuffix("_measured") in sweep.study.parameters(sweep.experiment).specs():
        metric = metric.removesuffix("_measured")
    if not check_metric_early(metric, sweep.study, sweep.all_requests) and may_simulate:
        check_metric_on_first_runs(metric, sweep.study, sweep.all_requests)


def run_for_goal(sweep: Sweep, goal: Goal | None) -> tuple[xr.Dataset, Goal | None]:
    """The goal is None if every run failed before it measured anything."""
    data = sweep.run()
    if not data.data_vars:
        return data, None
    goal = goal or Goal(str(next(iter(data.data_vars))))
    if goal.metric not in data.data_vars and f"{goal.metric}_measured" in data.data_vars:
        goal = replace(goal, metric=f"{goal.metric}_measured")
    check_metric(data, goal.metric)
    if sweep.design.points_per_seeds:
        data = sobol_indices.with_indices(data, goal.metric)
    return data, goal
