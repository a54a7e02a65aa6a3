"""Keeps a worker to one core, and from outliving its parent, even one ended by `kill -9`."""

import os
import signal
import threading
import time
from contextlib import suppress

ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
"""Cores are shared out among processes, so the libraries need no threads of their own."""
_POLL_SECONDS, _SIGKILL = 0.2, 9


def _has_groups() -> bool:
    """Windows has no groups of processes, so there psutil finds a worker's children."""
    return hasattr(os, "killpg")


def kill_with_children(worker: int, itself: bool = True) -> None:
    if not _has_groups():
        if itself:  # or else its id may be another's by now
            _kill_tree(worker)
        return
    for kill in (os.killpg, os.kill)[: 1 + itself]:  # it may have no group of its own yet
        with suppress(ProcessLookupError, PermissionError):
            kill(worker, signal.SIGKILL)


def _kill_tree(worker: int) -> None:
    import psutil

    with suppress(psutil.Error):
        process = psutil.Process(worker)
        for member in [*process.children(recursive=True), process]:
            with suppress(psutil.Error):
                member.kill()


def exit_with_parent(parent: int) -> None:
    """Also takes this process out of reach of Ctrl+C, which its parent answers by ending it."""
    if _has_groups():
        os.setpgid(0, 0)
    else:
        signal.signal(signal.SIGINT, signal.SIG_IGN)

    def follow() -> None:
        _wait_for(parent)
        kill_with_children(os.getpid())  # such as a compiler

    threading.Thread(target=follow, daemon=True).start()


def _wait_for(parent: int) -> None:
    if _has_groups():
        while os.getppid() == parent:
            time.sleep(_POLL_SECONDS)
        return
    import psutil  # on Windows an orphan keeps the id of its parent

    with suppress(psutil.Error):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_POLL_SECONDS)


def how_it_ended(status: int | None) -> str:
    """Completes "its process ...", from a child's exit status."""
    if status is None or status >= 0:
        return f"exited with status {status}"
    if status == -_SIGKILL:
        return "was killed (SIGKILL), most often for lack of memory"
    return f"was ended by signal {-status} ({signal.strsignal(-status)})"
