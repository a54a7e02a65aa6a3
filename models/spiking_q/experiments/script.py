"""The experiment `script`: the circuit alone, led through given states (Figs 1B, 2B and 2C)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from brian2 import Clock, Network, NeuronGroup, SpikeMonitor, StateMonitor, TimedArray

from rewardspikes.definition.experiment import Experiment, Trial, copies_of
from rewardspikes.definition.parameters import parameter
from rewardspikes.definition.simulator import Simulator
from rewardspikes.environments.task import declarations
from rewardspikes.foundation.errors import UserError
from rewardspikes.models.scheduling import apply_schedule
from rewardspikes.models.spiking_q import equations as eq
from rewardspikes.models.spiking_q.agent import circuit
from rewardspikes.models.spiking_q.parameters import (
    CALIBRATED_CIRCUIT,
    PRINTED_CIRCUIT,
    CircuitParameters,
    check_whole,
)
from rewardspikes.models.spiking_q.schedule import SCHEDULE
from rewardspikes.models.spiking_q.timing import STEP
from rewardspikes.models.spiking_q.tracing import SIGNALS, traced_spikes
from rewardspikes.simulation.recordings import Recording, measured

# In place of an agent that plays a task.
_SCRIPTED = declarations(
    "first",
    "observed",
    "reward",
    "X",
    "exploring",
    "s",
    "s_before",
    "transition",
    "learning",
    "done",
)
_FOLLOW = """
first = int(t == 0*second)
observed = script(t, 0)
reward = script(t, 1)
X = script(t, 2)
exploring = int(X >= 0)
"""
_WAVEFORMS = ("Q", "Sd", "trace", "ET", "LTP", "LTD")
_MAX_SAMPLES = 2e6


@dataclass(frozen=True, eq=False)
class ScriptParameters(CircuitParameters):
    counters: tuple[float, ...] = parameter(
        (3.0, 6.0, 2.0, 5.0, 7.0, 4.0), "The first Q values: two actions for each state", "ours"
    )
    states: tuple[float, ...] = parameter((0.0, 1.0, 2.0), "Each step's state, from 0", "paper")
    rewards: tuple[float, ...] = parameter(
        (1.0, 1.0, -3.0), "The reward on entering each step", "ours"
    )
    forced: tuple[float, ...] = parameter(
        (-1.0, 0.0, -1.0), "Each step's explored action, or -1 for none", "paper"
    )

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.counters) // 2, 2

    @property
    def samples(self) -> int:
        return round(float(STEP / self.timing.dt)) * len(self.states) * len(self.counters)

    def check(self) -> None:
        if not self.counters or len(self.counters) % 2:
            raise UserError("counters needs two values for each state.")
        if not len(self.states) == len(self.rewards) == len(self.forced) > 0:
            raise UserError("states, rewards and forced each need one value for every step.")
        check_whole(f"With {self.bits} bits, counters", self.counters, 1, 2**self.bits)
        check_whole(f"With {self.bits} bits, rewards", self.rewards, -(2**self.bits), 2**self.bits)
        check_whole("states", self.states, 0, self.shape[0] - 1)
        check_whole("forced", self.forced, -1, 1)
        if self.samples > _MAX_SAMPLES:
            raise UserError("The script is too long to record. Give fewer states or counters.")


def build(p: ScriptParameters) -> Network:
    steps = TimedArray(np.array([p.states, p.rewards, p.forced]).T.copy(), dt=STEP, name="script")
    clock, namespace = Clock(STEP, name="step_clock"), p.namespace() | {"script": steps}
    agent = NeuronGroup(1, _SCRIPTED, clock=clock, namespace=namespace, name="agent")
    agent.run_regularly(_FOLLOW + eq.TRANSITION, name="agent_step")
    parts = circuit(p, agent, p.shape, with_trace=True)
    objects, counters = [agent, *parts.values()], parts["counters"]
    apply_schedule(SCHEDULE, objects)
    counters.Q = p.counters
    counters.run_regularly("LTP = 0\nLTD = 0", name="counters_clear")
    return Network(
        objects,
        [SpikeMonitor(parts[name], name=f"{name}_spikes") for name in SIGNALS.values()],
        StateMonitor(
            counters, _WAVEFORMS, np.arange(len(p.counters)), when="after_end", name="synapse"
        ),
        StateMonitor(counters.target, "alpha", 0, when="after_end", name="pulse"),
    )


def script(trials: Sequence[Trial[ScriptParameters]], simulator: Simulator) -> list[xr.Dataset]:
    recordings = simulator.run(copies_of(build, trials), len(trials[0].parameters.states) * STEP)
    return [_result(t.parameters, r) for t, r in zip(trials, recordings, strict=True)]


def _result(p: ScriptParameters, recording: Recording) -> xr.Dataset:
    data = traced_spikes(recording)
    for name in _WAVEFORMS:
        values = recording[f"synapse_{name}"].reshape(*p.shape, -1)
        data[name] = measured(("state", "action", "time"), values)
    data["alpha"] = measured("time", recording["pulse_alpha"][0])
    for name in ("LTP", "LTD"):
        data[f"{name}_spikes"] = measured((), data[name].values.sum())
    data.coords["time"] = measured("time", recording["pulse_time"], "s")
    return data.assign_attrs(failure=recording.failure)


SCRIPT = Experiment(
    summary="Lead the circuit through given states, and record every spike and counter.",
    parameters=ScriptParameters,
    metrics=("LTP_spikes", "LTD_spikes"),
    simulate=script,
    shape=lambda p: (p.circuit_shape, p.shape, len(p.states)),
    cost=lambda p: 1.5 + 1e-6 * p.samples,
    readings={"printed": PRINTED_CIRCUIT, "calibrated": CALIBRATED_CIRCUIT},
)
