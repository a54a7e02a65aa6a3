"""What the control experiments share: the task, and the spiking network."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from brian2 import Quantity, ms

from ...experiments.definition.experiment import Experiment
from ...experiments.definition.parameters import Parameters, parameter
from .tasks import HUMANOID, interface_of

DT = 0.5 * ms
NEURONS = 256
SCALES = {
    "standard": {"samples": 512, "iterations": 40},
    "paper": {"samples": 10_240, "iterations": 100, "evaluations": 128},
}


@dataclass(frozen=True, eq=False)
class TaskParameters(Parameters):
    env: str = parameter("", "A Gymnasium task, in place of CartPole's twin", "ours")
    iterations: int = parameter(30, "T, the number of updates", "ours", at_least=1, at_most=10**7)
    evaluations: int = parameter(
        16, "Episodes whose mean return is the score", "ours", at_least=1, at_most=10_000
    )
    max_steps: int = parameter(
        1000, "An episode ends here at the latest", "paper", at_least=1, at_most=10**7
    )

    def check(self) -> None:
        interface_of(self.env)


@dataclass(frozen=True, eq=False)
class NetworkParameters(TaskParameters):
    tau_m: Quantity = parameter(10 * ms, "Membrane time constant", "authors' code", above=0)
    tau_syn: Quantity = parameter(5 * ms, "Decay of the synaptic current", "authors' code", above=0)
    tau_out: Quantity = parameter(10 * ms, "Decay of an output", "authors' code", above=0)
    input_gain: float = parameter(
        2.0, "R_in, times the root of the number observed", "authors' code"
    )
    R_rec: float = parameter(0.25, "Effect of a spike on a neuron", "authors' code")
    R_out: float = parameter(5 / 128**0.5, "Effect of a spike on an output", "authors' code")
    hold: int = parameter(
        33, "Steps of 0.5 ms for each observation", "authors' code", at_least=1, at_most=10_000
    )
    normalise: bool = parameter(
        True, "Whether observations are z-scored over all earlier iterations", "ours"
    )


@dataclass(frozen=True)
class ControlExperiment[P: TaskParameters](Experiment[P]):
    first_simulation: str = (
        "the first iteration's sampled networks (the first 64, unless their masks are packed), "
        "each playing one episode"
    )
    humanoid: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """By scale, the settings that the paper changes for Humanoid."""

    def settle(self, reading: str, scale: str, changes: Mapping[str, Any]) -> P:
        settled = super().settle(reading, scale, changes)
        if settled.env != HUMANOID:
            return settled
        return super().settle(reading, scale, {**self.humanoid.get(scale, {}), **changes})
