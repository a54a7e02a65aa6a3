"""Catches Brian2's warnings as a new process would give them, whatever was tested before."""

import gc
from contextlib import contextmanager

from brian2.utils.logger import BrianLogger, catch_logs


@contextmanager
def fresh_logs():
    gc.collect()  # an earlier test's object that never ran warns when it is collected
    BrianLogger._log_messages.clear()  # some warnings are given only once in a process
    with catch_logs() as logs:
        yield logs
