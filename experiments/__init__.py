"""Runs the models' experiments, over the result store and on all cores."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ..foundation.aliases import keep_old_paths

if TYPE_CHECKING:
    from .api import load_run, run, stored_runs, sweep

keep_old_paths()

__all__ = ["load_run", "run", "stored_runs", "sweep"]


def __getattr__(name: str) -> Any:
    # Importing Brian2 and xarray takes a second, which `rewardspikes list` should not pay.
    if name in __all__:
        return getattr(import_module(".api", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
