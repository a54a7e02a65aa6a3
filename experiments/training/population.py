"""Population training: in each iteration, many candidates play one episode each.

Each episode is one copy of a single build. On `cpp` and `cuda` the copies are merged, so that an
iteration's episodes are one network.
"""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import batched
from typing import Any, Protocol

import numpy as np
import xarray as xr
from brian2 import linked_var
from numpy.typing import ArrayLike

from ...environments.control import shuffled_returns
from ...environments.task import SHOWN, Task, declarations, plain_group
from ...simulation.backends import STANDALONE
from ...simulation.job import Build, Copy
from ...simulation.recordings import Recording
from ...simulation.standalone.merging import Merger, split
from ..definition.experiment import Simulator, Trial
from .progress import Progress, result

type Episode = Mapping[str, Any]
"""The return as "tally_score", and the last values that the learner asked for."""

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
    tally = plain_group("tally", 1, model, task.clock, namespace={"max_steps": max_steps})
    for name in links:
        setattr(tally, name, linked_var(task.status, name))
    tally.going = 1
    tally.run_regularly(_TALLY_UP, name="tally_up", **SHOWN)
    return tally


def returns_of(episodes: Iterable[Episode | Recording]) -> np.ndarray:
    return np.array([episode["tally_score"][0] for episode in episodes])


class Learner[Candidate](Protocol):
    """It keeps all that it learns in `Progress.state`."""

    final: tuple[str, ...]
    """What it needs of each episode besides the return, as "group.variable"."""

    def propose(self, rng: np.random.Generator) -> Iterable[Candidate]:
        """The candidates of this iteration's `samples` episodes."""
        ...

    def learn(self, episodes: Iterable[Episode], rng: np.random.Generator) -> None: ...

    def best(self) -> Candidate: ...


class _Diverged(Exception):
    pass


class PopulationTraining[Candidate](ABC):
    """Trains one trial. A subclass says how a candidate becomes a network's initial values.

    The parameters need `iterations`, `samples`, `evaluations`, `max_steps` and `shuffled`, and a
    `TaskChoice` as `task`. The network that `build` gives must have an `episode_tally`.
    """

    final: tuple[str, ...] = ()
    """What `watch` and `measure` need of each episode, as "group.variable"."""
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
        # Checkpoints are of whole iterations, not of their thousands of episodes.
        self._simulator = replace(simulator, checkpoints=None, watcher=None)
        self._watching = simulator if simulator.watcher else None
        merged = simulator.backend in STANDALONE
        self.merger = Merger(build, simulator.precision) if merged else None
        self._share = 1 / (p.iterations * (p.samples + p.evaluations))
        steps = min(p.max_steps, p.task.spaces.step_limit or p.max_steps)
        self._duration = (steps + 1) * p.task.step
        progress.state.setdefault("steps", 0.0)

    @abstractmethod
    def initial(self, candidate: Candidate, rng: np.random.Generator) -> Mapping[str, ArrayLike]:
        """The values with which its episode starts, as `Copy.initial` takes them."""

    def watch(self, episodes: Iterator[Recording]) -> Iterator[Recording]:
        """Passes an iteration's sampled episodes on. A subclass may take notes from them."""
        return episodes

    def measure(self, evaluations: Sequence[Recording]) -> Mapping[str, float]:
        """What to log of the best candidate's episodes, besides their mean return."""
        return {}

    def train(self) -> xr.Dataset:
        p, progress, learner = self.p, self.progress, self.learner
        self._simulator.report(progress.share_done(p.iterations))
        try:
            for iteration, rng in progress.remaining(p.iterations):
                returns: list[float] = []
                played = self.play(learner.propose(rng), rng, learner.final)
                episodes = self._recorded(
                    played if progress.frozen else self.watch(played), returns
                )
                if not progress.frozen:
                    told = _with_shuffled_returns(episodes, rng) if p.shuffled else episodes
                    learner.learn(told, rng)
                deque(episodes, maxlen=0)  # in case the learner has not read them all
                evaluations = list(self.play([learner.best()] * p.evaluations, rng))
                progress.log(
                    iteration=iteration,
                    score=returns_of(evaluations).mean(),
                    sampled_score=np.mean(returns),
                    steps=progress.state["steps"],
                    **self.measure(evaluations),
                )
        except _Diverged as error:
            return result(progress, f"{error} in iteration {progress.done + 1}", self.units)
        if self._watching:  # one more episode, of the network as it was last evaluated
            copy = self._copy(learner.best(), progress.generator(progress.done + 1))
            self._watching.run([copy], self._duration, until="tally.ended", share=0)
        return result(progress, units=self.units)

    def play(
        self, candidates: Iterable[Candidate], rng: np.random.Generator, final: Sequence[str] = ()
    ) -> Iterator[Recording]:
        """One episode for each candidate."""
        waiting = (self._copy(candidate, rng) for candidate in candidates)
        for copies in batched(waiting, self.copies_at_once):
            for episode in self._run(copies, [*_TALLIED, *self.final, *final]):
                if episode.failure:
                    raise _Diverged(episode.failure)
                yield episode

    def _copy(self, candidate: Candidate, rng: np.random.Generator) -> Copy:
        initial = self.initial(candidate, rng)
        return Copy(self._build, int(rng.integers(2**32)), initial)

    def _run(self, copies: Sequence[Copy], final: Sequence[str]) -> list[Recording]:
        run = partial(
            self._simulator.run, duration=self._duration, final=final, until="tally.ended"
        )
        if not self.merger:
            return run(copies, share=self._share)
        (population,) = run([self.merger.merge(copies)], share=self._share * len(copies))
        return split(population, len(copies))

    def _recorded(self, episodes: Iterable[Recording], returns: list[float]) -> Iterator[Episode]:
        """Enters each episode in the learning record, and passes on what the learner may see."""
        steps = self.progress.state["steps"]
        names = [path.replace(".", "_") for path in ("tally.score", *self.learner.final)]
        for episode in episodes:
            returns.append(episode["tally_score"][0])
            steps += episode["tally_steps"][0]
            self.progress.episodes.add(returns[-1], steps, episode["tally_has_terminated"][0])
            yield {name: episode[name] for name in names}
        self.progress.state["steps"] = steps


def _with_shuffled_returns(episodes: Iterable[Episode], rng: np.random.Generator) -> list[Episode]:
    episodes = list(episodes)
    dealt = zip(episodes, shuffled_returns(returns_of(episodes), rng), strict=True)
    return [{**episode, "tally_score": [score]} for episode, score in dealt]
