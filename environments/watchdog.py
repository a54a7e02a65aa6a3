"""Interrupts a call into a user's task that does not return."""

import logging
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rewardspikes.foundation.errors import UserError

SETTING = "REWARDSPIKES_TASK_SECONDS"
_DEFAULT_LIMIT, _WARN_AFTER = 60.0, 10.0


class Stalled(BaseException):
    """A call took too long. It is no Exception, so that the task's own handlers let it pass."""


def _limit() -> float:
    text = os.environ.get(SETTING, "")
    try:
        if (seconds := float(text or _DEFAULT_LIMIT)) >= 0:
            return min(seconds, 1e8)  # a timer cannot be infinite
    except ValueError:
        pass
    raise UserError(f"{SETTING} must be a number of seconds, or 0 for no limit, not {text!r}.")


@contextmanager
def time_limit(env_id: str, call: str) -> Iterator[None]:
    """Raises Stalled inside the call. Signals reach only the main thread, and not Windows."""
    limit, in_main = _limit(), threading.current_thread() is threading.main_thread()
    if not (limit and in_main and hasattr(signal, "setitimer")):
        yield
        return

    def warn(number: int, frame: Any) -> None:
        message = "The task %s seems to have stalled in %s, which may take %g s."
        logging.getLogger(__name__).warning(message, env_id, call, limit)
        signal.signal(signal.SIGALRM, interrupt)
        signal.setitimer(signal.ITIMER_REAL, limit - _WARN_AFTER)

    def interrupt(number: int, frame: Any) -> None:
        raise Stalled(
            f"stalled: {call} did not return within {limit:g} s "
            f"({Path(frame.f_code.co_filename).name}, line {frame.f_lineno}). "
            f"If it needs that long, raise {SETTING}."
        )

    handler = signal.signal(signal.SIGALRM, warn if limit > _WARN_AFTER else interrupt)
    timer = signal.setitimer(signal.ITIMER_REAL, min(limit, _WARN_AFTER))
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, *timer)
        signal.signal(signal.SIGALRM, handler or signal.SIG_DFL)
