"""All that a paper in another package needs, in one import. See docs/adding-a-paper.md."""

# ruff: noqa: F401

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ..experiments.definition.catalogue import Model, Reading
from ..experiments.definition.story import Formula, Story
from ..foundation.errors import UserError

if TYPE_CHECKING:
    from ..analyses import statistics, tables
    from ..analyses.claims import Claim, Finding, above, below, between
    from ..environments.agent import Agent
    from ..environments.catalogue import make_task
    from ..environments.checker import check_task
    from ..environments.decoders import decode_range, decode_scaled, decode_sign, decode_winner
    from ..environments.encoders import BinEncoder, RateEncoder, StandardisingEncoder, TuningEncoder
    from ..environments.spaces import Spaces, spaces_of
    from ..environments.task import Task
    from ..experiments.contest.entrant import ArenaParameters, Entrant
    from ..experiments.contest.online import OnlineEntry
    from ..experiments.definition.experiment import Experiment, Goal, Simulator, Trial, copies_of
    from ..experiments.definition.parameters import Parameters, check_multiple, parameter
    from ..experiments.definition.results import measured
    from ..experiments.execution.study import Study
    from ..experiments.store.requests import Request
    from ..experiments.store.runs import Run
    from ..experiments.training.online import OnlineTraining, closed_loop, shuffled_switch
    from ..experiments.training.record import load_state
    from ..figures.plotting import band
    from ..figures.render import Figure
    from ..figures.style import PALETTE, canvas
    from ..simulation.holding import hold
    from ..video.scenes import Curves, Matrix, Scene, Spikes, Video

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
    "experiments.contest.entrant": "ArenaParameters Entrant",
    "experiments.contest.online": "OnlineEntry",
    "experiments.definition.experiment": "Experiment Goal Simulator Trial copies_of",
    "experiments.definition.parameters": "Parameters check_multiple parameter",
    "experiments.definition.results": "measured",
    "experiments.execution.study": "Study",
    "experiments.store.requests": "Request",
    "experiments.store.runs": "Run",
    "experiments.training.online": "OnlineTraining closed_loop shuffled_switch",
    "experiments.training.record": "load_state",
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
