"""The circuit and the table of floats in the arena."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rewardspikes.arena.entrant import ArenaParameters, Entrant
from rewardspikes.arena.online import OnlineEntry
from rewardspikes.definition.parameters import parameter
from rewardspikes.environments.spaces import Spaces, size_of
from rewardspikes.models.spiking_q.agent import QAgent, SpikingAgent, TabularAgent
from rewardspikes.models.spiking_q.coding import equal_bins
from rewardspikes.models.spiking_q.parameters import QParameters
from rewardspikes.models.spiking_q.timing import STEP

_STATES, _MIN_BINS, _MAX_BINS = 256, 2, 6
_BINS = (
    f"Each observed number gets 2 to 6 equal bins, for about {_STATES} states at most. A Box "
    "action gets three levels."
)


@dataclass(frozen=True, eq=False)
class CircuitSetting(ArenaParameters):
    gamma: float = parameter(0.6787, "γ, the discount factor", "fitted", above=0, at_most=1)
    reward_gain: float = parameter(3.602, "Counter levels for the largest reward", "fitted")
    learning_rate: float = parameter(0.6822, "α", "fitted", at_least=0, at_most=1)
    epsilon: float = parameter(0.06381, "ε, the chance to explore", "fitted", at_least=0, at_most=1)


@dataclass(frozen=True, eq=False)
class TableSetting(ArenaParameters):
    gamma: float = parameter(0.6787, "γ, the discount factor", "fitted", above=0, at_most=1)
    learning_rate: float = parameter(0.1641, "α", "fitted", at_least=0, at_most=1)
    epsilon: float = parameter(0.0777, "ε, the chance to explore", "fitted", at_least=0, at_most=1)


@dataclass(frozen=True, eq=False)
class _Unending(QParameters):
    """Parameters under which the budget of steps ends a run, and not a count of episodes."""

    def namespace(self) -> dict[str, Any]:
        return super().namespace() | {"episodes": np.inf}


def _agent(kind: type[QAgent], p: Any, spaces: Spaces, failures: str, **own: Any) -> QAgent:
    bins = np.clip(int(_STATES ** (1 / size_of(spaces.observation)) + 1e-9), _MIN_BINS, _MAX_BINS)
    setting = {name: getattr(p, name) for name in ("gamma", "learning_rate", "epsilon")}
    full = _Unending(only_changes=False, ties="random", epsilon_decay=1, **setting, **own)
    if size_of(spaces.observation) > 12:
        raise spaces.refusal("A table with two bins for each number fits at most 12 numbers.")
    return kind(full, equal_bins(spaces, [bins], (), (), failures))


def _circuit(p: CircuitSetting, spaces: Spaces) -> QAgent:
    return _agent(SpikingAgent, p, spaces, "worse", reward_gain=p.reward_gain)


def _table(p: TableSetting, spaces: Spaces) -> QAgent:
    return _agent(TabularAgent, p, spaces, "none", learner="tabular", tabular_start=0)


_NEURONS = "states", "masks", "actions", "discounted", "rewards", "penalties"
ENTRANT = Entrant(
    summary="Spiking Q-learning",
    parameters=CircuitSetting,
    simulate=OnlineEntry(_circuit, STEP, _NEURONS, levelled=True),
    published="The circuit with its 3-bit counters, its rates and its delays.",
    adapters=f"{_BINS} Every step is a transition, ties are broken at random, and ε is constant.",
    tuning={
        "gamma": "0.3:0.99",
        "reward_gain": "1:6:log",
        "learning_rate": "0.2:1",
        "epsilon": "0.01:0.3:log",
    },
)
TABULAR = Entrant(
    summary="Tabular Q-learning",
    parameters=TableSetting,
    simulate=OnlineEntry(_table, STEP, levelled=True),
    published="A reference: one-step Q-learning on a table of floats, with a constant ε.",
    adapters=_BINS,
    is_reference=True,
    tuning={"gamma": "0.3:0.99", "learning_rate": "0.01:0.5:log", "epsilon": "0.01:0.3:log"},
    cost=lambda p: 0.5 + 1e-5 * p.steps,
)
