"""A model from outside the project, small enough to test the machinery with."""

from dataclasses import dataclass

import xarray as xr
from brian2 import Network, NeuronGroup, Quantity, SpikeMonitor, StateMonitor, ms, second

from rewardspikes.analyses import statistics
from rewardspikes.analyses.claims import Claim, Finding, above
from rewardspikes.definition.catalogue import Model, Reading
from rewardspikes.definition.experiment import Experiment, Goal, copies_of
from rewardspikes.definition.parameters import Parameters, parameter
from rewardspikes.simulation import UserError

EQUATION = "dx/dt = (level - x + growth*x**2)/tau + noise*xi/sqrt(tau) : 1"


@dataclass(frozen=True, eq=False)
class ToyParameters(Parameters):
    tau: Quantity = parameter(10 * ms, "Time constant", "ours", above=0)
    level: float = parameter(1.0, "Where x settles", "ours")
    growth: float = parameter(0.0, "Above 0.25, x diverges", "ours", at_least=0)
    noise: float = parameter(0.1, "Size of the noise", "ours", at_least=0)
    size: int = parameter(2, "Units", "ours", at_least=1, at_most=1000)
    quiet: bool = parameter(False, "Whether the noise is off", "ours")
    duration: Quantity = parameter(0.2 * second, "Length of the run", "ours", above=0)
    label: str = parameter("", "Any text", "ours")

    def check(self):
        if self.size == 3 and self.level == 3:
            raise UserError("size and level must not both be 3.")


def build(p):
    namespace = p.namespace() | {"noise": p.noise * (not p.quiet)}
    group = NeuronGroup(
        p.size,
        EQUATION,
        threshold="x > level + 0.33 and i == 0",
        reset="",
        method="euler",
        dt=1 * ms,
        namespace=namespace,
        name="cell",
    )
    trace = StateMonitor(group, "x", 0, dt=p.duration / 10, name="trace")
    return Network(group, trace, SpikeMonitor(group, record=False, name="spikes"))


def relax(trials, simulator):
    recordings = simulator.run(copies_of(build, trials), trials[0].parameters.duration, ["cell.x"])
    return [
        xr.Dataset(
            {
                "x": ((), r["cell_x"].mean(), {"units": "1"}),
                "excursions": ((), r["spikes_count"][0], {"units": "1"}),
                "trace": ("time", r["trace_x"][0], {"units": "1"}),
            },
            attrs={"failure": r.failure},
        )
        for r in recordings
    ]


def settles(runs):
    estimate = statistics.mean([run.metrics["x"] for run in runs])
    return Finding(above(estimate, 0.5), estimate)


RELAX = Experiment(
    summary="x relaxes to a level.",
    parameters=ToyParameters,
    simulate=relax,
    metrics=("excursions", "x"),
    shape=lambda p: (p.size, float(p.duration)),
    cost=lambda p: 0.1 + 2e-4 * p.size * float(p.duration / second),
    readings={"printed": {"level": 0}},
    goal=Goal("x", above=0.5),
)
CLAIMS = [
    Claim("T1", "x settles", "1", "x is above 0.5", lambda s: s.ask("relax", s.seeds(4)), settles)
]
MODEL = Model(
    name="toy",
    title="A toy",
    citation="No paper",
    readings={"working": Reading("It settles at 1."), "printed": Reading("It settles at 0.")},
    experiments={"relax": "toy_model:RELAX"},
    figures={},
    claims="toy_model:CLAIMS",
)
