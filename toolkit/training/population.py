"""Population training: in each iteration, many candidates play one episode each.

Each episode is one copy of a single build. On `cpp` and `cuda` the copies are merged, so that an
iteration's episodes are one network. Elsewhere a team of processes may share them. An episode
depends only on the seed, the iteration and its own place, and so on no team.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import batched, repeat
from typing import Any, Protocol

import numpy as np
import xarray as xr
from brian2 import linked_var
from numpy.typing import ArrayLike

from rewardspikes.definition.experiment import Trial
from rewardspikes.definition.simulator import Simulator
from rewardspikes.definition.team import Team
from rewardspikes.environments.control import shuffled_returns
from rewardspikes.environments.task import SHOWN, Task, declarations, discrete_time_group
from rewardspikes.simulation.backends import STANDALONE, batch_size
from rewardspikes.simulation.job import Build, Copy
from rewardspikes.simulation.recordings import Recording
from rewardspikes.simulation.standalone.merging import Merger, split
from rewardspikes.training.progress import Progress, result

type Episodes = Mapping[str, np.ndarray]
"""With a row for each episode: the return as "tally_score", and the last values asked for."""

_TALLY_UP = """
score += going*reward
steps += going*stepped
has_terminated += going*terminated
going *= int(terminated + truncated == 0 and steps < max_steps)
ended = 1 - going
"""
_TALLIED = ("tally.score", "tally.steps", "tally.has_terminated")


def episode_tally(task: Task, max_steps: int) -> Any:
    """The group "tally", whose `score` is the return of the task's first episode.

    The task goes on to further episodes, but nothing counts once `going` is 0.
    """
    links = ("reward", "terminated", "truncated", "stepped")
    model = declarations("score", "steps", "has_terminated", "going", "ended")
    model += declarations(*links, flag="linked")
    tally = discrete_time_group("tally", 1, model, task.clock, namespace={"max_steps": max_steps})
    for name in links:
        setattr(tally, name, linked_var(task.status, name))
    tally.going = 1
    tally.run_regularly(_TALLY_UP, name="tally_up", **SHOWN)
    return tally


def returns_of(episodes: Episodes) -> np.ndarray:
    return episodes["tally_score"][:, 0].astype(float)


class Population[Candidate](Protocol):
    """The candidates. Every worker gets this, so it holds only what they are generated from."""

    def __len__(self) -> int: ...

    def members(self, places: range) -> Iterator[Candidate]: ...


@dataclass(frozen=True)
class Repeated[Candidate]:
    candidate: Candidate
    count: int

    def __len__(self) -> int:
        return self.count

    def members(self, places: range) -> Iterator[Candidate]:
        return repeat(self.candidate, len(places))


class Learner[Candidate](Protocol):
    """A rule that learns from a population's returns. It keeps its state in `Progress.state`."""

    final: tuple[str, ...]
    """The variables that the learner needs of each episode, as "group.variable"."""

    def propose(self, rng: np.random.Generator) -> Population[Candidate]:
        """The candidates of this iteration's `samples` episodes."""
        ...

    def learn(self, episodes: Episodes, team: Team) -> None: ...

    def best(self) -> Candidate: ...


class _Diverged(Exception):
    pass


@dataclass(frozen=True)
class _Round:
    """All that a worker needs to play any of a population's episodes."""

    population: Population[Any]
    keys: np.ndarray
    """One for each episode, from which all its random numbers follow."""
    common: Mapping[str, ArrayLike]
    wanted: tuple[str, ...]

    def __call__(self, training: "PopulationTraining[Any]", places: range) -> Episodes | str:
        """Plays the episodes at `places`. Returns them, or the first failure among them."""
        names, rows = [path.replace(".", "_") for path in self.wanted], []
        members = zip(self.population.members(places), self.keys[places].tolist(), strict=True)
        for some in batched(members, training.copies_at_once):
            copies = [training.copy_of(*member, self.common) for member in some]
            for episode in training.run(copies):
                if episode.failure:
                    return episode.failure
                rows.append([episode[name] for name in names])
        return dict(zip(names, map(np.array, zip(*rows, strict=True)), strict=True))


class PopulationTraining[Candidate](ABC):
    """Trains one trial. A subclass says how a candidate becomes a network's initial values.

    The parameters need `iterations`, `samples`, `evaluations`, `max_steps` and `shuffled`, and a
    `TaskChoice` as `task`. The network that `build` gives must have an `episode_tally`.
    """

    watched: tuple[str, ...] = ()
    """What `watch` needs of each episode, as "group.variable"."""
    measured: tuple[str, ...] = ()
    """What `measure` needs of each episode, as "group.variable"."""
    units: Mapping[str, str] = {}
    """The units of what is logged, where it has any."""
    copies_at_once = 64
    """The most copies that are in memory at a time."""

    def __init__(
        self,
        trial: Trial[Any],
        simulator: Simulator,
        progress: Progress,
        learner: Learner[Candidate],
        build: Build,
    ) -> None:
        self.p = p = trial.parameters
        self.progress, self.learner, self._build = progress, learner, build
        self._whole = simulator
        # Checkpoints and reports are of whole iterations, not of their thousands of episodes.
        self._simulator = replace(
            simulator, checkpoints=None, recorder=None, report=lambda done: None, ends_at_once=True
        )
        side_by_side = batch_size(simulator.backend, simulator.precision)
        self.copies_at_once = max(self.copies_at_once, side_by_side)
        merged = simulator.backend in STANDALONE
        self.merger = Merger(build, simulator.precision) if merged else None
        steps = min(p.max_steps, p.task.spaces.step_limit or p.max_steps)
        self._duration = (steps + 1) * p.task.step
        self._reported = 0.0
        progress.state.setdefault("steps", 0.0)

    @abstractmethod
    def initial(self, candidate: Candidate, rng: np.random.Generator) -> Mapping[str, ArrayLike]:
        """The values with which the candidate's episode starts, as `Copy.initial` takes them.

        This may run on a worker, which does not know what has been learnt.
        """

    def common_initial(self) -> Mapping[str, ArrayLike]:
        """Further values, which are the same for all candidates."""
        return {}

    def watch(self, episodes: Episodes) -> None:
        """A subclass may take notes from an iteration's sampled episodes, even if frozen."""
        return

    def measure(self, evaluations: Episodes) -> Mapping[str, float]:
        """What to log of the best candidate's episodes, besides their mean return."""
        return {}

    def is_finished(self) -> bool:
        """Whether to leave out the remaining iterations."""
        return False

    def share_done(self) -> float:
        """The fraction of the whole training that is done, between two iterations."""
        return self.progress.share_done(self.p.iterations)

    def train(self) -> xr.Dataset:
        p, progress, learner = self.p, self.progress, self.learner
        team = self._whole.teams(self)
        try:
            for iteration, rng in progress.remaining(p.iterations, until=self.is_finished):
                self._report(self.share_done() - self._reported)
                wanted = *self.watched, *learner.final
                episodes = self._play(team, learner.propose(rng), rng, wanted)
                self.watch(episodes)
                if not progress.frozen:
                    learner.learn(self._as_told(episodes, rng), team)
                self._record(episodes)
                best = Repeated(learner.best(), p.evaluations)
                evaluations = self._play(team, best, rng, self.measured)
                progress.log(
                    iteration=iteration,
                    score=returns_of(evaluations).mean(),
                    sampled_score=returns_of(episodes).mean(),
                    steps=progress.state["steps"],
                    **self.measure(evaluations),
                )
        except _Diverged as error:
            return result(progress, f"{error} in iteration {progress.done + 1}", self.units)
        self._report(1 - self._reported)
        if self._whole.recorder:  # one more episode, of the network as it was last evaluated
            key = int(progress.generator(progress.done + 1).integers(2**32))
            copy = self.copy_of(learner.best(), key, self.common_initial())
            self._whole.run([copy], self._duration, until="tally.ended", share=0)
        return result(progress, units=self.units)

    def share_build_of(self, other: "PopulationTraining[Candidate]") -> None:
        """Reuses the builds of a training with the same parameters, since building is slow."""
        self._build, self._simulator = other._build, other._simulator

    def copy_of(self, candidate: Candidate, key: int, common: Mapping[str, ArrayLike]) -> Copy:
        initial = self.initial(candidate, np.random.default_rng(key))
        return Copy(self._build, key, {**initial, **common})

    def run(self, copies: Sequence[Copy]) -> list[Recording]:
        """Runs one episode for each copy. Every call asks for the same values, to reuse the
        build."""
        final = *_TALLIED, *self.watched, *self.measured, *self.learner.final
        run = partial(
            self._simulator.run, duration=self._duration, final=final, until="tally.ended"
        )
        if not self.merger:
            return run(copies)
        (population,) = run([self.merger.merge(copies)])
        return split(population, len(copies))

    def _play(
        self,
        team: Team,
        population: Population[Candidate],
        rng: np.random.Generator,
        wanted: Sequence[str],
    ) -> Episodes:
        keys = rng.integers(2**32, size=len(population), dtype=np.uint32)
        work = _Round(population, keys, self.common_initial(), (*_TALLIED, *wanted))
        share = 1 / (self.p.iterations * (self.p.samples + self.p.evaluations))
        least = self.copies_at_once if self.merger else 1
        parts: Any = team.map(work, len(keys), least, lambda n: self._report(n * share))
        for failure in (part for part in parts if isinstance(part, str)):
            raise _Diverged(failure)
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def _report(self, share: float) -> None:
        share = min(max(share, 0), 1 - self._reported)
        self._reported += share
        self._whole.report(share)

    def _as_told(self, episodes: Episodes, rng: np.random.Generator) -> Episodes:
        """The episodes as the learner sees them: with shuffled returns under the control."""
        names = (path.replace(".", "_") for path in self.learner.final)
        returns = episodes["tally_score"]
        returns = shuffled_returns(returns, rng) if self.p.shuffled else returns
        return {name: episodes[name] for name in names} | {"tally_score": returns}

    def _record(self, episodes: Episodes) -> None:
        """Enters each episode in the learning record."""
        returns, steps, terminated = (episodes[p.replace(".", "_")][:, 0] for p in _TALLIED)
        steps = self.progress.state["steps"] + np.cumsum(steps, dtype=float)
        for row in zip(returns.tolist(), steps.tolist(), terminated.tolist(), strict=True):
            self.progress.episodes.add(*row)
        self.progress.state["steps"] = float(steps[-1])
