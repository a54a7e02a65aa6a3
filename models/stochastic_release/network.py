"""The controller on its task, as one ordinary Brian2 network that plays one episode."""

from brian2 import Clock, Network

from rewardspikes.models.stochastic_release.agent import (
    Form,
    ReleaseAgent,
    Weights,
    set_values,
    synapse_values,
)
from rewardspikes.models.stochastic_release.parameters import NetworkParameters


def build(
    parameters: NetworkParameters | None = None,
    form: Form = "plain",
    weights: Weights | None = None,
) -> Network:
    """The episode's return is `tally.score`. Without `weights`, no synapse releases."""
    agent = ReleaseAgent(parameters or NetworkParameters(), form)
    network = on_its_task(agent)
    if weights is not None:
        set_values(network, synapse_values(weights, agent.form))
    return network


def on_its_task(agent: ReleaseAgent) -> Network:
    task = agent.p.task.make(Clock(agent.p.task.step, name="task_clock"))
    agent.accepts(task.spaces)
    return Network(task.objects, agent.attach(task))
