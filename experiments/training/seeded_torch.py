"""PyTorch, set up so that a seed repeats. Needs the baselines extra."""

# pyright: reportMissingImports=false

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import torch

from ...environments.seeding import OwnRandomness


@contextmanager
def seeded_torch(seed: int) -> Iterator[None]:
    """On one thread, since the number of threads would change how sums round.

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
