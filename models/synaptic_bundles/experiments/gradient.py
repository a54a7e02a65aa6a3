"""The experiment `gradient`: how often g points against the reward's gradient (Figs 3 and 4).

The paper takes a synapse's correct direction from a target weight. The direction here is ours: the
weights are held, so that the mean of g estimates the true gradient at those weights.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from brian2 import Hz, Network, StateMonitor, second
from brian2.core.clocks import EventClock

from rewardspikes.definition.experiment import Experiment, Goal, Trial, copies_of
from rewardspikes.definition.simulator import Simulator
from rewardspikes.models.synaptic_bundles import equations as eq
from rewardspikes.models.synaptic_bundles import network as controller
from rewardspikes.models.synaptic_bundles.experiments.train import TRAIN, against_target, counters
from rewardspikes.models.synaptic_bundles.parameters import DT, EPISODES_PER_EPOCH, BundleParameters
from rewardspikes.simulation.recordings import Recording, measured

STEPS_PER_SECOND = float(second / DT)


def build(p: BundleParameters) -> Network:
    """The controller with η = 0, and a monitor of g as each episode but the last ends."""
    network: Any = controller.build(replace(p, eta=0 * Hz))
    plastic, episodes = network["plastic"], p.epochs * EPISODES_PER_EPOCH
    # Without a fresh start, g would carry the first half's noise into the second half.
    halfway = [episodes // 2 * p.episode]
    plastic.run_at(eq.RESTART_TRACES, halfway, when="start", order=4, name="plastic_halfway")
    ends = EventClock(np.arange(1, episodes) * p.episode, name="episode_ends")
    every_synapse = np.arange(len(plastic.source) * len(plastic.target))
    network.add(
        StateMonitor(plastic, "g", every_synapse, clock=ends, when="before_start", name="samples")
    )
    return network


def incorrect_share(g: np.ndarray) -> np.ndarray:
    """For each synapse, the share of its samples whose sign is opposite to the other half's mean.

    A tie counts as half, so that a silent synapse lies at chance.

    Args:
        g: One row for each synapse, and one column for each episode.
    """
    halves = np.split(g, [g.shape[1] // 2], axis=1)
    agreement = [
        np.sign(own) * np.sign(other.mean(axis=1, keepdims=True))
        for own, other in (halves, halves[::-1])
    ]
    return (1 - np.hstack(agreement).mean(axis=1)) / 2


def _measure(p: BundleParameters, recording: Recording) -> xr.Dataset:
    g = np.column_stack([recording["samples_g"], recording["plastic_g"]]).astype(float)
    with np.errstate(all="ignore"):  # a diverged run is reported as such
        counts = incorrect_share(g) * STEPS_PER_SECOND
        by_synapse = {
            "incorrect_by_synapse": (counts, "1/s"),
            "gradient": (g.mean(axis=1), "1"),
            "weights": (recording["plastic_w"], "1"),
        }
        data = {"incorrect": measured((), counts.mean(), "1/s")}
        if p.target_weights:
            data["against_target"] = measured((), against_target(p, recording), "1/s")
    for name, (values, unit) in by_synapse.items():
        shaped = values.reshape(-1, 2, p.n_bundles)
        data[name] = measured(("sensor", "pool", "bundle"), shaped, unit)
    return xr.Dataset(data, {"pool": [1, -1]}, {"failure": recording.failure})


def gradient(trials: Sequence[Trial[BundleParameters]], simulator: Simulator) -> list[xr.Dataset]:
    p = trials[0].parameters
    final = "plastic.g", "plastic.w", *counters(p)
    recordings = simulator.run(copies_of(build, trials), p.epochs * p.epoch, final)
    return [_measure(t.parameters, one) for t, one in zip(trials, recordings, strict=True)]


GRADIENT = Experiment(
    summary="Hold the first weights, and count how often g points against the true gradient.",
    parameters=BundleParameters,
    metrics=lambda p: ["incorrect", "against_target"] if p.target_weights else ["incorrect"],
    simulate=gradient,
    shape=TRAIN.shape,
    cost=TRAIN.cost,
    readings=TRAIN.readings,
    scales={scale: {"epochs": 8} for scale in ("quick", "standard", "paper")},
    precision=TRAIN.precision,
    goal=Goal("incorrect", bounds=(0, STEPS_PER_SECOND)),
    twins=TRAIN.twins,
)
