"""What a learner brings to the arena."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from rewardspikes.definition.experiment import Experiment, Goal
from rewardspikes.definition.parameters import Parameters, parameter

BUDGETS = {"quick": 6_000, "standard": 12_000, "paper": 120_000}
"""The task steps of one run, by scale. The last quarter of each holds whole swaps of the bandit."""
MIN_STEPS = 100


@dataclass(frozen=True, eq=False)
class ArenaParameters(Parameters):
    """A subclass adds the learner's one setting for all tasks, as its defaults."""

    env: str = parameter("rewardspikes/Cue-v0", "A Gymnasium task", "ours")
    steps: int = parameter(
        BUDGETS["quick"], "The budget of task steps", "ours", at_least=MIN_STEPS, at_most=10**9
    )
    shuffled: bool = parameter(False, "A control: the reward says nothing of the actions", "ours")


def _same_task(p: Any) -> Hashable:
    return p.env, p.steps, p.shuffled


def _budgets() -> dict[str, dict[str, int]]:
    return {scale: {"steps": steps} for scale, steps in BUDGETS.items()}


@dataclass(frozen=True, kw_only=True)
class Entrant[P: ArenaParameters](Experiment[P]):
    """The experiment `arena.NAME`. Its `summary` is the learner's name in words.

    `simulate` gives each run's `scored` learning record. If it has a method `accepts`, which takes
    the parameters, a UserError from there makes the learner a misfit for that task.
    """

    published: str
    """Which parts are those of the paper."""
    adapters: str
    """Which parts are ours."""
    is_reference: bool = False
    """Whether it is only there to be compared with."""
    tuning: Mapping[str, Any] = field(default_factory=dict)
    """Where its setting is searched for, as `search` takes it."""
    most_seeds: Mapping[str, int] = field(default_factory=dict)
    """By scale, for a learner that is too slow for as many as the others get."""
    shape: Callable[[P], Hashable] = _same_task
    cost: Callable[[P], float] = lambda p: 1 + 5e-5 * p.steps
    scales: Mapping[str, Mapping[str, Any]] = field(default_factory=_budgets)
    metrics: Sequence[str] | Callable[[P], Sequence[str]] | None = (
        "final_return",
        "spikes_per_step",
        "mean_return",
    )
    goal: Goal | None = Goal("final_return")

    def accepts(self, p: P) -> None:
        if check := getattr(self.simulate, "accepts", None):
            check(p)
