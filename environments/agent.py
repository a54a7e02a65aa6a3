"""What a learner must offer to be attached to any task."""

from collections.abc import Sequence
from typing import Any, Protocol

import xarray as xr
from brian2 import Network

from rewardspikes.environments.spaces import Spaces
from rewardspikes.environments.task import Task


class Agent(Protocol):
    """A learner does not build its task, and does not know which one it is in.

    It may name variables, as "group.variable", in two attributes. The arena stores those in
    `learnt`, and a frozen run holds them, except for those that are also in `activity`.
    """

    def accepts(self, spaces: Spaces) -> None:
        """Raises `spaces.refusal(...)`, saying what would fit, unless the agent can play the task.

        Args:
            spaces: What the task lets the agent observe and do.
        """
        ...

    def attach(self, task: Task) -> Sequence[Any]:
        """Builds the agent, and returns its Brian2 objects.

        Args:
            task: The objects read `task.observation` and `task.feedback`, and write `task.action`.
        """
        ...

    def load(self, network: Network, stored_run: xr.Dataset) -> None:
        """Gives the agent's objects what they had learnt at the end of a run.

        Args:
            network: The network to which the agent is attached.
            stored_run: The run, from which `load_state` takes values.
        """
        ...

    def freeze(self, network: Network) -> None:
        """Switches learning off, as `hold(network, *learnt)` does.

        Args:
            network: The network to which the agent is attached.
        """
        ...
