"""The experiment `pulse`: transmitter at one synapse, with or without modulator (eqs 11 to 14)."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from brian2 import Clock, Hz, Network, Quantity, ms, second

from rewardspikes.definition.experiment import Experiment, Goal
from rewardspikes.definition.parameters import check_multiple, parameter
from rewardspikes.foundation.errors import UserError
from rewardspikes.models.dynamic_synapse import equations as eq
from rewardspikes.models.dynamic_synapse.experiments import runs
from rewardspikes.models.dynamic_synapse.network import sampled
from rewardspikes.models.dynamic_synapse.parameters import (
    CODE,
    PRINTED,
    RunParameters,
    SynapseParameters,
    own,
    synapse_count,
    time_step,
)
from rewardspikes.models.dynamic_synapse.schedule import SCHEDULE
from rewardspikes.models.dynamic_synapse.tree import dendritic_tree, start_values
from rewardspikes.models.scheduling import apply_schedule
from rewardspikes.simulation.recordings import Recording

_SETTLING = 20 * second


@dataclass(frozen=True, eq=False)
class PulseParameters(RunParameters, SynapseParameters):
    k_w1: Quantity = parameter(2e-4 / ms, "Inflow for each unit of transmitter (eq. 11)", "ours")
    k_b: Quantity = own("k_b", 0 * Hz, "ours")
    duration: Quantity = own("duration", 330 * second, "ours")
    n_synapses: int = synapse_count(at_least=1)
    dt: Quantity = time_step()
    onset: Quantity = parameter(200 * second, "Time at which the pulse begins", "ours", above=0)
    width: Quantity = parameter(10 * second, "Length of the pulse", "ours", above=0)
    pulses: int = parameter(1, "Their number", "ours", at_least=1)
    interval: Quantity = parameter(60 * second, "From one pulse to the next", "ours", above=0)
    modulator_delay: Quantity = parameter(
        0 * second, "By how much the modulator follows the transmitter", "ours", at_least=0
    )
    transmitter: float = parameter(1.0, "n_T at synapse 0 in the pulse", "ours", at_least=0)
    modulator: float = parameter(0.0, "n_M in the pulse", "ours", at_least=0)

    @property
    def end(self) -> Any:
        """The time at which the last pulse of transmitter ends."""
        return self.onset + (self.pulses - 1) * self.interval + self.width

    def namespace(self) -> dict[str, Any]:
        """A single pulse may be of any width."""
        return super().namespace() | {"interval": max(self.interval, self.width)}

    def check(self) -> None:
        super().check()
        self.check_chaotic("pulse")
        if self.pulses > 1 and self.width > self.interval:
            raise UserError("width must not be above interval, or the pulses would overlap.")
        self.check_sampling(self.dt, self.n_synapses)
        check_multiple("onset", self.onset, "twice sample_dt", 2 * self.sample_dt)
        check_multiple("width", self.width, "sample_dt", self.sample_dt)
        if self.duration < self.end + self.modulator_delay + _SETTLING + self.sample_dt:
            raise UserError(
                "duration must go on for more than 20 s after the last pulse. Raise it."
            )


def _start(p: PulseParameters, generator: np.random.Generator) -> runs.Start:
    return {"tree": start_values(p, p.n_synapses, generator)}


def build(parameters: PulseParameters | None = None, draw: bool = True) -> Network:
    p = parameters or PulseParameters()
    tree: Any = dendritic_tree(p.n_synapses, p, clock=Clock(p.dt, name="step_clock"), draw=draw)
    tree.synapses.run_regularly(eq.TRANSMITTER_PULSE, name="transmit")
    tree.dendrites.run_regularly(eq.MODULATOR_PULSE, name="modulate")
    apply_schedule(SCHEDULE, tree.objects)
    return sampled(p, Network(tree.objects))


def _result(p: PulseParameters, recording: Recording) -> xr.Dataset:
    def mean_between(begin: Any, end: Any) -> tuple[float, str]:
        first, last = (round(float(time / p.sample_dt)) for time in (begin, end))
        return recording["samples_w"][0, first:last].mean(), "1"

    metrics = {
        "before": mean_between(p.onset / 2, p.onset),
        "during": mean_between(p.onset, p.onset + p.width),
        "after": mean_between(p.end + p.modulator_delay + _SETTLING, p.duration),
        "shift": (recording["tree_w_c"][0] - recording["samples_w_c"][0, 0], "1"),
    }
    return runs.dataset(p, recording, metrics)


PULSE = Experiment(
    summary="Pulses of transmitter at synapse 0: its mean strength before, during, and from "
    "20 s after, and the shift of its centre.",
    parameters=PulseParameters,
    metrics=("before", "during", "after", "shift"),
    simulate=partial(runs.simulate_with, build, _start, _result),
    goal=Goal("after"),
    shape=lambda p: runs.shape_of(p, p.n_synapses, float(p.dt)),
    cost=lambda p: runs.cost_of(p, p.dt, p.n_synapses),
    readings={"printed": PRINTED, "code": CODE | {"centre_low": 0.3}},
)
