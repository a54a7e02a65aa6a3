"""PyTorch on one thread, with its state in a run's checkpoint. Needs the baselines extra."""

# pyright: reportMissingImports=false

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch

from ..progress import State


@contextmanager
def seeded_torch(seed: int) -> Iterator[None]:
    """Sums are split among threads, so their number would change the result."""
    onednn: Any = torch.backends.mkldnn
    threads, enabled = torch.get_num_threads(), onednn.enabled
    torch.set_num_threads(1)
    onednn.enabled = False  # its set-up takes longer than a small LSTM's step
    try:
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(seed)
            yield
    finally:
        torch.set_num_threads(threads)
        onednn.enabled = enabled


def keep(state: State, *parts: Any) -> None:
    """`parts` are modules and optimisers."""
    content = io.BytesIO()
    torch.save([part.state_dict() for part in parts], content)
    state["torch"] = np.frombuffer(content.getvalue(), np.uint8)


def restore(state: State, *parts: Any) -> None:
    if "torch" in state:
        kept = torch.load(io.BytesIO(state["torch"].tobytes()), weights_only=True)
        for part, values in zip(parts, kept, strict=True):
            part.load_state_dict(values)
