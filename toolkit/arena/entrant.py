"""What a learner brings to the arena."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from rewardspikes.definition.experiment import Experiment, Goal
from rewardspikes.definition.parameters import Parameters, parameter

BUDGETS = {"quick": 6_000, "standard": 12_000, "paper": 120_000}
"""The task steps of one run, by scale. The scored quarter holds whole swaps of the bandit."""
MIN_STEPS = 100


@dataclass(frozen=True, eq=False)
class ArenaParameters(Parameters):
    """The parameters that every learner in the arena has: `env`, `steps` and `shuffled`.

    A subclass adds the learner's own parameters. Their defaults serve for all tasks.
    """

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
    """A learner in the arena. It runs as the experiment `arena.NAME`.

    `summary` is the learner's name in words. `simulate`, usually an `OnlineEntry`, gives each run's
    learning record with its score. `simulate` may have a method `accepts`, which takes the
    parameters. If that method raises a UserError, the learner is listed as a misfit for the task.
    """

    published: str
    """Which parts of the learner are the paper's, in words."""
    adapters: str
    """Which parts were added to fit the learner to any task, in words."""
    is_reference: bool = False
    """Whether the learner is a baseline, and not the rule of a paper."""
    tuning: Mapping[str, Any] = field(default_factory=dict)
    """The range of each parameter that `--tune` searches, as `search` takes it."""
    most_seeds: Mapping[str, int] = field(default_factory=dict)
    """The number of seeds at each scale, for a learner that is too slow for the usual number."""
    shape: Callable[[P], Hashable] = _same_task
    """Runs with the same shape can share a batch. By default, that takes the same task."""
    cost: Callable[[P], float] = lambda p: 1 + 5e-5 * p.steps
    """The cost of a run, in proportion to its CPU time."""
    scales: Mapping[str, Mapping[str, Any]] = field(default_factory=_budgets)
    """The parameters that each scale sets. By default, the arena's budget of steps."""
    metrics: Sequence[str] | Callable[[P], Sequence[str]] | None = (
        "final_return",
        "spikes_per_step",
        "mean_return",
    )
    """The names of the numbers that each run gives."""
    goal: Goal | None = Goal("final_return")
    """The metric that sweeps and searches show by default."""

    def accepts(self, p: P) -> None:
        """Raises a UserError if the learner cannot run on the task `p.env`."""
        if check := getattr(self.simulate, "accepts", None):
            check(p)
