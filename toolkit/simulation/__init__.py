"""Runs any Brian2 network, for many seeds, on one of several back ends."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rewardspikes.foundation.errors import UnsupportedError, UserError

if TYPE_CHECKING:
    from rewardspikes.simulation.api import simulate


__all__ = ["UnsupportedError", "UserError", "simulate"]


def __getattr__(name: str) -> Any:
    # Importing Brian2 takes a second, which `rewardspikes list` should not pay.
    if name == "simulate":
        return import_module(".api", __name__).simulate
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
