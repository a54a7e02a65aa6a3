"""Whether this process may be forked."""

from contextlib import suppress
from pathlib import Path


def can_fork() -> bool:
    """Whether workers are forked, and so inherit patches. That is safe only with one thread.

    Linux alone tells, and it counts the libraries' threads too.
    """
    with suppress(OSError):
        return len(list(Path("/proc/self/task").iterdir())) == 1
    return False
