"""Trains a spiking controller. Each episode is one copy of a single build.

On `cpp` and `cuda` the copies are merged, so that an iteration's episodes are one network.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import batched
from typing import Any, Protocol

import numpy as np
import xarray as xr

from ...experiments.definition.experiment import Simulator, Trial
from ...experiments.definition.results import measured
from ...simulation.backends import STANDALONE
from ...simulation.job import Copy
from ...simulation.recordings import Recording
from ...simulation.standalone.merging import Merger, split
from .network import Form, Weights, build, synapse_values
from .parameters import DT, NEURONS
from .progress import Progress
from .results import result
from .tasks import CART_POLE_STEPS

_FINAL = ("tally.score", "tally.steps", "neurons.spikes", "inputs.total", "inputs.squares")
_COPIES_AT_ONCE = 64
_PACKED_IN_ONE_NETWORK = 10_240
"""The paper's population. In the other forms a copy has 65,536 synapses, and far fewer fit."""


class Learner(Protocol):
    form: Form
    final: tuple[str, ...]
    """What it needs of each episode besides the return."""

    def propose(self, rng: np.random.Generator) -> Iterable[Weights]:
        """The weights of this iteration's `samples` episodes."""
        ...

    def learn(self, episodes: Iterable[Recording], rng: np.random.Generator) -> None: ...

    def best(self) -> Weights: ...


class _Diverged(Exception):
    pass


def returns_of(episodes: Iterable[Recording]) -> np.ndarray:
    return np.array([episode["tally_score"][0] for episode in episodes])


class Trainer:
    def __init__(
        self, trial: Trial[Any], simulator: Simulator, progress: Progress, learner: Learner
    ) -> None:
        self._p = p = trial.parameters
        # Checkpoints are of whole iterations, not of their thousands of episodes.
        self._simulator = replace(simulator, checkpoints=None)
        self._progress, self._learner = progress, learner
        self._build = partial(build, p, learner.form)
        self._merger = (
            Merger(self._build, simulator.precision) if simulator.backend in STANDALONE else None
        )
        self._share = 1 / (p.iterations * (p.samples + p.evaluations))
        steps = p.max_steps if p.env else min(p.max_steps, CART_POLE_STEPS)
        self._duration = (steps + 1) * p.hold * DT
        self._state = progress.state
        for name in ("steps", "observed_mean", "observed_variance"):
            self._state.setdefault(name, 0.0)

    def train(self) -> xr.Dataset:
        p, progress, learner = self._p, self._progress, self._learner
        self._simulator.report(progress.done / p.iterations)
        try:
            for iteration, rng in progress.remaining(p.iterations):
                returns: list[float] = []
                episodes = self.play(learner.propose(rng), rng, learner.final)
                learner.learn(self._counted(episodes, returns), rng)
                tests = list(self.play([learner.best()] * p.evaluations, rng))
                seconds = float(p.hold * DT) * sum(test["tally_steps"][0] for test in tests)
                progress.log(
                    iteration=iteration,
                    score=returns_of(tests).mean(),
                    sampled_score=np.mean(returns),
                    steps=self._state["steps"],
                    rate=sum(test["neurons_spikes"].mean() for test in tests) / seconds,
                )
        except _Diverged as error:
            return result(progress, failure=f"{error} in iteration {progress.done + 1}")
        return result(progress).assign(self._controller())

    def _controller(self) -> dict[str, Any]:
        """What the last evaluation ran, so that it can be watched without training again."""
        dims = ("neuron", "observed"), ("neuron", "source"), ("output", "source")
        kept = {
            f"{name}_weights": (axes, w.astype(np.float32) if w.dtype.kind == "f" else w)
            for name, axes, w in zip(Weights._fields, dims, self._learner.best(), strict=True)
        }
        kept |= {n: (("observed",), self._state[n]) for n in ("observed_mean", "observed_variance")}
        return {name: measured(*value) for name, value in kept.items()}

    def play(
        self, candidates: Iterable[Weights], rng: np.random.Generator, final: Sequence[str] = ()
    ) -> Iterator[Recording]:
        """One episode for each set of weights. Few are in memory at a time."""
        state, scaled = self._state, self._p.normalise and self._state["steps"] > 0
        scaling = {
            "inputs.mean": state["observed_mean"] if scaled else 0.0,
            "inputs.spread": np.sqrt(state["observed_variance"] + 1e-8) if scaled else 1.0,
        }

        def copy(weights: Weights) -> Copy:
            initial = synapse_values(weights, self._learner.form) | scaling
            initial["neurons.v"] = rng.random(NEURONS)
            return Copy(self._build, int(rng.integers(2**32)), initial)

        whole = self._merger and self._learner.form == "packed"
        at_once = _PACKED_IN_ONE_NETWORK if whole else _COPIES_AT_ONCE
        for copies in batched(map(copy, candidates), at_once):
            for episode in self._run(copies, [*_FINAL, *final]):
                if episode.failure:
                    raise _Diverged(episode.failure)
                yield episode

    def _run(self, copies: Sequence[Copy], final: Sequence[str]) -> list[Recording]:
        run = partial(
            self._simulator.run, duration=self._duration, final=final, until="tally.ended"
        )
        if not self._merger:
            return run(copies, share=self._share)
        (population,) = run([self._merger.merge(copies)], share=self._share * len(copies))
        return split(population, len(copies))

    def _counted(self, episodes: Iterable[Recording], returns: list[float]) -> Iterator[Recording]:
        """Passes the episodes on, and then pools what they observed with all before them."""
        state = self._state
        # The network sums its observations' distances from the mean that it was given.
        origin = state["observed_mean"] if self._p.normalise else 0.0
        count, shift = state["steps"], state["observed_mean"] - origin
        total, squares = count * shift, count * (state["observed_variance"] + shift**2)
        for episode in episodes:
            returns.append(episode["tally_score"][0])
            count += episode["tally_steps"][0]
            total, squares = total + episode["inputs_total"], squares + episode["inputs_squares"]
            yield episode
        state["steps"], state["observed_mean"] = count, origin + total / count
        state["observed_variance"] = np.maximum(squares / count - (total / count) ** 2, 0)
