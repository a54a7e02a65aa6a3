"""Shortens the two steps of Brian2's bookkeeping that take half of a small network's build."""

import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from types import SimpleNamespace
from typing import Any

from brian2.core import base

from rewardspikes.simulation.brian_internals import cache_keys_by, cache_state, has_cache_state

_PLAIN = frozenset({str, int, float, bool, type(None)})
_FRAMES = 12
"""The number of stack frames that is enough to reach the model's line that made an object."""


@contextmanager
def quicker_builds() -> Iterator[None]:
    """In this context, Brian2 builds the same network faster, with the same cache keys."""
    own_traceback = base.traceback
    base.traceback = SimpleNamespace(extract_stack=_recent_frames)
    try:
        with cache_keys_by(_quick_key):
            yield
    finally:
        base.traceback = own_traceback


def _quick_key(own_key: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """A faster form of the cache key, which Brian2 makes from all variables for each statement."""

    def key(item: Any) -> Any:
        kind = type(item)
        if kind in _PLAIN:
            return item
        if kind is tuple:
            return tuple([x if type(x) in _PLAIN else key(x) for x in item])
        if _has_state(kind):
            return key(cache_state(item))
        if _is_mapping(kind):
            return frozenset([(key(name), key(value)) for name, value in item.items()])
        return own_key(item)

    return key


_has_state = cache(has_cache_state)


@cache
def _is_mapping(kind: type) -> bool:
    return issubclass(kind, Mapping)


def _recent_frames() -> traceback.StackSummary:
    """A short stack. Brian2 reads the whole stack's source for each object, for its errors."""
    return traceback.extract_stack(sys._getframe(1), _FRAMES)
