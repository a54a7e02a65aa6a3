"""The part of a cluster run that takes place on a Dask worker.

Each batch gets a process of its own, since Brian2's state is global and it can only be imported
in a main thread. For that reason this module imports nothing heavy until that process runs it.
"""

import os
import pickle
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from ...foundation.errors import UserError
from ...simulation.toolchain import cache_folder
from .processes import exit_with_parent

_USER_MISTAKE = 2


def compute_elsewhere(pickled_batch: bytes) -> list[bytes]:
    """The file of each run."""
    with tempfile.TemporaryDirectory(prefix="rewardspikes-") as folder:
        exchange = Path(folder, "exchange")
        exchange.write_bytes(pickled_batch)
        result = subprocess.run(
            [sys.executable, "-P", "-m", __name__, exchange, str(os.getpid())],
            capture_output=True,
            text=True,
            errors="replace",
        )
        if result.returncode == _USER_MISTAKE:
            raise UserError(f"On a worker: {result.stderr.strip()}")
        if result.returncode:
            raise RuntimeError(f"A batch ended with status {result.returncode}: {result.stderr}")
        return pickle.loads(exchange.read_bytes())


def _compute(exchange: Path) -> None:
    from ..store.runs import Store
    from .batches import compute_batch

    sent = pickle.loads(exchange.read_bytes())
    for request in sent:
        own = replace(request).provenance  # a copy works it out anew, from the code that is here
        if differing := [name for name, value in request.provenance.items() if own[name] != value]:
            raise UserError(
                f"its {' and '.join(differing)} differ from this machine's. "
                "Install the same rewardspikes and libraries on both."
            )
    # In the cache, so that a worker that is started again finds its checkpoints.
    store = Store(cache_folder() / "worker")
    compute_batch(store, sent, lambda done: None)
    exchange.write_bytes(pickle.dumps([store.path(request).read_bytes() for request in sent]))
    for request in sent:
        store.path(request).unlink(missing_ok=True)


if __name__ == "__main__":
    exit_with_parent(int(sys.argv[2]))
    try:
        _compute(Path(sys.argv[1]))
    except UserError as error:
        print(error, file=sys.stderr)
        sys.exit(_USER_MISTAKE)
