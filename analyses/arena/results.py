"""The arena's tables, each of which becomes a CSV file."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from itertools import groupby
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from rewardspikes.analyses.arena.aggregates import interquartile_mean
from rewardspikes.analyses.runs import metric
from rewardspikes.analyses.statistics import Estimate, difference, mean
from rewardspikes.arena.runs import Arena, LearnerRuns
from rewardspikes.arena.scoring import returns_between
from rewardspikes.arena.suite import CUE, GRADED
from rewardspikes.definition.values import format_value
from rewardspikes.store.cpu_time import recorded_times
from rewardspikes.store.runs import Run

CRITERION = 0.5
"""The normalised return that counts as having learnt a task."""
_CURVE_POINTS, _CURVE_RANGE = 25, 250

type Row = dict[str, Any]


@dataclass(frozen=True)
class Tables:
    results: pd.DataFrame
    """A row for each learner and task."""
    runs: pd.DataFrame
    curves: pd.DataFrame
    overall: pd.DataFrame
    profile: pd.DataFrame
    difficulty: pd.DataFrame
    agents: pd.DataFrame
    tuning: pd.DataFrame

    @classmethod
    def of(
        cls, arena: Arena, entries: Sequence[LearnerRuns], searches: Mapping[str, xr.Dataset]
    ) -> Self:
        times = recorded_times(arena.study.runner.store)
        edges = np.unique(np.geomspace(1 / _CURVE_RANGE, 1, _CURVE_POINTS) * arena.steps // 1)
        curves = [_curve(entry, np.union1d([0], edges)) for entry in entries]
        results = pd.DataFrame(
            _result(entry, curve, arena.steps, times)
            for entry, curve in zip(entries, curves, strict=True)
        )
        known = [entry for entry in entries if math.isfinite(entry.task.best)]
        return cls(
            results=results,
            runs=pd.DataFrame([row for entry in entries for row in _runs(entry)]),
            curves=pd.DataFrame([row for curve in curves for row in curve]),
            overall=pd.DataFrame(_overall(known)),
            profile=pd.DataFrame(_profile(known)),
            difficulty=pd.DataFrame(_difficulty(entries)),
            agents=pd.DataFrame(_agents(arena)),
            tuning=pd.DataFrame([r for item in searches.items() for r in _candidates(*item)]),
        )

    def filled(self) -> dict[str, pd.DataFrame]:
        named = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: table for name, table in named.items() if len(table)}


def _finals(runs: Sequence[Run]) -> np.ndarray:
    return metric(runs, "final_return")


def _normalised(entry: LearnerRuns, runs: Sequence[Run], seeds: int) -> np.ndarray:
    """Normalised returns. A run that failed, or whose learner does not fit, counts as chance."""
    return np.nan_to_num(entry.task.normalised(_finals(runs))) if runs else np.zeros(seeds)


def _columns(name: str, estimate: Estimate, prefix: str = "") -> Row:
    return dict(zip((name, f"{prefix}low", f"{prefix}high"), estimate, strict=True))


def _curve(entry: LearnerRuns, edges: np.ndarray) -> list[Row]:
    """Each point is the mean return since the point before."""
    unknown = np.full(len(edges) - 1, np.nan)
    learner, control = (
        np.reshape(
            [unknown if run.failure else returns_between(run.data, edges) for run in runs],
            (-1, len(edges) - 1),
        )
        for runs in (entry.runs, entry.controls)
    )
    return [
        {"agent": entry.agent, "env": entry.task.env, "task_steps": int(steps)}
        | _columns("return", mean(learner[:, place]))
        | {"control": mean(control[:, place]).value}
        for place, steps in enumerate(edges[1:] if np.isfinite(learner).any() else ())
    ]


def steps_to_criterion(steps: Sequence[float], normalised: Sequence[float]) -> float:
    """The steps after which the curve first stays at `CRITERION` for two points, or to its end."""
    reached = np.r_[np.asarray(normalised) >= CRITERION, True]
    places = np.flatnonzero(reached[:-1] & reached[1:])
    return steps[places[0]] if len(places) else math.nan


def _result(entry: LearnerRuns, curve: list[Row], steps: int, times: Mapping[str, float]) -> Row:
    task, good = entry.task, [run for run in entry.runs if not run.failure]
    final, control = mean(_finals(entry.runs)), mean(_finals(entry.controls))
    beats_chance = final.low > task.chance + np.nan_to_num(task.chance_error)
    seconds = [times[run.request.key] for run in good if run.request.key in times]
    # The criterion must still be met at the end: before the bandit's first swap, any rule meets it.
    reached = steps_to_criterion(
        [row["task_steps"] for row in curve], [task.normalised(row["return"]) for row in curve]
    )
    lasts = len(good) == len(entry.runs) and task.normalised(final.value) >= CRITERION
    return {
        "agent": entry.agent,
        "env": task.env,
        "ability": task.ability,
        "status": "misfit" if entry.misfit else "ok",
        "steps": steps,
        "seeds": len(good),
        "failed": sum(bool(run.failure) for run in (*entry.runs, *entry.controls)),
        **_columns("return", final),
        "chance": task.chance,
        "best": task.best,
        **_columns("control", control, "control_"),
        "normalised": task.normalised(final.value),
        "control_normalised": task.normalised(control.value),
        "learns": bool(beats_chance and difference(final, control).low > 0),
        "steps_to_criterion": reached if lasts else math.nan,
        "spikes_per_step": mean([run.metrics["spikes_per_step"] for run in good]).value,
        "cpu_per_step": mean(seconds).value / steps,
        "reason": entry.misfit,
    }


def _runs(entry: LearnerRuns) -> Iterator[Row]:
    for run, control in zip(entry.runs, entry.controls, strict=True):
        returns = (math.nan if r.failure else r.metrics["final_return"] for r in (run, control))
        yield {
            "agent": entry.agent,
            "env": entry.task.env,
            "seed": run.request.seed,
            **dict(zip(("return", "control"), returns, strict=True)),
        }


def _aggregate(entries: Sequence[LearnerRuns]) -> Row:
    seeds = max(len(entry.runs) for entry in entries) or 1
    scores = [_normalised(entry, entry.runs, seeds) for entry in entries]
    controls = [_normalised(entry, entry.controls, seeds) for entry in entries]
    return {
        "tasks": len(entries),
        "seeds": seeds,
        "failed": sum(bool(run.failure) for entry in entries for run in entry.runs),
        **_columns("iqm", interquartile_mean(scores)),
        "mean": np.mean(np.concatenate(scores)),
        **_columns("control", interquartile_mean(controls), "control_"),
    }


def _overall(entries: Sequence[LearnerRuns]) -> Iterator[Row]:
    for agent, own in groupby(entries, lambda entry: entry.agent):
        yield {"agent": agent, **_aggregate(list(own))}


def _profile(entries: Sequence[LearnerRuns]) -> Iterator[Row]:
    groups: dict[tuple[str, str], list[LearnerRuns]] = {}
    for entry in entries:
        groups.setdefault((entry.agent, entry.task.ability), []).append(entry)
    for (agent, ability), own in groups.items():
        yield {"agent": agent, "ability": ability, **_aggregate(own)}


def _difficulty(entries: Sequence[LearnerRuns]) -> Iterator[Row]:
    for ability in GRADED:
        if not any(entry.task.ability == ability for entry in entries):
            continue
        for entry in entries:
            task = entry.task
            if entry.runs and (task.ability == ability or task.env == CUE):
                level = 0 if task.env == CUE else task.level
                score = _columns("normalised", mean(task.normalised(_finals(entry.runs))))
                score["seeds"] = sum(not run.failure for run in entry.runs)
                yield {"agent": entry.agent, "ability": ability, "level": level, **score}


def _agents(arena: Arena) -> Iterator[Row]:
    for agent, entrant in arena.entrants.items():
        p = arena.requests(agent, arena.tasks[0], False)[0].parameters
        own = [name for name in p.specs() if name not in ("env", "steps", "shuffled")]
        yield {
            "agent": agent,
            "title": entrant.summary,
            "reference": entrant.is_reference,
            "published": entrant.published,
            "adapters": entrant.adapters,
            "setting": ", ".join(f"{name}={format_value(getattr(p, name))}" for name in own),
        }


def _candidates(agent: str, search: xr.Dataset) -> Iterator[Row]:
    """The search's candidates for this agent, with their values in SI units."""
    varied = [str(name) for name, axis in search.coords.items() if axis.dims == ("point",)]
    for place in range(search.sizes["point"]):
        one = search.isel(point=place)
        yield {
            "agent": agent,
            "setting": ", ".join(f"{n}={one[n].item():g}" for n in varied if n != "point"),
            "normalised": one["value"].item(),
            "seeds": one["tuning_seeds"].item(),
            "winner": one["is_winner"].item(),
        }


def as_dataset(tables: Tables) -> xr.Dataset:
    """The tables as a Dataset, in which the learners and the tasks keep their order."""
    results = tables.results
    order = {name: list(results[name].unique()) for name in ("agent", "env")}

    def indexed(table: pd.DataFrame, index: list[str], names: Mapping[str, str]) -> xr.Dataset:
        if not len(table):
            return xr.Dataset()
        data = table.set_index(index).filter(list(names)).rename(columns=dict(names)).to_xarray()
        return data.reindex({dim: order[dim] for dim in index if dim in order})

    of_task = ["ability", "chance", "best"]
    of_entry = [name for name in results if name not in ("agent", "env", *of_task)]
    curve = {
        "return": "curve",
        "low": "curve_low",
        "high": "curve_high",
        "control": "curve_control",
    }
    overall = {"iqm": "iqm", "low": "iqm_low", "high": "iqm_high", "control": "iqm_control"}
    parts = [
        indexed(results, ["agent", "env"], {name: name for name in of_entry}),
        indexed(results.drop_duplicates("env"), ["env"], {name: name for name in of_task}),
        indexed(tables.runs, ["agent", "env", "seed"], {"return": "return_by_seed"}),
        indexed(tables.curves, ["agent", "env", "task_steps"], curve),
        indexed(tables.overall, ["agent"], overall),
        indexed(tables.agents, ["agent"], {"title": "title"}),
    ]
    return xr.merge(parts, join="exact")
