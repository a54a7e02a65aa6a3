"""Keeps a worker to one core, and from outliving its parent, even one ended by `kill -9`."""

import os
import signal
import threading
import time
from contextlib import suppress

import psutil

ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
"""Cores are shared out among processes, so the libraries need no threads of their own."""
_POLL_SECONDS, _SIGKILL = 0.2, 9


def can_fork() -> bool:
    """Forked workers inherit imports and patches. A fork is safe on Linux with a single thread."""
    return psutil.LINUX and psutil.Process().num_threads() == 1


def kill_with_children(worker: int, itself: bool = True) -> None:
    """Pass `itself=False` for a worker that has ended, since its id may be another's by now."""
    if hasattr(os, "killpg"):  # the group also holds the programs that a dead worker has left
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(worker, signal.SIGKILL)
    if itself:
        with suppress(psutil.Error):
            process = psutil.Process(worker)
            for member in [*process.children(recursive=True), process]:
                with suppress(psutil.Error):
                    member.kill()


def exit_with_parent(parent: int) -> None:
    """Also shields this process from Ctrl+C. The parent answers that key by ending its workers."""
    if hasattr(os, "setpgid"):
        os.setpgid(0, 0)
    else:
        signal.signal(signal.SIGINT, signal.SIG_IGN)

    def follow() -> None:
        with suppress(psutil.Error):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(_POLL_SECONDS)
        kill_with_children(os.getpid())

    threading.Thread(target=follow, daemon=True).start()


def how_it_ended(status: int | None) -> str:
    """Completes "its process ...", from a child's exit status."""
    if status is None or status >= 0:
        return f"exited with status {status}"
    if status == -_SIGKILL:
        return "was killed (SIGKILL), most often for lack of memory"
    return f"was ended by signal {-status} ({signal.strsignal(-status)})"
