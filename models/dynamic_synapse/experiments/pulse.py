"""The experiment `pulse`: transmitter at one synapse, with or without modulator (eqs 11 to 14)."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from brian2 import Clock, Hz, Network, Quantity, ms, second

from ....experiments.definition.experiment import Experiment, Goal
from ....experiments.definition.parameters import check_multiple, parameter
from ....foundation.errors import UserError
from ....simulation.recordings import Recording
from ...scheduling import apply_schedule
from .. import equations as eq
from ..network import sampled
from ..parameters import (
    CODE,
    PRINTED,
    RunParameters,
    SynapseParameters,
    own,
    synapse_count,
    time_step,
)
from ..schedule import SCHEDULE
from ..tree import dendritic_tree, start_values
from . import runs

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
    transmitter: float = parameter(1.0, "n_T at synapse 0 in the pulse", "ours", at_least=0)
    modulator: float = parameter(0.0, "n_M in the pulse", "ours", at_least=0)

    def check(self) -> None:
        super().check()
        self.check_sampling(self.dt, self.n_synapses)
        check_multiple("onset", self.onset, "twice sample_dt", 2 * self.sample_dt)
        check_multiple("width", self.width, "sample_dt", self.sample_dt)
        if self.duration < self.onset + self.width + _SETTLING + self.sample_dt:
            raise UserError("duration must go on for more than 20 s after the pulse. Raise it.")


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
        "after": mean_between(p.onset + p.width + _SETTLING, p.duration),
    }
    return runs.dataset(p, recording, metrics)


PULSE = Experiment(
    summary="A pulse of transmitter at synapse 0: its mean strength before, during, and from "
    "20 s after.",
    parameters=PulseParameters,
    simulate=partial(runs.simulate_with, build, _start, _result),
    goal=Goal("after"),
    shape=lambda p: runs.shape_of(p, p.n_synapses, float(p.dt)),
    cost=lambda p: runs.cost_of(p, p.dt, p.n_synapses),
    readings={"printed": PRINTED, "code": CODE | {"centre_low": 0.3}},
)
