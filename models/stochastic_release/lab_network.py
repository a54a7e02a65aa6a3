"""A small controller that learns within one simulation, which the paper's population cannot.

It has the paper's neurons, inputs and readout, but no recurrent synapses. Only the readout learns,
through `release_synapses`. Each trial is one episode of CartPole with a mask of its own.
"""

from typing import Any

import numpy as np
from brian2 import Clock, Network, NeuronGroup, StateMonitor, Synapses, linked_var

from rewardspikes.environments.decoders import decode_sign
from rewardspikes.environments.encoders import StandardisingEncoder
from rewardspikes.environments.task import Task, declarations, discrete_time_group
from rewardspikes.environments.tasks.cart_pole import cart_pole_twin
from rewardspikes.models.scheduling import apply_schedule
from rewardspikes.models.stochastic_release import equations as eq
from rewardspikes.models.stochastic_release.experiments.control import ControlParameters
from rewardspikes.models.stochastic_release.parameters import DT
from rewardspikes.models.stochastic_release.schedule import SCHEDULE
from rewardspikes.models.stochastic_release.synapses import ReleaseSynapses, release_synapses
from rewardspikes.training.population import episode_tally

SPREADS = (1.0, 0.5, 0.1, 0.8)
"""The usual size of each observed number, in place of the z-score between iterations."""
GAINS = (1, 2, 3, 4)
SHAPE = (2, 2, len(SPREADS), len(GAINS))
"""The neurons by polarity, the sign of their input, the observed number and its gain."""
NEURONS = int(np.prod(SHAPE))

PAY = "R = score/max_steps"
PAY_LATE = """
R = earlier  # the control: the return of another mask
earlier = score/max_steps
"""
NEW_EPISODE = """
total += score
score = 0
steps = 0
going = 1
truncated = 1
"""


def trial_of(p: ControlParameters) -> Any:
    """An episode's start is shown for a step too."""
    return (p.max_steps + 1) * p.task.step


def build(p: ControlParameters) -> Network:
    """The monitor `returns` samples the sum of all episodes' returns between trials."""
    task = cart_pole_twin(Clock(p.task.step, name="task_clock"), max_episode_steps=p.max_steps)
    tally = episode_tally(task, p.max_steps)
    namespace = p.namespace() | {"R_in": p.input_gain / np.sqrt(len(task.observation))}
    fast: dict[str, Any] = {"clock": Clock(DT, name="fast_clock"), "namespace": namespace}
    fast["method"] = "exponential_euler"
    firing: dict[str, Any] = {"threshold": eq.NEURON_FIRES, "reset": eq.NEURON_SPIKE}
    neurons: Any = NeuronGroup(NEURONS, eq.NEURON, name="neurons", **firing, **fast)
    neurons.polarity, neurons.going = eq.polarity(NEURONS), linked_var(tally, "going")
    outputs = NeuronGroup(1, eq.OUTPUT, name="outputs", **fast)
    rule = release_synapses(
        neurons,
        outputs,
        f"w = theta\n{eq.READOUT}",
        trial_of(p),
        name="readout",
        namespace={name: value for name, value in namespace.items() if name != "shuffled"},
        samples=p.samples,
        learning_rate=p.learning_rate,
        decay=p.decay,
        epsilon=p.epsilon,
    )
    objects = [tally, neurons, outputs, *_inputs(task, neurons, namespace), *rule.objects]
    objects += [*decode_sign(task, outputs, "y"), *_referee(p, task, tally, rule)]
    apply_schedule(SCHEDULE, objects)
    return Network(task.objects, objects)


def _inputs(task: Task, neurons: Any, namespace: dict[str, Any]) -> list[Any]:
    space: Any = task.spaces.observation
    inputs = StandardisingEncoder(space).attach(task)
    inputs.spread = SPREADS
    drive = discrete_time_group("drive", NEURONS, eq.DRIVE, task.clock, namespace=namespace)
    neurons.I_in = linked_var(drive, "I_in")
    wires: Any = Synapses(
        inputs, drive, eq.INPUT, clock=task.clock, namespace=namespace, name="input"
    )
    _, is_mirrored, observed, gain = np.indices(SHAPE).reshape(len(SHAPE), -1)
    wires.connect(i=observed, j=np.arange(NEURONS))
    wires.w = (1 - 2 * is_mirrored) * np.array(GAINS)[gain]
    return [inputs, drive, wires]


def _referee(p: ControlParameters, task: Task, tally: Any, rule: ReleaseSynapses) -> list[Any]:
    """Between two trials, and before the rule looks, it pays and starts a new episode."""
    links = dict.fromkeys(("score", "steps", "going"), tally)
    links |= {"truncated": task.status, "R": rule.critic}
    model = declarations("total", "earlier") + declarations(*links, flag="linked")
    clock, namespace = rule.trial_clock, {"max_steps": p.max_steps}
    referee = discrete_time_group("referee", 1, model, clock, namespace=namespace)
    for name, source in links.items():
        setattr(referee, name, linked_var(source, name))
    pay = PAY_LATE if p.shuffled else PAY
    referee.run_regularly(pay + NEW_EPISODE, when="before_start", order=-4, name="referee_pay")
    return [referee, StateMonitor(referee, "total", 0, clock=clock, name="returns")]
