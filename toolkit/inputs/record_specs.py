"""Reads what is to be recorded, and when."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any

from brian2 import second

from rewardspikes.definition.parameters import Spec
from rewardspikes.definition.recorder import RecordSpec, Window
from rewardspikes.foundation.errors import UserError

_TIME = Spec(1 * second, "", "yours")


def read_record_spec(names: str | Iterable[str], windows: Any) -> RecordSpec | None:
    """A window is text such as "1s:2s" or "0s:100s:1s", or those times as a tuple."""
    names = [names] if isinstance(names, str) else list(names)
    windows = [windows] if isinstance(windows, str) else list(windows)
    if windows and not names:
        raise UserError("A window says when to record. Say what, with --record GROUP.VARIABLE.")
    if not names:
        return None
    spans = sorted(set(map(_window, windows)))
    if any(later.start < earlier.stop for earlier, later in pairwise(spans)):
        raise UserError("Two windows overlap. Join them into one.")
    return RecordSpec(tuple(sorted({name.strip() for name in names})), tuple(spans))


def _window(given: Any) -> Window:
    parts = given.split(":") if isinstance(given, str) else given
    try:
        times = [0.0 if part in ("0", 0) else float(_TIME.accept("", part)) for part in parts]
    except (UserError, TypeError):
        times = []
    if len(times) not in (2, 3) or not 0 <= times[0] < times[1] or min(times[1:]) <= 0:
        raise UserError(
            f"A window is START:STOP or START:STOP:STEP, with units and in that order, such as "
            f"10s:12s or 0s:400s:1s. {given!r} is not."
        )
    return Window(*times)
