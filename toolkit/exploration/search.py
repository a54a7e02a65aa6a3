"""Looks for the best values with Optuna's TPE, and judges the winner on fresh seeds.

Nothing is kept between calls but the runs. The sampler is seeded, so a search that was killed asks
for the same candidates again, finds their runs in the store, and goes on where it was.
"""

import json
import logging
import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import xarray as xr

from rewardspikes.definition.values import format_value, hashable
from rewardspikes.execution.study import Study
from rewardspikes.exploration.claim_maps import named_claims
from rewardspikes.exploration.objectives import (
    ClaimObjective,
    Judgement,
    MetricObjective,
    Objective,
    Point,
)
from rewardspikes.exploration.reading_writer import fitted_reading
from rewardspikes.exploration.sweeps import (
    Design,
    Sweep,
    accepted,
    check_set_or_varied,
    check_tasks,
)
from rewardspikes.foundation.errors import UserError
from rewardspikes.foundation.hashing import digest
from rewardspikes.foundation.outputs import write_outputs
from rewardspikes.inputs.ranges import Range, is_logarithmic, parse_values
from rewardspikes.simulation.api import MAX_SEED

SEEDS = 16
"""The seeds that judge the winner. Candidates get 2 other seeds, good ones 10, finalists 26."""
GENERATION, PROMOTED, FINALISTS = 16, 4, 2
"""With 16 seeds, each stage then has 32 runs, which fill the lanes of two cores or more."""
MAX_TRIALS = 100_000
_FIRST_TUNING_SEED = 1_000_000

type Space = Mapping[str, Range | list[Any]]


@dataclass
class Candidate:
    point: Point
    score: float = -math.inf
    seeds: int = 0


@dataclass(frozen=True)
class Search:
    study: Study
    """The study's `preferred` values are the user's, and its seeds judge the winner."""
    experiment: str | None
    space: Space
    objective: Objective
    trials: int

    @classmethod
    def prepare(
        cls,
        study: Study,
        experiment: str | None,
        vary: Mapping[str, Any],
        trials: int,
        fixed: Mapping[str, Any],
        *,
        maximise: str | None,
        minimise: str | None,
        claims: Any,
    ) -> Self:
        if sum(aim is not None for aim in (maximise, minimise, claims)) != 1:
            raise UserError("Give one of --maximise METRIC, --minimise METRIC and --claims ID,ID.")
        if not (isinstance(trials, int) and 1 <= trials <= MAX_TRIALS):
            raise UserError(f"--trials takes a number from 1 to {MAX_TRIALS}, not {trials!r}.")
        if claims is None and experiment is None:
            choices = ", ".join(f"{study.model.name}.{name}" for name in study.model.experiments)
            raise UserError(f"A metric belongs to one experiment. Name one of: {choices}.")
        experiment = experiment if claims is None else None
        kind = study.parameters(experiment)
        space = {
            name: parse_values(name, kind.specs()[name], given)
            for name, given in kind.by_name(vary).items()
        }
        if not space:
            raise UserError("Say where to search, with --vary NAME=LOW:HIGH or --vary NAME=A,B,C.")
        fixed = accepted(kind, fixed)
        check_set_or_varied(fixed, space)
        envs: Any = space.get("env", ())
        tasks = [{"env": env} for env in envs]
        check_tasks([fixed, *tasks])
        study = replace(study.with_seeds(SEEDS), preferred=fixed)
        if experiment is None:
            return cls(
                study, None, space, ClaimObjective(named_claims(study.model, claims)), trials
            )
        objective = MetricObjective(experiment, maximise or minimise or "", 1 if maximise else -1)
        objective.check(study)
        first = replace(study, chosen_seeds=study.chosen_seeds[:1])
        Sweep.prepare(first, experiment, Design(tasks or [{}], None), {}).check_agent_fits()
        return cls(study, experiment, space, objective, trials)

    @property
    def stages(self) -> list[int]:
        """How many seeds a candidate has had after each stage."""
        fresh = len(self.study.chosen_seeds)
        first = max(fresh // 8, self.objective.fewest_seeds)
        return [first, first + fresh // 2, first + fresh // 2 + fresh]

    def run(self) -> xr.Dataset:
        candidates = self._explore()
        distinct = {self._identity(one.point): one for one in candidates}
        finalists = self._best(list(distinct.values()), FINALISTS)
        self._score(finalists, self.stages[2])
        if not (winners := self._best(finalists, 1)):
            raise UserError(
                "No candidate could be scored: each was refused, diverged or lacked the metric. "
                "Try a few of the values with `rewardspikes run`, and then narrow the ranges."
            )
        point = winners[0].point
        path = self._write_reading(point, len(candidates))
        winner = replace(self.study.under(path), preferred={})
        return self._dataset(candidates, point, path, self.objective.judge(self.study, winner))

    def _explore(self) -> list[Candidate]:
        import optuna  # slow to import

        optuna.logging.set_verbosity(optuna.logging.ERROR)
        with warnings.catch_warnings(action="ignore"):  # Optuna calls these options experimental
            sampler = optuna.samplers.TPESampler(
                seed=self.study.first_seed % 2**32,
                n_startup_trials=GENERATION,
                multivariate=True,
                constant_liar=True,
            )
        optimiser = optuna.create_study(direction="maximize", sampler=sampler)
        candidates: list[Candidate] = []
        known: dict[Any, Candidate] = {}
        while (size := min(GENERATION, self.trials - len(candidates))) > 0:
            asked = [optimiser.ask() for _ in range(size)]
            points = [{name: self._suggest(one, name) for name in self.space} for one in asked]
            new = [known.setdefault(self._identity(point), Candidate(point)) for point in points]
            distinct = list({id(one): one for one in new}.values())
            self._score(distinct, self.stages[0])
            self._score(
                self._best(distinct, math.ceil(size * PROMOTED / GENERATION)), self.stages[1]
            )
            for trial, candidate in zip(asked, new, strict=True):
                optimiser.tell(trial, candidate.score)
            candidates += new
            self._report(candidates)
        return candidates

    def _suggest(self, trial: Any, name: str) -> Any:
        values = self.space[name]
        if not isinstance(values, Range):
            return values[trial.suggest_categorical(name, range(len(values)))]
        # Coarse steps, so that the last bits of the sampler's arithmetic never name another run.
        return values.evenly_at([round(trial.suggest_float(name, 0, 1), 4)], digits=4)[0]

    @staticmethod
    def _identity(point: Point) -> Any:
        return tuple(map(hashable, point.values()))

    def _score(self, candidates: Sequence[Candidate], count: int) -> None:
        """Scores all candidates on the same `count` seeds, so that luck favours none."""
        first = _FIRST_TUNING_SEED + self.study.first_seed
        free = (
            s % (MAX_SEED + 1) for s in range(first, first + count + len(self.study.chosen_seeds))
        )
        seeds = [seed for seed in free if seed not in self.study.chosen_seeds][:count]
        if waiting := [one for one in candidates if one.seeds < count]:
            study = replace(self.study, chosen_seeds=tuple(seeds))
            scores = self.objective.scores(study, [one.point for one in waiting])
            for candidate, score in zip(waiting, scores, strict=True):
                candidate.score, candidate.seeds = score, count

    @staticmethod
    def _best(candidates: Sequence[Candidate], count: int) -> list[Candidate]:
        """A candidate with more seeds ranks higher, since a score from few seeds can be luck."""
        able = [one for one in candidates if math.isfinite(one.score)]
        return sorted(able, key=lambda one: (-one.seeds, -one.score))[:count]

    def _report(self, candidates: Sequence[Candidate]) -> None:
        if self.study.runner.progress and (best := self._best(candidates, 1)):
            values = ", ".join(f"{k}={format_value(v)}" for k, v in best[0].point.items())
            logging.getLogger(__name__).info(
                "%d of %d candidates. The best so far, at %.3g: %s",
                len(candidates),
                self.trials,
                self.objective.shown(best[0].score),
                values,
            )

    def _write_reading(self, point: Point, trials: int) -> Path:
        study = self.study
        claims = self.objective.claims if isinstance(self.objective, ClaimObjective) else ()
        ids = [claim.id for claim in claims]
        options = study, self.experiment, point, self.objective.goal, ids, trials
        name = f"fitted_{digest(fitted_reading('', *options))[:8]}"
        stem = study.runner.store.folder / "searches" / study.model.name / name
        (path,) = write_outputs(stem, {"toml": fitted_reading(name, *options).encode()})
        return path

    def _dataset(
        self, candidates: Sequence[Candidate], point: Point, path: Path, judged: Judgement
    ) -> xr.Dataset:
        logarithmic = [k for k, v in self.space.items() if is_logarithmic(v)]
        design = Design([dict(one.point) for one in candidates], None, tuple(logarithmic))
        scores = np.array([self.objective.shown(one.score) for one in candidates])
        variables: dict[str, Any] = {
            "value": ("point", np.where(np.isfinite(scores), scores, np.nan)),
            "tuning_seeds": ("point", [one.seeds for one in candidates]),
            "is_winner": ("point", [one.point is point for one in candidates]),
            "best": ("bound", list(judged.best)),
            "start": ("bound", list(judged.start)),
            "gain": ("bound", list(judged.gain)),
        }
        coords = design.coordinates() | {"bound": ["value", "low", "high"]}
        if judged.verdicts:
            variables["verdict"] = ("claim", "side"), list(judged.verdicts.values())
            coords |= {"claim": list(judged.verdicts), "side": ["start", "best"]}
        study = self.study
        attributes = {
            "model": study.model.name,
            "start_reading": study.label,
            "scale": study.scale,
            "backend": study.backend,
            "goal": self.objective.goal,
            "measure": self.objective.label,
            "reading": str(path),
            "trials": len(candidates),
            "best_parameters": json.dumps({name: hashable(v) for name, v in point.items()}),
            "fresh_seeds": len(study.chosen_seeds),
            "failed": judged.failed,
            "start_failed": judged.start_failed,
            "improves": int(judged.improves),
        }
        return xr.Dataset(variables, coords, attributes | design.attributes())
