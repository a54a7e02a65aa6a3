"""One more episode, with the synapses that a stored run was last evaluated with."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from brian2 import Network, SpikeMonitor, StateMonitor

from rewardspikes.authoring import Curves, Panel, Recording, Scene, Spikes, Trial, Video
from rewardspikes.models.stochastic_release.agent import ReleaseAgent, set_values, synapse_values
from rewardspikes.models.stochastic_release.experiments.control import ReleaseLearner
from rewardspikes.models.stochastic_release.experiments.episodes import ControllerLearner
from rewardspikes.models.stochastic_release.experiments.es import EvolutionLearner
from rewardspikes.models.stochastic_release.experiments.rstdp import StdpLearner
from rewardspikes.models.stochastic_release.network import on_its_task
from rewardspikes.models.stochastic_release.parameters import NEURONS, NetworkParameters
from rewardspikes.training.progress import Progress


def _task(p: NetworkParameters) -> str:
    return p.task.env_id


def _scene(
    make: Callable[[Any, Progress], ControllerLearner],
    p: NetworkParameters,
    seed: int,
    data: xr.Dataset | None,
) -> Scene:
    progress = Progress(Trial(p, seed))
    learner = make(p, progress)
    agent = ReleaseAgent(replace(p, env=_task(p)), learner.form)

    def frozen() -> Network:
        network: Any = on_its_task(agent)
        agent.freeze(network)
        if data is None:  # the first weights that training tried
            weights = next(learner.propose(progress.generator(1)).members(range(1)))
            set_values(network, synapse_values(weights, agent.form))
        else:
            agent.load(network, data)
        network["neurons"].v = np.random.default_rng(seed).random(NEURONS)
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

    return Scene(frozen, (p.max_steps + 1) * p.task.step, panels, one_episode=True)


CONTROL = Video(_task, partial(_scene, partial(ReleaseLearner, backend="numpy")))
ES = Video(_task, partial(_scene, EvolutionLearner))
RSTDP = Video(_task, partial(_scene, StdpLearner))
