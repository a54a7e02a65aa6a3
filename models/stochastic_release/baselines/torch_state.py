"""PyTorch's state as plain arrays. Needs the baselines extra."""

# pyright: reportMissingImports=false

from typing import Any

import torch

from ....experiments.training.progress import State
from ....foundation.aliases import old_names

__getattr__ = old_names(__name__)


def keep(state: State, network: Any, optimiser: Any) -> None:
    tensors = {f"network.{name}": tensor for name, tensor in network.state_dict().items()}
    for place, moments in optimiser.state_dict()["state"].items():
        tensors |= {f"optimiser.{place}.{name}": tensor for name, tensor in moments.items()}
    state.update({name: tensor.numpy().copy() for name, tensor in tensors.items()})


def restore(state: State, network: Any, optimiser: Any) -> None:
    """Undoes `keep`. Without a kept state, both stay as they are."""
    weights, moments = {}, {}
    for key, value in state.items():
        owner, _, name = key.partition(".")
        if owner == "network":
            weights[name] = torch.tensor(value)
        elif owner == "optimiser":
            place, _, name = name.partition(".")
            moments.setdefault(int(place), {})[name] = torch.tensor(value)
    if weights:
        network.load_state_dict(weights)
        optimiser.load_state_dict(optimiser.state_dict() | {"state": moments})
