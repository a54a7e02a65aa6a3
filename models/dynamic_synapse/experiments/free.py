"""The experiment `free`: one dendrite left to itself (Figs 4 and 14).

A shadow of the tree runs beside it. Every 10 s it is pulled back if it is further than `REACH`,
and the sum of these pulls gives the largest Lyapunov exponent.

The usual method, which keeps the shadow at one tiny distance, is biased here. The flow has a kink
where v is 0, so a fixed step locks regular orbits to its grid, which reads as an exponent of down
to -0.013 per second. So a shadow that comes closer than `GAP` is put back, and that is not counted.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from brian2 import Clock, Network, NeuronGroup, Quantity, StateMonitor, Synapses, linked_var, second

from rewardspikes.analyses.dynamics import lyapunov_from_growth, poincare_section
from rewardspikes.definition.experiment import Experiment, Goal
from rewardspikes.definition.parameters import check_multiple, parameter
from rewardspikes.foundation.errors import UserError
from rewardspikes.models.dynamic_synapse.experiments import runs
from rewardspikes.models.dynamic_synapse.network import sampled
from rewardspikes.models.dynamic_synapse.parameters import (
    CODE,
    HOUR,
    PRINTED,
    RunParameters,
    own,
    synapse_count,
    time_step,
)
from rewardspikes.models.dynamic_synapse.tree import Tree, dendritic_tree, start_values
from rewardspikes.simulation.code_blocks import copy_of
from rewardspikes.simulation.recordings import Recording, measured

_TRANSIENT = 1 / 6
"""The fraction of the run, at its start, that no statistic uses."""
INTERVAL, GAP, REACH = 10 * second, 1e-5, 1e-2

DISTANCE = """
squared_post = (w_shadow_pre - w_pre)**2 + (2.5*second*(v_shadow_pre - v_pre))**2 : 1 (summed)
"""
GROWTH = "growth = clip(sqrt(squared)/clip(sqrt(squared), gap, reach), 1e-9, inf) : 1"
NUDGE = "nudge = reach*int(squared == 0 and i == 0)  # at the start"


@dataclass(frozen=True, eq=False)
class FreeParameters(RunParameters):
    duration: Quantity = own("duration", HOUR, "ours")
    n_synapses: int = synapse_count(at_least=1)
    dt: Quantity = time_step()
    modulator: float = parameter(0.0, "A constant amount of modulator", "paper", at_least=0)
    first_damping: float = parameter(1.0, "Factor on the damping of synapse 0", "ours", at_least=0)
    first_centre: float = parameter(
        0.0, "Centre of synapse 0; 0 leaves it like the others", "ours", at_least=0
    )

    def check(self) -> None:
        super().check()
        self.check_chaotic("free")
        self.check_sampling(self.dt, self.n_synapses)
        check_multiple("The interval of the Lyapunov exponent", INTERVAL, "dt", self.dt)
        if self.duration <= INTERVAL:
            raise UserError("duration must be above 10 s, one interval of the Lyapunov exponent.")


def _start(p: FreeParameters, generator: np.random.Generator) -> runs.Start:
    values = start_values(p, p.n_synapses, generator)
    values["b"][0] *= p.first_damping
    values["w_c"][0] = p.first_centre or values["w_c"][0]
    return {"tree": values, "shadow": values}


def build(parameters: FreeParameters | None = None, draw: bool = True) -> Network:
    p = parameters or FreeParameters()
    clock = Clock(p.dt, name="step_clock")
    tree = dendritic_tree(p.n_synapses, p, clock=clock, draw=False)
    with copy_of("tree", "shadow"):
        shadow = dendritic_tree(p.n_synapses, p, clock=clock, name="shadow", draw=False)
    tree.dendrites.n_M = shadow.dendrites.n_M = p.modulator
    if draw:
        values = _start(p, np.random.default_rng(np.random.randint(2**31)))["tree"]
        tree.synapses.set_states(values)
        shadow.synapses.set_states(values)
    return sampled(p, Network(tree.objects, shadow.objects, _tether(p, tree, shadow)))


def _tether(p: FreeParameters, tree: Tree, shadow: Tree) -> list[Any]:
    shared: dict[str, Any] = {
        "clock": Clock(INTERVAL, name="tether_clock"),
        "namespace": {"gap": GAP, "reach": REACH},
    }
    state = {"w": "1", "v": "Hz", "w_c": "1"}
    if p.q_d or p.lagged:
        state["c" if p.q_d else "w_last"] = "1"
    links = [
        f"{n}{side} : {unit} (linked)" for n, unit in state.items() for side in ("", "_shadow")
    ]
    model = "\n".join([*links, "squared : 1 (linked)", GROWTH])
    pairs: Any = NeuronGroup(p.n_synapses, model, name="pairs", **shared)
    for name in state:
        setattr(pairs, name, linked_var(tree.synapses, name))
        setattr(pairs, f"{name}_shadow", linked_var(shadow.synapses, name))
    meter = NeuronGroup(1, f"squared : 1\n{GROWTH}", name="meter", **shared)
    pairs.squared = linked_var(meter, "squared")
    distance: Any = Synapses(pairs, meter, DISTANCE, name="distance", **shared)
    distance.connect(i=np.arange(p.n_synapses), j=0)
    distance.summed_updaters["squared_post"].when = "before_start"
    pull = [f"{name}_shadow = {name} + ({name}_shadow - {name})/growth" for name in state]
    nudge = [NUDGE, "w_shadow += nudge"]
    if p.q_d:
        nudge.append("c_shadow -= nudge")
    pairs.run_regularly("\n".join(pull + nudge), name="pull_back")
    return [pairs, meter, distance, StateMonitor(meter, "growth", 0, name="separation")]


def _result(p: FreeParameters, recording: Recording) -> xr.Dataset:
    settled = _TRANSIENT * float(p.duration)
    kept = recording["samples_time"] >= settled
    times, w = recording["samples_time"][kept], recording["samples_w"][:, kept]
    offsets = w - recording["samples_w_c"][:, kept]
    growth = recording["separation_growth"][0, recording["separation_time"] > settled]
    cycles = sum(poincare_section(times, offset, offset).upward.sum() for offset in offsets)
    metrics = {
        "lyapunov": (lyapunov_from_growth(np.maximum(growth, 1), float(INTERVAL)), "1/s"),
        # With less than one cycle in all, this is a lower bound.
        "period": (p.n_synapses * len(times) * float(p.sample_dt) / max(cycles, 1), "s"),
        "mean": (w[0].mean(), "1"),
        "sd": (w[0].std(), "1"),
        "bias": (offsets[0].mean(), "1"),
    }
    if p.n_synapses > 1:
        metrics["second_sd"] = w[1].std(), "1"
        metrics["correlation"] = np.nan_to_num(np.corrcoef(w[:2])[0, 1]), "1"
    data = runs.dataset(p, recording, metrics)
    section = poincare_section(times, w.T, offsets[0])
    data["section_time"] = measured("crossing", section.times, "s")
    data["section_w"] = measured(("crossing", "synapse"), section.points)
    data["section_upward"] = measured("crossing", section.upward)
    return data


def _metrics(p: FreeParameters) -> list[str]:
    of_a_pair = ["second_sd", "correlation"] if p.n_synapses > 1 else []
    return ["lyapunov", "period", "mean", "sd", "bias", *of_a_pair]


FREE = Experiment(
    summary="One dendrite without reward: its largest Lyapunov exponent and period, and the mean, "
    "SD and bias of synapse 0.",
    parameters=FreeParameters,
    metrics=_metrics,
    simulate=partial(runs.simulate_with, build, _start, _result),
    goal=Goal("lyapunov", above=0.001),
    shape=lambda p: runs.shape_of(p, p.n_synapses, float(p.dt)),
    cost=lambda p: runs.cost_of(p, p.dt, 2 * p.n_synapses),
    readings={"printed": PRINTED, "code": CODE | {"centre_low": 0.3}},
    scales={"standard": {"duration": 2 * HOUR}, "paper": {"duration": 5 * HOUR}},
)
