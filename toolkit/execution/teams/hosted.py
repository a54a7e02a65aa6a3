"""A team's member on a Dask worker: a child process, which stays alive between orders.

As in `remote`, nothing heavy is imported until that process runs this module.
"""

import os
import pickle
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from rewardspikes.execution.processes import (
    ONE_THREAD,
    exit_with_parent,
    how_it_ended,
    kill_with_children,
)
from rewardspikes.execution.remote import on_a_worker, received
from rewardspikes.execution.teams.member import Answer, Order, serve

_IDLE_SECONDS = 600
"""A member whose leader was killed leaves after this long. A new one is made if need be."""


class Death(NamedTuple):
    cause: str


class _Host:
    def __init__(self, run: bytes) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="rewardspikes-")
        Path(self._folder.name, "run").write_bytes(run)
        command = [sys.executable, "-P", "-m", __name__, self._folder.name, str(os.getpid())]
        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self.process: Any = subprocess.Popen(command, env=ONE_THREAD | dict(os.environ), **pipes)
        self._work = b""

    def ask(self, work: bytes, part: range) -> Answer | Exception | Death:
        with suppress(OSError):  # it may have left an error before it ended
            pickle.dump(Order(None if work == self._work else work, part), self.process.stdin)
            self.process.stdin.flush()
        self._work = work
        try:
            return pickle.load(self.process.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            return Death(how_it_ended(self.process.wait()))

    def close(self) -> None:
        kill_with_children(self.process.pid, itself=self.process.poll() is None)
        with suppress(OSError), self._folder, self.process:  # closes the pipes, and waits
            pass


_hosts: dict[tuple[str, int], _Host] = {}
"""By the team's name and the worker's thread."""


def answer_order(part: range, name: str, run: bytes, work: bytes) -> Answer | Exception | Death:
    thread = threading.get_ident()
    for key, host in list(_hosts.items()):
        if key[1] == thread and host.process.poll() is not None:
            _close(key)
    if (name, thread) not in _hosts:
        _hosts[name, thread] = _Host(run)
    return _hosts[name, thread].ask(work, part)


def dismiss(name: str) -> None:
    for key in [key for key in list(_hosts) if key[0] == name]:
        _close(key)


def _close(key: tuple[str, int]) -> None:
    if host := _hosts.pop(key, None):
        host.close()


def _main(folder: Path, parent: int) -> None:
    exit_with_parent(parent)
    orders, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # a task may print

    def receive() -> Order:
        (timer := threading.Timer(_IDLE_SECONDS, os._exit, [0])).start()
        try:
            return pickle.load(orders)
        finally:
            timer.cancel()

    def send(message: Answer | Exception) -> None:
        pickle.dump(message, answers)
        answers.flush()

    try:
        parcel, batch = pickle.loads((folder / "run").read_bytes())
        (request,) = received(parcel, batch, folder)
        serve(request, receive, send)
    except Exception as error:
        with suppress(OSError):
            send(on_a_worker(error))


if __name__ == "__main__":
    import_module(__spec__.name)._main(Path(sys.argv[1]), int(sys.argv[2]))
