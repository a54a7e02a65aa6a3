"""The rule in the arena. The thesis gives it no actions, so the way in which it acts is ours."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from brian2 import Hz, NeuronGroup, Quantity, linked_var, ms
from gymnasium.spaces import Discrete

from rewardspikes.arena.entrant import ArenaParameters, Entrant
from rewardspikes.arena.online import OnlineEntry
from rewardspikes.definition.parameters import parameter
from rewardspikes.environments.decoders import decode_winner
from rewardspikes.environments.encoders import RateEncoder
from rewardspikes.environments.spaces import Spaces
from rewardspikes.environments.task import SHOWN, Task
from rewardspikes.models.predictive_rule.layer import PredictiveLayer
from rewardspikes.models.predictive_rule.parameters import RuleParameters
from rewardspikes.simulation.holding import hold
from rewardspikes.training.record import load_state

STEP: Any = 20 * ms
H: Any = 1 * ms

SOURCE = "signal : 1 (linked)"
SOURCE_FIRES = "rand() < input_rate*signal*dt"
VOTER = """
votes : 1
spikes : 1 (linked)
R_trial : 1 (linked)
reward : 1 (linked)
stepped : 1 (linked)
taken : 1 (linked)
"""
VOTE = "votes = spikes + vote_noise*randn()"
CREDIT = "R_trial = stepped*int(i == taken)*clip(reward, 0, 1)"
APPLY_SUM = "w += eta*R_trial_post*scale*G  # the summed rule, once the reward is known"


@dataclass(frozen=True, eq=False)
class PredictiveSetting(ArenaParameters):
    eta: float = parameter(0.002156, "η, the learning rate", "fitted", at_least=0)
    v_th: float = parameter(0.6147, "Threshold", "fitted", above=0)
    input_rate: Quantity = parameter(
        154.9 * Hz, "An input's highest rate", "fitted", at_least=0, at_most=1 / H
    )
    vote_noise: float = parameter(0.1471, "SD of the noise on a count of spikes", "fitted", above=0)


@dataclass(frozen=True)
class ChoosingAgent:
    """An agent for which each step of the task is one trial of the layer.

    Each action has a cell, and the cell that fires most chooses. That cell alone gets the reward,
    which is never negative, as in the thesis.
    """

    p: PredictiveSetting
    learnt = ("layer_synapses.w",)

    def accepts(self, spaces: Spaces) -> None:
        if not isinstance(spaces.action, Discrete):
            raise spaces.refusal("The rule needs a Discrete action.")

    def attach(self, task: Task) -> list[Any]:
        p, spaces = self.p, task.spaces
        rule = RuleParameters(h=H, trial=STEP, eta=p.eta, v_th=p.v_th, update="summed")
        sensors = RateEncoder(spaces.observation).attach(task)  # pyright: ignore[reportArgumentType]
        layer = PredictiveLayer(len(sensors), int(getattr(spaces.action, "n", 0)), rule)
        options = layer.group_options(input_rate=p.input_rate)
        sources: Any = NeuronGroup(
            len(sensors), SOURCE, threshold=SOURCE_FIRES, reset="", name="sources", **options
        )
        sources.signal = linked_var(sensors, "signal")
        layer.listen(sources)
        voters = _voters(task, layer, p.vote_noise)
        _learn_after_the_action(task, layer)
        return [sensors, sources, *layer.objects, voters, *decode_winner(task, voters, "votes")]

    def load(self, network: Any, stored_run: Any) -> None:
        load_state(network, stored_run, *self.learnt)

    def freeze(self, network: Any) -> None:
        hold(network, *self.learnt)


def _voters(task: Task, layer: PredictiveLayer, vote_noise: float) -> Any:
    options: dict[str, Any] = {"clock": task.clock, "namespace": {"vote_noise": vote_noise}}
    voters: Any = NeuronGroup(len(layer.cells), VOTER, name="voters", **options)
    for source, names in ((layer.cells, "spikes R_trial"), (task.feedback, "reward stepped")):
        for name in names.split():
            setattr(voters, name, linked_var(source, name))
    voters.taken = linked_var(task.action, "value", index=np.zeros(len(voters), int))
    voters.run_regularly(VOTE, when=task.slot, order=-3, name="vote")
    voters.run_regularly(CREDIT, when=SHOWN["when"], order=2, name="credit")
    return voters


def _learn_after_the_action(task: Task, layer: PredictiveLayer) -> None:
    """Applies a trial's update as the next trial begins, since its reward only arrives then."""
    for item in layer.synapses.contained_objects:
        if item.name == "layer_apply_sum":
            item.active = False
        elif item.name == "layer_synapses_rest":
            item.order = 4
    layer.synapses.run_regularly(
        APPLY_SUM, clock=task.clock, when=SHOWN["when"], order=3, name="apply_sum"
    )


ENTRANT = Entrant(
    summary="Predictive rule",
    parameters=PredictiveSetting,
    simulate=OnlineEntry[PredictiveSetting](
        lambda p, spaces: ChoosingAgent(p), STEP, ("sources", "layer_cells"), levelled=True
    ),
    published="The cells and the summed rule, without the consistency factor.",
    adapters="A step is a trial of 20 ms. Each action has a cell, and the one with most spikes, "
    "plus noise, acts. Only that cell gets the reward, so this adapter assigns the credit, and the "
    "rule does not. A Box action gets three levels.",
    tuning={
        "eta": "1e-4:1e-2:log",
        "v_th": "0.1:1.5:log",
        "input_rate": "100Hz:800Hz:log",
        "vote_noise": "0.1:2:log",
    },
)
