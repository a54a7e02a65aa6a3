"""What the control experiments share: the task, and the spiking network."""

from dataclasses import dataclass

from brian2 import Quantity, ms

from ...experiments.parameters import Parameters, parameter
from .tasks import interface_of

DT = 0.5 * ms
NEURONS = 256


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
