"""The recurrent spiking controller. Its weights stay fixed for the one episode that it plays."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
import xarray as xr
from brian2 import Clock, Network, NeuronGroup, Synapses, linked_var
from brian2.devices.device import RuntimeDevice
from gymnasium.spaces import Box

from rewardspikes.environments.decoders import decode_range, decode_sign, decode_winner
from rewardspikes.environments.encoders import StandardisingEncoder
from rewardspikes.environments.spaces import Spaces, finite_bounds
from rewardspikes.environments.task import Task, discrete_time_group
from rewardspikes.models.scheduling import apply_schedule
from rewardspikes.models.stochastic_release import equations as eq
from rewardspikes.models.stochastic_release import packing
from rewardspikes.models.stochastic_release.parameters import (
    DT,
    NEURONS,
    NetworkParameters,
    check_spaces,
    output_count,
)
from rewardspikes.models.stochastic_release.schedule import SCHEDULE
from rewardspikes.simulation.brian_internals import mark_as_used
from rewardspikes.simulation.isolation import isolated
from rewardspikes.simulation.networks import all_pairs, find_variable
from rewardspikes.training.population import episode_tally

type Form = Literal["plain", "packed", "unsigned", "stdp"]
"""`plain` and `packed` are one network. The baselines' are `plain` with no inhibitory half, and
`plain` with eligibility traces."""

# Sums over the episode, from which training works out the observations' mean and variance.
_MOMENTS = "total : 1\nsquares : 1\ngoing : 1 (linked)"
_ADD_MOMENTS = """
total += going*(observed - mean)
squares += going*(observed - mean)**2
"""


class Weights(NamedTuple):
    """The weight matrices, each indexed by target and then by source."""

    input: np.ndarray
    recurrent: np.ndarray
    output: np.ndarray

    @classmethod
    def by_source(cls, inputs: np.ndarray, recurrent: np.ndarray, output: np.ndarray) -> "Weights":
        """The weights from flat arrays in the order of the network's synapses, which avoids a
        copy."""
        return cls(
            inputs.reshape(-1, NEURONS).T,
            recurrent.reshape(NEURONS, -1).T,
            output.reshape(NEURONS, -1).T,
        )


@dataclass
class ReleaseAgent:
    p: NetworkParameters
    form: Form = "plain"
    """`packed` becomes `plain` if it would not follow the equations."""

    def __post_init__(self) -> None:
        if self.form == "packed" and not _can_be_packed():
            self.form = "plain"

    def accepts(self, spaces: Spaces) -> None:
        check_spaces(spaces)

    def attach(self, task: Task) -> list[Any]:
        """The agent's objects, with the tally that ends the episode, since it learns from
        returns."""
        namespace = self.p.namespace() | {
            "R_in": self.p.input_gain / np.sqrt(len(task.observation)),
            "released": packing.released_function(),
        }
        fast = {"clock": Clock(DT, name="fast_clock"), "namespace": namespace}
        tally = episode_tally(task, self.p.max_steps)
        neurons, outputs = _cells(self.form, output_count(task.spaces), fast)
        neurons.going = linked_var(tally, "going")
        objects = [tally, neurons, outputs, *_inputs(task, tally, neurons, namespace)]
        if self.form == "packed":
            objects += packing.packed_synapses(neurons, outputs)
        elif self.form == "stdp":
            objects += _stdp_synapses(task, tally, neurons, outputs, fast)
        else:
            objects += map(_connect_all, _synapses(neurons, outputs, fast))
        objects += _decoder(task, outputs, "command" if self.form == "stdp" else "y")
        apply_schedule(SCHEDULE, objects)
        return objects

    def load(self, network: Any, stored_run: xr.Dataset) -> None:
        """Loads the weights and the scaling of observations with which the run was last
        evaluated."""
        weights = Weights(*(stored_run[f"{name}_weights"].values for name in Weights._fields))
        set_values(network, synapse_values(weights, self.form))
        if self.p.normalise:
            moments = (stored_run[f"observed_{name}"].values for name in ("mean", "variance"))
            set_values(network, scaling_values(*moments))

    def freeze(self, network: Any) -> None:
        """Stops the sums of observations. The weights change only between episodes anyway."""
        network["inputs_moments"].active = False


def synapse_values(weights: Weights, form: Form) -> dict[str, np.ndarray]:
    """The weights by "group.variable", as `Copy.initial` takes them."""
    values = {"input.w": weights.input.T.ravel()}
    if form != "packed":
        return values | {
            "recurrent.w": weights.recurrent.T.ravel(),
            "readout.w": weights.output.T.ravel(),
        }
    for group, theta in (("neurons", weights.recurrent), ("outputs", weights.output)):
        values |= {f"{group}.mask{k}": word for k, word in enumerate(packing.pack(theta))}
    return values


def scaling_values(mean: np.ndarray, variance: np.ndarray) -> dict[str, np.ndarray]:
    return {"inputs.mean": mean, "inputs.spread": np.sqrt(variance + 1e-8)}


def set_values(network: Any, values: dict[str, np.ndarray]) -> None:
    for path, value in values.items():
        find_variable(network, path).set_value(value)


def _can_be_packed() -> bool:
    """Makes the plain form's objects, apart from any simulation, to see what they would do."""
    with isolated(RuntimeDevice(), 0, "double", {"codegen.target": "numpy"}):
        neurons, outputs = _cells("plain", 1, {})
        synapses = _synapses(neurons, outputs, {})
        mark_as_used(Network(neurons, outputs, synapses))
        return packing.follows_equations(neurons, *synapses)


def _cells(form: Form, n_outputs: int, fast: dict[str, Any]) -> tuple[Any, Any]:
    """Every form extends the same equations, so a change to them reaches the baselines too."""
    neuron, on_spike, output = eq.NEURON, eq.NEURON_SPIKE, eq.OUTPUT
    options: dict[str, Any] = fast | {"method": "exponential_euler"}
    if form == "stdp":
        neuron, on_spike = f"{neuron}\n{eq.TRACE}", f"{on_spike}\n{eq.TRACE_SPIKE}"
        output = f"{output}\n{eq.OUTPUT_NOISE}"
    elif form == "packed":
        neuron, output = f"{neuron}\n{packing.VARIABLES}", f"{output}\n{packing.VARIABLES}"
        options["dtype"] = dict(packing.DTYPES)
    neurons: Any = NeuronGroup(
        NEURONS, neuron, threshold=eq.NEURON_FIRES, reset=on_spike, name="neurons", **options
    )
    neurons.polarity = 1 if form == "unsigned" else eq.polarity(NEURONS)
    return neurons, NeuronGroup(n_outputs, output, name="outputs", **options)


def _inputs(task: Task, tally: Any, neurons: Any, namespace: dict[str, Any]) -> list[Any]:
    """I_in changes only with the observation, so it is summed on the task's clock."""
    space: Any = task.spaces.observation
    inputs = StandardisingEncoder(space).attach(task, _MOMENTS)
    inputs.going = linked_var(tally, "going")
    inputs.run_regularly(_ADD_MOMENTS, name="inputs_moments")
    drive = discrete_time_group("drive", NEURONS, eq.DRIVE, task.clock, namespace=namespace)
    neurons.I_in = linked_var(drive, "I_in")
    synapses: Any = Synapses(
        inputs, drive, eq.INPUT, clock=task.clock, namespace=namespace, name="input"
    )
    return [inputs, drive, _connect_all(synapses)]


def _synapses(neurons: Any, outputs: Any, fast: dict[str, Any]) -> list[Any]:
    return [
        Synapses(neurons, neurons, eq.SYNAPSE, on_pre=eq.RECURRENT, name="recurrent", **fast),
        Synapses(neurons, outputs, eq.SYNAPSE, on_pre=eq.READOUT, name="readout", **fast),
    ]


def _stdp_synapses(
    task: Task, tally: Any, neurons: Any, outputs: Any, fast: dict[str, Any]
) -> list[Any]:
    model, on_pre = f"{eq.SYNAPSE}\n{eq.STDP_SYNAPSE}", f"{eq.RECURRENT}\n{eq.STDP_ON_PRE}"
    recurrent = Synapses(
        neurons, neurons, model, on_pre=on_pre, on_post=eq.STDP_ON_POST, name="recurrent", **fast
    )
    readout = Synapses(neurons, outputs, model, on_pre=eq.READOUT, name="readout", **fast)
    for synapses in (recurrent, readout):
        _connect_all(synapses).playing = linked_var(tally, "going")
    outputs.run_regularly(eq.EXPLORE, clock=task.clock, name="explore")
    readout.run_regularly(eq.READOUT_ELIGIBILITY, clock=task.clock, name="readout_elig")
    return [recurrent, readout]


def _connect_all(synapses: Any) -> Any:
    sources, targets = all_pairs(len(synapses.source), len(synapses.target))
    synapses.connect(i=sources, j=targets)
    return synapses


def _decoder(task: Task, outputs: Any, command: str) -> list[Any]:
    if isinstance(task.spaces.action, Box):
        return decode_range(task, outputs, command, *finite_bounds(task.spaces.action))
    two_actions = getattr(task.spaces.action, "n", 0) == 2
    return (decode_sign if two_actions else decode_winner)(task, outputs, command)
