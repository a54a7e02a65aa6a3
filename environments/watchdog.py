"""Notices a call into a user's task that does not return, and interrupts it."""

import logging
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import FrameType
from typing import Any, Self

from ..foundation.errors import UserError

SETTING = "REWARDSPIKES_TASK_SECONDS"
_DEFAULT_LIMIT, _WARN_AFTER, _CHECKS = 60.0, 10.0, 60


class Stalled(BaseException):
    """No Exception, so that the task's own handlers let it pass."""


def _limit() -> float:
    text = os.environ.get(SETTING, "")
    try:
        if (seconds := float(text or _DEFAULT_LIMIT)) >= 0:
            return seconds
    except ValueError:
        pass
    raise UserError(f"{SETTING} must be a number of seconds, or 0 for no limit, not {text!r}.")


class Watchdog:
    """Outside the main thread, and on Windows, it can only warn."""

    def __init__(self) -> None:
        self._limit, self._stop = _limit(), threading.Event()
        self._call: list[str] | None = None
        self._overdue: list[str] | None = None
        self._thread = threading.Thread(target=self._watch, daemon=True)
        in_main = threading.current_thread() is threading.main_thread()
        self._interrupts = bool(self._limit) and in_main and hasattr(signal, "pthread_kill")

    def __enter__(self) -> Self:
        if self._interrupts:
            self._previous = signal.signal(signal.SIGUSR1, self._interrupt)
        if self._limit:
            self._thread.start()
        return self

    def __exit__(self, *_: Any) -> None:
        self._stop.set()
        if self._limit:
            self._thread.join()
        if self._interrupts:
            signal.signal(signal.SIGUSR1, self._previous or signal.SIG_DFL)

    @contextmanager
    def watching(self, who: str, where: str) -> Iterator[None]:
        self._call = [who, where]
        try:
            yield
        finally:
            self._call = None

    def _watch(self) -> None:
        # Counted in checks and not by the clock, which runs on while a laptop sleeps.
        interval, seen, checks = min(self._limit / _CHECKS, 1.0), None, 0
        while not self._stop.wait(interval):
            call = self._call
            seen, checks = call, checks + 1 if call is not None and call is seen else 0
            if call is None:
                continue
            if checks == round(_WARN_AFTER / interval):
                logging.getLogger(__name__).warning(
                    "%s seems to have stalled: %s has not returned for %.0f s. It has %g s in all.",
                    *call, _WARN_AFTER, self._limit,
                )  # fmt: skip
            if checks * interval >= self._limit and self._interrupts:
                self._overdue = call
                signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGUSR1)

    def _interrupt(self, number: int, frame: FrameType | None) -> None:
        if (call := self._call) is None or call is not self._overdue or frame is None:
            return
        self._call = None
        raise Stalled(
            f"stalled: {call[1]} did not return within {self._limit:g} s "
            f"({Path(frame.f_code.co_filename).name}, line {frame.f_lineno}). "
            f"If it needs that long, raise {SETTING}."
        )
