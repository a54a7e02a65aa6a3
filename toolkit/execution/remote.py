"""The part of a cluster run that takes place on a Dask worker.

Each batch gets a process of its own, since Brian2's state is global and it can only be imported
in a main thread. For that reason this module imports nothing heavy until that process runs it.
"""

import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rewardspikes.execution.processes import (
    ONE_THREAD,
    exit_with_parent,
    how_it_ended,
    kill_with_children,
)
from rewardspikes.execution.shipping import TaskSources
from rewardspikes.execution.workers import sendable
from rewardspikes.foundation.errors import UserError
from rewardspikes.foundation.memory import share_memory
from rewardspikes.simulation.backends import choose_backend, vector_bytes
from rewardspikes.simulation.toolchain import cache_folder

if TYPE_CHECKING:
    from rewardspikes.store.requests import Request

_SECONDS_BETWEEN_REPORTS = 1.0


@dataclass(frozen=True)
class Outcome:
    files: Sequence[bytes] = ()
    """One for each run."""
    cpu_seconds: float = 0.0
    error: Exception | None = None
    death: str = ""
    """How the process ended, if it gave no answer."""


def examine_worker(backend: str) -> tuple[str, int]:
    """Why the back end does not work here, if it does not, and the width of the CPU's vectors."""
    try:
        choose_backend(backend)
    except UserError as error:
        return str(error), 0
    return "", vector_bytes()


def compute_elsewhere(parcel: bytes, batch: bytes, began: str, topic: str) -> Outcome:
    """Reports the share that is done as events of Dask, under `topic`.

    `began` is that of the client's store, by which a command finds its checkpoints.
    """
    with tempfile.TemporaryDirectory(prefix="rewardspikes-") as name:
        folder = Path(name)
        (folder / "parcel").write_bytes(parcel)
        (folder / "batch").write_bytes(batch)
        arguments = folder, began, str(os.getpid()), str(_threads_on_this_machine())
        command = [sys.executable, "-P", "-m", __name__, *arguments]
        with subprocess.Popen(command, env=ONE_THREAD | dict(os.environ)) as process:
            _follow(process, folder / "progress", topic)
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            return pickle.loads((folder / "outcome").read_bytes())
        return Outcome(death=how_it_ended(process.returncode))


def _threads_on_this_machine() -> int:
    """Dask divides a machine's memory among its workers, so their parts tell their number."""
    worker: Any = import_module("distributed").get_worker()
    whole = import_module("distributed.system").MEMORY_LIMIT
    workers = round(whole / (worker.memory_manager.memory_limit or whole))
    return worker.state.nthreads * max(workers, 1)


def _follow(process: subprocess.Popen[bytes], progress: Path, topic: str) -> None:
    worker: Any = import_module("distributed").get_worker()
    key, done = worker.get_current_task(), 0.0
    while True:
        with suppress(OSError, ValueError):
            done = float(progress.read_bytes())
        worker.log_event(topic, [key, done])
        with suppress(subprocess.TimeoutExpired):
            process.wait(_SECONDS_BETWEEN_REPORTS)
            return
        # Dask cannot stop a running task whose client has left.
        if getattr(worker.state.tasks.get(key), "state", "") == "cancelled":
            kill_with_children(process.pid)


def _compute(folder: Path, began: str) -> Outcome:
    from rewardspikes.execution.batches import compute_batch, cost_of
    from rewardspikes.store.runs import Store

    parcel: TaskSources = pickle.loads((folder / "parcel").read_bytes())
    sent = received(parcel, (folder / "batch").read_bytes(), folder)
    cost, done = cost_of(sent), 0.0

    def report(amount: float) -> None:
        nonlocal done
        done += amount / cost if cost else 0
        with suppress(OSError):
            (folder / "progress").write_text(repr(done), encoding="ascii")

    # In the cache, so that a worker that is started again finds its checkpoints.
    store = Store(cache_folder() / "worker", began=began)
    seconds = compute_batch(store, sent, report)
    files = [store.path(request).read_bytes() for request in sent]
    for request in sent:
        store.path(request).unlink(missing_ok=True)
    return Outcome(files, seconds)


def received(parcel: TaskSources, batch: bytes, folder: Path) -> Sequence["Request"]:
    """The requests, once this process has the code that their sender has."""
    try:
        parcel.unpack(folder / "modules")
        sent: Sequence[Request] = pickle.loads(batch)
        for request in {id(request.parameters): request for request in sent}.values():
            _check_same_code(request)
    except ImportError as error:
        raise UserError(f"{error}. Install it on the workers too.") from error
    return sent


def on_a_worker(error: Exception) -> Exception:
    return UserError(f"On a worker: {error}") if isinstance(error, UserError) else sendable(error)


def _check_same_code(sent: "Request") -> None:
    from rewardspikes.store.tasks import NO_CODE

    for module in sent.task.modules:
        if module != "__main__":
            import_module(module)
    own = replace(sent, code=NO_CODE)  # works everything out anew, from the code that is here
    theirs, ours = sent.provenance["versions"], own.provenance["versions"]
    if differing := [name for name in theirs if name in ours and theirs[name] != ours[name]]:
        listed = ", ".join(f"{name} is {ours[name]} and not {theirs[name]}" for name in differing)
        raise UserError(f"{listed}. Install the same versions as on this machine.")
    sent.check_code_is_here()


def _main(folder: Path, began: str, parent: int) -> None:
    exit_with_parent(parent)
    try:
        outcome = _compute(folder, began)
    except Exception as error:
        outcome = Outcome(error=on_a_worker(error))
    (folder / "outcome").write_bytes(pickle.dumps(outcome))


if __name__ == "__main__":
    share_memory(int(sys.argv[4]))
    # Through the module's own name, by which the worker finds the class of the outcome.
    import_module(__spec__.name)._main(Path(sys.argv[1]), sys.argv[2], int(sys.argv[3]))
