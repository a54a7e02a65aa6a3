"""The learners on their tasks, as ordinary Brian2 networks, and the monitors of every tree."""

from collections.abc import Sequence
from typing import Any

from brian2 import Clock, Network, StateMonitor, linked_var

from rewardspikes.environments.task import declarations, discrete_time_group
from rewardspikes.models.dynamic_synapse.agent import TunerAgent, player_for
from rewardspikes.models.dynamic_synapse.parameters import (
    CpgParameters,
    PuckParameters,
    RunParameters,
)
from rewardspikes.training.online import closed_loop


def build(parameters: PuckParameters | None = None, draw: bool = True) -> Network:
    """The player. Without `draw`, the caller must set the tree's `start_values`."""
    p = parameters or PuckParameters()
    task = p.task.make(Clock(p.task.step, name="step_clock"))
    network = closed_loop(player_for(p, draw), task)
    summed = ("reward", "stepped", *(task.measures or ("terminated", "truncated")))
    totals = [f"total_{name}" for name in summed]
    model = declarations(*totals) + declarations(*summed, flag="linked")
    tally = discrete_time_group("tally", 1, model, task.clock)
    for name in summed:
        setattr(tally, name, linked_var(task.status, name))
    tally.run_regularly("\n".join(f"total_{n} += stepped*{n}" for n in summed), name="tally_up")
    network.add(tally)
    return sampled(
        p, network, critique=("critic", ["I_adapt"]), so_far=("tally", ["reward", *totals])
    )


def build_tuner(parameters: CpgParameters | None = None, draw: bool = True) -> Network:
    """The tuner on its oscillator, whose output is recorded in every step."""
    p = parameters or CpgParameters()
    task = p.task.make(Clock(p.task.step, name="step_clock"))
    network = closed_loop(TunerAgent(p, draw), task)
    network.add(StateMonitor(task.observation, "value", 0, name="output"))
    return sampled(p, network, timing=("task", ["error"]))


def sampled(p: RunParameters, network: Any, **others: tuple[str, Sequence[str]]) -> Network:
    """Adds monitors of the tree. `others` name more, each for the first unit of a group."""
    clock = Clock(p.sample_dt, name="sample_clock")
    sampling: dict[str, Any] = {"clock": clock, "when": "before_groups"}
    network.add(StateMonitor(network["tree"], ["w", "w_c"], True, name="samples", **sampling))
    watched = {"damping": ("tree", ["b"]), "release": ("tree_dendrites", ["n_M"]), **others}
    for name, (group, variables) in watched.items():
        network.add(StateMonitor(network[group], variables, 0, name=name, **sampling))
    return network
