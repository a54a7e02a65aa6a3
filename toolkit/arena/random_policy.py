"""The reference that learns nothing."""

from dataclasses import dataclass
from typing import Any

from brian2 import ms
from gymnasium.spaces import Discrete

from rewardspikes.arena.entrant import ArenaParameters, Entrant
from rewardspikes.arena.online import OnlineEntry
from rewardspikes.environments.spaces import Spaces
from rewardspikes.environments.task import Task


@dataclass(frozen=True)
class RandomAgent:
    learnt = ()

    def accepts(self, spaces: Spaces) -> None:
        """Every adapted task fits."""

    def attach(self, task: Task) -> list[Any]:
        space = task.spaces.action
        draw = f"floor({space.n}*rand())" if isinstance(space, Discrete) else "2*rand() - 1"
        task.action.run_regularly(f"value = {draw}", when=task.slot, order=-1, name="act")
        return []

    def load(self, network: Any, stored_run: Any) -> None:
        """A random policy has no state to load."""

    def freeze(self, network: Any) -> None:
        """A random policy never learns."""


ENTRANT = Entrant(
    summary="Random policy",
    parameters=ArenaParameters,
    simulate=OnlineEntry(lambda p, spaces: RandomAgent(), 1 * ms),
    published="A reference: every action is equally likely.",
    adapters="None.",
    is_reference=True,
    cost=lambda p: 0.5 + 1e-6 * p.steps,
)
