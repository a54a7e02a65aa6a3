"""The experiment `linear`: a neuron with fixed inputs is rewarded as its output rises (Fig. 6)."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from brian2 import Clock, Network, NeuronGroup, Quantity, Synapses, linked_var, ms, second
from scipy.stats import rankdata

from rewardspikes.definition.experiment import Experiment, Goal
from rewardspikes.definition.parameters import parameter
from rewardspikes.models.dynamic_synapse import equations as eq
from rewardspikes.models.dynamic_synapse.experiments import runs
from rewardspikes.models.dynamic_synapse.network import sampled
from rewardspikes.models.dynamic_synapse.parameters import (
    CODE,
    HOUR,
    PRINTED,
    RunParameters,
    control_compensation,
    control_level,
    control_switch,
    own,
    synapse_count,
    time_step,
)
from rewardspikes.models.dynamic_synapse.schedule import SCHEDULE
from rewardspikes.models.dynamic_synapse.tree import dendritic_tree, start_values
from rewardspikes.models.scheduling import apply_schedule
from rewardspikes.simulation.recordings import Recording


@dataclass(frozen=True, eq=False)
class LinearParameters(RunParameters):
    w_high: float = own("w_high", 0.4)
    centre_low: float = own("centre_low", 0.275)
    centre_high: float = own("centre_high", 0.325)
    even_centres: bool = own("even_centres", False)
    detuning: float = own("detuning", 2.0, "fitted")
    duration: Quantity = own("duration", 5 * HOUR)
    sample_dt: Quantity = own("sample_dt", 500 * ms, "ours")
    n_synapses: int = synapse_count(at_least=2)
    dt: Quantity = time_step()
    k_m1: Quantity = parameter(200 * ms, "Gain of the modulator", "authors' code", at_least=0)
    y_0: float = parameter(4.5, "Output above which a rise is rewarded", "authors' code")
    y_gate: float = parameter(0.0, "A second threshold, which does not scale the reward", "paper")
    warm_up: Quantity = parameter(0 * second, "Time before the first reward", "paper", at_least=0)
    input_noise: float = parameter(
        0.0,
        "Factor on the strengths of a second, free tree, added to the inputs",
        "paper",
        at_least=0,
    )
    control: bool = control_switch()
    control_level: float = control_level(0.02)
    control_k_wc: float = control_compensation()

    def namespace(self) -> dict[str, Any]:
        return super().namespace() | {"k_wc": self.control_k_wc if self.control else self.k_wc}

    def check(self) -> None:
        super().check()
        self.check_sampling(self.dt, self.n_synapses)


def _start(p: LinearParameters, generator: np.random.Generator) -> runs.Start:
    names = ("tree", "noise") if p.input_noise else ("tree",)
    return {name: start_values(p, p.n_synapses, generator) for name in names}


def build(parameters: LinearParameters | None = None, draw: bool = True) -> Network:
    p = parameters or LinearParameters()
    clock, units = Clock(p.dt, name="step_clock"), np.arange(p.n_synapses)
    shared: dict[str, Any] = {"clock": clock, "namespace": p.namespace()}
    tree = dendritic_tree(p.n_synapses, p, clock=clock, draw=draw)
    neuron: Any = NeuronGroup(1, eq.LINEAR_NEURON, name="neuron", **shared)
    neuron.n_M = linked_var(tree.dendrites, "n_M")
    control = eq.CONSTANT_MODULATOR if p.control else ""
    neuron.run_regularly(f"{eq.LINEAR_MODULATOR}\n{control}", name="modulate")
    model = eq.NOISY_INPUT if p.input_noise else eq.LINEAR_INPUT
    inputs: Any = Synapses(tree.synapses, neuron, model, name="inputs", **shared)
    inputs.connect(i=units, j=0)
    apply_schedule(SCHEDULE, [neuron, inputs])
    network = Network(tree.objects, neuron, inputs)
    if p.input_noise:
        noise = dendritic_tree(p.n_synapses, p, clock=clock, name="noise", draw=draw)
        inputs.z = linked_var(noise.synapses, "w", index="_presynaptic_idx")
        network.add(noise.objects)
    return sampled(p, network, output=("neuron", ["y"]))


def _result(p: LinearParameters, recording: Recording) -> xr.Dataset:
    y, ranks = recording["output_y"][0], rankdata(recording["tree_w_c"])
    first, second_tenth, last = (runs.tenth(y, which).mean() for which in (0, 1, -1))
    metrics = {
        "first_output": (first, "1"),
        "second_output": (second_tenth, "1"),
        "output": (last, "1"),
        "order": (np.nan_to_num(np.corrcoef(ranks, np.arange(p.n_synapses))[0, 1]), "1"),
    }
    return runs.dataset(p, recording, metrics, {"y": (y, "1")})


LINEAR = Experiment(
    summary="A linear neuron learns to raise its output: its mean in the first, second and last "
    "tenth, and the rank correlation of centres with inputs.",
    parameters=LinearParameters,
    metrics=("first_output", "second_output", "output", "order"),
    simulate=partial(runs.simulate_with, build, _start, _result),
    goal=Goal("output"),
    curve="y",
    shape=lambda p: runs.shape_of(p, p.n_synapses, float(p.dt), bool(p.input_noise), p.control),
    cost=lambda p: runs.cost_of(p, p.dt, p.n_synapses * (1 + bool(p.input_noise))),
    readings={
        "printed": PRINTED | {"detuning": 1, "control_k_wc": 0.4},
        "code": CODE | {"detuning": 1, "y_gate": 5, "warm_up": 40 * second, "input_noise": 0.2},
    },
    scales={"quick": {"duration": HOUR}},
)
