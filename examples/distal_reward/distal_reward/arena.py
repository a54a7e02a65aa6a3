"""The agent's entry in the arena, with one setting for all tasks."""

from dataclasses import dataclass
from typing import Any

from brian2 import second

from distal_reward.agent import STEP, DopamineAgent, PlayParameters
from rewardspikes import authoring as rs


@dataclass(frozen=True, eq=False)
class Setting(rs.ArenaParameters):
    eta: float = rs.parameter(0.03374, "Learning rate", "fitted", at_least=0)
    tau_c: Any = rs.parameter(1.211 * second, "Decay of the trace", "fitted", at_least=STEP)


def agent(p: Setting, spaces: rs.Spaces) -> DopamineAgent:
    return DopamineAgent(PlayParameters(eta=p.eta, tau_c=p.tau_c))


ENTRANT = rs.Entrant(
    summary="Dopamine STDP",
    parameters=Setting,
    simulate=rs.OnlineEntry(agent, STEP, spiking=["inputs", "cells"], levelled=True),
    published="STDP leaves an eligibility trace, which dopamine turns into a change of strength.",
    adapters="A step lasts 100 ms. Each action has a cell, and the one that fires most acts. "
    "Dopamine is the reward less its mean. A Box action gets three levels.",
    tuning={"eta": "0.03:10:log", "tau_c": "100ms:2s:log"},
)
