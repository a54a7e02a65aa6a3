"""Keeps a worker to one core, and from outliving its parent, even one ended by `kill -9`."""

import os
import signal
import threading
import time
from contextlib import suppress

ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
"""Cores are shared out among processes, so the libraries need no threads of their own."""


def kill_with_children(worker: int, itself: bool = True) -> None:
    for kill in (os.killpg, os.kill)[: 1 + itself]:  # it may have no group of its own yet
        with suppress(ProcessLookupError, PermissionError):
            kill(worker, signal.SIGKILL)


def exit_with_parent(parent: int) -> None:
    """Also takes this process out of reach of Ctrl+C, which its parent answers by ending it."""
    os.setpgid(0, 0)

    def follow() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os.killpg(0, signal.SIGKILL)  # with any compiler that it has started

    threading.Thread(target=follow, daemon=True).start()


def how_it_ended(status: int | None) -> str:
    """Completes "its process ...", from a child's exit status."""
    if status is None or status >= 0:
        return f"exited with status {status}"
    if status == -signal.SIGKILL:
        return "was killed (SIGKILL), most often for lack of memory"
    return f"was ended by signal {-status} ({signal.strsignal(-status)})"
