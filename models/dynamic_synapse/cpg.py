"""The experiment `cpg`: two synapses tune the period of a central pattern generator (Fig. 8)."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from brian2 import Clock, Network, NeuronGroup, Quantity, StateMonitor, linked_var, ms, second

from ...analyses.dynamics import poincare_section
from ...environments import oscillator
from ...environments.coupling import coupled_task
from ...environments.oscillator_twin import STEP, oscillator_twin
from ...experiments.definition.experiment import Experiment, Goal
from ...experiments.definition.parameters import parameter
from ...experiments.definition.results import measured
from ...foundation.errors import UserError
from ...simulation.recordings import Recording
from . import equations, runs
from .parameters import (
    CODE,
    PRINTED,
    RunParameters,
    control_level,
    control_switch,
    own,
    synapse_count,
)
from .tree import dendritic_tree, start_values

DT = oscillator.DT * second
_FIRST_SECONDS = 20

MODULATOR = """
n_M = int(not control)*k_m2*clip(reward, 0, inf)*second + int(control)*control_level  # eq. 5
"""


@dataclass(frozen=True, eq=False)
class CpgParameters(RunParameters):
    k_w: Quantity = own("k_w", 2e-4 / ms)
    k_b: Quantity = own("k_b", 1.4e-5 / ms)
    w_low: float = own("w_low", 0.15)
    w_high: float = own("w_high", 0.25)
    centre_low: float = own("centre_low", 0.3)
    centre_high: float = own("centre_high", 0.5)
    even_centres: bool = own("even_centres", False)
    duration: Quantity = own("duration", 1000 * second)
    n_synapses: int = synapse_count(at_least=2)
    target_period: Quantity = parameter(2 * second, "The period to learn", "paper", above=0)
    k_m2: Quantity = parameter(0.1 / ms, "Gain of the modulator", "authors' code", at_least=0)
    interpolate: bool = parameter(True, "Whether zero crossings are timed between steps", "ours")
    control: bool = control_switch()
    control_level: float = control_level(0.3)
    env: str = parameter("", f"{oscillator.ENV_ID}, in place of its twin", "ours")

    def check(self) -> None:
        super().check()
        self.check_sampling(DT, self.n_synapses)
        if self.env not in ("", oscillator.ENV_ID):
            raise UserError(
                f"cpg runs only on {oscillator.ENV_ID}. For another task with discrete actions, "
                "use dynamic_synapse.puckworld."
            )


def _start(p: CpgParameters, generator: np.random.Generator) -> runs.Start:
    return {"tree": start_values(p, p.n_synapses, generator)}


def build(parameters: CpgParameters | None = None, draw: bool = True) -> Network:
    """Synapses 0 and 1 drive the oscillator. The others only share their dendrite."""
    p, clock = parameters or CpgParameters(), Clock(DT, name="step_clock")
    options = {"target_period": float(p.target_period), "interpolate": p.interpolate}
    task = (
        coupled_task(p.env, clock, ("error",), **options)
        if p.env
        else oscillator_twin(clock, **options)
    )
    tree = dendritic_tree(p.n_synapses, p, clock=clock, draw=draw)
    drive: Any = NeuronGroup(2, "w : 1 (linked)\nsent : 1 (linked)", clock=clock, name="drive")
    drive.w = linked_var(tree.synapses, "w", index=[0, 1])
    drive.sent = linked_var(task.action, "value")
    drive.run_regularly("sent = w", name="act")
    model = "reward : 1 (linked)\nn_M : 1 (linked)"
    critic: Any = NeuronGroup(1, model, clock=clock, namespace=p.namespace(), name="critic")
    critic.reward, critic.n_M = linked_var(task.status, "reward"), linked_var(tree.dendrites, "n_M")
    critic.run_regularly(MODULATOR, name="modulate")
    output = StateMonitor(task.observation, "value", 0, name="output")
    monitors = runs.monitors(p, tree, timing=(task.status, ["error"]))
    return Network(task.objects, tree.objects, drive, critic, output, monitors)


def periods(crossings: np.ndarray, begin: float, end: float) -> np.ndarray:
    """The times between every second zero crossing, for the cycles that end in a window.

    If none does, the age of the cycle that is under way stands in.
    """
    past = crossings[crossings <= end]
    complete = (past[2:] - past[:-2])[past[2:] >= begin]
    return complete if len(complete) else np.array([end - (past[-2] if len(past) > 1 else 0)])


def _result(p: CpgParameters, recording: Recording) -> xr.Dataset:
    times, x, end = recording["output_time"], recording["output_value"][0], float(p.duration)
    crossings = poincare_section(times, x, x).times
    last = periods(crossings, 0.9 * end, end)
    metrics = {
        "period_error": (np.abs(last / float(p.target_period) - 1).mean(), "1"),
        "period": (last.mean(), "s"),
        "first_period": (periods(crossings, 0, min(_FIRST_SECONDS, end)).mean(), "s"),
    }
    data = runs.dataset(p, recording, metrics, {"error": (recording["timing_error"][0], "s")})
    if p.traces:
        data.coords["step_time"] = measured("step_time", times, "s")
        data["x"] = measured("step_time", x)
    return data


CPG = Experiment(
    summary="An oscillator is tuned to a period: its mean relative error and period in the last "
    "tenth, and its period in the first 20 s.",
    parameters=CpgParameters,
    simulate=partial(runs.simulate_with, build, _start, _result),
    goal=Goal("period_error", below=0.05),
    shape=lambda p: runs.shape_of(
        p, p.n_synapses, p.env and (float(p.target_period), p.interpolate)
    ),
    cost=lambda p: runs.cost_of(p, DT, p.n_synapses, 250 if p.env else 0.3),
    equations=equations.BY_HEADING | {"Oscillator": STEP, "Modulator": MODULATOR},
    readings={"printed": PRINTED | {"interpolate": False}, "code": CODE | {"interpolate": False}},
    scales={"quick": {"duration": 400 * second}},
    twins=(oscillator.ENV_ID,),
)
