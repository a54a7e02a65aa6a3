"""PyTorch, set up so that a seed repeats, and its state as arrays. Needs the baselines extra."""

# pyright: reportMissingImports=false

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import torch

from rewardspikes.environments.guarded import TaskFailure
from rewardspikes.environments.seeding import OwnRandomness
from rewardspikes.training.progress import State


@contextmanager
def seeded_torch(seed: int) -> Iterator[None]:
    """Seeds PyTorch and uses one thread, since the number of threads changes how sums round.

    The global generators, which Stable-Baselines3 seeds and draws from, are restored afterwards.
    """
    onednn: Any = torch.backends.mkldnn
    threads, enabled = torch.get_num_threads(), onednn.enabled
    torch.set_num_threads(1)
    onednn.enabled = False  # its set-up takes longer than a small LSTM's step
    try:
        with torch.random.fork_rng(devices=[]), OwnRandomness(seed).in_use():
            torch.manual_seed(seed)
            yield
    finally:
        torch.set_num_threads(threads)
        onednn.enabled = enabled


def failure_reason(error: Exception, network: Any) -> str:
    """Why training has failed for this seed. An error that is no such failure is raised again.

    PyTorch reports non-finite weights as a ValueError, when it makes a distribution from them.
    """
    if isinstance(error, TaskFailure):
        return str(error)
    if all(weight.isfinite().all() for weight in network.parameters()):
        raise error
    return "the weights turned non-finite"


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
