"""The experiment `motor_command`: eq. 7 alone, driven by random spikes (Fig. 2b)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from brian2 import Clock, Network, NeuronGroup, Quantity, StateMonitor, Synapses, ms

from rewardspikes.definition.experiment import Experiment, Trial, copies_of
from rewardspikes.definition.parameters import check_multiple, parameter
from rewardspikes.definition.simulator import Simulator
from rewardspikes.models.synaptic_bundles import equations as eq
from rewardspikes.models.synaptic_bundles.parameters import DT, MotorParameters
from rewardspikes.simulation.recordings import measured


@dataclass(frozen=True, eq=False)
class CommandParameters(MotorParameters):
    probability: float = parameter(
        0.15, "A cell's firing probability, read as per step", "paper", at_least=0, at_most=1
    )
    duration: Quantity = parameter(200 * ms, "Length of a trace", "paper", at_most=10_000 * ms)
    traces: int = parameter(
        125, "Independent traces for each seed", "ours", at_least=2, at_most=1000
    )

    def check(self) -> None:
        check_multiple("duration", self.duration, "the time step", DT)


def build(p: CommandParameters) -> Network:
    shared: dict[str, Any] = {"clock": Clock(DT, name="fast_clock"), "namespace": p.namespace()}
    cells = np.arange(p.traces * 2 * p.n_motor)
    motor = NeuronGroup(len(cells), "", threshold="rand() < probability", name="motor", **shared)
    command = NeuronGroup(p.traces, eq.MOTOR_COMMAND, method="exact", name="command", **shared)
    push: Any = Synapses(motor, command, eq.MOTOR_SYNAPSE, on_pre=eq.PUSH, name="push", **shared)
    push.connect(i=cells, j=cells // (2 * p.n_motor))
    push.direction = np.tile(np.repeat([1, -1], p.n_motor), p.traces)
    return Network(
        motor, command, push, StateMonitor(command, "A", True, when="end", name="traces")
    )


def motor_command(
    trials: Sequence[Trial[CommandParameters]], simulator: Simulator
) -> list[xr.Dataset]:
    results = []
    for recording in simulator.run(copies_of(build, trials), trials[0].parameters.duration):
        traces, times = recording["traces_A"], recording["traces_time"]
        settled = traces[:, len(times) // 2 :]
        variables = {
            "A": measured(("trace", "time"), traces),
            "variance": measured((), settled.var(axis=0, ddof=1).mean()),
        }
        coords = {"time": measured("time", times, "s")}
        results.append(xr.Dataset(variables, coords, {"failure": recording.failure}))
    return results


MOTOR_COMMAND = Experiment(
    summary="The motor command under random spikes; its variance over the second half.",
    parameters=CommandParameters,
    metrics=("variance",),
    simulate=motor_command,
    shape=lambda p: (p.n_motor, p.traces, float(p.duration)),
    cost=lambda p: 0.5 + 5e-8 * p.traces * p.n_motor * float(p.duration / DT),
)
