"""Keeps a worker from outliving the process that started it, even one ended by `kill -9`."""

import os
import signal
import threading
import time


def exit_with_parent(parent: int) -> None:
    """Also takes this process out of reach of Ctrl+C, which its parent answers by ending it."""
    os.setpgid(0, 0)

    def follow() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os.killpg(0, signal.SIGKILL)  # with any compiler that it has started

    threading.Thread(target=follow, daemon=True).start()
