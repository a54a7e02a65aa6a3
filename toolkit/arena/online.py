"""Puts an `Agent` that learns online into the arena."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import xarray as xr
from brian2 import Clock, Network, Synapses, linked_var
from numpy.typing import ArrayLike

from rewardspikes.arena.entrant import ArenaParameters
from rewardspikes.arena.scoring import scored
from rewardspikes.definition.experiment import Trial, copies_of
from rewardspikes.definition.simulator import Simulator
from rewardspikes.environments.adapters import AdaptedTask
from rewardspikes.environments.agent import Agent
from rewardspikes.environments.spaces import Spaces
from rewardspikes.environments.task import Task, discrete_time_group
from rewardspikes.simulation.job import Copy
from rewardspikes.simulation.recordings import Recording
from rewardspikes.simulation.reuse import is_ours
from rewardspikes.training.online import OnlineTraining, closed_loop
from rewardspikes.training.record import recorded_episodes

BUDGET = """
spent : 1
ticks : 1  # of the task, until the budget is spent
task_steps : 1 (linked)
"""
SPEND = """
ticks += 1 - spent
spent = int(task_steps >= budget)
"""
COUNTER = """
spikes : 1
spent : 1 (linked)
"""
COUNT_SPIKE = "spikes_post += 1 - spent_post"


@dataclass(frozen=True)
class OnlineEntry[P: ArenaParameters]:
    """The `simulate` of an `Entrant` whose agent learns online."""

    agent: Callable[[P, Spaces], Agent]
    """Makes the agent from the parameters and the adapted task's spaces."""
    step: Any
    """The network's time for one step of the task."""
    spiking: Sequence[str] = ()
    """The names of the groups whose spikes are counted."""
    one_hot: bool = False
    """Whether a Discrete observation becomes a Box, with one number for each value."""
    levelled: bool = False
    """Whether a continuous action is offered to the agent as a few discrete levels."""
    initial: Callable[[P, Spaces, np.random.Generator], Mapping[str, ArrayLike]] | None = None
    """Draws random initial values, by "group.variable", so that seeds can still share a build."""
    same_network: bool = False
    """Whether `agent` makes the same network for every seed, so that one build may serve all."""

    length: ClassVar[str] = "steps"

    def task(self, p: P) -> AdaptedTask:
        kinds = {"one_hot": self.one_hot, "levelled": self.levelled}
        return AdaptedTask(p.env, self.step, {}, True, p.shuffled, **kinds)

    def accepts(self, p: P) -> None:
        spaces = self.task(p).spaces
        self.agent(p, spaces).accepts(spaces)

    def build(self, p: P) -> Network:
        task = self.task(p).make(Clock(self.step, name="task_clock"))
        network = closed_loop(self.agent(p, task.spaces), task)
        network.add(_budget(network, task, p.steps, self.spiking))
        return network

    @property
    def training(self) -> OnlineTraining[P]:
        return OnlineTraining(
            build=self.build,
            agent=self._agent,
            # Each episode has one tick that is no step, and an episode may have only one step.
            duration=lambda p: (2 * p.steps + 1) * self.step,
            state=lambda p: getattr(self._agent(p), "learnt", None),
            measure=self._measure,
            final=lambda p: self._counters,
            until="budget.spent",
            copies=self._copies,
            length=self.length,
            end=lambda p, part: (part["budget_ticks"].item() * float(self.step), p.steps),
            counters=self._counters,
        )

    def __call__(self, trials: Sequence[Trial[P]], simulator: Simulator) -> list[xr.Dataset]:
        return self.training(trials, replace(simulator, ends_at_once=True))

    def _agent(self, p: P) -> Agent:
        return self.agent(p, self.task(p).spaces)

    @property
    def _counters(self) -> list[str]:
        return ["budget.ticks", *(f"{name}_count.spikes" for name in self.spiking)]

    def _copies(self, trials: Sequence[Trial[P]]) -> list[Copy]:
        copies = copies_of(self.build, trials, self.same_network or is_ours(self.agent))
        if not self.initial:
            return copies
        spaces = self.task(trials[0].parameters).spaces
        starts = (self.initial(t.parameters, spaces, np.random.default_rng(t.seed)) for t in trials)
        return [replace(copy, initial=start) for copy, start in zip(copies, starts, strict=True)]

    def _measure(self, trial: Trial[P], recording: Recording) -> xr.Dataset:
        """A network may run on for some ticks after its budget is spent, which must not count."""
        budget = trial.parameters.steps
        within = int(np.sum(recording["recorded_task_steps"] <= budget))
        spikes = sum(recording[f"{name}_count_spikes"][0] for name in self.spiking)
        return scored(recorded_episodes(recording, max(within, 1)), budget, spikes / budget)


def _budget(network: Any, task: Task, steps: int, spiking: Sequence[str]) -> list[Any]:
    options = {"namespace": {"budget": float(steps)}, "dtype": {"ticks": np.float64}}
    budget = discrete_time_group("budget", 1, BUDGET, task.clock, **options)
    budget.task_steps = linked_var(network["recorder"], "task_steps")
    budget.run_regularly(SPEND, when="after_end", order=3, name="spend")
    return [budget, *(one for name in spiking for one in _counter(network[name], budget))]


def _counter(group: Any, budget: Any) -> list[Any]:
    name, double = f"{group.name}_count", {"spikes": np.float64}
    counter = discrete_time_group(name, 1, COUNTER, group.clock, dtype=double)
    counter.spent = linked_var(budget, "spent")
    counting: Any = Synapses(
        group, counter, on_pre=COUNT_SPIKE, clock=group.clock, namespace={}, name=f"{name}ing"
    )
    counting.connect(i=np.arange(len(group)), j=0)
    counting.pre.when = "after_resets"  # some groups fire later than Brian2's usual slot
    return [counter, counting]
