"""The player in the arena."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from brian2 import Clock, Hz, Quantity, linked_var, ms

from rewardspikes.arena.entrant import ArenaParameters, Entrant
from rewardspikes.arena.online import OnlineEntry
from rewardspikes.definition.parameters import parameter
from rewardspikes.environments.spaces import Spaces
from rewardspikes.environments.task import STATUS, Task, declarations, discrete_time_group
from rewardspikes.models.dynamic_synapse.agent import PlayerAgent
from rewardspikes.models.dynamic_synapse.parameters import PuckParameters
from rewardspikes.models.dynamic_synapse.tree import start_values
from rewardspikes.models.dynamic_synapse.wiring import full_wiring

STEP, FRAME = 1000 * ms, 50 * ms


@dataclass(frozen=True, eq=False)
class PlayerSetting(ArenaParameters):
    pace: float = parameter(
        0.1286, "Factor on the speed of the swings", "fitted", above=0, at_most=1
    )
    k_w: Quantity = parameter(0.01382 * Hz, "Learning rate of a centre", "fitted", at_least=0)
    k_b: Quantity = parameter(2.585e-4 * Hz, "Growth rate of the damping", "fitted", at_least=0)
    k_adapt: Quantity = parameter(
        0.07537 * Hz, "Rate of adaptation to the reward", "fitted", at_least=0, at_most=20 * Hz
    )


@dataclass(frozen=True)
class SlowPlayer(PlayerAgent):
    """A strength takes seconds to swing, so each step of the task is held for many frames."""

    def attach(self, task: Task) -> list[Any]:
        frames = Clock(FRAME, name="frame_clock")
        held = discrete_time_group("held_feedback", 1, declarations(*STATUS, flag="linked"), frames)
        for name in STATUS:
            setattr(held, name, linked_var(task.feedback, name))
        return [held, *super().attach(replace(task, status=held, control=None))]


def _parameters(p: PlayerSetting) -> PuckParameters:
    adaptation = {"k_adapt1": p.k_adapt, "k_adapt2": p.k_adapt / 2}
    # A frame of 50 ms would be too long for the usual bound on the damping.
    return PuckParameters(k_w=p.k_w, k_b=p.k_b, b_max=1e5, **adaptation)


def _start(p: PlayerSetting, spaces: Spaces, generator: np.random.Generator) -> dict[str, Any]:
    wiring = full_wiring(spaces)
    values = start_values(_parameters(p), wiring.n_synapses, generator, wiring.n_dendrites)
    values["s"] *= p.pace
    return {f"tree.{name}": value for name, value in values.items()}


ENTRANT = Entrant(
    summary="Dynamic synapse",
    parameters=PlayerSetting,
    simulate=OnlineEntry(
        lambda p, spaces: SlowPlayer(_parameters(p), draw=False),
        STEP,
        levelled=True,
        initial=_start,
    ),
    published="The chaotic synapses, their rule and the adapting modulator of PuckWorld.",
    adapters="A step lasts 1 s. Each action has a dendrite, and the most driven one acts, so no "
    "neuron spikes. A Box action gets three levels.",
    tuning={
        "pace": "0.05:1:log",
        "k_w": "0.003Hz:0.2Hz:log",
        "k_b": "1e-5Hz:3e-3Hz:log",
        "k_adapt": "0.01Hz:1Hz:log",
    },
)
