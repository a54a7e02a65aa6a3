"""One search for each learner's parameters, on seeds that the arena never reports."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from rewardspikes.analyses.statistics import mean, paired_difference
from rewardspikes.arena.runs import Arena
from rewardspikes.arena.suite import CUE, find_task
from rewardspikes.environments.tasks.short_double_well import ENV_ID as WELL
from rewardspikes.execution.study import Study
from rewardspikes.exploration.objectives import Judgement, Point
from rewardspikes.exploration.search import Search
from rewardspikes.inputs.ranges import parse_values

TASKS = ("rewardspikes/SwappingBandit-v0", CUE, "rewardspikes/Delay1-v0", WELL)
STEPS = {"quick": 6_000, "standard": 6_000, "paper": 60_000}
TRIALS = {"quick": 4, "standard": 16, "paper": 96}
JUDGING_SEEDS = {"quick": 2, "standard": 2, "paper": 16}
_FIRST_JUDGING_SEED = 500_000


@dataclass(frozen=True)
class SuiteObjective:
    """The mean normalised return over `TASKS`."""

    agent: str
    fewest_seeds: int = 1
    label: str = "Mean normalised return"

    @property
    def goal(self) -> str:
        return f"maximise the mean normalised return of {self.agent} on {len(TASKS)} tasks"

    def _values(self, study: Study, points: Sequence[Point]) -> np.ndarray:
        """The mean normalised return by point and seed. A run that failed gives NaN."""
        tasks, seeds, steps = list(map(find_task, TASKS)), study.chosen_seeds, STEPS[study.scale]
        requests = [
            request
            for task in tasks
            for point in points
            for request in study.ask(self.agent, seeds, env=task.env, steps=steps, **point)
        ]
        runs = study.runner.get(requests)
        returns = [np.nan if run.failure else run.metrics["final_return"] for run in runs]
        by_task = np.reshape(returns, (len(tasks), len(points), len(seeds)))
        return np.mean([t.normalised(own) for t, own in zip(tasks, by_task, strict=True)], axis=0)

    def scores(self, study: Study, points: Sequence[Point]) -> list[float]:
        return np.nan_to_num(self._values(study, points).mean(axis=1), nan=-np.inf).tolist()

    def shown(self, score: float) -> float:
        return score

    def judge(self, start: Study, winner: Study) -> Judgement:
        before, after = (self._values(study, [{}])[0] for study in (start, winner))
        gain, _ = paired_difference(before, after)
        lost, failed = (int(np.isnan(values).sum()) for values in (before, after))
        return Judgement(mean(after), mean(before), gain, gain.low > 0, failed, lost)


def tuned(arena: Arena) -> tuple[Arena, dict[str, xr.Dataset]]:
    """The arena with each learner's best setting, and the searches as `search` returns them."""
    scale = arena.study.scale
    judging = range(_FIRST_JUDGING_SEED, _FIRST_JUDGING_SEED + JUDGING_SEEDS[scale])
    study = replace(arena.study, chosen_seeds=tuple(judging), first_seed=0)
    searches: dict[str, xr.Dataset] = {}
    settings: dict[str, dict[str, Any]] = {}
    for agent, entrant in arena.entrants.items():
        specs = entrant.parameters.specs()
        space = {name: parse_values(name, specs[name], one) for name, one in entrant.tuning.items()}
        if space:
            searches[agent] = Search(
                study, agent, space, SuiteObjective(agent), TRIALS[scale]
            ).run()
            best = json.loads(searches[agent].attrs["best_parameters"])
            winner = entrant.parameters.from_json(best)
            settings[agent] = {name: getattr(winner, name) for name in best}
    return replace(arena, settings=settings, options=(*arena.options, "--tune")), searches
