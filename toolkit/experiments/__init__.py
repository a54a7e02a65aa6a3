"""Runs the models' experiments, over the result store and on all cores."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rewardspikes.experiments.api import compare, load_run, run, search, stored_runs, sweep
    from rewardspikes.experiments.spike_trains import to_neo
    from rewardspikes.figures.api import claims, figures, methods
    from rewardspikes.figures.arena.api import arena
    from rewardspikes.lab.api import lab


__all__ = [
    "arena",
    "claims",
    "compare",
    "figures",
    "lab",
    "load_run",
    "methods",
    "run",
    "search",
    "stored_runs",
    "sweep",
    "to_neo",
]
_HOMES = dict.fromkeys(("claims", "figures", "methods"), "..figures.api") | {
    "arena": "..figures.arena.api",
    "lab": "..lab.api",
    "to_neo": ".spike_trains",
}


def __getattr__(name: str) -> Any:
    # Importing Brian2 and xarray takes a second, which `rewardspikes list` should not pay.
    if name in __all__:
        return getattr(import_module(_HOMES.get(name, ".api"), __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
