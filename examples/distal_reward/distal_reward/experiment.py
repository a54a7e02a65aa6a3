"""One synapse's pairings are rewarded, late. The constants are those of the author's daspnet.m."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import xarray as xr
from brian2 import (
    Clock,
    Hz,
    Network,
    NeuronGroup,
    Quantity,
    StateMonitor,
    Synapses,
    linked_var,
    ms,
    second,
)

from rewardspikes.authoring import (
    Experiment,
    Goal,
    Parameters,
    Simulator,
    Trial,
    check_multiple,
    copies_of,
    parameter,
)

CELL = "dx/dt = -x/tau_stdp : 1  # a spike sets it to 1"
SYNAPSE = """
dc/dt = -c/tau_c : 1 (clock-driven)  # the eligibility trace
s : 1  # the strength
d : 1 (linked)
"""
ON_PRE, ON_POST = "c -= A_minus*x_post", "c += A_plus*x_pre"
LEARN = "s = clip(s + c*(d + tonic)*dt/(10*ms), 0, s_max)"
DOPAMINE = """
dd/dt = -d/tau_d : 1  # a reward adds to it
due : second  # the time of the next reward, or 0
t_0 : second  # the last spike of cell 0
"""
EARN = """
paired = t > t_0 and t - t_0 < window and due == 0*second
due += int(paired)*(t + wait*(0.5 + rand()))
"""
CODE, SLOW_DT = "authors' code", 10 * ms


@dataclass(frozen=True, eq=False)
class RewardParameters(Parameters):
    n_cells: int = parameter(5, "Cells, connected all to all", "ours", at_least=2, at_most=100)
    rate: Quantity = parameter(1 * Hz, "A cell's firing rate", "ours", at_least=0)
    tau_stdp: Quantity = parameter(20 * ms, "Width of the STDP window", CODE, above=0)
    A_plus: float = parameter(0.1, "Height of its potentiating side", CODE)
    A_minus: float = parameter(0.15, "Depth of its depressing side", CODE)
    tau_c: Quantity = parameter(1 * second, "Decay of the eligibility trace", CODE, above=0)
    tau_d: Quantity = parameter(200 * ms, "Decay of dopamine", CODE, above=0)
    tonic: float = parameter(0.002, "Dopamine without reward", CODE, at_least=0)
    reward: float = parameter(0.5, "Dopamine that a reward adds", CODE, at_least=0)
    window: Quantity = parameter(20 * ms, "Longest lag that earns a reward", CODE, above=0)
    wait: Quantity = parameter(2 * second, "Mean delay of a reward, ± 50%", CODE, above=0)
    s_max: float = parameter(4.0, "Largest strength", CODE, at_least=1)
    duration: Quantity = parameter(3600 * second, "Length of the run", CODE, above=0)

    def check(self) -> None:
        check_multiple("duration", self.duration, "60 steps of the synapses", 60 * SLOW_DT)


def build(p: RewardParameters) -> Network:
    # Values go into the namespace, not into the text, so that all settings share one build.
    common: dict[str, Any] = {"namespace": p.namespace(), "method": "exact"}
    fast: dict[str, Any] = common | {"clock": Clock(1 * ms, name="fast")}
    cells = NeuronGroup(
        p.n_cells, CELL, threshold="rand() < rate*dt", reset="x = 1", name="cells", **fast
    )
    dopamine = NeuronGroup(
        1,
        DOPAMINE,
        threshold="due > 0*second and t >= due",
        reset="d += reward; due = 0*second",
        name="dopamine",
        **fast,
    )
    dopamine.t_0 = -p.window
    notice = Synapses(cells, dopamine, on_pre="t_0 = t", name="notice", **fast)
    notice.connect(i=0, j=0)
    earn = Synapses(cells, dopamine, on_pre=EARN, name="earn", **fast)
    earn.connect(i=1, j=0)

    synapses = Synapses(
        cells, cells, SYNAPSE, on_pre=ON_PRE, on_post=ON_POST, dt=SLOW_DT, name="plastic", **common
    )
    synapses.connect("i != j")  # the first is the chosen one, from cell 0 to cell 1
    synapses.d = linked_var(dopamine, "d")
    synapses.s = "int(i != 0 or j != 1)"
    synapses.run_regularly(LEARN, name="learn")
    watch = StateMonitor(synapses, "s", range(len(synapses)), dt=p.duration / 60, name="watch")
    return Network(cells, dopamine, notice, earn, synapses, watch)


def reinforce(trials: Sequence[Trial[RewardParameters]], simulator: Simulator) -> list[xr.Dataset]:
    # The build draws no random number, so one network serves all seeds.
    copies, results = copies_of(build, trials, same_network=True), []
    for one in simulator.run(copies, trials[0].parameters.duration, ["plastic.s"]):
        chosen, *others = one["plastic_s"]
        variables = {
            "s": (("synapse", "time"), one["watch_s"], {"units": "1"}),
            "lead": ((), chosen - max(others), {"units": "1"}),
        }
        coords = {"time": ("time", one["watch_time"], {"units": "s"})}
        results.append(xr.Dataset(variables, coords, {"failure": one.failure}))
    return results


REINFORCE = Experiment(
    summary="Reward one synapse's pairings; `lead` is its final strength less the next largest.",
    parameters=RewardParameters,
    metrics=("lead",),
    simulate=reinforce,
    shape=lambda p: (p.n_cells, float(p.duration)),
    cost=lambda p: 0.5 + 1e-5 * p.n_cells**2 * float(p.duration),
    goal=Goal("lead", above=0),
)
