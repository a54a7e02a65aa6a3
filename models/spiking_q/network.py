"""A learner on its task, as one ordinary Brian2 network."""

from typing import Any

from brian2 import Clock, Network, SpikeMonitor, linked_var

from rewardspikes.environments.task import Task, declarations, discrete_time_group
from rewardspikes.models.spiking_q.agent import agent_for
from rewardspikes.models.spiking_q.parameters import QParameters
from rewardspikes.models.spiking_q.tracing import tracers
from rewardspikes.training.online import closed_loop

_SCORE = """
steps = stepped*(steps + 1)
score = stepped*(score + reward*int(scores_last_step or terminated == 0))
"""


def build(parameters: QParameters | None = None) -> Network:
    """The monitor `episodes` takes each episode's score. After the last, `agent.done` is 1."""
    p = parameters or QParameters()
    task = p.task.make(Clock(p.task.step, name="step_clock"))
    network = closed_loop(agent_for(p), task)
    tally = _tally(p, task, network["agent"])
    network.add(tally, SpikeMonitor(tally, ["score", "steps"], name="episodes"))
    if p.traced:
        network.add(tracers(p, network))
    return network


def _tally(p: QParameters, task: Task, agent: Any) -> Any:
    """The group that fires as an episode ends."""
    status = "reward", "terminated", "truncated", "stepped"
    model = declarations("score", "steps") + declarations(*status, "done", flag="linked")
    tally = discrete_time_group(
        "tally",
        1,
        model,
        task.clock,
        threshold="terminated + truncated > 0 and done == 0",
        reset="",
        namespace={"scores_last_step": p.coding.scores_last_step},
    )
    for name in status:
        setattr(tally, name, linked_var(task.status, name))
    tally.done = linked_var(agent, "done")
    tally.run_regularly(_SCORE, name="tally_up")
    return tally
