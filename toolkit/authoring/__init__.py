"""All that a paper in another package needs, in one import. See docs/adding-a-paper.md."""

# ruff: noqa: F401

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rewardspikes.definition.catalogue import Model, Reading
from rewardspikes.definition.story import Formula, Story
from rewardspikes.foundation.errors import UserError

if TYPE_CHECKING:
    from rewardspikes.analyses import statistics, tables
    from rewardspikes.analyses.claims import Claim, Finding, above, below, between
    from rewardspikes.arena.entrant import ArenaParameters, Entrant
    from rewardspikes.arena.online import OnlineEntry
    from rewardspikes.definition.experiment import Experiment, Goal, Simulator, Trial, copies_of
    from rewardspikes.definition.parameters import Parameters, check_multiple, parameter
    from rewardspikes.definition.results import measured
    from rewardspikes.environments.agent import Agent
    from rewardspikes.environments.catalogue import make_task
    from rewardspikes.environments.checker import check_task
    from rewardspikes.environments.decoders import (
        decode_range,
        decode_scaled,
        decode_sign,
        decode_winner,
    )
    from rewardspikes.environments.encoders import (
        BinEncoder,
        RateEncoder,
        StandardisingEncoder,
        TuningEncoder,
    )
    from rewardspikes.environments.spaces import Spaces, spaces_of
    from rewardspikes.environments.task import Task
    from rewardspikes.execution.study import Study
    from rewardspikes.figures.plotting import band
    from rewardspikes.figures.render import Figure
    from rewardspikes.figures.style import PALETTE, canvas
    from rewardspikes.simulation.holding import hold
    from rewardspikes.store.requests import Request
    from rewardspikes.store.runs import Run
    from rewardspikes.training.online import OnlineTraining, closed_loop, shuffled_switch
    from rewardspikes.training.record import load_state
    from rewardspikes.video.scenes import Curves, Matrix, Scene, Spikes, Video

_HOMES = {
    "analyses": "statistics tables",
    "analyses.claims": "Claim Finding above below between",
    "environments.agent": "Agent",
    "environments.catalogue": "make_task",
    "environments.checker": "check_task",
    "environments.decoders": "decode_range decode_scaled decode_sign decode_winner",
    "environments.encoders": "BinEncoder RateEncoder StandardisingEncoder TuningEncoder",
    "environments.spaces": "Spaces spaces_of",
    "environments.task": "Task",
    "arena.entrant": "ArenaParameters Entrant",
    "arena.online": "OnlineEntry",
    "definition.experiment": "Experiment Goal Simulator Trial copies_of",
    "definition.parameters": "Parameters check_multiple parameter",
    "definition.results": "measured",
    "execution.study": "Study",
    "store.requests": "Request",
    "store.runs": "Run",
    "training.online": "OnlineTraining closed_loop shuffled_switch",
    "training.record": "load_state",
    "figures.plotting": "band",
    "figures.render": "Figure",
    "figures.style": "PALETTE canvas",
    "simulation.holding": "hold",
    "video.scenes": "Curves Matrix Scene Spikes Video",
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names.split()}

if not TYPE_CHECKING:
    __all__ = ["Formula", "Model", "Reading", "Story", "UserError", *_HOME_OF]


def __getattr__(name: str) -> Any:
    # Imported on first use: `rewardspikes list` loads every Model, and a run needs no Matplotlib.
    if name not in _HOME_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = f"..{_HOME_OF[name]}"
    if name in ("statistics", "tables"):
        return import_module(f"{home}.{name}", __name__)
    return getattr(import_module(home, __name__), name)
