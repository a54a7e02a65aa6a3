"""The same rule as an agent: one cell for each action, and the one that fires most is obeyed."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from brian2 import Clock, Hz, Network, NeuronGroup, SpikeMonitor, Synapses, linked_var, ms, second
from gymnasium.spaces import Box, Discrete

from rewardspikes import authoring as rs

STEP = 100 * ms  # of the network's time, for each step of the task
INPUT = """
dx/dt = -x/tau_stdp : 1  # a spike sets it to 1
signal : 1 (linked)
"""
CELL = """
dv/dt = -v/tau_stdp : 1
dx/dt = -x/tau_stdp : 1
votes : 1  # its spikes in this step of the task, and a little more to break ties
"""
SYNAPSE = """
dc/dt = -c/tau_c : 1 (clock-driven)  # the eligibility trace
s : 1  # the strength
d : 1 (linked)
"""
ON_PRE, ON_POST = "v_post += s; c -= A_minus*x_post", "c += A_plus*x_pre"
LEARN = "s = clip(s + eta*c*d, 0, s_max)"
DOPAMINE = """
reward : 1 (linked)
d : 1
expected : 1
"""
RELEASE = """
d = reward - expected
expected += d/100
"""
LEARNT = "plastic.s", "plastic.c", "dopamine.expected"


@dataclass(frozen=True, eq=False)
class PlayParameters(rs.Parameters):
    env: str = rs.parameter("rewardspikes/TMaze-v0", "A Gymnasium task", "ours")
    steps: int = rs.parameter(9000, "Steps of the task", "ours", at_least=1)
    eta: float = rs.parameter(1.0, "Learning rate", "ours", at_least=0)
    tau_c: Any = rs.parameter(1 * second, "Decay of the eligibility trace", "paper", at_least=STEP)
    shuffled: bool = rs.shuffled_switch()


@dataclass(frozen=True)
class DopamineAgent:
    p: PlayParameters
    learnt = LEARNT

    def accepts(self, spaces: rs.Spaces) -> None:
        sees = isinstance(spaces.observation, Box | Discrete)
        if not (sees and isinstance(spaces.action, Discrete)):
            raise spaces.refusal("It needs a Box or Discrete observation and a Discrete action.")

    def attach(self, task: Any) -> list[Any]:
        constants = {"tau_stdp": 20 * ms, "A_plus": 0.1, "A_minus": 0.1, "s_max": 4, "r": 100 * Hz}
        slow: Any = {"clock": task.clock, "namespace": self.p.namespace() | constants}
        fast: Any = slow | {"clock": Clock(1 * ms, name="fast"), "method": "exact"}
        sensors = rs.RateEncoder(task.spaces.observation).attach(task)
        firing: Any = {"threshold": "rand() < r*signal*dt", "reset": "x = 1"}
        inputs: Any = NeuronGroup(len(sensors), INPUT, name="inputs", **firing, **fast)
        inputs.signal = linked_var(sensors, "signal")
        firing = {"threshold": "rand() < r*v/4*dt", "reset": "x = 1; votes += 1"}
        cells = NeuronGroup(int(task.spaces.action.n), CELL, name="cells", **firing, **fast)
        cells.run_regularly("votes = rand()/2", clock=task.clock, name="new_ballot")
        dopamine: Any = NeuronGroup(1, DOPAMINE, name="dopamine", **slow)
        dopamine.reward = linked_var(task.feedback, "reward")
        dopamine.run_regularly(RELEASE, name="release")
        plastic: Any = Synapses(
            inputs, cells, SYNAPSE, on_pre=ON_PRE, on_post=ON_POST, name="plastic", **fast
        )
        sources, targets = np.indices((len(inputs), len(cells))).reshape(2, -1)
        plastic.connect(i=sources, j=targets)
        plastic.s, plastic.d = 1, linked_var(dopamine, "d")
        plastic.run_regularly(LEARN, clock=task.clock, order=1, name="learn")
        return [sensors, inputs, cells, dopamine, plastic, *rs.decode_winner(task, cells, "votes")]

    def load(self, network: Network, stored_run: Any) -> None:
        rs.load_state(network, stored_run, *LEARNT)

    def freeze(self, network: Any) -> None:
        rs.hold(network, *LEARNT)


def build(p: PlayParameters, twin: bool = False) -> Network:
    task = rs.make_task(p.env, Clock(STEP, name="task_clock"), twin=twin, shuffled=p.shuffled)
    return rs.closed_loop(DopamineAgent(p), task)


PLAY = rs.Experiment(
    summary="Learn a Gymnasium task; `mean_return` is that of the last tenth of the episodes.",
    parameters=PlayParameters,
    simulate=rs.OnlineTraining(
        build, DopamineAgent, lambda p: p.steps * STEP, lambda p: LEARNT, length="steps"
    ),
    shape=lambda p: (p.env, p.steps, p.shuffled),
    cost=lambda p: 2 + 4e-4 * p.steps,
    metrics=("mean_return",),
    goal=rs.Goal("mean_return"),
)


def scene(p: PlayParameters, seed: int, stored_run: Any) -> rs.Scene:
    def frozen() -> Network:
        network, agent = build(p), DopamineAgent(p)
        agent.freeze(network)
        if stored_run is not None:
            agent.load(network, stored_run)
        network.add(SpikeMonitor(network[n], name=f"{n}_fired") for n in ("inputs", "cells"))
        return network

    def panels(recording: Any) -> list[Any]:
        strengths = recording["plastic_s"].reshape(len(recording["inputs_fired_count"]), -1)
        return [
            rs.Spikes.of(recording, "inputs_fired", "Inputs"),
            rs.Spikes.of(recording, "cells_fired", "Actions"),
            rs.Matrix("Strengths", strengths, "Input", "Action"),
        ]

    return rs.Scene(frozen, 36 * STEP, panels, ["plastic.s"])


VIDEO = rs.Video(lambda p: p.env, scene)
