"""Refuses at once what would run out of memory later."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from brian2 import Network, PopulationRateMonitor, StateMonitor

from ..foundation.errors import UserError

_GIGABYTE = 1e9


def memory_limit() -> float:
    """Bytes: REWARDSPIKES_MEMORY_GB, or half of the machine's memory."""
    text = os.environ.get("REWARDSPIKES_MEMORY_GB")
    if not text:
        known = "SC_PHYS_PAGES" in getattr(os, "sysconf_names", ())
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2 if known else 8e9
    try:
        return float(text) * _GIGABYTE
    except ValueError:
        raise UserError(f"REWARDSPIKES_MEMORY_GB must be a number, not {text!r}.") from None


def check_memory(size: float, what: str, remedy: str) -> None:
    if size > (limit := memory_limit()):
        raise UserError(
            f"{what} would take {size / _GIGABYTE:.3g} GB, and the limit is "
            f"{limit / _GIGABYTE:.3g} GB. {remedy}, or raise REWARDSPIKES_MEMORY_GB."
        )


@contextmanager
def allocations_checked() -> Iterator[None]:
    """Around a build function."""
    try:
        yield
    except MemoryError as error:
        raise UserError(
            f"The network does not fit in memory ({error}). Make it smaller."
        ) from error


def check_recordings(network: Network, seconds: float, copies: int) -> None:
    """Spikes cannot be foreseen, so only sampled monitors count."""
    size = 0.0
    for monitor in network.sorted_objects:
        if isinstance(monitor, StateMonitor | PopulationRateMonitor) and monitor.active:
            state = isinstance(monitor, StateMonitor)
            width = len(monitor.record) * len(monitor.record_variables) if state else 1
            size += 8 * (width * copies + 1) * seconds / getattr(monitor.clock, "dt_", seconds)
    check_memory(size, "The recordings", "Record fewer units, or give the monitors a larger dt")
