"""One more episode, with the synapses that a stored run was last evaluated with."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from brian2 import Network, SpikeMonitor, StateMonitor

from ..environments import cart_pole_twin as cart_pole
from ..experiments.definition.experiment import Trial
from ..models.stochastic_release.baselines.es import EvolutionLearner
from ..models.stochastic_release.baselines.rstdp import StdpLearner
from ..models.stochastic_release.control import ReleaseLearner
from ..models.stochastic_release.episodes import Learner
from ..models.stochastic_release.network import Weights, build
from ..models.stochastic_release.parameters import DT, NEURONS, NetworkParameters
from ..models.stochastic_release.progress import Progress
from ..simulation.recordings import Recording
from .scenes import Curves, Panel, Scene, Spikes, Video


def _task(p: NetworkParameters) -> str:
    return p.env or cart_pole.ENV_ID


def _scene(
    make: Callable[[Any, Progress], Learner],
    p: NetworkParameters,
    seed: int,
    data: xr.Dataset | None,
) -> Scene:
    progress = Progress(Trial(p, seed))
    learner = make(p, progress)
    if data is None:  # the first that training tried
        weights = next(iter(learner.propose(progress.generator(1))))
    else:
        weights = Weights(*(data[f"{name}_weights"].values for name in Weights._fields))

    def frozen() -> Network:
        network: Any = build(replace(p, env=_task(p)), learner.form, weights)
        network["neurons"].v = np.random.default_rng(seed).random(NEURONS)
        if data is not None and p.normalise:
            network["inputs"].mean = data["observed_mean"].values
            network["inputs"].spread = np.sqrt(data["observed_variance"].values + 1e-8)
        network.add(
            SpikeMonitor(network["neurons"], name="fired"),
            StateMonitor(network["outputs"], "y", range(len(network["outputs"])), name="read"),
        )
        return network

    def panels(recording: Recording) -> list[Panel]:
        halves = () if learner.form == "unsigned" else ("exc.", "inh.")
        return [
            Spikes.of(recording, "fired", f"{NEURONS} neurons", halves),
            Curves.of(recording, "read", "y", "Output y"),
        ]

    return Scene(frozen, (p.max_steps + 1) * p.hold * DT, panels, one_episode=True)


CONTROL = Video(_task, partial(_scene, partial(ReleaseLearner, backend="numpy")))
ES = Video(_task, partial(_scene, EvolutionLearner))
RSTDP = Video(_task, partial(_scene, StdpLearner))
