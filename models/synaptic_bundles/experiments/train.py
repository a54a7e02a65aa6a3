"""The experiment `train`: the controller learns online, epoch after epoch."""

from collections.abc import Hashable

import numpy as np
import xarray as xr
from brian2 import second

from rewardspikes.definition.experiment import Experiment, Goal, Trial
from rewardspikes.environments.tasks import double_well as well
from rewardspikes.models.synaptic_bundles.agent import BundleAgent, learnt
from rewardspikes.models.synaptic_bundles.network import build, totals
from rewardspikes.models.synaptic_bundles.parameters import DT, READINGS, BundleParameters
from rewardspikes.simulation.recordings import Recording, measured
from rewardspikes.training.online import OnlineTraining

SUCCESS_SCORE = 0.65


def counters(p: BundleParameters) -> list[str]:
    """The variables whose last values `against_target` needs."""
    counts = ["plastic.incorrect"]
    return [*counts, "plastic.counted"] if p.count == "in_use" else counts


def against_target(p: BundleParameters, recording: Recording) -> float:
    """The paper's count of incorrect transitions, for each synapse and second."""
    steps = float(p.epochs * p.epoch / p.slow_dt)
    if p.count == "in_use":
        steps = recording["plastic_counted"].mean(dtype=float)
    share = recording["plastic_incorrect"].mean(dtype=float) / steps
    return share * float(second / DT)


def _final(p: BundleParameters) -> list[str]:
    return ["plastic.w", *counters(p), "counter.spikes", *(f"tally.{name}" for name in totals(p))]


def _measure(trial: Trial[BundleParameters], recording: Recording) -> xr.Dataset:
    p = trial.parameters

    def per_epoch(name: str, group: str = "tally") -> np.ndarray:
        return np.diff(recording[f"so_far_{name}"][0], append=recording[f"{group}_{name}"])

    steps = per_epoch("steps")
    curves = {
        "score": (per_epoch("score") / steps, "1"),
        "motor_rate": (per_epoch("spikes", "counter") / (2 * p.n_motor * float(p.epoch)), "Hz"),
    }
    curves |= {name: (per_epoch(name) / steps, "1") for name in p.task.measures}
    if p.env:
        curves["terminations"] = per_epoch("terminated"), "1"
        curves["truncations"] = per_epoch("truncated"), "1"
    data = {}  # not yet a Dataset, which would align all its variables for each new one
    for name, (values, unit) in curves.items():
        data[name] = measured((), values[-1], unit)
        data[f"{name}_by_epoch"] = measured("epoch", values, unit)
    # Each epoch's weights are those at its end, which is where the next one starts.
    weights = np.vstack([recording["weights_w"].T, recording["plastic_w"]])
    weights = weights.reshape(p.epochs + 1, -1, 2, p.n_bundles)
    data["initial_weights"] = measured(("sensor", "pool", "bundle"), weights[0])
    data["weights"] = measured(("epoch", "sensor", "pool", "bundle"), weights[1:])
    if p.target_weights:
        data["incorrect"] = measured((), against_target(p, recording), "1/s")
    return xr.Dataset(data, {"epoch": np.arange(1, p.epochs + 1), "pool": [1, -1]})


def _shape(p: BundleParameters) -> Hashable:
    clocks = float(p.episode), float(p.slow_dt), float(p.fast_dt)
    return p.n_motor, p.n_bundles, p.n_sensors, p.epochs, clocks, p.task.shape, p.variants


def _cost(p: BundleParameters) -> float:
    slow_share = float(p.fast_dt / p.slow_dt)
    microseconds = 2.2 + 0.04 * p.n_motor + (0.45 + 5 * slow_share) * p.n_bundles
    if p.env:
        microseconds += 400 * float(p.fast_dt / p.task.step)
    return 1 + 1e-6 * microseconds * float(p.epochs * p.epoch / p.fast_dt)


def _metrics(p: BundleParameters) -> list[str]:
    names = ["score", "motor_rate", *p.task.measures, "mean_return"]
    if p.env:
        names += ["terminations", "truncations"]
    return [*names, "incorrect"] if p.target_weights else names


TRAIN = Experiment(
    summary="Train the controller, and score each epoch.",
    parameters=BundleParameters,
    metrics=_metrics,
    simulate=OnlineTraining(
        build=build,
        agent=BundleAgent,
        duration=lambda p: p.epochs * p.epoch,
        state=learnt,
        final=_final,
        measure=_measure,
        length="epochs",
        counters=["plastic.incorrect", "plastic.counted"],
    ),
    shape=_shape,
    cost=_cost,
    readings=READINGS,
    scales={
        "quick": {"epochs": 4},
        "standard": {"epochs": 10},
        "paper": {"epochs": 30},
        "collapse/paper": {"epochs": 10},
        **{f"calibrated/{scale}": {"epochs": 6} for scale in ("quick", "standard", "paper")},
    },
    precision="single",
    goal=Goal("score", above=SUCCESS_SCORE),
    bounds=lambda p: dict.fromkeys(p.task.measures, (0, 1)),
    twins=(well.ENV_ID,),
)
