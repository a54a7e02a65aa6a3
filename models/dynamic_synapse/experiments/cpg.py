"""The experiment `cpg`: two synapses tune the period of a central pattern generator (Fig. 8)."""

from functools import partial

import numpy as np
import xarray as xr
from brian2 import second

from rewardspikes.analyses.dynamics import poincare_section
from rewardspikes.definition.experiment import Experiment, Goal
from rewardspikes.environments.tasks import oscillator
from rewardspikes.models.dynamic_synapse.agent import TunerAgent
from rewardspikes.models.dynamic_synapse.experiments import runs
from rewardspikes.models.dynamic_synapse.network import build_tuner as build
from rewardspikes.models.dynamic_synapse.parameters import CODE, PRINTED, CpgParameters
from rewardspikes.models.dynamic_synapse.tree import start_values
from rewardspikes.simulation.recordings import Recording, measured
from rewardspikes.training.online import OnlineTraining

DT = oscillator.DT * second
_FIRST_SECONDS = 20
_AS_IN_THE_TEXT = {
    "w_low": 0.5,
    "w_high": 0.5,
    "centre_low": 0.45,
    "centre_high": 0.55,
    "crossings_per_period": 1,
}


def _start(p: CpgParameters, generator: np.random.Generator) -> runs.Start:
    return {"tree": start_values(p, p.n_synapses, generator)}


def periods(crossings: np.ndarray, begin: float, end: float, span: int = 2) -> np.ndarray:
    """The times between zero crossings `span` apart, for the cycles that end in a window.

    If none does, the age of the cycle that is under way stands in.
    """
    past = crossings[crossings <= end]
    complete = (past[span:] - past[:-span])[past[span:] >= begin]
    return (
        complete if len(complete) else np.array([end - (past[-span] if len(past) >= span else 0)])
    )


def _result(p: CpgParameters, recording: Recording) -> xr.Dataset:
    times, x, end = recording["output_time"], recording["output_value"][0], float(p.duration)
    crossings = poincare_section(times, x, x).times
    first = periods(crossings, 0, min(_FIRST_SECONDS, end), p.crossings_per_period)
    last = periods(crossings, 0.9 * end, end, p.crossings_per_period)
    metrics = {
        "period_error": (np.abs(last / float(p.target_period) - 1).mean(), "1"),
        "period": (last.mean(), "s"),
        "first_period": (first.mean(), "s"),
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
    metrics=("period_error", "period", "first_period", "mean_return"),
    simulate=OnlineTraining(
        build=build,
        agent=TunerAgent,
        duration=lambda p: p.duration,
        state=lambda p: TunerAgent(p).learnt,
        measure=lambda trial, recording: _result(trial.parameters, recording),
        copies=partial(runs.started_copies, build, _start),
        length="duration",
    ),
    goal=Goal("period_error", below=0.05),
    curve="error",
    shape=lambda p: runs.shape_of(p, p.n_synapses, p.control, p.held, p.task.shape),
    cost=lambda p: runs.cost_of(p, DT, p.n_synapses, 250 if p.env else 0.3),
    readings={
        "printed": PRINTED | {"interpolate": False},
        "code": CODE | {"interpolate": False},
        "calibrated": _AS_IN_THE_TEXT | {"beta": 316},
    },
    scales={"quick": {"duration": 400 * second}},
    twins=(oscillator.ENV_ID,),
)
